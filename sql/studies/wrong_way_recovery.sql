-- The recovery experiment of Draijer (2020, section 3.2): does fitting find the copula that made the data?

CREATE MACRO _dc_log_returns(_path) AS
    list_transform(list_zip(_path, _path[2:], true), lambda _step: ln(_step[2] / _step[1]));

-- Simulated daily log returns (true_family, run, i, rate_return, hazard_return). The margins come from CIR paths
-- with the parameters of the thesis's Table 3.1, and are paired in the order of a sample from each of six copulas.
-- Example: FROM wrong_way_recovery_sample(n := 100) WHERE true_family = 'gumbel' ORDER BY i LIMIT 3
CREATE MACRO wrong_way_recovery_sample(n := 500, tau := 0.4, runs := 1, seed := 1) AS TABLE
WITH _dc_arguments(n, tau, runs, seed) AS MATERIALIZED (
    SELECT n::DOUBLE, tau::DOUBLE, runs::DOUBLE, seed::DOUBLE
), cases AS MATERIALIZED (
    SELECT f.family, f.upper_rotation, r.run, r.n, r.seed,
           6 * r.run + dense_rank() OVER (ORDER BY f.family) AS stream,
           CASE WHEN r.tau <= 0 OR r.tau >= 1
                THEN error(concat('wrong_way_recovery: tau is ', r.tau, '; it must be in (0, 1)'))
                ELSE copula_from_tau(f.family, r.tau, f.upper_rotation, df := 4) END AS truth
    FROM _dc_wrong_way_families() f, (
        SELECT a.n, a.tau, a.seed, unnest(range(1, 1 + CASE
            WHEN a.n < 20 OR a.runs < 0 OR a.n <> floor(a.n) OR a.runs <> floor(a.runs)
            THEN error(format('wrong_way_recovery: n is {:.15g} and runs is {:.15g}; they must be whole numbers, '
                              || 'with n at least 20 and runs at least 0', a.n, a.runs))
            WHEN a.n * a.runs > _dc_largest_size(1e6)
            THEN error(format('wrong_way_recovery: n is {:.15g} and runs is {:.15g}; n * runs must be from 0 to 1000000{}',
                              a.n, a.runs, _dc_how_to_raise()))
            ELSE a.runs::BIGINT END)) AS run
        FROM _dc_arguments a) r
), margins AS (
    SELECT c.stream, unnest(range(1, c.n::BIGINT + 1)) AS place,
           unnest(list_sort(_dc_log_returns(_dc_cir_path(
               0.4345, 0.7199, 0.2136, 0.3377, c.n, 1 / 252, c.seed, 3 * c.stream, _dc_limits())), 'ASC')) AS rate_return,
           unnest(list_sort(_dc_log_returns(_dc_cir_path(
               0.0152, 1.6085, 0.0269, 0.1799, c.n, 1 / 252, c.seed, 3 * c.stream + 1, _dc_limits())), 'ASC'))
               AS hazard_return
    FROM cases c
), drawn AS (
    SELECT c.family, c.run, c.stream, s.i,
           row_number() OVER (PARTITION BY c.stream ORDER BY s.u, s.i) AS rate_place,
           row_number() OVER (PARTITION BY c.stream ORDER BY s.v, s.i) AS hazard_place
    FROM cases c, copula_sample(c.truth, c.n, (c.seed::HUGEINT * 1000003 + c.stream) % 9007199254740881) s
)
SELECT d.family AS true_family, d.run, d.i, r.rate_return, h.hazard_return
FROM drawn d
JOIN margins r ON r.stream = d.stream AND r.place = d.rate_place
JOIN margins h ON h.stream = d.stream AND h.place = d.hazard_place;

-- The recovery experiment: each of six copulas is fitted to simulated returns joined by each of them, and the lowest
-- AIC is `selected`. One-sided families have an upper tail. With n_boot above 0, each fit is also tested.
-- Example: SELECT true_family, family, aic FROM wrong_way_recovery() WHERE selected
CREATE MACRO wrong_way_recovery(n := 500, tau := 0.4, runs := 1, n_boot := 0, seed := 1) AS TABLE
WITH _dc_arguments(n_boot, seed) AS MATERIALIZED (
    SELECT _dc_replicates(n_boot::DOUBLE, 1000000, 'wrong_way_recovery'), seed::DOUBLE
), _dc_returns AS (
    FROM wrong_way_recovery_sample(n, tau, runs, seed)
), fitted AS MATERIALIZED (
    SELECT s.true_family, s.run, f.family, f.upper_rotation AS rotation,
           copula_fit(s.rate_return, s.hazard_return, f.family, rotation := f.upper_rotation) AS fit,
           copula_gof(s.rate_return, s.hazard_return, f.family, f.upper_rotation, a.n_boot, a.seed) AS gof
    FROM _dc_returns s, _dc_wrong_way_families() f, _dc_arguments a
    GROUP BY s.true_family, s.run, f.family, f.upper_rotation, a.n_boot, a.seed
)
SELECT t.true_family, t.run, t.family, t.rotation, t.fit.copula.params[1] AS theta, t.fit.copula.params[2] AS df,
       t.fit.loglik AS loglik, t.fit.aic AS aic, t.gof.statistic AS gof_statistic, t.gof.p_value AS gof_p_value,
       row_number() OVER (PARTITION BY t.true_family, t.run ORDER BY t.fit.aic ASC NULLS LAST, t.family) = 1 AS selected,
       t.fit.status AS status
FROM fitted t
ORDER BY t.true_family, t.run, t.fit.aic, t.family;

-- Wrong-way risk (Draijer 2020): do default probabilities rise when the swap rate falls?
-- Throughout, x is the return of the default probability and y that of the swap rate.

-- Per CDS and regime: rank tests on all returns, on the body and on fresh quotes; joint exceedances; symmetry tests;
-- and counts of lost and stale quotes. A negative tau is wrong-way risk for a receiver. n_boot := 0 skips the
-- symmetry tests.
-- Example: SELECT series, regime, n, tau FROM wrong_way_study('sim_swap_10y', 'sim_treasury_6m', n_boot := 0)
CREATE MACRO wrong_way_study(swap, discount, step := 1, recovery := 0.4, start_date := NULL, end_date := NULL,
                             n_boot := 1000, seed := 1) AS TABLE
WITH _dc_arguments(n_boot, seed) AS MATERIALIZED (
    SELECT _dc_replicates(n_boot::DOUBLE, 1000000, 'wrong_way_study'), seed::DOUBLE
), samples AS MATERIALIZED (
    FROM _dc_wrong_way_samples(swap, discount, [step], recovery, start_date, end_date, 'wrong_way_study')
), moves AS (
    SELECT r.*, r.x > quantile_cont(r.x, 0.1) OVER own AND r.x < quantile_cont(r.x, 0.9) OVER own
                AND r.y > quantile_cont(r.y, 0.1) OVER own AND r.y < quantile_cont(r.y, 0.9) OVER own AS in_body
    FROM (SELECT s.series, s.regime, unnest(s.moves, recursive := true) FROM samples s) r
    WINDOW own AS (PARTITION BY r.series, r.regime)
), tested AS MATERIALIZED (
    SELECT m.series, m.regime, kendall_test(m.x, m.y) AS kendall, spearman_test(m.x, m.y) AS spearman,
           count(*) FILTER (m.in_body) AS body_n,
           kendall_test(CASE WHEN m.in_body THEN m.x END, m.y) AS body_kendall,
           spearman_test(CASE WHEN m.in_body THEN m.x END, m.y) AS body_spearman,
           joint_exceedance_test(m.x, m.y, 'high_low') AS high_low,
           joint_exceedance_test(m.x, m.y, 'low_high') AS low_high,
           exchangeability_test(m.x, m.y, a.n_boot, a.seed) AS exchangeable,
           radial_symmetry_test(m.x, m.y, a.n_boot, a.seed) AS radial
    FROM moves m, _dc_arguments a
    GROUP BY m.series, m.regime, a.n_boot, a.seed
)
SELECT c.series, c.regime, c.n, c.tau, c.rho,
       t.kendall.p_value AS tau_p_value, t.kendall.std_error AS tau_std_error,
       t.spearman.p_value AS rho_p_value, t.spearman.std_error AS rho_std_error,
       coalesce(t.body_n, 0) AS body_n,
       t.body_kendall.statistic AS body_tau, t.body_kendall.p_value AS body_tau_p_value,
       t.body_spearman.statistic AS body_rho, t.body_spearman.p_value AS body_rho_p_value,
       t.high_low.count AS pd_up_rate_down_count, t.high_low.expected AS pd_up_rate_down_expected,
       t.high_low.p_value AS pd_up_rate_down_p_value,
       t.low_high.count AS pd_down_rate_up_count, t.low_high.expected AS pd_down_rate_up_expected,
       t.low_high.p_value AS pd_down_rate_up_p_value,
       t.exchangeable.statistic AS exchangeability_statistic, t.exchangeable.p_value AS exchangeability_p_value,
       t.radial.statistic AS radial_symmetry_statistic, t.radial.p_value AS radial_symmetry_p_value,
       c.* EXCLUDE (series, regime, step, n, tau, rho, moves)
FROM samples c
LEFT JOIN tested t ON t.series = c.series AND t.regime = c.regime
ORDER BY c.series, c.regime <> 'all', c.regime;

-- The six families. `rotation` puts a one-sided tail at high x and low y; `upper_rotation` at high x and high y.
CREATE MACRO _dc_wrong_way_families() AS TABLE
FROM (VALUES ('t', 0, 0), ('gaussian', 0, 0), ('frank', 0, 0), ('clayton', 90, 180), ('gumbel', 270, 0), ('joe', 270, 0))
    f(family, rotation, upper_rotation);

CREATE MACRO _dc_wrong_way_fits(swap, discount, step, recovery, n_boot, start_date, end_date, seed, caller) AS TABLE
WITH _dc_arguments(n_boot, seed) AS MATERIALIZED (
    SELECT _dc_replicates(n_boot::DOUBLE, 1000000, caller), seed::DOUBLE
), samples AS MATERIALIZED (
    FROM _dc_wrong_way_samples(swap, discount, [step], recovery, start_date, end_date, caller)
), fitted AS MATERIALIZED (
    SELECT r.series, r.regime, f.family, copula_fit(r.x, r.y, f.family, rotation := f.rotation) AS fit,
           copula_gof(r.x, r.y, f.family, f.rotation, a.n_boot, a.seed) AS gof
    FROM (SELECT s.series, s.regime, unnest(s.moves, recursive := true) FROM samples s WHERE s.status = 'ok') r
    CROSS JOIN _dc_wrong_way_families() f
    CROSS JOIN _dc_arguments a
    GROUP BY r.series, r.regime, f.family, f.rotation, a.n_boot, a.seed
)
SELECT c.series, c.regime, c.n, c.tau, c.rho, f.family, f.rotation,
       t.copula.params[1] AS theta, t.std_errors[1] AS theta_std_error, t.copula.params[2] AS df,
       copula_tau(t.copula) AS model_tau, copula_tail(t.copula).high_low AS wrong_way_tail,
       t.loglik AS loglik, t.aic AS aic, t.gof.statistic AS gof_statistic, t.gof.p_value AS gof_p_value,
       t.aic IS NOT NULL
       AND row_number() OVER (PARTITION BY c.series, c.regime ORDER BY t.aic ASC NULLS LAST, f.family) = 1 AS selected,
       CASE WHEN c.status = 'ok' THEN coalesce(t.status, 'no fit') ELSE c.status END AS status,
       c.entity, c.sector, c.rating, c.swap_series, c.discount_series, c.simulated
FROM samples c
CROSS JOIN _dc_wrong_way_families() f
LEFT JOIN (SELECT t.* EXCLUDE (fit), unnest(t.fit) FROM fitted t) t
    ON t.series = c.series AND t.regime = c.regime AND t.family = f.family;

-- Per CDS and regime, six copulas fitted to the returns of the default probability and the swap rate, with AIC and
-- goodness of fit. One-sided families have their tail at rising default probability and falling rates. n_boot := 0
-- skips the goodness-of-fit test.
-- Example: FROM wrong_way_fits('sim_swap_10y', 'sim_treasury_6m', n_boot := 0) WHERE selected
CREATE MACRO wrong_way_fits(swap, discount, step := 1, recovery := 0.4, n_boot := 1000, start_date := NULL,
                            end_date := NULL, seed := 1) AS TABLE
FROM _dc_wrong_way_fits(swap, discount, step, recovery, n_boot, start_date, end_date, seed, 'wrong_way_fits') f
ORDER BY f.series, f.regime <> 'all', f.regime, f.aic, f.family;

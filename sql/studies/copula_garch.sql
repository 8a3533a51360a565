-- The in-sample half of Huang and So (2018): skewed-t GARCH margins, then copulas on their uniforms.

CREATE MACRO _dc_garch_residuals(_portfolios, _start_date, _end_date) AS TABLE
WITH filtered AS MATERIALIZED (
    SELECT r.portfolio, r.series, r.assets, r.simulated, garch_filter(r.date, r.log_return) AS days
    FROM _dc_portfolio_returns(_portfolios, _start_date, _end_date) r
    GROUP BY r.portfolio, r.series, r.assets, r.simulated
)
SELECT f.* EXCLUDE (days), unnest(f.days, recursive := true) FROM filtered f;

CREATE MACRO _dc_garch_margins(_portfolios, _start_date, _end_date) AS TABLE
WITH fits AS MATERIALIZED (
    SELECT r.portfolio, r.series, r.weight, r.simulated, count(r.log_return) AS n,
           avg(r.log_return ORDER BY r.date) AS mean, stddev_samp(r.log_return ORDER BY r.date) AS std_dev,
           min(r.log_return) AS min, max(r.log_return) AS max,
           skewness(r.log_return ORDER BY r.date) AS skewness, kurtosis(r.log_return ORDER BY r.date) AS excess_kurtosis,
           jarque_bera_test(r.log_return) AS normality, garch_fit(r.date, r.log_return) AS fit
    FROM _dc_portfolio_returns(_portfolios, _start_date, _end_date) r
    GROUP BY r.portfolio, r.series, r.weight, r.simulated
), diagnostics AS (
    SELECT e.portfolio, e.series,
           ljung_box_test(e.t, e.z, 1).p_value AS p_ljung_box_1,
           ljung_box_test(e.t, e.z, 3).p_value AS p_ljung_box_3,
           ljung_box_test(e.t, e.z, 5).p_value AS p_ljung_box_5,
           ljung_box_test(e.t, e.z * e.z, 1).p_value AS p_ljung_box_squared_1,
           ljung_box_test(e.t, e.z * e.z, 3).p_value AS p_ljung_box_squared_3,
           ljung_box_test(e.t, e.z * e.z, 5).p_value AS p_ljung_box_squared_5,
           ks_uniform_test(e.u).p_value AS p_ks
    FROM _dc_garch_residuals(_portfolios, _start_date, _end_date) e
    GROUP BY e.portfolio, e.series
)
SELECT f.portfolio, f.series, f.weight, f.n, f.mean, f.std_dev, f.min, f.max,
       _dc_number(f.skewness) AS skewness, _dc_number(f.excess_kurtosis) AS excess_kurtosis,
       f.normality.statistic AS jarque_bera, f.normality.p_value AS p_jarque_bera,
       f.fit.mu, f.fit.omega, f.fit.alpha, f.fit.beta, f.fit.df, f.fit.skew,
       f.fit.std_errors[1] AS se_mu, f.fit.std_errors[2] AS se_omega, f.fit.std_errors[3] AS se_alpha,
       f.fit.std_errors[4] AS se_beta, f.fit.std_errors[5] AS se_df, f.fit.std_errors[6] AS se_skew,
       f.fit.loglik, f.fit.aic, d.* EXCLUDE (portfolio, series),
       coalesce(f.fit.status, 'failed: too few or constant returns') AS status, f.simulated, f.fit.note
FROM fits f
LEFT JOIN diagnostics d ON d.portfolio = f.portfolio AND d.series = f.series;

-- Each day's uniforms in the order of the series' names, kept off 0 and 1, where densities are infinite.
CREATE MACRO _dc_garch_uniforms(_portfolios, _start_date, _end_date) AS TABLE
SELECT e.portfolio, e.assets, e.simulated, e.t AS date,
       list(least(greatest(e.u, 1e-15), 1 - 1e-15) ORDER BY e.series) AS us
FROM _dc_garch_residuals(_portfolios, _start_date, _end_date) e
GROUP BY e.portfolio, e.assets, e.simulated, e.t
HAVING count(*) = e.assets;

CREATE MACRO _dc_garch_pairs(_portfolios, _start_date, _end_date) AS TABLE
SELECT d.portfolio, d.simulated, d.date, d.us[1] AS u, d.us[2] AS v,
       covar_pop(d.us[1], d.us[2]) OVER (PARTITION BY d.portfolio) < 0 AS opposed
FROM _dc_garch_uniforms(_portfolios, _start_date, _end_date) d
WHERE d.assets = 2;

CREATE MACRO _dc_dynamic_fits(_portfolios, _start_date, _end_date) AS TABLE
WITH candidates AS (
    SELECT p.*, k.family, CASE WHEN p.opposed AND k.family = 'sjc' THEN 90 ELSE 0 END AS rotation
    FROM _dc_garch_pairs(_portfolios, _start_date, _end_date) p, (VALUES ('gaussian'), ('sjc')) k(family)
), fits AS MATERIALIZED (
    SELECT c.portfolio, c.simulated, c.family, c.rotation, dynamic_copula_fit(c.date, c.u, c.v, c.family, c.rotation) AS fit
    FROM candidates c
    GROUP BY c.portfolio, c.simulated, c.family, c.rotation
)
FROM fits;

CREATE MACRO _dc_garch_copulas(_portfolios, _start_date, _end_date) AS TABLE
WITH models(family, one_sided) AS (
    VALUES ('gaussian', false), ('t', false), ('clayton', true), ('gumbel', true), ('frank', false), ('sjc', true),
           ('tv_gaussian', NULL), ('tv_sjc', NULL)
), static AS MATERIALIZED (
    -- Under negative dependence a one-sided family tries both rotations; for sjc they are the same model.
    SELECT p.portfolio, m.family, copula_fit(p.u, p.v, m.family, 'mpl', r.rotation, false) AS fit
    FROM _dc_garch_pairs(_portfolios, _start_date, _end_date) p, models m, (VALUES (0), (90), (270)) r(rotation)
    WHERE (r.rotation > 0) = (p.opposed AND m.one_sided) AND m.one_sided IS NOT NULL
      AND NOT (m.family = 'sjc' AND r.rotation = 270)
    GROUP BY p.portfolio, m.family, r.rotation
), many AS MATERIALIZED (
    SELECT d.portfolio, k.family, mvcopula_fit(d.us, k.family) AS fit
    FROM _dc_garch_uniforms(_portfolios, _start_date, _end_date) d, (VALUES ('gaussian'), ('t')) k(family)
    WHERE d.assets BETWEEN 3 AND _dc_most_assets()
    GROUP BY d.portfolio, k.family
), fits AS (
    SELECT s.portfolio, s.family, s.fit.copula.rotation, s.fit.copula.params, s.fit.loglik, s.fit.aic, s.fit.n, s.fit.status
    FROM static s
    QUALIFY row_number() OVER (PARTITION BY s.portfolio, s.family ORDER BY s.fit.aic NULLS LAST, s.fit.copula.rotation) = 1
    UNION ALL
    SELECT d.portfolio, 'tv_' || d.family, d.rotation, d.fit.params, d.fit.loglik, d.fit.aic, d.fit.n, d.fit.status
    FROM _dc_dynamic_fits(_portfolios, _start_date, _end_date) d
    UNION ALL
    -- The correlations below the diagonal, row by row, and then df.
    SELECT y.portfolio, y.family, 0,
           flatten(list_transform(y.fit.copula.correlation, lambda _row, _i: _row[:_i - 1]))
               || CASE WHEN y.fit.copula.df IS NOT NULL THEN [y.fit.copula.df] ELSE [] END,
           y.fit.loglik, y.fit.aic, y.fit.n, y.fit.status
    FROM many y
), ranked AS (
    SELECT f.*, row_number() OVER (PARTITION BY f.portfolio ORDER BY f.aic, f.family) AS aic_rank
    FROM fits f
    WHERE f.aic IS NOT NULL
)
SELECT h.portfolio, m.family, r.rotation, r.params, r.loglik, r.aic, r.aic_rank,
       coalesce(r.aic_rank = 1, false) AS selected, r.n,
       coalesce(r.status, CASE
           WHEN h.assets = 1 THEN 'does not apply: a copula needs two assets or more'
           WHEN h.assets > 2 AND m.family NOT IN ('gaussian', 't') THEN 'does not apply: this copula joins exactly two assets'
           ELSE coalesce(_dc_too_many_assets(h.assets), 'failed: too few or constant returns')
       END) AS status,
       h.simulated
FROM (SELECT DISTINCT o.portfolio, o.assets, o.simulated FROM _dc_holdings(_portfolios) o) h
CROSS JOIN models m
LEFT JOIN ranked r ON r.portfolio = h.portfolio AND r.family = m.family;

CREATE MACRO _dc_copula_paths(_portfolios, _start_date, _end_date) AS TABLE
SELECT p.portfolio, 'tv_' || p.family AS family, p.rotation, p.day.t AS date,
       CASE WHEN p.family = 'gaussian' THEN p.day.copula.params[1] END AS rho,
       CASE WHEN p.family = 'sjc' THEN p.day.copula.params[1] END AS upper_tail,
       p.day.copula.params[2] AS lower_tail, p.simulated
FROM (SELECT d.* EXCLUDE (fit), unnest(d.fit.path) AS day FROM _dc_dynamic_fits(_portfolios, _start_date, _end_date) d) p;

-- A row for each series of a portfolio: moments of its log returns, Jarque-Bera, the skewed-t GARCH fit with standard
-- errors, and p-values of Ljung-Box (z and z squared, lags 1, 3 and 5) and of KS on the uniforms.
-- Example: SELECT series, alpha, beta, df, skew, p_ks FROM copula_garch_margins('equities')
CREATE MACRO copula_garch_margins(portfolio, start_date := NULL, end_date := NULL) AS TABLE
SELECT m.* EXCLUDE (portfolio, simulated)
FROM (SELECT portfolio::VARCHAR, start_date::DATE, end_date::DATE) asked(portfolio, start_date, end_date),
     _dc_garch_margins(_dc_require_portfolio(asked.portfolio, 'copula_garch_margins'), asked.start_date, asked.end_date) m
ORDER BY m.series;

-- Eight copulas fitted to a portfolio's GARCH uniforms, best AIC first: family, rotation, params, loglik, aic,
-- aic_rank, selected, n, status, margins. margins holds the rows of copula_garch_margins as a list.
-- Example: SELECT family, params, aic FROM copula_garch_study('equities', start_date := '2015-01-01')
CREATE MACRO copula_garch_study(portfolio, start_date := NULL, end_date := NULL) AS TABLE
SELECT c.* EXCLUDE (portfolio, simulated), fitted.margins
FROM (SELECT portfolio::VARCHAR, start_date::DATE, end_date::DATE) asked(portfolio, start_date, end_date),
     _dc_garch_copulas(_dc_require_portfolio(asked.portfolio, 'copula_garch_study'), asked.start_date, asked.end_date) c,
     (SELECT list(m ORDER BY m.series) AS margins FROM (
         SELECT g.* EXCLUDE (portfolio, simulated)
         FROM _dc_garch_margins([asked.portfolio], asked.start_date, asked.end_date) g) m) fitted
ORDER BY c.aic_rank NULLS LAST, c.family;

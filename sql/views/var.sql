-- Needs: rows in the table portfolios, whose series share more days than the setting var_window_days.
-- Setting: var_methods =  | Methods of the VaR views, separated by commas; empty for all
-- Setting: var_alphas = 0.01, 0.05 | Tail probabilities of the VaR views, separated by commas
-- Setting: var_window_days = 550 | Returns behind each VaR forecast
-- Setting: var_refit_every = 1 | Days between refits in the VaR backtest; the filters advance daily
-- Setting: var_n_sims = 10000 | Draws for each copula-GARCH forecast
-- Setting: var_seed = 1 | Seed of those draws
-- Setting: var_start_date =  | First date that the VaR backtest and the copula-GARCH fits read; empty for no limit
-- Setting: var_end_date =  | Last date that they read; empty for no limit

-- Moments, the skewed-t GARCH fit and residual diagnostics, for each series of each portfolio.
CREATE VIEW study_var_margins AS
FROM _dc_garch_margins(
    _portfolios := NULL,
    _start_date := _dc_setting_date('var_start_date'),
    _end_date := _dc_setting_date('var_end_date'))
ORDER BY portfolio, series;

-- Eight copulas on each portfolio's GARCH uniforms, ranked by AIC. p1 to p6 are the parameters: as in copula(), or
-- w, b and a of each time-varying coefficient. Above two assets, p1 is the mean correlation and p2 the df.
CREATE VIEW study_var_copulas AS
SELECT c.portfolio, c.family, c.rotation,
       CASE WHEN h.assets > 2 THEN list_avg(c.params[:h.pairs]) ELSE c.params[1] END AS p1,
       c.params[h.pairs + 1] AS p2,
       CASE WHEN h.assets = 2 THEN c.params[3] END AS p3, CASE WHEN h.assets = 2 THEN c.params[4] END AS p4,
       CASE WHEN h.assets = 2 THEN c.params[5] END AS p5, CASE WHEN h.assets = 2 THEN c.params[6] END AS p6,
       c.loglik, c.aic, c.aic_rank, c.selected, c.n, c.status, c.simulated
FROM _dc_garch_copulas(
    _portfolios := NULL,
    _start_date := _dc_setting_date('var_start_date'),
    _end_date := _dc_setting_date('var_end_date')) c
JOIN (SELECT portfolio, count(*) AS assets, assets * (assets - 1) // 2 AS pairs FROM portfolios GROUP BY portfolio) h
    USING (portfolio)
ORDER BY c.portfolio, c.aic_rank NULLS LAST, c.family;

-- The daily correlation of the time-varying Gaussian copula, and the tail coefficients of the time-varying SJC, for
-- each portfolio of two assets. The tails are those before rotation.
CREATE VIEW study_var_copula_paths AS
FROM _dc_copula_paths(
    _portfolios := NULL,
    _start_date := _dc_setting_date('var_start_date'),
    _end_date := _dc_setting_date('var_end_date'))
ORDER BY portfolio, family, date;

-- Each day's VaR and ES beside the realized return, for every portfolio, method and alpha.
CREATE VIEW study_var_backtest AS
SELECT b.* EXCLUDE (simulated, note), s.*, b.simulated, b.note
FROM _dc_var_backtests(
    _portfolios := NULL,
    _methods := _dc_setting_list('var_methods'),
    _alphas := _dc_setting_numbers('var_alphas'),
    _window_days := _dc_setting_number('var_window_days'),
    _refit_every := _dc_setting_number('var_refit_every'),
    _n_sims := _dc_setting_number('var_n_sims'),
    _seed := _dc_setting_number('var_seed'),
    _start_date := _dc_setting_date('var_start_date'),
    _end_date := _dc_setting_date('var_end_date')) b, (
    SELECT _dc_setting_number('var_window_days')::BIGINT AS window_days,
           _dc_setting_number('var_refit_every')::BIGINT AS refit_every,
           _dc_setting_number('var_n_sims')::BIGINT AS n_sims
) s
ORDER BY b.portfolio, b.method, b.alpha, b.date;

-- The backtest scored for each portfolio, method, alpha and regime; the regime 'all' is every day. days counts those
-- with both a VaR and a return, days_unscored the rest, and days_flagged the scored days with a warning.
CREATE VIEW study_var_summary AS
WITH regime_days AS (
    SELECT r.regime, b.*
    FROM study_var_backtest b
    JOIN _dc_regime_spans() r ON b.date BETWEEN r.first_day AND r.last_day
    UNION ALL
    SELECT 'all', b.* FROM study_var_backtest b WHERE b.date IS NULL
), scored AS MATERIALIZED (
    SELECT portfolio, method, alpha, regime, min(date) AS first_date, max(date) AS last_date,
           count(violation) AS days, count(date) - count(violation) AS days_unscored,
           count(violation) FILTER (status <> 'ok') AS days_flagged,
           kupiec_test(violation, alpha) AS kupiec, christoffersen_test(date, violation, alpha) AS christoffersen,
           avg(var ORDER BY date) AS mean_var, avg(es ORDER BY date) AS mean_es,
           avg(es ORDER BY date) FILTER (violation) AS mean_es_on_violations,
           avg(-realized ORDER BY date) FILTER (violation) AS mean_loss_on_violations,
           coalesce(min(status) FILTER (var IS NULL), 'ok') AS status,
           window_days, refit_every, n_sims, simulated,
           arg_max(status, date) FILTER (status <> 'ok' AND violation IS NOT NULL) AS last_warning
    FROM regime_days
    GROUP BY portfolio, method, alpha, regime, window_days, refit_every, n_sims, simulated
)
SELECT portfolio, method, alpha, regime, first_date, last_date, days, days_unscored, days_flagged,
       kupiec.violations, kupiec.expected, kupiec.violations / days AS violation_rate,
       kupiec_region(days, alpha).lower AS kupiec_lower, kupiec_region(days, alpha).upper AS kupiec_upper,
       kupiec.violations BETWEEN kupiec_lower AND kupiec_upper AS kupiec_accepts, kupiec.p_value AS p_kupiec,
       christoffersen.independence_p_value AS p_independence, christoffersen.p_value AS p_conditional_coverage,
       traffic_light(kupiec.violations, days, CASE WHEN alpha <= 0.5 THEN alpha END) AS traffic_light,
       mean_var, mean_es, mean_es_on_violations, mean_loss_on_violations, status,
       window_days, refit_every, n_sims, simulated, last_warning
FROM scored
ORDER BY portfolio, regime <> 'all', regime, alpha, method;

-- VaR and ES of every portfolio for the day after as_of, its latest shared date. There is a row for each asset; var
-- and es are the whole portfolio's, and es_contribution adds up to es.
CREATE VIEW study_var_tomorrow AS
SELECT f.* EXCLUDE (simulated, note), _dc_setting_number('var_window_days')::BIGINT AS window_days,
       _dc_setting_number('var_n_sims')::BIGINT AS n_sims, f.simulated, f.note
FROM _dc_var_tomorrow(
    _portfolios := NULL,
    _methods := _dc_setting_list('var_methods'),
    _alphas := _dc_setting_numbers('var_alphas'),
    _window_days := _dc_setting_number('var_window_days'),
    _n_sims := _dc_setting_number('var_n_sims'),
    _seed := _dc_setting_number('var_seed'),
    _start_date := NULL,
    _end_date := NULL) f
ORDER BY f.portfolio, f.method, f.alpha, f.series;

-- Remark: No backtest for {}: within the dates set, var_window_days leaves no day to forecast.
SELECT portfolio || ' (' || (
    SELECT count(*) FROM (
        SELECT v.date FROM portfolios m JOIN market_values v USING (series)
        WHERE m.portfolio = p.portfolio
          AND _dc_in_period(v.date, _dc_setting('var_start_date'), _dc_setting('var_end_date'))
        GROUP BY v.date HAVING count(*) = p.members)) || ' shared days)'
FROM (SELECT portfolio, count(*) AS members FROM portfolios GROUP BY 1) p
ANTI JOIN (FROM result_var_backtest WHERE date IS NOT NULL) USING (portfolio)
WHERE members <= _dc_most_assets();

-- Remark: The weights of {} do not add up to 1, and VaR and ES scale with them.
SELECT format('{} ({:g})', portfolio, sum(weight)) FROM portfolios
GROUP BY portfolio HAVING abs(sum(weight) - 1) > 1e-3;

-- Remark: The weights of {} look like money, not shares of 1, so VaR and ES are in that money, by log returns.
--   A book values positions exactly: see duckcop book.
SELECT portfolio FROM portfolios GROUP BY portfolio HAVING _dc_is_money(sum(abs(weight)));

-- Remark: A weight on a yield or a spread multiplies the log change of its level, which is no position's return: {}.
--   Put such positions in a book, by their sensitivities: see duckcop book.
SELECT p.series || ' in ' || p.portfolio FROM portfolios p JOIN market_series s USING (series)
WHERE p.weight <> 0 AND _dc_is_rate(s.kind, s.unit);

-- Remark: The next day's forecast has a warning for {}; result_var_tomorrow gives it.
SELECT DISTINCT portfolio FROM result_var_tomorrow WHERE status <> 'ok' AND var IS NOT NULL;

-- Highlight: 99% VaR of the portfolio 'equities' (real data)
SELECT method, refit_every, days, violations, round(expected, 1) AS expected, kupiec_accepts
FROM result_var_summary
WHERE portfolio = 'equities' AND alpha = 0.01 AND regime = 'all' ORDER BY violations, method;

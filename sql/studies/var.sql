-- One-day value at risk and expected shortfall from a rolling window (Huang and So 2018).

-- Sorted and without repeats. A NULL is kept, so that the kernel refuses it.
CREATE MACRO _dc_var_choices(_items) AS
    list_transform([_items], lambda _given: list_sort(list_filter(_given, lambda _item, _place:
        _item IS NULL OR list_position(_given, _item) = _place)))[1];

CREATE MACRO _dc_var_methods(_methods) AS _dc_var_choices(list_transform(
    coalesce(_methods::VARCHAR[], string_split('${risk.methods}', ', ')), lambda _method: lower(_method)));

CREATE MACRO _dc_var_alphas(_alphas) AS _dc_var_choices(_alphas::DOUBLE[]);

-- A row per portfolio, with its forecasts as parallel lists.
CREATE MACRO _dc_var_runs(
    _portfolios, _methods, _alphas, _window_days, _refit_every, _n_sims, _seed, _start_date, _end_date, _tomorrow
) AS TABLE
WITH assets AS MATERIALIZED (
    SELECT r.portfolio, r.simulated, r.series, r.weight,
           list(r.date ORDER BY r.date) AS dates, list(r.log_return ORDER BY r.date) AS returns
    FROM _dc_portfolio_returns(_portfolios, _start_date, _end_date) r
    GROUP BY ALL
), histories AS (
    SELECT a.portfolio, a.simulated, any_value(a.dates) AS dates, list(a.series ORDER BY a.series) AS series,
           list(a.weight ORDER BY a.series) AS weights, list(a.returns ORDER BY a.series) AS returns
    FROM assets a
    GROUP BY ALL
    UNION ALL
    -- Too short for a forecast, but it has the kernel check the arguments when there is no data.
    SELECT NULL, false, [DATE '2000-01-01'], [''], [1], [[0]] WHERE NOT EXISTS (FROM assets)
), requests AS (
    SELECT h.*, list_transform(h.dates, lambda _date: epoch_us(_date)::DOUBLE) AS times,
           _dc_var_methods(_methods) AS methods, _dc_var_alphas(_alphas) AS alphas
    FROM histories h
)
-- One kernel under two names, so that an error names the function that was called.
SELECT h.portfolio, h.simulated, h.dates, h.series,
       CASE WHEN _tomorrow
           THEN _dc_var_forecast(h.returns, h.weights, h.times, h.methods, h.alphas, _window_days, _refit_every,
                                 _n_sims, _seed, 1, _dc_threads())
           ELSE _dc_var_forecasts(h.returns, h.weights, h.times, h.methods, h.alphas, _window_days, _refit_every,
                                  _n_sims, _seed, 0, _dc_threads())
       END AS forecasts
FROM requests h;

CREATE MACRO _dc_var_backtests(
    _portfolios, _methods, _alphas, _window_days, _refit_every, _n_sims, _seed, _start_date, _end_date
) AS TABLE
WITH runs AS MATERIALIZED (
    FROM _dc_var_runs(
        _portfolios, _methods, _alphas, _window_days, _refit_every, _n_sims, _seed, _start_date, _end_date, false)
), spans AS (
    SELECT d.*, d.date - lag(d.date) OVER (PARTITION BY d.portfolio ORDER BY d.day) AS span
    FROM (SELECT r.portfolio, unnest(r.dates) AS date, generate_subscripts(r.dates, 1) AS day FROM runs r) d
), days AS (
    SELECT s.*, s.span > greatest(14, 5 * median(s.span) OVER (PARTITION BY s.portfolio)) AS ends_gap FROM spans s
), cells AS (
    SELECT r.portfolio, r.simulated, unnest(r.forecasts.day) AS day, unnest(r.forecasts.method) AS method,
           unnest(r.forecasts.alpha) AS alpha, unnest(r.forecasts.var) AS var, unnest(r.forecasts.es) AS es,
           unnest(r.forecasts.realized) AS realized, unnest(r.forecasts.status) AS status
    FROM runs r
)
SELECT c.portfolio, d.date, c.method, c.alpha, c.var, c.es, c.realized, c.realized < -c.var AS violation,
       CASE WHEN d.ends_gap AND c.var IS NOT NULL THEN 'gap: the return spans ' || d.span || ' days'
            ELSE c.status END AS status,
       c.simulated
FROM cells c
JOIN days d ON d.portfolio = c.portfolio AND d.day = c.day;

-- A portfolio with too short a history keeps its rows, with the reason.
CREATE MACRO _dc_var_tomorrow(
    _portfolios, _methods, _alphas, _window_days, _n_sims, _seed, _start_date, _end_date
) AS TABLE
WITH runs AS MATERIALIZED (
    FROM _dc_var_runs(_portfolios, _methods, _alphas, _window_days, 1, _n_sims, _seed, _start_date, _end_date, true)
), cells AS (
    SELECT r.portfolio, r.series, unnest(r.forecasts.method) AS method, unnest(r.forecasts.alpha) AS alpha,
           unnest(r.forecasts.var) AS var, unnest(r.forecasts.es) AS es, unnest(r.forecasts.status) AS status,
           unnest(r.forecasts.contributions) AS contributions
    FROM runs r
)
SELECT h.portfolio, r.dates[-1] AS as_of, m.method, a.alpha, c.var, c.es, h.series, h.weight,
       c.contributions[list_position(c.series, h.series)] AS es_contribution,
       coalesce(c.status, 'failed: the series share ' || coalesce(len(r.dates), 0) || ' returns, and the window needs '
                          || _window_days::BIGINT) AS status,
       h.simulated
FROM _dc_holdings(_portfolios) h
CROSS JOIN (SELECT unnest(_dc_var_methods(_methods)) AS method) m
CROSS JOIN (SELECT unnest(_dc_var_alphas(_alphas)) AS alpha) a
LEFT JOIN runs r ON r.portfolio = h.portfolio
LEFT JOIN cells c ON c.portfolio = h.portfolio AND c.method = m.method AND c.alpha = a.alpha
WHERE _n_sims IS NOT NULL AND _seed IS NOT NULL AND _window_days IS NOT NULL;

-- Each day's one-day VaR and ES of a portfolio, from the window_days returns before it, beside what happened:
-- date, method, alpha, var, es, realized, violation, status. The dates bound the data, so the first window_days
-- returns get no forecast. The methods are ${risk.methods}; NULL means all.
-- Example: FROM var_backtest('equities', ['historical', 'copula_garch_t'], refit_every := 20, start_date := '2016-01-01')
CREATE MACRO var_backtest(
    portfolio, methods := NULL, alphas := [0.01, 0.05], window_days := 550, refit_every := 1, n_sims := 10000, seed := 1,
    start_date := NULL, end_date := NULL
) AS TABLE
SELECT b.date, b.method, b.alpha, b.var, b.es, b.realized, b.violation, b.status
FROM (
    SELECT portfolio::VARCHAR, methods::VARCHAR[], _dc_levels(alphas), window_days::DOUBLE, refit_every::DOUBLE,
           n_sims::DOUBLE, seed::DOUBLE, start_date::DATE, end_date::DATE
) asked(portfolio, methods, alphas, window_days, refit_every, n_sims, seed, start_date, end_date),
_dc_var_backtests(
    _dc_require_portfolio(asked.portfolio, 'var_backtest'), asked.methods, asked.alphas, asked.window_days,
    asked.refit_every, asked.n_sims, asked.seed, asked.start_date, asked.end_date) b
ORDER BY b.date, b.method, b.alpha;

-- VaR and ES for the day after a portfolio's last shared date, as var_backtest would give them, with a row for each
-- asset's part in the ES: as_of, method, alpha, var, es, series, weight, es_contribution, status.
-- Example: FROM var_forecast('equities_and_oil', ['copula_garch_t'], [0.025])
CREATE MACRO var_forecast(
    portfolio, methods := NULL, alphas := [0.01, 0.05], window_days := 550, n_sims := 10000, seed := 1,
    start_date := NULL, end_date := NULL
) AS TABLE
SELECT f.as_of, f.method, f.alpha, f.var, f.es, f.series, f.weight, f.es_contribution, f.status
FROM (
    SELECT portfolio::VARCHAR, methods::VARCHAR[], _dc_levels(alphas), window_days::DOUBLE, n_sims::DOUBLE, seed::DOUBLE,
           start_date::DATE, end_date::DATE
) asked(portfolio, methods, alphas, window_days, n_sims, seed, start_date, end_date),
_dc_var_tomorrow(
    _dc_require_portfolio(asked.portfolio, 'var_forecast'), asked.methods, asked.alphas, asked.window_days,
    asked.n_sims, asked.seed, asked.start_date, asked.end_date) f
ORDER BY f.method, f.alpha, f.series;

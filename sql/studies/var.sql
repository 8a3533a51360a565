-- One-day value at risk and expected shortfall from a rolling window (Huang and So 2018).

-- Sorted and without repeats. A NULL is kept, so that the kernel refuses it.
CREATE MACRO _dc_var_choices(_items) AS
    list_transform([_items], lambda _given: list_sort(list_filter(_given, lambda _item, _place:
        _item IS NULL OR list_position(_given, _item) = _place)))[1];

CREATE MACRO _dc_var_methods(_methods) AS _dc_var_choices(list_transform(
    coalesce(_dc_items(_methods), string_split('${papers.copula_garch_var.methods}', ', ')), lambda _method: lower(_method)));

CREATE MACRO _dc_var_alphas(_alphas) AS _dc_var_choices(_dc_levels(_alphas));

-- A row per portfolio, with its forecasts as parallel lists.
CREATE MACRO _dc_var_runs(
    _portfolios, _methods, _alphas, _window_days, _refit_every, _n_sims, _seed, _start_date, _end_date, _tomorrow, _days
) AS TABLE
WITH assets AS MATERIALIZED (
    SELECT r.portfolio, r.simulated, r.series, r.weight,
           list(r.date ORDER BY r.date)[r.first_kept:] AS dates,
           list(r.log_return ORDER BY r.date)[r.first_kept:] AS returns
    FROM (SELECT p.*, coalesce(-try_cast(_days + _window_days AS BIGINT), 1) AS first_kept
          FROM _dc_portfolio_returns(_portfolios, _start_date, _end_date) p) r
    WHERE r.assets <= _dc_most_assets()
    GROUP BY r.portfolio, r.simulated, r.series, r.weight, r.first_kept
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
                                 _n_sims, _seed, 1, _dc_limits())
           ELSE _dc_var_forecasts(h.returns, h.weights, h.times, h.methods, h.alphas, _window_days, _refit_every,
                                  _n_sims, _seed, 0, _dc_limits())
       END AS forecasts
FROM requests h;

-- A row per cell of the named runs. The status names the series that it is about.
CREATE MACRO _dc_var_cells(_runs) AS TABLE
SELECT c.* EXCLUDE (status, culprit), concat(c.status, ' (' || c.series[c.culprit] || ')') AS status
FROM (
    SELECT r.portfolio, r.series, unnest(r.forecasts.day) AS day, unnest(r.forecasts.method) AS method,
           unnest(r.forecasts.alpha) AS alpha, unnest(r.forecasts.var) AS var, unnest(r.forecasts.es) AS es,
           unnest(r.forecasts.realized) AS realized, unnest(r.forecasts.contributions) AS contributions,
           unnest(r.forecasts.status) AS status, unnest(r.forecasts.culprit) AS culprit, unnest(r.forecasts.note) AS note
    FROM query_table(_runs) r
) c;

-- A portfolio with no day to forecast has a row for each method and alpha, with no date and the reason.
CREATE MACRO _dc_var_backtests(
    _portfolios, _methods, _alphas, _window_days, _refit_every, _n_sims, _seed, _start_date, _end_date, _days := NULL
) AS TABLE
WITH _dc_runs AS MATERIALIZED (
    FROM _dc_var_runs(
        _portfolios, _methods, _alphas, _window_days, _refit_every, _n_sims, _seed, _start_date, _end_date, false, _days)
), days AS (
    SELECT d.*, w.gap, w.pace, lag(w.sparse) OVER (PARTITION BY d.portfolio ORDER BY d.day) AS sparse
    FROM (SELECT r.portfolio, r.simulated, unnest(r.dates) AS date, generate_subscripts(r.dates, 1) AS day FROM _dc_runs r) d
    JOIN _dc_calendar_warnings(_portfolios, _start_date, _end_date) w ON w.portfolio = d.portfolio AND w.date = d.date
)
SELECT c.portfolio, d.date, c.method, c.alpha, c.var, c.es, c.realized, c.realized < -c.var AS violation,
       coalesce(CASE WHEN c.var IS NOT NULL THEN coalesce(_dc_upper_level_status(c.alpha), d.sparse, d.gap) END, c.status)
           AS status,
       d.simulated, coalesce(n.note, d.pace, c.note) AS note
FROM _dc_var_cells('_dc_runs') c
JOIN days d ON d.portfolio = c.portfolio AND d.day = c.day
LEFT JOIN _dc_weight_notes() n ON n.portfolio = c.portfolio
UNION ALL BY NAME
SELECT p.portfolio, m.method, l.alpha, p.simulated, coalesce(_dc_too_many_assets(p.assets), concat(
    'failed: the series share ', coalesce(len(r.dates), 0), ' returns, and the first ', _window_days::BIGINT,
    ' get no forecast', CASE WHEN _start_date IS NULL THEN ' (' || p.scarcest || ' has the fewest quotes)'
        ELSE '; start_date bounds the data too, so for the last year leave it out and pass days := 250' END)) AS status
FROM _dc_portfolio_coverage(_portfolios, _start_date, _end_date) p
CROSS JOIN (SELECT unnest(_dc_var_methods(_methods)) AS method) m
CROSS JOIN (SELECT unnest(_dc_var_alphas(_alphas)) AS alpha) l
LEFT JOIN _dc_runs r ON r.portfolio = p.portfolio
WHERE r.forecasts IS NULL AND _window_days + _refit_every + _n_sims + _seed IS NOT NULL;

-- A portfolio with too short a history keeps its rows, with the reason.
CREATE MACRO _dc_var_tomorrow(
    _portfolios, _methods, _alphas, _window_days, _n_sims, _seed, _start_date, _end_date
) AS TABLE
WITH _dc_runs AS MATERIALIZED (
    FROM _dc_var_runs(_portfolios, _methods, _alphas, _window_days, 1, _n_sims, _seed, _start_date, _end_date, true, NULL)
), latest AS (
    SELECT p.*, r.dates[-1] AS as_of, coalesce(len(r.dates), 0) AS returns, w.sparse, w.pace,
           concat(p.first_to_end, ' ends on ', p.first_end, ', and another series has ', p.later_days, ' later days') AS ending
    FROM _dc_portfolio_coverage(_portfolios, _start_date, _end_date) p
    LEFT JOIN _dc_runs r ON r.portfolio = p.portfolio
    LEFT JOIN _dc_calendar_warnings(_portfolios, _start_date, _end_date) w
        ON w.portfolio = p.portfolio AND w.date = r.dates[-1]
)
SELECT h.portfolio, p.as_of, m.method, l.alpha, c.var, c.es, h.series, h.weight,
       c.contributions[list_position(c.series, h.series)] AS es_contribution,
       coalesce(
           CASE WHEN c.var IS NOT NULL THEN coalesce(
               _dc_upper_level_status(l.alpha), p.sparse,
               CASE WHEN p.later_days > 2 THEN 'old: ' || p.ending || '; import its newer quotes' END) END,
           c.status, _dc_too_many_assets(p.assets),
           concat('failed: the series share ', p.returns, ' returns, and the window needs ', _window_days::BIGINT,
                  ' (', p.scarcest, ' has the fewest quotes)')) AS status,
       h.simulated, coalesce(n.note, CASE WHEN p.later_days IN (1, 2) THEN p.ending END, p.pace, c.note) AS note
FROM _dc_holdings(_portfolios) h
JOIN latest p ON p.portfolio = h.portfolio
LEFT JOIN _dc_weight_notes() n ON n.portfolio = h.portfolio
CROSS JOIN (SELECT unnest(_dc_var_methods(_methods)) AS method) m
CROSS JOIN (SELECT unnest(_dc_var_alphas(_alphas)) AS alpha) l
LEFT JOIN _dc_var_cells('_dc_runs') c ON c.portfolio = h.portfolio AND c.method = m.method AND c.alpha = l.alpha
WHERE _n_sims IS NOT NULL AND _seed IS NOT NULL AND _window_days IS NOT NULL;

-- Each day's one-day VaR and ES of a portfolio, from the window_days returns before it, beside what happened:
-- date, method, alpha, var, es, realized, violation, status, note. The dates bound the data, so the first window_days
-- returns get no forecast; days := 250 gives the last 250 days, with windows that reach back before them. The methods
-- are ${papers.copula_garch_var.methods}; NULL means all.
-- Example: FROM var_backtest('equities', ['historical', 'copula_garch_t'], refit_every := 20, start_date := '2016-01-01')
CREATE MACRO var_backtest(
    portfolio, methods := NULL, alphas := [0.01, 0.05], window_days := 550, refit_every := 1, n_sims := 10000, seed := 1,
    start_date := NULL, end_date := NULL, days := NULL, confidence := NULL
) AS TABLE
SELECT b.date, b.method, b.alpha, b.var, b.es, b.realized, b.violation, b.status, b.note
FROM (
    SELECT portfolio::VARCHAR, _dc_items(methods), _dc_tails(alphas, [0.01, 0.05], confidence, 'var_backtest'),
           window_days::DOUBLE, refit_every::DOUBLE, n_sims::DOUBLE, seed::DOUBLE, start_date::DATE, end_date::DATE,
           CASE WHEN days::DOUBLE < 1 OR days::DOUBLE % 1 <> 0
               THEN error(concat('var_backtest: days must be a whole number from 1 up; got ', days)) ELSE days::DOUBLE END
) asked(portfolio, methods, alphas, window_days, refit_every, n_sims, seed, start_date, end_date, days),
_dc_var_backtests(
    _dc_require_portfolio(asked.portfolio, 'var_backtest'), asked.methods, asked.alphas, asked.window_days,
    asked.refit_every, asked.n_sims, asked.seed, asked.start_date, asked.end_date, asked.days) b
ORDER BY b.date, b.method, b.alpha;

-- VaR and ES for the day after a portfolio's last shared date, as var_backtest would give them, with a row for each
-- asset's part in the ES: as_of, method, alpha, var, es, series, weight, es_contribution, status, note.
-- Example: FROM var_forecast('equities_and_oil', ['copula_garch_t'], [0.025])
CREATE MACRO var_forecast(
    portfolio, methods := NULL, alphas := [0.01, 0.05], window_days := 550, n_sims := 10000, seed := 1,
    start_date := NULL, end_date := NULL, confidence := NULL
) AS TABLE
SELECT f.as_of, f.method, f.alpha, f.var, f.es, f.series, f.weight, f.es_contribution, f.status, f.note
FROM (
    SELECT portfolio::VARCHAR, _dc_items(methods), _dc_tails(alphas, [0.01, 0.05], confidence, 'var_forecast'),
           window_days::DOUBLE, n_sims::DOUBLE, seed::DOUBLE, start_date::DATE, end_date::DATE
) asked(portfolio, methods, alphas, window_days, n_sims, seed, start_date, end_date),
_dc_var_tomorrow(
    _dc_require_portfolio(asked.portfolio, 'var_forecast'), asked.methods, asked.alphas, asked.window_days,
    asked.n_sims, asked.seed, asked.start_date, asked.end_date) f
ORDER BY f.method, f.alpha, f.series;

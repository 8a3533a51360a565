-- Needs: rows in the table positions, which `duckcop book` loads.
-- Setting: book_model = house | The row of risk_models that the nightly run uses
-- Setting: book_alphas = 0.01, 0.025 | Tail probabilities of the ledger, besides those of the limits
-- Setting: book_horizons = 1 | Horizons of the ledger in days, besides one day and those of the limits
-- Setting: book_backfill_days = 250 | Earlier days that a run fills in, if the ledger lacks them
-- Setting: book_seed = 1 | Seed of simulated scenarios

-- These views read the ledger, which `duckcop run DB book` first brings up to date.

-- The first and last day in the ledger of each book that still has positions.
CREATE VIEW _dc_book_nights AS
SELECT f.book, f.model, min(f.as_of) AS first_as_of, max(f.as_of) AS as_of, bool_or(f.simulated) AS simulated
FROM risk_forecasts f
SEMI JOIN positions p ON p.book = f.book
WHERE f.model = lower(_dc_setting('book_model')) OR f.model = _dc_setting('book_model')
GROUP BY f.book, f.model;

-- The latest forecast of each book, desk and position, in money, with the whole book's value.
CREATE VIEW study_book AS
SELECT f.book, b.currency, f.as_of, f.model, f.horizon, f.alpha, f.level, f.desk, f.position, f.var, f.es,
       f.var_contribution, f.es_contribution, f.status, f.simulated, v.value AS book_value
FROM _dc_ledger_figures f
SEMI JOIN _dc_book_nights n USING (book, model, as_of)
LEFT JOIN _dc_risk_forecast_values v USING (book, as_of, model, horizon, alpha, revision)
LEFT JOIN books b USING (book)
WHERE f.is_latest
ORDER BY f.book, f.horizon, f.alpha, _dc_level_order(f.level), f.desk, f.position;

-- Each limit on the latest day, with its use, and its breaches among the forecasts of the year before.
CREATE VIEW study_book_limits AS
SELECT u.* EXCLUDE (backfilled, simulated, multiple, benchmark),
       count(*) FILTER (u.breached) OVER (PARTITION BY u.book, u.desk, u.measure, u.alpha, u.horizon,
                                          coalesce(u.multiple, u."limit"), u.benchmark) AS breaches_in_year,
       u.simulated, u.multiple, u.benchmark
FROM risk_limit_use u
JOIN _dc_book_nights n ON n.book = u.book AND n.model = u.model AND u.as_of > n.as_of - 365
QUALIFY u.as_of = n.as_of
ORDER BY u.book, u.desk NULLS FIRST, u.measure, u.horizon, u.alpha;

-- Why each book's and desk's VaR moved on the latest day: trades, and the market.
CREATE VIEW study_book_moves AS
SELECT m.* FROM risk_moves m SEMI JOIN _dc_book_nights n USING (book, model, as_of)
ORDER BY m.book, m.horizon, m.alpha, _dc_level_order(m.level), m.desk;

-- Each position's hypothetical P&L on the last 250 days that follow a day of the ledger.
CREATE VIEW _dc_book_outcomes AS
WITH _dc_books AS MATERIALIZED (
    SELECT n.book, greatest(n.first_as_of, n.as_of - 1000) AS first_date, n.as_of FROM _dc_book_nights n
), _dc_steps AS MATERIALIZED (
    SELECT d.* FROM _dc_book_days('_dc_books') d JOIN _dc_books b ON b.book = d.book AND d.next_date <= b.as_of
    QUALIFY row_number() OVER (PARTITION BY d.book ORDER BY d.date DESC) <= 250
)
SELECT p.book, p.held_on, p.date, p.desk, p.position, p.pnl FROM _dc_step_pnl('_dc_steps') p;

-- The one-day forecasts as they were issued, for each book and desk, beside the hypothetical and actual P&L of the last
-- 250 days. A book's actual P&L is its own row in actual_pnl, or else the sum of its desks'.
CREATE VIEW study_book_history AS
WITH outcomes AS (
    SELECT o.book, o.held_on, o.date, CASE WHEN grouping(o.desk) = 1 THEN 'book' ELSE 'desk' END AS level, o.desk,
           _dc_total(o.pnl) AS pnl
    FROM _dc_book_outcomes o
    GROUP BY o.book, o.held_on, o.date, ROLLUP (o.desk)
), actual AS (
    SELECT a.book, a.date, a.desk, _dc_total(a.pnl) AS pnl FROM actual_pnl a WHERE a.desk IS NOT NULL GROUP BY ALL
    UNION ALL
    SELECT a.book, a.date, NULL, coalesce(sum(a.pnl) FILTER (a.desk IS NULL), _dc_total(a.pnl)) FROM actual_pnl a
    GROUP BY a.book, a.date
), issued AS (
    FROM _dc_ledger_figures f SEMI JOIN _dc_book_nights n USING (book, model)
    WHERE f.is_issued AND f.horizon = 1 AND f.level <> 'position'
)
SELECT o.book, o.level, o.desk, o.date, o.held_on AS as_of, n.model, k.alpha, f.var, f.es, o.pnl, a.pnl AS actual_pnl,
       o.pnl < -f.var AS violation, a.pnl < -f.var AS actual_violation, f.backfilled,
       coalesce(f.status, 'failed: the ledger has no forecast for this day') AS status, n.simulated
FROM outcomes o
JOIN _dc_book_nights n ON n.book = o.book
JOIN (SELECT DISTINCT s.book, s.alpha FROM study_book s WHERE s.horizon = 1) k ON k.book = o.book
LEFT JOIN issued f ON f.book = o.book AND f.as_of = o.held_on AND f.alpha = k.alpha AND f.level = o.level
                  AND f.desk IS NOT DISTINCT FROM o.desk
LEFT JOIN actual a ON a.book = o.book AND a.date = o.date AND a.desk IS NOT DISTINCT FROM o.desk
WHERE o.level = 'book' OR o.desk IS NOT NULL
ORDER BY o.book, o.level, o.desk, k.alpha, o.date;

-- Those days scored for each book, desk and alpha: Basel's count, Kupiec's test, the ES test and the mean FZ loss.
CREATE VIEW study_book_backtest AS
WITH scored AS MATERIALIZED (
    SELECT h.book, h.level, h.desk, h.model, h.alpha, h.simulated, min(h.date) AS first_date, max(h.date) AS last_date,
           count(*) FILTER (h.backfilled) AS days_backfilled,
           basel_backtest(h.date, h.var, h.pnl, h.actual_pnl, h.alpha) AS basel, kupiec_test(h.violation, h.alpha) AS kupiec,
           es_test(h.pnl, h.var, h.es, h.alpha) AS shortfall,
           avg(fz_loss(h.pnl, h.var, h.es, h.alpha) ORDER BY h.date) AS mean_fz_loss
    FROM study_book_history h
    GROUP BY h.book, h.level, h.desk, h.model, h.alpha, h.simulated
)
SELECT s.book, s.level, s.desk, s.model, s.alpha, s.first_date, s.last_date, s.basel.n AS days, s.days_backfilled,
       s.basel.exceptions, s.basel.hypothetical_exceptions, s.basel.actual_exceptions, s.basel.n * s.alpha AS expected,
       s.basel.zone, s.basel.desk_fails, s.kupiec.p_value AS p_kupiec, s.shortfall.statistic AS es_statistic,
       s.shortfall.p_value AS p_es, s.shortfall.zone AS es_zone, s.mean_fz_loss, s.basel.status, s.simulated
FROM scored s
ORDER BY s.book, s.level, s.desk, s.alpha;

-- Each day on which a book lost more than its VaR, with the ten positions that lost most. `share` is of that day's
-- hypothetical loss, and var_contribution is the position's part in the forecast.
CREATE VIEW study_book_exceptions AS
SELECT h.book, h.date, h.alpha, h.var, h.pnl, h.actual_pnl, h.violation, h.actual_violation, o.desk, o.position,
       o.pnl AS position_pnl, CASE WHEN h.pnl < 0 THEN o.pnl / h.pnl END AS share, f.var_contribution,
       row_number() OVER (PARTITION BY h.book, h.date, h.alpha ORDER BY o.pnl, o.desk, o.position) AS rank, h.simulated
FROM study_book_history h
LEFT JOIN _dc_book_outcomes o ON o.book = h.book AND o.date = h.date AND o.pnl < 0
LEFT JOIN _dc_ledger_figures f
  ON f.book = h.book AND f.as_of = h.as_of AND f.model = h.model AND f.alpha = h.alpha AND f.horizon = 1 AND f.is_issued
 AND f.position = o.position AND f.desk IS NOT DISTINCT FROM o.desk
WHERE h.level = 'book' AND (h.violation OR h.actual_violation)
QUALIFY rank <= 10
ORDER BY h.book, h.alpha, h.date, rank;

-- The series behind each book's latest forecast, with the quote that it used. `expected` is the last day of any book's
-- series, and inputs_changed says that a price or position has been corrected since the forecast was made.
CREATE VIEW study_book_series AS
WITH _dc_latest AS MATERIALIZED (
    FROM risk_ledger f SEMI JOIN _dc_book_nights n USING (book, model, as_of)
    WHERE f.is_latest QUALIFY row_number() OVER (PARTITION BY f.book ORDER BY f.horizon, f.alpha) = 1
), held AS MATERIALIZED (
    SELECT f.book, f.as_of, f.window_days, f.simulated, f.var, l.series
    FROM _dc_series_needed('_dc_latest') l
    JOIN _dc_latest f ON f.book = l.book
), quoted AS (
    SELECT h.series, h.as_of, max(v.date) AS last_date, max(v.date) FILTER (v.date <= h.as_of) AS quoted_on,
           arg_max(v.value, v.date) FILTER (v.date <= h.as_of) AS value
    FROM (SELECT DISTINCT h.series, h.as_of FROM held h) h JOIN market_values v USING (series)
    GROUP BY h.series, h.as_of
)
SELECT h.book, h.as_of, h.series, q.quoted_on, q.value, h.window_days,
       max(q.last_date) OVER (PARTITION BY h.simulated) AS expected, p.held_until < expected AS closed,
       CASE WHEN closed THEN 0 ELSE _dc_weekdays(expected) - _dc_weekdays(h.as_of) END AS weekdays_behind,
       h.var IS NOT NULL AND h.book IN (SELECT a.book FROM _dc_affected('_dc_latest') a) AS inputs_changed, h.simulated
FROM held h
LEFT JOIN quoted q USING (series, as_of)
JOIN (SELECT p.book, max(coalesce(p.valid_to, DATE '9999-12-31')) AS held_until FROM positions p GROUP BY p.book) p USING (book)
ORDER BY h.book, h.series;

-- Highlight: The example book 'trading', on real prices: one-day VaR and ES in dollars
SELECT coalesce(desk, 'whole book') AS desk, format('{:,.0f}', any_value(var) FILTER (alpha = 0.01)) AS var_99,
       format('{:,.0f}', any_value(es) FILTER (alpha = 0.025)) AS es_97_5
FROM result_book WHERE book = 'trading' AND horizon = 1 AND level <> 'position' GROUP BY level, 1 ORDER BY level, 1;

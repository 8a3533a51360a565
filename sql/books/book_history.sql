-- What happened to a book, and what would have.

-- The hypothetical P&L of each position over each step (book, date, next_date): the legs held on the first day, at
-- the prices of the second. A missing quote carries the last level.
CREATE MACRO _dc_step_pnl(_steps) AS TABLE
WITH _dc_held_steps AS MATERIALIZED (
    SELECT row_number() OVER () AS request, s.book, s.date AS held_on, s.next_date FROM query_table(_steps) s
), legs AS MATERIALIZED (
    SELECT l.*, s.book, s.held_on, s.next_date
    FROM _dc_legs_held('_dc_held_steps') l
    JOIN _dc_held_steps s ON s.request = l.request
), needed AS MATERIALIZED (
    SELECT DISTINCT n.series, unnest([n.held_on, n.next_date]) AS date
    FROM (SELECT DISTINCT unnest([l.series, l.fx]) AS series, l.held_on, l.next_date FROM legs l) n
), levels AS MATERIALIZED (
    SELECT n.series, n.date, v.value
    FROM needed n
    ASOF JOIN (FROM market_values v SEMI JOIN needed n ON n.series = v.series) v ON v.series = n.series AND v.date <= n.date
), valued AS (
    SELECT l.book, l.held_on, l.next_date, l.desk, l.position,
           _dc_leg_pnl(l.payoff, l.units, x0.value, x1.value,
                       _dc_fx_price(l.fx, l.inverts_fx, f0.value), _dc_fx_price(l.fx, l.inverts_fx, f1.value)) AS pnl,
           CASE WHEN l.problem IS NOT NULL THEN l.problem
                WHEN x0.value IS NULL THEN 'there is no quote of ' || l.series || ' by ' || l.held_on
                WHEN l.payoff = 'value' AND x0.value <= 0
                THEN 'the level of ' || l.series || ' is at or below zero, so a value has no return; hold it as shares'
                WHEN pnl IS NULL THEN 'there is no usable quote of ' || l.fx || ' by ' || l.held_on END AS problem
    FROM legs l
    LEFT JOIN levels x0 ON x0.series = l.series AND x0.date = l.held_on
    LEFT JOIN levels x1 ON x1.series = l.series AND x1.date = l.next_date
    LEFT JOIN levels f0 ON f0.series = l.fx AND f0.date = l.held_on
    LEFT JOIN levels f1 ON f1.series = l.fx AND f1.date = l.next_date
)
SELECT v.book, v.held_on, v.next_date AS date, v.desk, v.position,
       CASE WHEN min(v.problem) IS NULL THEN _dc_total(v.pnl) END AS pnl, 'failed: ' || min(v.problem) AS problem
FROM valued v
GROUP BY v.book, v.held_on, v.next_date, v.desk, v.position;

-- A sum that no order of the rows can change, and that is NULL if any of them is.
CREATE MACRO _dc_total(_value) AS CASE WHEN count(_value) = count(*) THEN list_sum(list_sort(list(_value))) + 0 END;

CREATE MACRO _dc_long_step(_from, _to) AS CASE WHEN _dc_weekdays(_to) - _dc_weekdays(_from) > 5
    THEN format('warning: the P&L is a step of {} weekdays, from {}', _dc_weekdays(_to) - _dc_weekdays(_from), _from) END;

-- Each day's hypothetical P&L: the positions of the book's day before, at this day's prices. Rows are date, desk,
-- position, pnl, status.
-- Example: SELECT date, sum(pnl) FROM book_pnl('trading', start_date := '2018-12-01') GROUP BY date ORDER BY date
CREATE MACRO book_pnl(book, start_date := NULL, end_date := NULL, model := 'house', window_days := NULL) AS TABLE
WITH _dc_given(name, from_date, to_date) AS MATERIALIZED (
    SELECT book::VARCHAR, start_date::DATE, end_date::DATE
), _dc_books AS MATERIALIZED (
    SELECT _dc_require_book(g.name, 'book_pnl') AS book, NULL::DATE AS first_date FROM _dc_given g
), _dc_steps AS MATERIALIZED (
    SELECT d.* FROM _dc_book_days('_dc_books') d, _dc_given g
    WHERE d.next_date IS NOT NULL AND _dc_in_period(d.next_date, g.from_date, g.to_date)
)
SELECT p.date, p.desk, p.position, p.pnl, CASE
    WHEN p.date IS NULL THEN 'failed: no day of the book, with a day before it, lies between these dates'
    ELSE coalesce(p.problem, _dc_long_step(p.held_on, p.date), 'ok') END AS status
FROM _dc_books b
LEFT JOIN _dc_step_pnl('_dc_steps') p ON true
WHERE b.book IS NOT NULL
ORDER BY p.date, p.desk, p.position;

-- One-day forecasts for the book's last `days` days up to end_date, each from the day before and beside the P&L that
-- followed. days := NULL is all from the first with a full window. Rows are date, alpha, var, es, pnl, violation, status.
-- Example: SELECT alpha, count(*) FILTER (violation) FROM book_backtest('trading', days := 50) GROUP BY alpha
CREATE MACRO book_backtest(
    book, days := 250, end_date := NULL, alphas := [0.01, 0.025], model := 'house', window_days := NULL, seed := 1
) AS TABLE
WITH _dc_given(most, to_date) AS MATERIALIZED (
    SELECT days::DOUBLE, end_date::DATE
), _dc_request AS MATERIALIZED (
    FROM _dc_one_request('book_backtest', book, DATE '2000-01-01', 1, model, window_days, alphas, seed, 'book')
), _dc_asked AS MATERIALIZED (
    SELECT a.book, a.shocks, NULL::DATE AS first_date, g.to_date, _dc_size(g.most, 'days', 1, 1000000, 'book_backtest') AS most,
           struct_update(a.settings, fewest_days := CASE WHEN g.most IS NULL THEN a.settings.window_days
                                                         ELSE a.settings.fewest_days END) AS settings
    FROM _dc_request a, _dc_given g
), _dc_steps AS MATERIALIZED (
    SELECT d.*, row_number() OVER (ORDER BY d.date DESC) AS request, d.date AS as_of, d.date AS held_on, 1 AS horizon,
           a.settings, a.shocks
    FROM _dc_book_days('_dc_asked') d, _dc_asked a
    WHERE d.next_date <= coalesce(a.to_date, d.next_date)
    QUALIFY request <= coalesce(a.most, request)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_steps')
), outcomes AS (
    SELECT p.held_on, _dc_total(p.pnl) AS pnl, min(p.problem) AS problem FROM _dc_step_pnl('_dc_steps') p GROUP BY p.held_on
), scored AS (
    SELECT s.next_date AS date, f.alpha, f.var, f.es, o.pnl, o.pnl < -f.var AS violation,
           _dc_also(f.status, CASE WHEN f.var IS NOT NULL THEN coalesce(o.problem, _dc_long_step(s.date, s.next_date)) END)
               AS status
    FROM _dc_book_figures('_dc_steps', '_dc_legs') f
    JOIN _dc_steps s ON s.request = f.request
    JOIN outcomes o ON o.held_on = s.date
    CROSS JOIN _dc_asked a
    QUALIFY a.most IS NOT NULL OR s.request <= coalesce(max(s.request) FILTER (f.window_days > 0) OVER (), 1)
)
SELECT s.* REPLACE (coalesce(s.status, 'failed: the book has no two days by the end date') AS status)
FROM _dc_asked a
LEFT JOIN scored s ON true
WHERE a.book IS NOT NULL
ORDER BY s.date, s.alpha;

-- The P&L of the book held on as_of, had each series changed from today's level as it did from the close of start_date
-- to the close of end_date; one date twice is that day's move. A proxy stands in for the time before a series starts.
-- Rows are level, desk, position, pnl, status.
-- Example: FROM book_replay('trading', '2018-01-26', '2018-02-08') WHERE level <> 'position'
CREATE MACRO book_replay(book, start_date, end_date, as_of := NULL, model := 'house', window_days := NULL) AS TABLE
WITH _dc_given(from_date, to_date) AS MATERIALIZED (
    SELECT start_date::DATE, end_date::DATE
), _dc_request AS MATERIALIZED (
    FROM _dc_one_request('book_replay', book, as_of, 1, model, window_days, 0.01, 1, 'checks')
), _dc_asked AS MATERIALIZED (
    SELECT a.*, g.to_date, CASE WHEN g.from_date < g.to_date THEN g.from_date WHEN g.from_date = g.to_date THEN g.from_date - 1
                                ELSE error('book_replay: start_date and end_date must be dates, in that order') END AS from_date
    FROM _dc_request a, _dc_given g
), legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
), quotes AS MATERIALIZED (
    SELECT f.*, v.date, v.value, CASE WHEN NOT f.is_log THEN v.value WHEN v.value > 0 THEN ln(v.value) END AS scaled
    FROM _dc_factors f
    JOIN market_values v ON v.series = f.series
    SEMI JOIN (SELECT unnest([l.series, l.fx, f.proxy]) AS series FROM legs l JOIN _dc_factors f ON f.series IN (l.series, l.fx)) n
        ON n.series = f.series
), own AS MATERIALIZED (
    SELECT q.series, q.is_log, q.proxy, q.beta, min(q.date) AS first_date,
           arg_max(q.value, q.date) FILTER (q.date <= a.as_of) AS x0,
           arg_max_null(q.scaled, q.date) FILTER (q.date <= a.to_date)
               - arg_min_null(q.scaled, CASE WHEN q.date <= a.from_date THEN a.from_date - q.date
                                             ELSE 10000000 + (q.date - a.from_date) END) AS change,
           least(_dc_weekdays(max(q.date) FILTER (q.date <= a.from_date)) - _dc_weekdays(a.from_date),
                 _dc_weekdays(max(q.date) FILTER (q.date <= a.to_date)) - _dc_weekdays(a.to_date),
                 _dc_weekdays(max(q.date) FILTER (q.date <= a.as_of)) - _dc_weekdays(a.as_of)) < -5 AS is_stale
    FROM quotes q, _dc_asked a
    GROUP BY q.series, q.is_log, q.proxy, q.beta, a.from_date, a.to_date, a.as_of
), paired AS (
    SELECT q.series, q.date, q.scaled - lag(q.scaled) OVER by_date AS y, p.scaled - lag(p.scaled) OVER by_date AS x
    FROM quotes q JOIN quotes p ON p.series = q.proxy AND p.date = q.date, _dc_asked a
    WHERE q.date <= a.as_of
    WINDOW by_date AS (PARTITION BY q.series ORDER BY q.date)
    QUALIFY row_number() OVER (PARTITION BY q.series ORDER BY q.date DESC) <= a.settings.window_days
), borrowed AS (
    SELECT o.series, coalesce(o.beta, b.beta) * (
        arg_max_null(p.scaled, p.date) FILTER (p.date <= least(o.first_date, a.to_date))
        - arg_max_null(p.scaled, p.date) FILTER (p.date <= a.from_date)) AS change
    FROM own o
    JOIN quotes p ON p.series = o.proxy
    LEFT JOIN (SELECT p.series, regr_slope(p.y, p.x ORDER BY p.date) AS beta FROM paired p
               GROUP BY p.series HAVING count(p.y) >= 20) b ON b.series = o.series
    CROSS JOIN _dc_asked a
    GROUP BY o.series, o.beta, b.beta
), changes AS (
    SELECT o.*, CASE WHEN o.first_date <= a.from_date THEN o.change
                     ELSE b.change + CASE WHEN o.first_date <= a.to_date THEN o.change ELSE 0 END END AS whole_change
    FROM own o LEFT JOIN borrowed b ON b.series = o.series, _dc_asked a
), levels AS MATERIALIZED (
    SELECT c.series, c.x0, c.is_stale, CASE WHEN NOT c.is_log THEN c.x0 + c.whole_change
                                            WHEN c.x0 > 0 THEN c.x0 * exp(c.whole_change) END AS x1
    FROM changes c
), valued AS (
    SELECT l.desk, l.position,
           _dc_leg_pnl(l.payoff, l.units, v.x0, v.x1,
                       _dc_fx_price(l.fx, l.inverts_fx, x.x0), _dc_fx_price(l.fx, l.inverts_fx, x.x1)) AS pnl,
           CASE WHEN pnl IS NULL THEN _dc_note(
                    'failed: there is no change of {series} over that period; in risk_factors, give it a proxy, or an '
                    || 'absolute change if it goes below zero', CASE WHEN v.x1 IS NULL THEN l.series ELSE coalesce(l.fx, l.series) END, NULL)
                WHEN v.is_stale OR x.is_stale THEN _dc_note(
                    'stale: the quote of {series} at one of the dates is more than 5 weekdays old',
                    CASE WHEN v.is_stale THEN l.series ELSE l.fx END, NULL) END AS note
    FROM legs l
    LEFT JOIN levels v ON v.series = l.series
    LEFT JOIN levels x ON x.series = l.fx
)
SELECT ['position', 'desk', NULL, 'book'][grouping(v.desk, v.position) + 1] AS level, v.desk, v.position,
       _dc_total(v.pnl) AS pnl,
       CASE WHEN count(*) = 0 THEN 'failed: the book holds nothing on that date; see valid_from and valid_to'
            ELSE _dc_status_of(list(DISTINCT v.note) FILTER (v.note IS NOT NULL)) END AS status
FROM valued v
GROUP BY ROLLUP (v.desk, v.position)
ORDER BY _dc_level_order(level), v.desk, v.position;

-- What happened to a book, and what would have.

CREATE MACRO _dc_long_step(_from, _to) AS CASE WHEN _dc_weekdays(_to) - _dc_weekdays(_from) > 5
    THEN format('warning: the P&L is a step of {} weekdays, from {}', _dc_weekdays(_to) - _dc_weekdays(_from), _from) END;

CREATE MACRO _dc_no_steps() AS 'failed: no day of the book, with a day before it, lies between these dates';

-- A book's steps (book, date, next_date) that end between two dates; if there are none, a row with NULL dates.
CREATE MACRO _dc_steps_between(_caller, _rows, _book, _start_date, _end_date) AS TABLE
WITH _dc_period(from_date, to_date) AS MATERIALIZED (
    SELECT _start_date::DATE, _end_date::DATE
), _dc_books AS MATERIALIZED (
    SELECT d.book, NULL::DATE AS first_date FROM _dc_book_day(_caller, _rows, _book, NULL) d WHERE d.book IS NOT NULL
)
SELECT b.book, d.date, d.next_date
FROM _dc_books b
LEFT JOIN (SELECT d.* FROM _dc_days_held('_dc_books', _rows) d, _dc_period g
           WHERE d.next_date IS NOT NULL AND _dc_in_period(d.next_date, g.from_date, g.to_date)) d ON true;

-- Each day's hypothetical P&L: the positions of the book's day before, at this day's prices. Rows are date, desk,
-- position, pnl, status.
-- Example: SELECT date, sum(pnl) FROM book_pnl('trading', start_date := '2018-12-01') GROUP BY date ORDER BY date
CREATE MACRO book_pnl(book, start_date := NULL, end_date := NULL, model := 'house', window_days := NULL) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_steps AS MATERIALIZED (
    FROM _dc_steps_between('book_pnl', '_dc_rows', book, start_date, end_date)
)
SELECT p.date, p.desk, p.position, p.pnl, CASE WHEN p.date IS NULL THEN _dc_no_steps()
    ELSE coalesce(p.problem, _dc_long_step(p.held_on, p.date), 'ok') END AS status
FROM (SELECT DISTINCT s.book FROM _dc_steps s) b
LEFT JOIN _dc_position_pnl('_dc_steps', '_dc_rows') p ON true
ORDER BY p.date, p.desk, p.position;

-- The P&L of book_pnl by its cause: time, which ages the instruments and pays their coupons; each type of risk among the
-- book's series, moved alone; and cross, which is what is left. A new mark counts as credit for a bond, and as volatility
-- for an option. Rows are date, desk, position, cause, pnl, status.
-- Example: SELECT cause, sum(pnl) FROM book_pnl_explain('sim_fund', '2011-12-30', '2011-12-30') GROUP BY cause ORDER BY cause
CREATE MACRO book_pnl_explain(book, start_date := NULL, end_date := NULL) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_steps AS MATERIALIZED (
    FROM _dc_steps_between('book_pnl_explain', '_dc_rows', book, start_date, end_date)
), by_leg AS (
    SELECT v.*, unnest(['time'] || ${market_risk.books.steps:RISK_TYPES} || ['cross']) AS cause,
           unnest(v.causes || [v.pnl - v.marked - list_sum(v.causes)]) AS moved, unnest(range(9)) AS place
    FROM _dc_leg_steps('_dc_steps', '_dc_rows', true) v
), by_position AS (
    SELECT v.held_on, v.date, v.desk, v.position, v.cause, v.place,
           _dc_total(v.moved + CASE WHEN v.cause = v.risk_type THEN v.marked ELSE 0 END) AS pnl,
           _dc_group_status(CASE WHEN _dc_bears_on_pnl(v.note) THEN v.note END) AS status
    FROM by_leg v WHERE v.cause IS NOT NULL GROUP BY v.held_on, v.date, v.desk, v.position, v.cause, v.place
    QUALIFY v.cause IN ('time', 'cross') OR bool_or(_dc_total(v.moved) <> 0 OR sum(v.marked) FILTER (v.cause = v.risk_type) <> 0) OVER (PARTITION BY v.cause)
)
SELECT p.date, p.desk, p.position, p.cause, p.pnl, CASE WHEN p.date IS NULL THEN _dc_no_steps()
    ELSE _dc_also(p.status, _dc_long_step(p.held_on, p.date)) END AS status
FROM (SELECT DISTINCT s.book FROM _dc_steps s) b
LEFT JOIN by_position p ON true
ORDER BY p.date, p.desk, p.position, p.place;

-- One-day forecasts for the book's last `days` days up to end_date, each from the day before and beside the P&L that
-- followed. days := NULL is all from the first with a full window. Rows are date, alpha, var, es, pnl, violation, status.
-- Example: SELECT alpha, count(*) FILTER (violation) FROM book_backtest('trading', days := 50) GROUP BY alpha
CREATE MACRO book_backtest(
    book, days := 250, end_date := NULL, alphas := [0.01, 0.025], model := 'house', window_days := NULL, seed := 1
) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_given(most, to_date) AS MATERIALIZED (
    SELECT days::DOUBLE, end_date::DATE
), _dc_request AS MATERIALIZED (
    FROM _dc_one_request('book_backtest', '_dc_rows', book, NULL, 1, model, window_days, alphas, seed)
), _dc_asked AS MATERIALIZED (
    SELECT a.book, a.shocks, NULL::DATE AS first_date, g.to_date, _dc_size(g.most, 'days', 1, 1000000, 'book_backtest') AS most,
           struct_update(a.settings, fewest_days := CASE WHEN g.most IS NULL THEN a.settings.window_days
                                                         ELSE a.settings.fewest_days END) AS settings
    FROM _dc_request a, _dc_given g
), _dc_steps AS MATERIALIZED (
    SELECT d.*, row_number() OVER (ORDER BY d.date DESC) AS request, d.date AS as_of, d.date AS held_on, 1 AS horizon,
           a.settings, a.shocks
    FROM _dc_days_held('_dc_asked', '_dc_rows') d, _dc_asked a
    WHERE d.next_date <= coalesce(a.to_date, d.next_date)
    QUALIFY request <= coalesce(a.most, request)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_steps', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_steps', '_dc_legs')
), _dc_groups AS (
    FROM _dc_whole_books('_dc_steps')
), outcomes AS (
    SELECT p.request, _dc_total(p.pnl) AS pnl, min(p.problem) AS problem
    FROM (SELECT v.request, _dc_total(v.pnl) AS pnl, _dc_pnl_problem(v.note) AS problem
          FROM _dc_stepped('_dc_steps', '_dc_legs', '_dc_needs', false) v GROUP BY v.request, v.desk, v.position) p
    GROUP BY p.request
), scored AS (
    SELECT s.next_date AS date, f.alpha, f.var, f.es, o.pnl, o.pnl < -f.var AS violation,
           _dc_also(f.status, CASE WHEN f.var IS NOT NULL THEN coalesce(o.problem, _dc_long_step(s.date, s.next_date)) END)
               AS status
    FROM _dc_book_figures('_dc_steps', '_dc_legs', '_dc_needs', '_dc_groups') f
    JOIN _dc_steps s ON s.request = f.request
    JOIN outcomes o ON o.request = s.request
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
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_given(from_date, to_date) AS MATERIALIZED (
    SELECT start_date::DATE, end_date::DATE
), _dc_request AS MATERIALIZED (
    FROM _dc_one_request('book_replay', '_dc_rows', book, as_of, 1, model, window_days, 0.01, 1)
), _dc_asked AS MATERIALIZED (
    SELECT a.*, a.settings.window_days, 1 AS period, g.to_date,
           CASE WHEN g.from_date < g.to_date THEN g.from_date WHEN g.from_date = g.to_date THEN g.from_date - 1
                ELSE error('book_replay: start_date and end_date must be dates, in that order') END AS from_date
    FROM _dc_request a, _dc_given g
), _dc_legs AS MATERIALIZED (
    -- Each leg on its own, so that a status names every series at fault.
    SELECT l.* REPLACE (l.number AS holding) FROM _dc_legs_of('_dc_asked', '_dc_rows') l
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), valued AS (
    SELECT l.desk, l.position, v.pnl, coalesce(_dc_problem_note(l.problem), v.note) AS note
    FROM _dc_legs l
    LEFT JOIN _dc_replayed('_dc_asked', '_dc_legs', '_dc_needs', '_dc_asked') v ON v.holding = l.holding
)
SELECT ['position', 'desk', NULL, 'book'][grouping(v.desk, v.position) + 1] AS level, v.desk, v.position,
       _dc_total(v.pnl) AS pnl,
       CASE WHEN count(*) = 0 THEN 'failed: ' || _dc_holds_nothing() ELSE _dc_group_status(v.note) END AS status
FROM valued v
GROUP BY ROLLUP (v.desk, v.position)
ORDER BY _dc_level_order(level), v.desk, v.position;

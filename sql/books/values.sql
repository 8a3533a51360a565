-- The second stage: legs as the kernels take them, and their P&L over what happened. Each instrument's formula stands in
-- duckcop/kernels/pricing/instruments, and nowhere here.

-- A holding is the legs whose P&L is reported together, and `_number` is the order in which they are added up.
CREATE MACRO _dc_leg_row(_leg, _holding, _number) AS {
    'request': _leg.request::DOUBLE, 'holding': _holding::DOUBLE, 'number': _number::DOUBLE,
    'instrument': _leg.instrument::DOUBLE, 'factor': _dc_series_key(_leg.series), 'units': _leg.units,
    'fx': _dc_key_or_none(_leg.fx), 'inverts_fx': _leg.inverts_fx::DOUBLE
};

CREATE MACRO _dc_calendar_legs(_calendars, _legs) AS TABLE
SELECT r.calendar, list(_dc_leg_row(l, l.holding, l.number)) AS legs
FROM query_table(_legs) l JOIN _dc_placed(_calendars) r ON r.request = l.request
GROUP BY r.calendar;

-- A sum that no order of the rows can change, and that is NULL if any of them is.
CREATE MACRO _dc_total(_value) AS CASE WHEN count(_value) = count(*) THEN list_sum(list_sort(list(_value))) + 0 END;

-- The hypothetical P&L of each position over each step (book, date, next_date): the legs held on the first day, at
-- the prices of the second. A missing quote carries the last level.
CREATE MACRO _dc_step_pnl(_steps) AS TABLE
WITH _dc_held_steps AS MATERIALIZED (
    SELECT row_number() OVER () AS request, s.book, s.date AS held_on, s.next_date FROM query_table(_steps) s
), legs AS MATERIALIZED (
    SELECT l.request, l.desk, l.position, l.series, l.instrument, l.units, l.fx, l.inverts_fx, l.problem
    FROM _dc_legs_held('_dc_held_steps') l
), needs AS MATERIALIZED (
    SELECT n.request, n.series, s.held_on, s.next_date
    FROM (SELECT DISTINCT l.request, unnest([l.series, l.fx]) AS series FROM legs l) n
    JOIN _dc_held_steps s ON s.request = n.request
    WHERE n.series IS NOT NULL
), quoted AS MATERIALIZED (
    SELECT n.series, n.date, v.value
    FROM (SELECT DISTINCT n.series, unnest([n.held_on, n.next_date]) AS date FROM needs n) n
    ASOF JOIN (FROM market_values v SEMI JOIN needs n ON n.series = v.series) v ON v.series = n.series AND v.date <= n.date
), levels AS (
    SELECT n.request, list({'key': _dc_series_key(n.series), 'level': coalesce(a.value, 'infinity'::DOUBLE),
                            'next_level': coalesce(b.value, 'infinity'::DOUBLE)}) AS levels
    FROM needs n
    LEFT JOIN quoted a ON a.series = n.series AND a.date = n.held_on
    LEFT JOIN quoted b ON b.series = n.series AND b.date = n.next_date
    GROUP BY n.request
), computed AS MATERIALIZED (
    SELECT l.request, l.legs, _dc_book_step(
        _dc_day_number(s.held_on), _dc_day_number(s.next_date), v.levels,
        list_transform(l.legs, lambda _leg, _number: _dc_leg_row(_leg, _number, _number)), _dc_limits()) AS step
    FROM (SELECT l.request, list(l) AS legs FROM legs l WHERE l.problem IS NULL GROUP BY l.request) l
    JOIN _dc_held_steps s ON s.request = l.request
    JOIN levels v ON v.request = l.request
), valued AS (
    SELECT v.request, v.leg.desk, v.leg.position, v.pnl,
           replace(nullif(v.status, 'ok'), '{series}', CASE WHEN v.is_about_fx = 1 THEN v.leg.fx ELSE v.leg.series END) AS problem
    FROM (SELECT c.request, unnest(c.legs) AS leg, unnest(c.step.pnl) AS pnl, unnest(c.step.status) AS status,
                 unnest(c.step.is_about_fx) AS is_about_fx FROM computed c) v
    UNION ALL
    SELECT l.request, l.desk, l.position, NULL, 'failed: ' || l.problem FROM legs l WHERE l.problem IS NOT NULL
)
SELECT s.book, s.held_on, s.next_date AS date, v.desk, v.position, v.pnl, replace(v.problem, '{date}', s.held_on::VARCHAR) AS problem
FROM (SELECT v.request, v.desk, v.position, _dc_total(v.pnl) AS pnl, min(v.problem) AS problem FROM valued v GROUP BY ALL) v
JOIN _dc_held_steps s ON s.request = v.request;

-- The P&L of each holding of each request (request, as_of, window_days), had its series changed as they did in each
-- of its periods (request, period, from_date, to_date). Rows are period, holding, pnl, status, series. The status has
-- {series} for that series.
CREATE MACRO _dc_replayed(_requests, _legs, _periods) AS TABLE
WITH _dc_needs AS (
    SELECT 1 AS market, unnest([l.series, l.fx]) AS series FROM query_table(_legs) l WHERE l.problem IS NULL
), computed AS MATERIALIZED (
    SELECT _dc_book_replays(f.factors, f.quotes, r.requests, l.legs, p.periods, _dc_limits()) AS replays
    FROM _dc_factor_rows('_dc_needs') f,
         (SELECT list({'key': r.request::DOUBLE, 'date': _dc_day_number(r.as_of), 'window_days': r.window_days::DOUBLE}) AS requests
          FROM query_table(_requests) r) r,
         (SELECT list(_dc_leg_row(l, l.holding, l.number)) AS legs FROM query_table(_legs) l WHERE l.problem IS NULL) l,
         (SELECT list({'request': p.request::DOUBLE, 'key': p.period::DOUBLE, 'start_date': _dc_day_number(p.from_date),
                       'end_date': _dc_day_number(p.to_date)}) AS periods FROM query_table(_periods) p) p
)
SELECT v.period, v.holding, v.pnl, v.status, s.series
FROM (SELECT unnest(c.replays.period) AS period, unnest(c.replays.holding) AS holding, unnest(c.replays.pnl) AS pnl,
             unnest(c.replays.status) AS status, unnest(c.replays.factor) AS factor FROM computed c) v
LEFT JOIN market_series s ON _dc_series_key(s.series) = v.factor;

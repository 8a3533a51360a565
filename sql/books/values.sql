-- The second stage: legs as the kernels take them, and their values and P&L over what happened. Each instrument's
-- formula stands in duckcop/kernels/pricing, and nowhere here.

-- Each contract's terms, followed by its latest mark by the request's as_of, and by its next_date. With none by
-- then, the last term is the date of its first.
CREATE MACRO _dc_marked_terms(_requests, _legs) AS TABLE
SELECT l.request, l.number, l.terms || [m.price, _dc_epoch_day(m.date), n.price, _dc_epoch_day(coalesce(n.date, f.date))] AS terms
FROM (SELECT l.request, l.number, l.series, l.terms, r.as_of, r.next_date
      FROM query_table(_legs) l JOIN query_table(_requests) r ON r.request = l.request
      WHERE l.terms IS NOT NULL AND l.problem IS NULL AND NOT l.has_matured) l
ASOF LEFT JOIN _dc_instrument_prices m ON m.instrument = l.series AND m.date <= l.as_of
ASOF LEFT JOIN _dc_instrument_prices n ON n.instrument = l.series AND n.date <= l.next_date
LEFT JOIN (SELECT f.instrument, min(f.date) AS date FROM _dc_instrument_prices f GROUP BY f.instrument) f ON f.instrument = l.series;

-- The legs, terms and curves of the requests (request, market, as_of, next_date) of each market. A leg with a problem is
-- left out, and one that has matured is worth nothing.
CREATE MACRO _dc_kernel_books(_requests, _legs, _needs) AS TABLE
SELECT l.market, {'legs': l.legs, 'terms': t.terms, 'points': p.points} AS book
FROM (SELECT r.market, list({
          'request': l.request::DOUBLE, 'holding': l.holding::DOUBLE, 'number': l.number::DOUBLE,
          'instrument': CASE WHEN l.has_matured THEN ${pricing.instruments.instruments:NOTHING} ELSE l.instrument END::DOUBLE,
          'factor': _dc_key_or_none(CASE WHEN NOT l.has_matured THEN l.factor END), 'units': l.units,
          'fx': _dc_key_or_none(CASE WHEN NOT l.has_matured THEN l.fx END), 'inverts_fx': l.inverts_fx::DOUBLE,
          'cross_fx': _dc_key_or_none(CASE WHEN NOT l.has_matured THEN l.cross_fx END), 'inverts_cross': l.inverts_cross::DOUBLE,
          'is_benchmark': l.is_benchmark::DOUBLE}) AS legs
      FROM query_table(_legs) l JOIN query_table(_requests) r ON r.request = l.request
      WHERE l.problem IS NULL GROUP BY r.market) l
LEFT JOIN (SELECT r.market, list(t.terms || [t.request, t.number]::DOUBLE[]) AS terms
           FROM _dc_marked_terms(_requests, _legs) t JOIN query_table(_requests) r ON r.request = t.request GROUP BY r.market) t
  ON t.market = l.market
LEFT JOIN (SELECT r.market, list({
               'request': n.request::DOUBLE, 'curve': _dc_series_key(n.curve || coalesce(' on ' || n.discount, '')),
               'factor': _dc_series_key(n.series), 'years': n.years, 'kind': list_position(${pricing.curve_sets:KINDS}, n.kind) - 1::DOUBLE,
               'discount': _dc_key_or_none(n.discount), 'recovery': coalesce(n.recovery, 0)}) AS points
           FROM query_table(_needs) n JOIN query_table(_requests) r ON r.request = n.request
           WHERE n.curve IS NOT NULL GROUP BY r.market) p ON p.market = l.market;

-- The same for each calendar of a forecast.
CREATE MACRO _dc_calendar_books(_calendars, _legs, _needs) AS TABLE
WITH _dc_on_calendars AS MATERIALIZED (
    SELECT r.request, r.calendar AS market, r.date AS as_of, r.date AS next_date FROM _dc_placed(_calendars) r
)
FROM _dc_kernel_books('_dc_on_calendars', _legs, _needs);

-- Requests (request, as_of, next_date) with all their quotes, for the kernels that need no calendar. They go in batches of
-- about half a million legs, which bounds the memory.
CREATE MACRO _dc_dated_books(_requests, _legs, _needs) AS TABLE
WITH _dc_batched AS MATERIALIZED (
    SELECT r.request, r.as_of, r.next_date, (sum(l.size) OVER (ORDER BY r.request) // 500000)::BIGINT AS market
    FROM query_table(_requests) r
    JOIN (SELECT l.request, count(*) AS size FROM query_table(_legs) l GROUP BY l.request) l ON l.request = r.request
), _dc_batch_series AS (
    SELECT r.market, n.series FROM query_table(_needs) n JOIN _dc_batched r ON r.request = n.request
)
SELECT r.keys, {'factors': f.factors, 'quotes': f.quotes, 'requests': r.requests, 'book': b.book} AS dated
FROM (SELECT r.market, list(r.request) AS keys, list({
          'key': r.request::DOUBLE, 'date': _dc_epoch_day(r.as_of), 'next_date': _dc_epoch_day(r.next_date)}) AS requests
      FROM _dc_batched r GROUP BY r.market) r
JOIN _dc_kernel_books('_dc_batched', _legs, _needs) b ON b.market = r.market
LEFT JOIN _dc_factor_rows('_dc_batch_series') f ON f.market = r.market;

-- A row (request, number, note) for each leg in the column `notes` that a kernel gave.
CREATE MACRO _dc_leg_notes(_requests, _legs, _computed) AS TABLE
SELECT n.request, n.number, _dc_note(replace(n.status, '{date}', r.as_of::VARCHAR), coalesce(s.series, l.series), NULL) AS note
FROM (SELECT unnest(c.notes.request) AS request, unnest(c.notes.number) AS number, unnest(c.notes.status) AS status,
             unnest(c.notes.factor) AS factor FROM query_table(_computed) c) n
JOIN query_table(_requests) r ON r.request = n.request
JOIN query_table(_legs) l ON l.request = n.request AND l.number = n.number
LEFT JOIN market_series s ON _dc_series_key(s.series) = n.factor;

CREATE MACRO _dc_problem_note(_problem) AS CASE WHEN _problem IS NOT NULL THEN _dc_note('failed: ' || _problem, NULL, NULL) END;

-- The status of a group of rows that may each have a note.
CREATE MACRO _dc_group_status(_note) AS
    CASE WHEN count(_note) = 0 THEN 'ok' ELSE _dc_status_of(list_distinct(list(_note) FILTER (_note IS NOT NULL))) END;

-- A sum that no order of the rows can change, and that is NULL if any of them is.
CREATE MACRO _dc_total(_value) AS CASE WHEN count(_value) = count(*) THEN list_sum(list_sort(list(_value))) + 0 END;

-- Each leg's value on as_of and its P&L to next_date, with its note. A missing quote carries the last level. With
-- `_explains`, `causes` has the P&L of time and of each risk type, and `marked` is that of a new mark.
CREATE MACRO _dc_stepped(_requests, _legs, _needs, _explains) AS TABLE
WITH types AS (
    SELECT t.request, list({'request': t.request::DOUBLE, 'factor': _dc_series_key(t.series),
                            'risk_type': list_position(${market_risk.books.steps:RISK_TYPES}, t.risk_type) - 1::DOUBLE}) AS types
    FROM _dc_risk_types(_needs) t WHERE _explains GROUP BY t.request
), batches AS MATERIALIZED (
    FROM _dc_dated_books(_requests, _legs, _needs)
), _dc_steps_taken AS MATERIALIZED (
    SELECT unnest(_dc_book_steps(b.dated, t.types, _explains::DOUBLE, _dc_limits()))
    FROM batches b
    LEFT JOIN (SELECT k.first, flatten(list(t.types)) AS types FROM (SELECT b.keys[1] AS first, unnest(b.keys) AS request FROM batches b) k
               JOIN types t ON t.request = k.request GROUP BY k.first) t ON t.first = b.keys[1]
)
SELECT l.request, l.desk, l.position, l.payoff, l.risk_type, v.value, v.pnl, v.marked, v.causes,
       coalesce(_dc_problem_note(l.problem), n.note) AS note
FROM query_table(_legs) l
LEFT JOIN (SELECT unnest(s.request) AS request, unnest(s.number) AS number, unnest(s.value) AS value, unnest(s.pnl) AS pnl,
                  unnest(s.marked) AS marked, unnest(s.causes) AS causes FROM _dc_steps_taken s) v
  ON v.request = l.request AND v.number = l.number
LEFT JOIN _dc_leg_notes(_requests, _legs, '_dc_steps_taken') n ON n.request = l.request AND n.number = l.number;

-- Those rows for steps (book, date, next_date): the legs held on the first day, at the prices of the second.
CREATE MACRO _dc_leg_steps(_steps, _rows, _explains) AS TABLE
WITH _dc_held_steps AS MATERIALIZED (
    SELECT row_number() OVER () AS request, s.book, s.date AS as_of, s.date AS held_on, s.next_date FROM query_table(_steps) s
), _dc_step_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_held_steps', _rows)
), _dc_step_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_held_steps', '_dc_step_legs')
)
SELECT s.book, s.held_on, s.next_date AS date, v.* EXCLUDE (request)
FROM _dc_stepped('_dc_held_steps', '_dc_step_legs', '_dc_step_needs', _explains) v
JOIN _dc_held_steps s ON s.request = v.request;

-- Whether a leg's note bears on its P&L. What a value leaves out, or a carried quote, does not.
CREATE MACRO _dc_bears_on_pnl(_note) AS starts_with(_note.text, 'failed') OR contains(_note.text, 'P&L');

CREATE MACRO _dc_pnl_problem(_note) AS min(CASE WHEN _dc_bears_on_pnl(_note) THEN replace(_note.text, '{series}', _note.label) END);

-- The hypothetical P&L of each position over each step.
CREATE MACRO _dc_position_pnl(_steps, _rows) AS TABLE
SELECT v.book, v.held_on, v.date, v.desk, v.position, _dc_total(v.pnl) AS pnl,
       _dc_pnl_problem(v.note) AS problem
FROM _dc_leg_steps(_steps, _rows, false) v
GROUP BY v.book, v.held_on, v.date, v.desk, v.position;

-- The P&L of each holding of each request (request, as_of, next_date, window_days), had its series changed as they did in
-- each of its periods (request, period, from_date, to_date). Rows are period, holding, pnl, note.
CREATE MACRO _dc_replayed(_requests, _legs, _needs, _periods) AS TABLE
WITH batches AS MATERIALIZED (
    FROM _dc_dated_books(_requests, _legs, _needs)
), periods AS (
    SELECT k.first, list({'request': p.request::DOUBLE, 'key': p.period::DOUBLE, 'start_date': _dc_epoch_day(p.from_date),
                          'end_date': _dc_epoch_day(p.to_date), 'window_days': r.window_days::DOUBLE}) AS periods
    FROM (SELECT b.keys[1] AS first, unnest(b.keys) AS request FROM batches b) k
    JOIN query_table(_requests) r ON r.request = k.request
    JOIN query_table(_periods) p ON p.request = k.request
    GROUP BY k.first
), _dc_replays AS MATERIALIZED (
    SELECT unnest(_dc_book_replays(b.dated, p.periods, _dc_limits())) FROM batches b JOIN periods p ON p.first = b.keys[1]
)
SELECT v.period, v.holding, v.pnl, CASE
    WHEN starts_with(v.status, 'failed') OR (v.status <> 'ok' AND v.pnl IS NOT NULL) THEN _dc_note(v.status, s.series, NULL)
    ELSE n.note END AS note
FROM (SELECT unnest(c.cells.period) AS period, unnest(c.cells.holding) AS holding, unnest(c.cells.pnl) AS pnl,
             unnest(c.cells.status) AS status, unnest(c.cells.factor) AS factor FROM _dc_replays c) v
JOIN query_table(_periods) p ON p.period = v.period
LEFT JOIN market_series s ON _dc_series_key(s.series) = v.factor
LEFT JOIN _dc_leg_notes(_requests, _legs, '_dc_replays') n ON n.request = p.request AND n.number = v.holding;

-- The P&L of each position of any books over their steps.
CREATE MACRO _dc_step_pnl(_steps) AS TABLE
WITH _dc_step_rows AS MATERIALIZED (
    FROM _dc_described('positions') p SEMI JOIN query_table(_steps) s ON s.book = p.book
)
FROM _dc_position_pnl(_steps, '_dc_step_rows');

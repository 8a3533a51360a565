-- What a book is worth, and what moves that.

-- Each position's value in the book's currency, with accrued interest, on as_of: by default the last day with a quote. A
-- future, and a position that is given by a sensitivity, have none of their own. Rows are desk, position, value, status, as_of.
-- Example: FROM book_values('sim_fund')
CREATE MACRO book_values(book, as_of := NULL) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_asked AS MATERIALIZED (
    FROM _dc_book_day('book_values', '_dc_rows', book, as_of)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_asked', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), by_position AS (
    SELECT v.desk, v.position, _dc_total(v.value) AS value, _dc_group_status(v.note) AS status
    FROM _dc_stepped('_dc_asked', '_dc_legs', '_dc_needs', false) v GROUP BY v.desk, v.position
)
SELECT p.desk, p.position, p.value, coalesce(p.status, 'failed: ' || _dc_holds_nothing()) AS status, a.as_of
FROM _dc_asked a
LEFT JOIN by_position p ON true
WHERE a.book IS NOT NULL
ORDER BY p.desk, p.position;

-- Each position's sensitivity to each series, by revaluation, in the book's currency and in the signs of `positions`.
-- measure is delta or gamma for a price or an exchange rate; vega, the gain for a point of a volatility; or dv01 or cs01,
-- the loss for a basis point in one tenor. Rows are desk, position, series, measure, amount, status, tenor_years.
-- Example: SELECT series, measure, sum(amount) FROM book_sensitivities('sim_fund') GROUP BY ALL ORDER BY ALL
CREATE MACRO book_sensitivities(book, as_of := NULL) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_asked AS MATERIALIZED (
    FROM _dc_book_day('book_sensitivities', '_dc_rows', book, as_of)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_asked', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), bumps AS MATERIALIZED (
    SELECT t.series, t.risk_type, _dc_series_key(t.series) AS key, CASE
               WHEN t.risk_type = 'volatility' THEN 'vega' WHEN t.unit = 'level' THEN 'delta'
               WHEN t.risk_type = 'credit' THEN 'cs01' ELSE 'dv01' END AS measure,
           CASE WHEN t.unit = 'level' THEN 1 WHEN measure = 'vega' THEN 0.01 ELSE -0.0001 END AS unit_move
    FROM _dc_risk_types('_dc_needs') t
), _dc_results AS MATERIALIZED (
    SELECT unnest(_dc_book_bumps(d.dated, b.bumps, _dc_limits()))
    FROM _dc_dated_books('_dc_asked', '_dc_legs', '_dc_needs') d,
         (SELECT list({'factor': b.key, 'size': CASE WHEN b.measure IN ('delta', 'vega') THEN 5e-4 ELSE 1e-5 END,
                       'is_relative': (b.measure IN ('delta', 'vega'))::DOUBLE}) AS bumps FROM bumps b) b
), by_leg AS (
    SELECT d.number, b.series, unnest([b.measure, 'gamma']) AS measure,
           unnest([d.first * b.unit_move, CASE WHEN b.measure = 'delta' AND b.risk_type <> 'fx' THEN nullif(d.second, 0) END]) AS amount
    FROM (SELECT unnest(c.number) AS number, unnest(c.factor) AS factor, unnest(c.first) AS first, unnest(c.second) AS second
          FROM _dc_results c) d
    JOIN bumps b ON b.key = d.factor
), noted AS (
    SELECT l.desk, l.position, _dc_group_status(coalesce(_dc_problem_note(l.problem), n.note)) AS status
    FROM _dc_legs l LEFT JOIN _dc_leg_notes('_dc_asked', '_dc_legs', '_dc_results') n ON n.number = l.number
    GROUP BY l.desk, l.position
    UNION ALL
    SELECT NULL, NULL, 'failed: ' || _dc_holds_nothing() FROM _dc_asked a WHERE a.book IS NOT NULL AND NOT EXISTS (FROM _dc_legs)
), by_position AS (
    SELECT l.desk, l.position, v.series, v.measure, _dc_total(v.amount) AS amount
    FROM by_leg v JOIN _dc_legs l ON l.number = v.number WHERE v.amount IS NOT NULL GROUP BY l.desk, l.position, v.series, v.measure
)
SELECT n.desk, n.position, p.series, p.measure, p.amount, n.status, s.tenor_years
FROM noted n
LEFT JOIN by_position p ON p.desk IS NOT DISTINCT FROM n.desk AND p.position = n.position AND NOT starts_with(n.status, 'failed')
LEFT JOIN market_series s ON s.series = p.series
WHERE p.series IS NOT NULL OR n.status <> 'ok'
ORDER BY n.desk, n.position, p.measure, s.tenor_years, p.series;

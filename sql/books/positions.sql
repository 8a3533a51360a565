-- What a book holds.

-- Each measure on each kind and unit of series that is stored. `scale` turns its amount into units, and `problem` says
-- why it does not suit such a series. The instruments in duckcop/kernels/pricing/instruments declare all of this.
CREATE VIEW _dc_measures AS
SELECT m.measure, s.kind, s.unit, m.instrument, m.payoff, m.needs_level, m.risk_type,
       CASE s.unit WHEN 'level' THEN m.scale ELSE m.decimal_scale END AS scale,
       replace(replace(list_filter(m.rules, lambda _rule: _rule.is_among <> list_contains(
           _rule.names, CASE _rule.field WHEN 'kind' THEN s.kind ELSE s.unit END))[1].reason,
           '{kind}', s.kind), '{unit}', s.unit) AS problem
FROM (SELECT unnest(${pricing.instruments.instruments:MEASURES}, max_depth := 2)) m,
     (SELECT DISTINCT s.kind, s.unit FROM market_series s) s;

-- The macros of this folder that take a table take its name, which may be that of the caller's CTE.

-- The rows of a table like positions, ready to be valued. `units` is the amount for a move of 1 in the series as
-- market_values has it, and `problem` says why a row cannot be valued.
CREATE MACRO _dc_described(_positions) AS TABLE
SELECT p.* REPLACE (coalesce(p.position, p.series) AS position),
       m.instrument, m.payoff, m.risk_type, p.amount * m.scale AS units,
       coalesce(direct.series, inverse.series) AS fx,
       direct.series IS NULL AND inverse.series IS NOT NULL AS inverts_fx,
       CASE WHEN s.series IS NULL THEN format('there is no series ''{}''; market_series lists those there are',
                                              coalesce(p.series, 'NULL'))
            WHEN m.measure IS NULL THEN format('the measure of {} must be one of ${pricing.instruments.instruments}', p.series)
            WHEN NOT coalesce(isfinite(p.amount), false) THEN format('the amount of {} must be a number', p.series)
            WHEN p.fx_series IS NOT NULL AND coalesce(direct.unit, inverse.unit, '') <> 'level'
            THEN format('the fx_series ''{}'' of {} is not a price in market_series', p.fx_series, p.series)
            WHEN (r.series IS NOT NULL AND m.needs_level) OR fx_returns.series IS NOT NULL
            THEN format('{} was imported as returns and has no level, so it can only be held by value',
                        coalesce(fx_returns.series, r.series))
            ELSE p.series || ': ' || m.problem END AS problem
FROM query_table(_positions) p
LEFT JOIN market_series s ON s.series = p.series
LEFT JOIN _dc_measures m ON m.measure = p.measure AND m.kind = s.kind AND m.unit = s.unit
LEFT JOIN market_series direct ON direct.series = p.fx_series
LEFT JOIN market_series inverse ON '1/' || inverse.series = p.fx_series
LEFT JOIN return_series r ON r.series = p.series
LEFT JOIN return_series fx_returns ON fx_returns.series = coalesce(direct.series, inverse.series);

-- The legs of each request (request, book, held_on). A leg that is not `counted` has no say in the book's days. `number`
-- fixes the order of every sum, and `holding` is the number of the first leg of the same position.
CREATE MACRO _dc_legs_held(_requests) AS TABLE
SELECT r.request, p.desk, p.position, p.series, p.instrument, p.payoff, p.risk_type, p.units, p.fx, p.inverts_fx, p.problem,
       true AS counted, rank() OVER (PARTITION BY r.request ORDER BY p.desk NULLS LAST, p.position) AS holding,
       row_number() OVER (PARTITION BY r.request
                          ORDER BY p.desk NULLS LAST, p.position, p.series, p.payoff, p.fx, p.inverts_fx, p.units) AS number
FROM query_table(_requests) r
JOIN _dc_described('positions') p
  ON p.book = r.book AND r.held_on BETWEEN coalesce(p.valid_from, r.held_on) AND coalesce(p.valid_to, r.held_on);

CREATE MACRO _dc_require_book(_book, _caller) AS (
    SELECT CASE WHEN NOT _dc_is_called_here(_caller) OR _book IS NULL THEN NULL
                WHEN count(*) = 0 THEN error(format(
                    '{}: there is no book ''{}''; `duckcop book` loads one into the table positions', _caller, _book))
                WHEN min(_dc_leg.problem) IS NOT NULL THEN error(format('{}: {}', _caller, min(_dc_leg.problem)))
                ELSE _book END
    FROM _dc_described('positions') _dc_leg
    WHERE _dc_leg.book = _book
);

-- How each series changes, and what stands in for it before it starts.
CREATE VIEW _dc_factors AS
SELECT s.series, s.unit = 'level' AS is_level, coalesce(f.change = 'log', s.unit = 'level') AS is_log, f.proxy, f.beta
FROM market_series s
LEFT JOIN risk_factors f ON f.series = s.series;

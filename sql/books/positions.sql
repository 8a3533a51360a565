-- What a book holds.

-- Why a measure cannot be used on a series of this kind and unit; NULL if it can.
CREATE MACRO _dc_measure_problem(_measure, _kind, _unit) AS CASE
    WHEN _measure IN ('shares', 'value', 'futures', 'gamma') AND _unit <> 'level'
    THEN format('{} needs a price, and this is a {} in {}; use dv01 or cs01 for a rate or spread', _measure, _kind, _unit)
    WHEN _measure IN ('dv01', 'cs01') AND (_unit = 'level' OR _kind = 'volatility_index')
    THEN format('{} needs a rate or spread, and this is a {} in {}; use shares or value for a price', _measure, _kind, _unit)
    WHEN _measure = 'cs01' AND _kind IN ('treasury_yield', 'swap_rate')
    THEN format('cs01 needs a credit spread, and this is a {}; use dv01', _kind)
    WHEN _measure = 'vega' AND _kind NOT IN ('volatility_index', 'other')
    THEN format('vega needs an implied volatility, of kind volatility_index, and this is a {}', _kind)
END;

-- The macros of this folder that take a table take its name, which may be that of the caller's CTE.

-- The rows of a table like positions, ready to be valued. `units` is the amount for a move of 1 in the series as
-- market_values has it, and `problem` says why a row cannot be valued.
CREATE MACRO _dc_described(_positions) AS TABLE
SELECT p.* REPLACE (coalesce(p.position, p.series) AS position),
       CASE WHEN p.measure IN ('shares', 'value', 'gamma') THEN p.measure ELSE 'linear' END AS payoff,
       p.amount * CASE WHEN p.measure IN ('dv01', 'cs01') THEN -10000
                       WHEN p.measure = 'vega' AND s.unit <> 'level' THEN 100 ELSE 1 END AS units,
       coalesce(direct.series, inverse.series) AS fx,
       direct.series IS NULL AND inverse.series IS NOT NULL AS inverts_fx,
       CASE WHEN s.series IS NULL THEN format('there is no series ''{}''; market_series lists those there are',
                                              coalesce(p.series, 'NULL'))
            WHEN NOT coalesce(p.measure IN ('shares', 'value', 'futures', 'gamma', 'vega', 'dv01', 'cs01'), false)
            THEN format('the measure of {} must be shares, value, futures, gamma, vega, dv01 or cs01', p.series)
            WHEN NOT coalesce(isfinite(p.amount), false) THEN format('the amount of {} must be a number', p.series)
            WHEN p.fx_series IS NOT NULL AND coalesce(direct.unit, inverse.unit, '') <> 'level'
            THEN format('the fx_series ''{}'' of {} is not a price in market_series', p.fx_series, p.series)
            WHEN (r.series IS NOT NULL AND p.measure <> 'value') OR fx_returns.series IS NOT NULL
            THEN format('{} was imported as returns and has no level, so it can only be held by value',
                        coalesce(fx_returns.series, r.series))
            ELSE p.series || ': ' || _dc_measure_problem(p.measure, s.kind, s.unit) END AS problem
FROM query_table(_positions) p
LEFT JOIN market_series s ON s.series = p.series
LEFT JOIN market_series direct ON direct.series = p.fx_series
LEFT JOIN market_series inverse ON '1/' || inverse.series = p.fx_series
LEFT JOIN return_series r ON r.series = p.series
LEFT JOIN return_series fx_returns ON fx_returns.series = coalesce(direct.series, inverse.series);

-- A leg's P&L when its series moves from x0 to x1, and the price of its currency from f0 to f1.
CREATE MACRO _dc_leg_pnl(_payoff, _units, _x0, _x1, _f0, _f1) AS _units * CASE _payoff
    WHEN 'shares' THEN (_x1 - _x0) * _f1 + _x0 * (_f1 - _f0)
    WHEN 'value' THEN CASE WHEN _x0 > 0 THEN (_x1 - _x0) / _x0 * _f1 + (_f1 - _f0) END
    WHEN 'gamma' THEN (_x1 - _x0) ^ 2 / 2 * _f1
    ELSE (_x1 - _x0) * _f1
END;

CREATE MACRO _dc_fx_price(_fx, _inverts, _level) AS
    CASE WHEN _fx IS NULL THEN 1 WHEN _inverts THEN 1 / nullif(_level, 0) ELSE _level END;

-- The legs of each request (request, book, held_on). A leg that is not `counted` has no say in the book's days.
CREATE MACRO _dc_legs_held(_requests) AS TABLE
SELECT r.request, p.desk, p.position, p.series, p.payoff, p.units, p.fx, p.inverts_fx, p.problem, true AS counted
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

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

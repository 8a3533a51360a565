-- What a book would lose under shocks.

CREATE MACRO _dc_checked_shock(_shock, _is_level, _times_named) AS CASE
    WHEN _is_level IS NULL THEN error(concat(
        'book_stress: there is no series ''', _shock.series, '''; market_series lists those there are'))
    WHEN _times_named > 1 THEN error('book_stress: shocks names ' || _shock.series || ' more than once')
    WHEN (_shock.move IS NULL) = (coalesce(_shock.low, _shock.high) IS NULL) OR _shock.low > _shock.high
    THEN error('book_stress: the shock to ' || _shock.series || ' needs either a move, or a range from low to high')
    WHEN NOT (least(_shock.move, _shock.low, _shock.high) > -1
              AND greatest(_shock.move, _shock.low, _shock.high) < CASE WHEN _is_level THEN 10 ELSE 1 END)
    THEN error('book_stress: the move of ' || _shock.series || CASE WHEN _is_level
        THEN ' must be a simple return above -1 and below 10, such as -0.1 for a fall of 10%'
        ELSE ' must be a decimal between -1 and 1, such as 0.005 for a rise of 50 bp' END)
    ELSE {'series': _shock.series, 'low': coalesce(_shock.move, _shock.low), 'high': coalesce(_shock.move, _shock.high),
          'is_return': _is_level}
END;

-- The P&L given shocks to some series. The others are drawn from the copula, or with others := 'hold' stay where they are,
-- and a range then counts as its end nearest to no move. shocks is a list of {series,
-- move}, or {series, low, high} for a range; a move is a simple return for a price and a decimal for a rate. A model
-- with the empirical copula gives way to copula_t. group_by is that of book_risk. Rows are level, desk, position,
-- expected_pnl, var, es, status, as_of, alpha, es_contribution, std_error, name.
-- Example: SELECT level, desk, expected_pnl, var FROM book_stress('trading', [{series: 'SP500', move: -0.1}]) LIMIT 4
CREATE MACRO book_stress(
    book, shocks, as_of := NULL, model := 'house', window_days := NULL, alpha := 0.01, seed := 1, group_by := [], others := NULL
) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_moves(shock) AS MATERIALIZED (
    SELECT unnest(_dc_with_fields(shocks, ['series', 'move', 'low', 'high'], 'book_stress: shocks')
                  ::STRUCT(series VARCHAR, move DOUBLE, low DOUBLE, high DOUBLE)[])
), _dc_method(holds) AS MATERIALIZED (
    SELECT CASE lower(coalesce(others::VARCHAR, 'copula')) WHEN 'copula' THEN false WHEN 'hold' THEN true
           ELSE error('book_stress: others must be hold or copula; got ''' || others::VARCHAR || '''') END
), _dc_request AS MATERIALIZED (
    FROM _dc_one_request('book_stress', '_dc_rows', book, as_of, 1, model, window_days, alpha, seed)
), _dc_asked AS MATERIALIZED (
    SELECT a.* EXCLUDE (settings, shocks), o.holds, a.settings.design.copula = 'empirical' AND NOT o.holds AS gives_way,
           CASE WHEN gives_way
               THEN _dc_book_settings('book_stress', 'copula_t', a.settings.window_days, a.settings.alphas, a.settings.seed)
               ELSE a.settings END AS settings,
           coalesce(c.checked, error('book_stress: shocks must hold at least one {series, move}')) AS shocks
    FROM _dc_request a, _dc_method o, (
        SELECT list_sort(list(_dc_checked_shock(s.shock, f.is_level, s.times_named))) AS checked
        FROM (SELECT m.shock, count(*) OVER (PARTITION BY m.shock.series) AS times_named FROM _dc_moves m) s
        LEFT JOIN _dc_factors f ON f.series = s.shock.series) c
), _dc_tags AS MATERIALIZED (
    FROM _dc_tags_asked(group_by, 'book_stress')
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_asked', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), _dc_groups AS (
    FROM _dc_all_groups('_dc_asked', '_dc_legs', '_dc_needs', '_dc_tags')
), _dc_drawn AS MATERIALIZED (
    FROM _dc_asked a WHERE NOT a.holds
), _dc_held AS MATERIALIZED (
    FROM _dc_asked a WHERE a.holds
), figures AS (
    FROM _dc_book_figures('_dc_drawn', '_dc_legs', '_dc_needs', '_dc_groups')
    UNION ALL BY NAME
    FROM _dc_held_figures('_dc_held', '_dc_legs', '_dc_needs', '_dc_groups')
)
SELECT f.level, f.desk, f.position, f.expected_pnl, f.var, f.es,
       _dc_also(f.status, CASE WHEN a.gives_way THEN 'note: this uses copula_t, since a shock may lie beyond the data' END)
           AS status,
       f.as_of, f.alpha, f.es_contribution, f.std_error, f.name
FROM figures f, _dc_asked a
ORDER BY f.alpha, _dc_level_order(f.level), f.level, f.desk, f.position, f.name;

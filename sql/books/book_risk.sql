-- What a book can lose, and where.

-- VaR and ES in money over `horizon` days after as_of, by default the book's last day. level is book, desk, position,
-- or a tag that group_by names, with its value in `name`. The tag risk_type is built in, and the others come from
-- position_tags. var and es are stand-alone, and the contributions of each level add up to the book's figure. Rows are
-- as_of, level, desk, position, alpha, var, es, var_contribution, es_contribution, std_error, status, es_std_error, name.
-- Example: SELECT level, desk, alpha, var, es FROM book_risk('trading', horizon := 10) WHERE level <> 'position'
CREATE MACRO book_risk(
    book, as_of := NULL, alphas := [0.01, 0.025], horizon := 1, model := 'house', window_days := NULL, seed := 1, group_by := []
) AS TABLE
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_risk', book, as_of, horizon, model, window_days, alphas, seed)
), _dc_tags AS MATERIALIZED (
    FROM _dc_tags_asked(group_by, 'book_risk')
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
), _dc_groups AS (
    FROM _dc_all_groups('_dc_asked', '_dc_legs', '_dc_tags')
)
SELECT f.as_of, f.level, f.desk, f.position, f.alpha, f.var, f.es, f.var_contribution, f.es_contribution, f.std_error,
       f.status, f.es_std_error, f.name
FROM _dc_book_figures('_dc_asked', '_dc_legs', '_dc_groups') f
ORDER BY f.alpha, _dc_level_order(f.level), f.level, f.desk, f.position, f.name;

-- The window of changes that a book's model is fitted to, as rows (date, series, change, level, status). `level` is
-- today's, which a scenario's change applies to.
-- Example: SELECT series, count(*), stddev(change) FROM book_changes('trading') GROUP BY series
CREATE MACRO book_changes(book, as_of := NULL, model := 'house', window_days := NULL) AS TABLE
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_changes', book, as_of, 1, model, window_days, 0.01, 1)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
), _dc_dated AS MATERIALIZED (
    FROM _dc_calendars('_dc_asked', '_dc_legs')
), _dc_results AS MATERIALIZED (
    SELECT unnest(_dc_book_changes(m.market, m.design, _dc_limits())) FROM _dc_markets('_dc_dated', '_dc_legs') m
), changes AS (
    SELECT _dc_date_of(unnest(c.dates)) AS date, s.series, unnest(c.changes) AS change, c.level
    FROM (SELECT c.dates, unnest(c.factor) AS factor, unnest(c.changes) AS changes, unnest(c.level) AS level FROM _dc_results c) c
    JOIN market_series s ON _dc_series_key(s.series) = c.factor
)
SELECT c.*, o.status
FROM _dc_outcomes('_dc_asked', '_dc_legs', '_dc_dated', '_dc_results') o
LEFT JOIN changes c ON true
ORDER BY c.series, c.date;

-- Each position's P&L in each of the scenarios behind book_risk, as rows (scenario, desk, position, pnl, status).
-- Example: SELECT value_at_risk(pnl, 0.01) FROM (SELECT sum(pnl) AS pnl FROM book_scenarios('trading') GROUP BY scenario)
CREATE MACRO book_scenarios(book, as_of := NULL, horizon := 1, model := 'house', window_days := NULL, seed := 1) AS TABLE
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_scenarios', book, as_of, horizon, model, window_days, 0.01, seed)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
), _dc_dated AS MATERIALIZED (
    FROM _dc_calendars('_dc_asked', '_dc_legs')
), _dc_results AS MATERIALIZED (
    SELECT unnest(_dc_book_scenarios(m.market, m.simulation, l.legs, _dc_limits()))
    FROM _dc_markets('_dc_dated', '_dc_legs') m, _dc_calendar_legs('_dc_dated', '_dc_legs') l
), by_position AS (
    SELECT l.desk, l.position, v.pnl
    FROM (SELECT unnest(c.holding) AS holding, unnest(c.pnl) AS pnl FROM _dc_results c) v
    JOIN _dc_legs l ON l.number = v.holding
)
SELECT CASE WHEN p.pnl IS NOT NULL THEN generate_subscripts(p.pnl, 1) END AS scenario, p.desk, p.position,
       unnest(coalesce(p.pnl, [NULL])) AS pnl, o.status
FROM _dc_outcomes('_dc_asked', '_dc_legs', '_dc_dated', '_dc_results') o
LEFT JOIN by_position p ON true;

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

-- Tomorrow's P&L given shocks to some series, with the others drawn from the copula. shocks is a list of {series,
-- move}, or {series, low, high} for a range; a move is a simple return for a price and a decimal for a rate. A model
-- with the empirical copula gives way to copula_t. group_by is that of book_risk. Rows are level, desk, position,
-- expected_pnl, var, es, status, as_of, alpha, es_contribution, std_error, name.
-- Example: SELECT level, desk, expected_pnl, var FROM book_stress('trading', [{series: 'SP500', move: -0.1}]) LIMIT 4
CREATE MACRO book_stress(
    book, shocks, as_of := NULL, model := 'house', window_days := NULL, alpha := 0.01, seed := 1, group_by := []
) AS TABLE
WITH _dc_moves(shock) AS MATERIALIZED (
    SELECT unnest(_dc_with_fields(shocks, ['series', 'move', 'low', 'high'], 'book_stress: shocks')
                  ::STRUCT(series VARCHAR, move DOUBLE, low DOUBLE, high DOUBLE)[])
), _dc_request AS MATERIALIZED (
    FROM _dc_one_request('book_stress', book, as_of, 1, model, window_days, alpha, seed)
), _dc_asked AS MATERIALIZED (
    SELECT a.* EXCLUDE (settings, shocks), a.settings.design.copula = 'empirical' AS gives_way,
           CASE WHEN gives_way
               THEN _dc_book_settings('book_stress', 'copula_t', a.settings.window_days, a.settings.alphas, a.settings.seed)
               ELSE a.settings END AS settings,
           coalesce(c.checked, error('book_stress: shocks must hold at least one {series, move}')) AS shocks
    FROM _dc_request a, (
        SELECT list_sort(list(_dc_checked_shock(s.shock, f.is_level, s.times_named))) AS checked
        FROM (SELECT m.shock, count(*) OVER (PARTITION BY m.shock.series) AS times_named FROM _dc_moves m) s
        LEFT JOIN _dc_factors f ON f.series = s.shock.series) c
), _dc_tags AS MATERIALIZED (
    FROM _dc_tags_asked(group_by, 'book_stress')
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
), _dc_groups AS (
    FROM _dc_all_groups('_dc_asked', '_dc_legs', '_dc_tags')
)
SELECT f.level, f.desk, f.position, f.expected_pnl, f.var, f.es,
       _dc_also(f.status, CASE WHEN a.gives_way THEN 'note: this uses copula_t, since a shock may lie beyond the data' END)
           AS status,
       f.as_of, f.alpha, f.es_contribution, f.std_error, f.name
FROM _dc_book_figures('_dc_asked', '_dc_legs', '_dc_groups') f, _dc_asked a
ORDER BY f.alpha, _dc_level_order(f.level), f.level, f.desk, f.position, f.name;

-- A book's VaR and ES before and after proposed trades, on the same scenarios. trades is a list of {series, measure,
-- amount}, and may have fx_series. The measures are ${pricing.instruments.instruments}.
-- Rows are alpha, var_before, var_after, es_before, es_after, status, as_of.
-- Example: FROM book_what_if('trading', [{series: 'SP500', measure: 'value', amount: -2e6}])
CREATE MACRO book_what_if(
    book, trades, as_of := NULL, alphas := [0.01, 0.025], horizon := 1, model := 'house', window_days := NULL, seed := 1
) AS TABLE
WITH _dc_proposed(trade) AS MATERIALIZED (
    SELECT unnest(_dc_with_fields(trades, ['series', 'measure', 'amount', 'fx_series'], 'book_what_if: trades')
                  ::STRUCT(series VARCHAR, measure VARCHAR, amount DOUBLE, fx_series VARCHAR)[])
), _dc_trades AS (
    SELECT NULL::VARCHAR AS position, p.trade.series, lower(p.trade.measure) AS measure, p.trade.amount, p.trade.fx_series
    FROM _dc_proposed p
), _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_what_if', book, as_of, horizon, model, window_days, alphas, seed)
), _dc_sides AS MATERIALIZED (
    -- Request 0 has none of each trade, and request 1 all of it.
    SELECT unnest([0, 1]) AS request, a.book, a.as_of, a.held_on, a.horizon, a.settings, a.shocks FROM _dc_asked a
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_sides')
    UNION ALL BY NAME
    SELECT s.request, t.series, t.instrument, s.request * t.units AS units, t.fx, t.inverts_fx,
           CASE WHEN t.problem IS NOT NULL THEN error('book_what_if: ' || t.problem) END AS problem, false AS counted,
           0 AS holding, -row_number() OVER (ORDER BY t.series, t.instrument, t.fx, t.inverts_fx, t.units) AS number
    FROM _dc_described('_dc_trades') t, _dc_sides s
), _dc_groups AS (
    FROM _dc_whole_books('_dc_sides')
)
SELECT f.alpha, min(f.var) FILTER (f.request = 0) AS var_before, min(f.var) FILTER (f.request = 1) AS var_after,
       min(f.es) FILTER (f.request = 0) AS es_before, min(f.es) FILTER (f.request = 1) AS es_after,
       arg_max(f.status, f.request) AS status, min(f.as_of) AS as_of
FROM _dc_book_figures('_dc_sides', '_dc_legs', '_dc_groups') f
GROUP BY f.alpha
ORDER BY f.alpha;

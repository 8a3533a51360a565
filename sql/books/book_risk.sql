-- What a book can lose, and where.

-- VaR and ES in money over `horizon` days after as_of, by default the book's last day. level is book, desk or
-- position; var and es are stand-alone, and the contributions of each level add up to the book's figure. Rows are
-- as_of, level, desk, position, alpha, var, es, var_contribution, es_contribution, std_error, status, es_std_error.
-- Example: SELECT level, desk, alpha, var, es FROM book_risk('trading', horizon := 10) WHERE level <> 'position'
CREATE MACRO book_risk(
    book, as_of := NULL, alphas := [0.01, 0.025], horizon := 1, model := 'house', window_days := NULL, seed := 1
) AS TABLE
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_risk', book, as_of, horizon, model, window_days, alphas, seed, 'parts')
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
)
SELECT f.as_of, f.level, f.desk, f.position, f.alpha, f.var, f.es, f.var_contribution, f.es_contribution, f.std_error,
       f.status, f.es_std_error
FROM _dc_book_figures('_dc_asked', '_dc_legs') f
ORDER BY f.alpha, _dc_level_order(f.level), f.desk, f.position;

-- The window of changes that a book's model is fitted to, as rows (date, series, change, level, status). `level` is
-- today's, which a scenario's change applies to.
-- Example: SELECT series, count(*), stddev(change) FROM book_changes('trading') GROUP BY series
CREATE MACRO book_changes(book, as_of := NULL, model := 'house', window_days := NULL) AS TABLE
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_changes', book, as_of, 1, model, window_days, 0.01, 1, 'model')
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
), by_series AS (
    SELECT f.status, f.snapshot.dates, unnest(coalesce(f.snapshot.series, [NULL])) AS series,
           unnest(f.snapshot.changes) AS changes, unnest(f.snapshot.levels) AS level
    FROM _dc_book_figures('_dc_asked', '_dc_legs') f
)
SELECT DATE '1970-01-01' + unnest(coalesce(s.dates, [NULL]))::INTEGER AS date, s.series, unnest(s.changes) AS change,
       s.level, s.status
FROM by_series s;

-- Each position's P&L in each of the scenarios behind book_risk, as rows (scenario, desk, position, pnl, status).
-- Example: SELECT value_at_risk(pnl, 0.01) FROM (SELECT sum(pnl) AS pnl FROM book_scenarios('trading') GROUP BY scenario)
CREATE MACRO book_scenarios(book, as_of := NULL, horizon := 1, model := 'house', window_days := NULL, seed := 1) AS TABLE
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_scenarios', book, as_of, horizon, model, window_days, 0.01, seed, 'model')
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked')
), fitted AS MATERIALIZED (
    SELECT f.status, f.snapshot, a.horizon, a.settings.seed,
           CASE WHEN a.horizon > 1 OR a.settings.design.copula <> 'empirical' THEN a.settings.n_sims END AS n
    FROM _dc_book_figures('_dc_asked', '_dc_legs') f, _dc_asked a
), levels AS MATERIALIZED (
    SELECT s.scenario, s.series, t.level AS x0,
           CASE WHEN k.is_log THEN t.level * exp(s.change) ELSE t.level + s.change END AS x1
    FROM risk_scenarios(
        (SELECT {'series': f.snapshot.series, 'parameters': f.snapshot.model} FROM fitted f),
        (SELECT f.n FROM fitted f), (SELECT f.horizon FROM fitted f), (SELECT f.seed FROM fitted f)) s
    JOIN (SELECT unnest(f.snapshot.series) AS series, unnest(f.snapshot.levels) AS level FROM fitted f) t
      ON t.series = s.series
    JOIN _dc_factors k ON k.series = s.series
), valued AS (
    SELECT v.scenario, l.desk, l.position,
           sum(_dc_leg_pnl(l.payoff, l.units, v.x0, v.x1,
                           _dc_fx_price(l.fx, l.inverts_fx, x.x0), _dc_fx_price(l.fx, l.inverts_fx, x.x1))) AS pnl
    FROM _dc_legs l
    JOIN levels v ON v.series = l.series
    LEFT JOIN levels x ON x.series = l.fx AND x.scenario = v.scenario
    GROUP BY v.scenario, l.desk, l.position
)
SELECT v.*, f.status FROM (SELECT f.status FROM fitted f) f LEFT JOIN valued v ON true;

-- Legs that put these series among a request's factors, and change no P&L.
CREATE MACRO _dc_bystanders(_others) AS TABLE
SELECT o.request, l.desk, l.position, o.series, 'linear' AS payoff, 0::DOUBLE AS units, NULL::VARCHAR AS fx,
       false AS inverts_fx, NULL::VARCHAR AS problem, false AS counted
FROM query_table(_others) o
JOIN (SELECT h.request, unnest(min({'desk': h.desk, 'position': h.position}))
      FROM _dc_legs_held(_others) h GROUP BY h.request) l ON l.request = o.request;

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
    ELSE {'series': _shock.series, 'low': coalesce(_shock.move, _shock.low), 'high': coalesce(_shock.move, _shock.high)}
END;

-- Tomorrow's P&L given shocks to some series, with the others drawn from the copula. shocks is a list of {series,
-- move}, or {series, low, high} for a range; a move is a simple return for a price and a decimal for a rate. A model
-- with the empirical copula gives way to copula_t. Rows are level, desk, position, expected_pnl, var, es, status,
-- as_of, alpha, es_contribution, std_error.
-- Example: SELECT level, desk, expected_pnl, var FROM book_stress('trading', [{series: 'SP500', move: -0.1}]) LIMIT 4
CREATE MACRO book_stress(book, shocks, as_of := NULL, model := 'house', window_days := NULL, alpha := 0.01, seed := 1) AS TABLE
WITH _dc_moves(shock) AS MATERIALIZED (
    SELECT unnest(_dc_with_fields(shocks, ['series', 'move', 'low', 'high'], 'book_stress: shocks')
                  ::STRUCT(series VARCHAR, move DOUBLE, low DOUBLE, high DOUBLE)[])
), _dc_request AS MATERIALIZED (
    FROM _dc_one_request('book_stress', book, as_of, 1, model, window_days, alpha, seed, 'parts')
), _dc_asked AS MATERIALIZED (
    SELECT a.* EXCLUDE (settings, shocks), a.settings.design.copula = 'empirical' AS gives_way,
           CASE WHEN gives_way
               THEN _dc_book_settings('book_stress', 'copula_t', a.settings.window_days, a.settings.alphas, a.settings.seed, 'parts')
               ELSE a.settings END AS settings,
           coalesce(c.checked, error('book_stress: shocks must hold at least one {series, move}')) AS shocks
    FROM _dc_request a, (
        SELECT list(_dc_checked_shock(s.shock, f.is_level, s.times_named)) AS checked
        FROM (SELECT m.shock, count(*) OVER (PARTITION BY m.shock.series) AS times_named FROM _dc_moves m) s
        LEFT JOIN _dc_factors f ON f.series = s.shock.series) c
), _dc_shocked AS MATERIALIZED (
    SELECT a.request, a.book, a.held_on, unnest(a.shocks).series AS series FROM _dc_asked a
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_asked') UNION ALL FROM _dc_bystanders('_dc_shocked')
)
SELECT f.level, f.desk, f.position, f.expected_pnl, f.var, f.es,
       _dc_also(f.status, CASE WHEN a.gives_way THEN 'note: this uses copula_t, since a shock may lie beyond the data' END)
           AS status,
       f.as_of, f.alpha, f.es_contribution, f.std_error
FROM _dc_book_figures('_dc_asked', '_dc_legs') f, _dc_asked a
ORDER BY f.alpha, _dc_level_order(f.level), f.desk, f.position;

-- A book's VaR and ES before and after proposed trades, on the same scenarios. trades is a list of {series, measure,
-- amount}, and may have fx_series. Rows are alpha, var_before, var_after, es_before, es_after, status, as_of.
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
    FROM _dc_one_request('book_what_if', book, as_of, horizon, model, window_days, alphas, seed, 'book')
), _dc_sides AS MATERIALIZED (
    -- Request 0 has none of each trade, and request 1 all of it.
    SELECT unnest([0, 1]) AS request, a.book, a.as_of, a.held_on, a.horizon, a.settings, a.shocks FROM _dc_asked a
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_sides')
    UNION ALL
    SELECT s.request, NULL, t.position, t.series, t.payoff, s.request * t.units, t.fx, t.inverts_fx,
           CASE WHEN t.problem IS NOT NULL THEN error('book_what_if: ' || t.problem) END, false
    FROM _dc_described('_dc_trades') t, _dc_sides s
)
SELECT f.alpha, min(f.var) FILTER (f.request = 0) AS var_before, min(f.var) FILTER (f.request = 1) AS var_after,
       min(f.es) FILTER (f.request = 0) AS es_before, min(f.es) FILTER (f.request = 1) AS es_after,
       arg_max(f.status, f.request) AS status, min(f.as_of) AS as_of
FROM _dc_book_figures('_dc_sides', '_dc_legs') f
GROUP BY f.alpha
ORDER BY f.alpha;

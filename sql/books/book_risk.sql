-- What a book can lose, and where.

-- VaR and ES in money over `horizon` days after as_of, by default the book's last day. level is book, desk, position,
-- or a tag that group_by names, with its value in `name`. The tag risk_type is built in, and the others come from
-- position_tags. var and es are stand-alone, and the contributions of each level add up to the book's figure. With
-- another book as its benchmark, it is the risk of this one less that one, scaled to the same value. Rows are
-- as_of, level, desk, position, alpha, var, es, var_contribution, es_contribution, std_error, status, es_std_error,
-- book_value, name.
-- Example: SELECT level, desk, alpha, var, es FROM book_risk('trading', horizon := 10) WHERE level <> 'position'
CREATE MACRO book_risk(
    book, as_of := NULL, alphas := [0.01, 0.025], horizon := 1, model := 'house', window_days := NULL, seed := 1, group_by := [],
    benchmark := NULL
) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_rows_against(book, benchmark)
), _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_risk', '_dc_rows', book, as_of, horizon, model, window_days, alphas, seed)
), _dc_tags AS MATERIALIZED (
    FROM _dc_tags_asked(group_by, 'book_risk')
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_asked', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), _dc_groups AS (
    FROM _dc_all_groups('_dc_asked', '_dc_legs', '_dc_needs', '_dc_tags')
)
SELECT f.as_of, f.level, f.desk, f.position, f.alpha, f.var, f.es, f.var_contribution, f.es_contribution, f.std_error,
       f.status, f.es_std_error, max(f.value) OVER () AS book_value, f.name
FROM _dc_book_figures('_dc_asked', '_dc_legs', '_dc_needs', '_dc_groups') f
ORDER BY f.alpha, _dc_level_order(f.level), f.level, f.desk, f.position, f.name;

-- The window of changes that a book's model is fitted to, as rows (date, series, change, level, status). `level` is
-- today's, which a scenario's change applies to.
-- Example: SELECT series, count(*), stddev(change) FROM book_changes('trading') GROUP BY series
CREATE MACRO book_changes(book, as_of := NULL, model := 'house', window_days := NULL) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_changes', '_dc_rows', book, as_of, 1, model, window_days, 0.01, 1)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_asked', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), _dc_dated AS MATERIALIZED (
    FROM _dc_calendars('_dc_asked', '_dc_legs', '_dc_needs')
), _dc_results AS MATERIALIZED (
    SELECT unnest(_dc_book_changes(m.market, m.design, _dc_limits())),
           NULL::STRUCT(request BIGINT[], number BIGINT[], status VARCHAR[], factor BIGINT[]) AS notes
    FROM _dc_markets('_dc_dated', '_dc_needs') m
), changes AS (
    SELECT _dc_epoch_date(unnest(c.dates)) AS date, s.series, unnest(c.changes) AS change, c.level
    FROM (SELECT c.dates, unnest(c.factor) AS factor, unnest(c.changes) AS changes, unnest(c.level) AS level FROM _dc_results c) c
    JOIN market_series s ON _dc_series_key(s.series) = c.factor
)
SELECT c.*, o.status
FROM _dc_outcomes('_dc_asked', '_dc_legs', '_dc_needs', '_dc_dated', '_dc_results') o
LEFT JOIN changes c ON true
ORDER BY c.series, c.date;

-- Each position's P&L in each of the scenarios behind book_risk, as rows (scenario, desk, position, pnl, status).
-- Example: SELECT value_at_risk(pnl, 0.01) FROM (SELECT sum(pnl) AS pnl FROM book_scenarios('trading') GROUP BY scenario)
CREATE MACRO book_scenarios(book, as_of := NULL, horizon := 1, model := 'house', window_days := NULL, seed := 1) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_book_rows(book)
), _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_scenarios', '_dc_rows', book, as_of, horizon, model, window_days, 0.01, seed)
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_asked', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), _dc_dated AS MATERIALIZED (
    FROM _dc_calendars('_dc_asked', '_dc_legs', '_dc_needs')
), _dc_results AS MATERIALIZED (
    SELECT unnest(_dc_book_scenarios(m.market, m.simulation, b.book, _dc_limits()))
    FROM _dc_markets('_dc_dated', '_dc_needs') m, _dc_calendar_books('_dc_dated', '_dc_legs', '_dc_needs') b
), by_position AS (
    SELECT l.desk, l.position, v.pnl
    FROM (SELECT unnest(c.holding) AS holding, unnest(c.pnl) AS pnl FROM _dc_results c) v
    JOIN _dc_legs l ON l.number = v.holding
)
SELECT CASE WHEN p.pnl IS NOT NULL THEN generate_subscripts(p.pnl, 1) END AS scenario, p.desk, p.position,
       unnest(coalesce(p.pnl, [NULL])) AS pnl, o.status
FROM _dc_outcomes('_dc_asked', '_dc_legs', '_dc_needs', '_dc_dated', '_dc_results') o
LEFT JOIN by_position p ON true;

-- A book's VaR and ES before and after proposed trades, on the same scenarios. trades is a list of {series, measure,
-- amount}, and may have fx_series. The measures are ${pricing.instruments.instruments}.
-- Rows are alpha, var_before, var_after, es_before, es_after, status, as_of.
-- Example: FROM book_what_if('trading', [{series: 'SP500', measure: 'value', amount: -2e6}])
CREATE MACRO book_what_if(
    book, trades, as_of := NULL, alphas := [0.01, 0.025], horizon := 1, model := 'house', window_days := NULL, seed := 1
) AS TABLE
WITH _dc_proposed(book, trade) AS MATERIALIZED (
    SELECT book::VARCHAR, unnest(_dc_with_fields(trades, ['series', 'measure', 'amount', 'fx_series'], 'book_what_if: trades')
                                 ::STRUCT(series VARCHAR, measure VARCHAR, amount DOUBLE, fx_series VARCHAR)[])
), _dc_both AS (
    SELECT p.*, false AS is_trade FROM (SELECT book::VARCHAR) a(book) JOIN positions p ON p.book = a.book
    UNION ALL BY NAME
    SELECT p.book, p.trade.series, lower(p.trade.measure) AS measure, p.trade.amount, p.trade.fx_series, true AS is_trade
    FROM _dc_proposed p
), _dc_rows AS MATERIALIZED (
    FROM _dc_described('_dc_both')
), _dc_own_rows AS (
    FROM _dc_rows p WHERE NOT p.is_trade
), _dc_trade_rows AS (
    SELECT p.* REPLACE (CASE WHEN p.problem IS NOT NULL THEN error('book_what_if: ' || p.problem) END::VARCHAR AS problem) FROM _dc_rows p
    WHERE p.is_trade
), _dc_asked AS MATERIALIZED (
    FROM _dc_one_request('book_what_if', '_dc_own_rows', book, as_of, horizon, model, window_days, alphas, seed)
), _dc_sides AS MATERIALIZED (
    -- Request 0 has none of each trade, and request 1 all of it.
    SELECT a.* REPLACE (unnest([0, 1]) AS request) FROM _dc_asked a
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_sides', '_dc_own_rows')
    UNION ALL
    SELECT t.* REPLACE (t.request * t.units AS units, false AS counted, -t.number AS number) FROM _dc_legs_of('_dc_sides', '_dc_trade_rows') t
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_sides', '_dc_legs')
), _dc_groups AS (
    FROM _dc_whole_books('_dc_sides')
)
SELECT f.alpha, min(f.var) FILTER (f.request = 0) AS var_before, min(f.var) FILTER (f.request = 1) AS var_after,
       min(f.es) FILTER (f.request = 0) AS es_before, min(f.es) FILTER (f.request = 1) AS es_after,
       arg_max(f.status, f.request) AS status, min(f.as_of) AS as_of
FROM _dc_book_figures('_dc_sides', '_dc_legs', '_dc_needs', '_dc_groups') f
GROUP BY f.alpha
ORDER BY f.alpha;

-- Writing the ledger of forecasts, and reading it.

-- The ledger's rows with their runs. `is_issued` marks the first figure given for each book, day, model, horizon and
-- alpha, which is the one that backtests judge; `is_latest` marks the last.
CREATE VIEW risk_ledger AS
SELECT f.*, row_number() OVER (same ORDER BY f.var IS NULL, f.revision) = 1 AS is_issued,
       f.revision = max(f.revision) OVER same AS is_latest, r.* EXCLUDE (run_id, model)
FROM risk_forecasts f
LEFT JOIN risk_runs r ON r.run_id = f.run_id
WINDOW same AS (PARTITION BY f.book, f.as_of, f.model, f.horizon, f.alpha);

-- The ledger's rows, each followed by its desks and positions.
CREATE VIEW _dc_ledger_figures AS
SELECT f.book, f.as_of, f.model, f.horizon, f.alpha, 'book' AS level, NULL::VARCHAR AS desk, NULL::VARCHAR AS position,
       f.var, f.es, f.var AS var_contribution, f.es AS es_contribution, f.var_before_trades,
       f.status, f.backfilled, f.revision, f.is_issued, f.is_latest, f.simulated
FROM risk_ledger f
UNION ALL
SELECT f.book, f.as_of, f.model, f.horizon, f.alpha, p.level, p.desk, p.position,
       p.var, p.es, p.var_contribution, p.es_contribution, p.var_before_trades,
       f.status, f.backfilled, f.revision, f.is_issued, f.is_latest, f.simulated
FROM risk_forecast_parts p
JOIN risk_ledger f USING (book, as_of, model, horizon, alpha, revision);

-- Terms and a mark without the keys of series, which are hashes that DuckDB may change.
CREATE MACRO _dc_plain_terms(_terms) AS
    _terms[:${pricing.instruments.terms:SPREAD}] || _terms[${pricing.instruments.terms:MARK} + 1:${pricing.instruments.terms:NEXT_MARK}];

-- What each request holds, as a digest that no order of the rows can change.
CREATE MACRO _dc_holdings_digests(_requests, _legs, _needs) AS TABLE
SELECT l.request, bool_or(_dc_is_simulated(l.series) OR n.request IS NOT NULL) AS simulated, printf('%016x', (sum(md5_number_lower(
           ([l.desk, l.position, l.series, l.payoff, l.units::VARCHAR, l.fx, l.inverts_fx::VARCHAR]::VARCHAR)
           || concat(l.cross_fx, l.discount_curve, l.foreign_curve, l.credit_curve, l.inputs::VARCHAR,
                     CASE WHEN l.terms IS NOT NULL THEN l.factor END, _dc_plain_terms(t.terms)::VARCHAR)))
           % 9223372036854775783)::BIGINT) AS digest
FROM query_table(_legs) l
LEFT JOIN _dc_marked_terms(_requests, _legs) t ON t.request = l.request AND t.number = l.number
LEFT JOIN (SELECT DISTINCT n.request FROM query_table(_needs) n WHERE _dc_is_simulated(n.series)) n ON n.request = l.request
GROUP BY l.request;

-- The rows of the ledger for each (book, as_of, day_before, horizon, settings), at every level.
CREATE MACRO _dc_ledger_rows(_wanted) AS TABLE
WITH nights AS MATERIALIZED (
    SELECT 2 * row_number() OVER () AS request, w.* FROM query_table(_wanted) w
), changes AS MATERIALIZED (
    SELECT DISTINCT p.book, unnest([p.valid_from, p.valid_to + 1]) AS date FROM positions p
), _dc_nights AS MATERIALIZED (
    -- After a trade, an odd request values the day before's positions in this day's market.
    SELECT n.request, n.book, n.as_of, n.as_of AS next_date, n.as_of AS held_on, n.horizon, n.settings, _dc_no_shocks() AS shocks
    FROM nights n
    UNION ALL
    SELECT n.request + 1, n.book, n.as_of, n.as_of, n.day_before, n.horizon, n.settings, _dc_no_shocks()
    FROM nights n SEMI JOIN changes c ON c.book = n.book AND c.date > n.day_before AND c.date <= n.as_of
), _dc_rows AS MATERIALIZED (
    FROM _dc_described('positions') p SEMI JOIN _dc_nights n ON n.book = p.book
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_nights', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_nights', '_dc_legs')
), _dc_groups AS (
    FROM _dc_whole_books('_dc_nights') UNION ALL FROM _dc_desks_and_positions('_dc_legs')
), figures AS MATERIALIZED (
    FROM _dc_book_figures('_dc_nights', '_dc_legs', '_dc_needs', '_dc_groups')
), before_trades AS MATERIALIZED (
    SELECT f.request - 1 AS request, f.alpha, f.level, f.desk, f.var FROM figures f
    WHERE f.request % 2 = 1 AND f.level <> 'position'
)
SELECT n.book, n.as_of, n.horizon, f.alpha, f.level, f.desk, f.position, f.var, f.es, f.var_contribution,
       f.es_contribution, f.std_error, f.value, CASE WHEN f.level = 'book' THEN f.status END AS status,
       CASE WHEN f.level = 'position' OR n.day_before IS NULL THEN NULL
            WHEN traded.request IS NULL THEN f.var
            WHEN b.request IS NULL THEN 0
            ELSE b.var END AS var_before_trades,
       CASE WHEN f.level = 'book' THEN printf('%016x', f.digest) END AS market_digest,
       CASE WHEN f.level = 'book' THEN h.digest END AS positions_digest, coalesce(h.simulated, false) AS simulated
FROM figures f
JOIN nights n ON n.request = f.request
LEFT JOIN _dc_holdings_digests('_dc_nights', '_dc_legs', '_dc_needs') h ON h.request = f.request
LEFT JOIN (SELECT DISTINCT b.request FROM before_trades b) traded ON traded.request = f.request
LEFT JOIN before_trades b
  ON b.request = f.request AND b.alpha = f.alpha AND b.level = f.level AND b.desk IS NOT DISTINCT FROM f.desk;

-- Those of these rows of risk_ledger whose inputs are no longer what they were.
CREATE MACRO _dc_affected(_forecasts) AS TABLE
WITH _dc_nights AS MATERIALIZED (
    SELECT row_number() OVER () AS request, f.book, f.as_of, f.as_of AS next_date, f.as_of AS held_on, 1 AS horizon, _dc_no_shocks() AS shocks,
           _dc_settings_of('none', 'empirical', false, f.window_days, f.refit_every, 100, 1, [0.5]) AS settings
    FROM (SELECT DISTINCT f.book, f.as_of, f.window_days, f.refit_every FROM query_table(_forecasts) f) f
), _dc_rows AS MATERIALIZED (
    FROM _dc_described('positions') p SEMI JOIN _dc_nights n ON n.book = p.book
), _dc_legs AS MATERIALIZED (
    FROM _dc_legs_of('_dc_nights', '_dc_rows')
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_nights', '_dc_legs')
), _dc_dated AS MATERIALIZED (
    FROM _dc_calendars('_dc_nights', '_dc_legs', '_dc_needs')
), digests AS (
    SELECT unnest(w.outcomes.request) AS request, unnest(w.outcomes.digest) AS digest
    FROM (SELECT _dc_book_windows(m.market, _dc_limits()) AS outcomes FROM _dc_markets('_dc_dated', '_dc_needs') m) w
), compared AS (
    SELECT f.book, f.as_of, f.model, f.horizon, f.alpha, f.var, f.es, f.revision, f.run_id,
           f.market_digest IS DISTINCT FROM printf('%016x', now.digest) AS prices_changed,
           f.positions_digest IS DISTINCT FROM h.digest AS positions_changed, f.is_latest, f.simulated
    FROM query_table(_forecasts) f
    JOIN _dc_nights n ON n.book = f.book AND n.as_of = f.as_of
                     AND n.settings.window_days = f.window_days AND n.settings.refit_every = f.refit_every
    LEFT JOIN digests now ON now.request = n.request
    LEFT JOIN _dc_holdings_digests('_dc_nights', '_dc_legs', '_dc_needs') h ON h.request = n.request
)
FROM compared c WHERE c.prices_changed OR c.positions_changed;

-- The forecasts whose prices or positions have changed since, and that have not been restated.
CREATE VIEW risk_affected AS
WITH _dc_latest AS MATERIALIZED (
    FROM risk_ledger f WHERE f.is_latest AND f.var IS NOT NULL
)
SELECT a.* EXCLUDE (is_latest) FROM _dc_affected('_dc_latest') a ORDER BY a.book, a.as_of, a.model, a.horizon, a.alpha;

CREATE VIEW _dc_relative_limits AS SELECT book, desk, measure, alpha, horizon, multiple, benchmark FROM relative_limits;
CREATE VIEW _dc_risk_forecast_values AS SELECT book, as_of, model, horizon, alpha, revision, value FROM risk_forecast_values;

-- Limits in money, as a share of the book's value, and as a multiple of a benchmark's figure.
CREATE VIEW _dc_all_limits AS
SELECT l.book, l.desk, l.measure, l.alpha, l.horizon, l.amount, NULL::DOUBLE AS multiple, NULL::VARCHAR AS benchmark FROM risk_limits l
UNION ALL BY NAME
FROM _dc_relative_limits;

-- A limit in money, given the book's value, and its benchmark's figure and value. NULL if one of those is not above zero.
CREATE MACRO _dc_limit_in_money(_limit, _value, _their_risk, _their_value) AS coalesce(_limit.amount, CASE
    WHEN _value > 0 AND _limit.benchmark IS NULL THEN _limit.multiple * _value
    WHEN _value > 0 AND _their_risk > 0 AND _their_value > 0 THEN _limit.multiple * _their_risk * _value / _their_value END);

CREATE MACRO _dc_no_limit() AS
    'failed: the limit needs a value above zero of the book, and of any benchmark with its forecast; see book_values';

-- Each limit against each day's latest forecast. A desk that holds nothing uses none of it. A limit that is a `multiple`
-- of the book's value, or of its `benchmark`, is shown in that day's money.
CREATE VIEW risk_limit_use AS
WITH valued AS (
    SELECT f.*, v.value FROM risk_ledger f LEFT JOIN _dc_risk_forecast_values v USING (book, as_of, model, horizon, alpha, revision)
    WHERE f.is_latest
)
SELECT l.book, l.desk, f.as_of, f.model, l.measure, l.alpha, l.horizon,
       _dc_limit_in_money(l, f.value, CASE l.measure WHEN 'es' THEN b.es ELSE b.var END, b.value) AS "limit",
       CASE WHEN f.var IS NULL THEN NULL
            WHEN l.desk IS NULL THEN CASE l.measure WHEN 'es' THEN f.es ELSE f.var END
            ELSE coalesce(CASE l.measure WHEN 'es' THEN p.es ELSE p.var END, 0) END AS risk,
       risk / "limit" AS use, risk > "limit" AS breached,
       CASE WHEN f.var IS NOT NULL AND "limit" IS NULL THEN _dc_no_limit()
            WHEN l.desk IS NOT NULL AND f.var IS NOT NULL AND p.desk IS NULL
            THEN 'warning: the book has no desk of this name on that day' ELSE f.status END AS status,
       f.backfilled, f.simulated, l.multiple, l.benchmark
FROM _dc_all_limits l
JOIN valued f ON f.book = l.book AND f.alpha = l.alpha AND f.horizon = l.horizon
LEFT JOIN valued b ON b.book = l.benchmark AND b.as_of = f.as_of AND b.model = f.model AND b.alpha = l.alpha AND b.horizon = l.horizon
LEFT JOIN (FROM risk_forecast_parts p WHERE p.level = 'desk') p
  ON p.book = f.book AND p.as_of = f.as_of AND p.model = f.model AND p.horizon = f.horizon AND p.alpha = f.alpha
 AND p.revision = f.revision AND p.desk = l.desk;

-- Why each book's and desk's VaR moved since the day before in the ledger. The market's part is the move that the
-- earlier positions would have had, and the rest is due to trades.
CREATE VIEW risk_moves AS
WITH figures AS (
    FROM _dc_ledger_figures f WHERE f.is_latest AND f.level <> 'position'
), nights AS (
    SELECT f.book, f.model, f.horizon, f.alpha, f.as_of,
           lag(f.as_of) OVER (PARTITION BY f.book, f.model, f.horizon, f.alpha ORDER BY f.as_of) AS previous_as_of
    FROM risk_ledger f WHERE f.is_latest
)
SELECT f.book, f.level, f.desk, f.as_of, n.previous_as_of, f.model, f.horizon, f.alpha,
       CASE WHEN earlier.book IS NULL THEN 0 ELSE earlier.var END AS previous_var, f.var, f.var - previous_var AS change,
       f.var - f.var_before_trades AS due_to_trades, f.var_before_trades - previous_var AS due_to_market, f.simulated
FROM figures f
JOIN nights n USING (book, model, horizon, alpha, as_of)
LEFT JOIN figures earlier
  ON earlier.book = f.book AND earlier.model = f.model AND earlier.horizon = f.horizon AND earlier.alpha = f.alpha
 AND earlier.as_of = n.previous_as_of AND earlier.level = f.level AND earlier.desk IS NOT DISTINCT FROM f.desk
WHERE n.previous_as_of IS NOT NULL;

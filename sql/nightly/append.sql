-- Adds the rows of _dc_computed. A failure is recorded for the latest day alone, and once; an earlier day with no row
-- counts as an exception in the backtest.
CREATE TEMP TABLE _dc_new AS
SELECT c.book, c.as_of, r.model, c.horizon, c.alpha, c.var, c.es, c.status, c.std_error, c.var_before_trades,
       d.backfilled, coalesce(earlier.revision + 1, 0) AS revision, r.run_id, c.market_digest, c.positions_digest, c.simulated,
       c.value
FROM _dc_computed c
SEMI JOIN _dc_cells USING (book, as_of, horizon, alpha)
JOIN _dc_days d USING (book, as_of)
CROSS JOIN _dc_run r
LEFT JOIN (SELECT book, as_of, model, horizon, alpha, max(revision) AS revision, arg_max(status, revision) AS status
           FROM risk_forecasts GROUP BY ALL) earlier USING (book, as_of, model, horizon, alpha)
WHERE c.level = 'book' AND (c.var IS NOT NULL OR (NOT d.backfilled AND earlier.status IS DISTINCT FROM c.status));

INSERT INTO risk_forecasts BY NAME SELECT * EXCLUDE (value) FROM _dc_new ORDER BY as_of, book, horizon, alpha;

INSERT INTO risk_forecast_values
SELECT book, as_of, model, horizon, alpha, revision, value FROM _dc_new WHERE value IS NOT NULL ORDER BY as_of, book, horizon, alpha;

INSERT INTO risk_forecast_parts BY NAME
SELECT book, as_of, n.model, horizon, alpha, n.revision, c.level, c.desk, c.position, c.var, c.es,
       c.var_contribution, c.es_contribution, c.var_before_trades
FROM _dc_computed c JOIN _dc_new n USING (book, as_of, horizon, alpha)
WHERE c.level <> 'book' AND n.var IS NOT NULL
ORDER BY as_of, book, horizon, alpha, c.level, c.desk, c.position;

INSERT INTO risk_runs
SELECT run_id, started_at, version, model, settings.design.volatility, settings.design.copula, settings.design.dynamic = 1,
       settings.window_days, settings.refit_every, settings.n_sims, settings.seed
FROM _dc_run SEMI JOIN _dc_new USING (run_id);

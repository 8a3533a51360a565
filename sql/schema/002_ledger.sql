-- Schema version 2: the ledger of forecasts. `duckcop run` only ever adds rows to it.

-- A run that added forecasts, with its model's settings as they were.
CREATE TABLE risk_runs (
    run_id BIGINT PRIMARY KEY,
    started_at TIMESTAMP NOT NULL,  -- UTC
    version VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    volatility VARCHAR NOT NULL,
    copula VARCHAR NOT NULL,
    dynamic BOOLEAN NOT NULL,
    window_days INTEGER NOT NULL,
    refit_every INTEGER NOT NULL,
    n_sims INTEGER NOT NULL,
    seed BIGINT NOT NULL
);

-- A book's forecast for the `horizon` days after as_of. Revision 0 is the first; later ones stand beside it.
CREATE TABLE risk_forecasts (
    book VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    alpha DOUBLE NOT NULL,
    var DOUBLE,
    es DOUBLE,
    status VARCHAR NOT NULL,
    std_error DOUBLE,
    var_before_trades DOUBLE,  -- of the day before's positions, in this day's market
    backfilled BOOLEAN NOT NULL,  -- worked out on a later night
    revision INTEGER NOT NULL,
    run_id BIGINT NOT NULL,
    market_digest VARCHAR,
    positions_digest VARCHAR,
    simulated BOOLEAN NOT NULL
);

-- The same forecast by desk and by position.
CREATE TABLE risk_forecast_parts (
    book VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    alpha DOUBLE NOT NULL,
    revision INTEGER NOT NULL,
    level VARCHAR NOT NULL,
    desk VARCHAR,
    position VARCHAR,
    var DOUBLE,
    es DOUBLE,
    var_contribution DOUBLE,
    es_contribution DOUBLE,
    var_before_trades DOUBLE  -- for desks
);

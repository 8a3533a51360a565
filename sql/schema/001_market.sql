-- Schema version 1: the market tables.

CREATE TABLE market_series (
    series VARCHAR PRIMARY KEY,
    kind VARCHAR NOT NULL CHECK (kind IN (
        'equity_index', 'stock', 'volatility_index', 'corporate_yield', 'treasury_yield',
        'credit_spread', 'cds', 'swap_rate', 'other')),
    unit VARCHAR NOT NULL CHECK (unit IN ('level', 'decimal', 'percent', 'bp')),
    entity VARCHAR,
    sector VARCHAR,
    rating VARCHAR,
    tenor_years DOUBLE,
    source VARCHAR
);

-- Values are stored as quoted; the view market_values converts them by unit.
CREATE TABLE market_data (
    series VARCHAR,
    date DATE,
    value DOUBLE,
    PRIMARY KEY (series, date)
);

-- A regime may have several spans. Both dates belong to the span.
CREATE TABLE market_regimes (
    regime VARCHAR NOT NULL,
    start_date DATE NOT NULL,
    end_date DATE NOT NULL,
    CHECK (start_date <= end_date)
);

CREATE TABLE portfolios (
    portfolio VARCHAR,
    series VARCHAR,
    weight DOUBLE NOT NULL CHECK (isfinite(weight)),
    PRIMARY KEY (portfolio, series)
);

CREATE TABLE duckcop_settings (
    name VARCHAR PRIMARY KEY,
    value VARCHAR
);

-- How each study's result_* tables were made.
CREATE TABLE duckcop_runs (
    study VARCHAR PRIMARY KEY,
    finished_at TIMESTAMP NOT NULL,  -- UTC
    seconds DOUBLE NOT NULL,
    version VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    seed VARCHAR,
    data_fingerprint VARCHAR NOT NULL
);

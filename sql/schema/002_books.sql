-- Schema version 2: books in money, and the models of their risk.

-- A row is a leg, and the legs of one position add up. It is held at the close of each day from valid_from to
-- valid_to, both included; NULL leaves that end open.
CREATE TABLE positions (
    book VARCHAR NOT NULL,
    position VARCHAR,  -- NULL stands for the series' name
    desk VARCHAR,
    series VARCHAR NOT NULL,
    measure VARCHAR NOT NULL CHECK (measure IN ('shares', 'value', 'futures', 'gamma', 'vega', 'dv01', 'cs01')),
    amount DOUBLE NOT NULL CHECK (isfinite(amount)),
    fx_series VARCHAR,  -- the price of the position's currency in the book's; 1/NAME inverts a quote
    valid_from DATE,
    valid_to DATE,
    CHECK (valid_from <= valid_to)
);

-- Optional: the currency that a book's figures are shown in.
CREATE TABLE books (
    book VARCHAR PRIMARY KEY,
    currency VARCHAR
);

-- Optional: how a series changes, and what stands in for it before its first quote.
CREATE TABLE risk_factors (
    series VARCHAR PRIMARY KEY,
    change VARCHAR CHECK (change IN ('log', 'absolute')),
    proxy VARCHAR CHECK (proxy <> series),
    beta DOUBLE CHECK (isfinite(beta))
);

-- A NULL takes the value of the model in based_on.
CREATE TABLE risk_models (
    model VARCHAR PRIMARY KEY,
    volatility VARCHAR,
    copula VARCHAR,
    dynamic BOOLEAN,
    window_days INTEGER,
    refit_every INTEGER,
    n_sims INTEGER,
    based_on VARCHAR
);

INSERT INTO risk_models VALUES
    ('historical', 'none', 'empirical', false, 1000, 1, 10000, NULL),
    ('filtered', 'gjr', 'empirical', false, 1000, 1, 10000, NULL),
    ('filtered_dcc', 'gjr', 'empirical', true, 1000, 1, 10000, NULL),
    ('copula_t', 'gjr', 't', true, 1000, 1, 10000, NULL),
    ('vine', 'gjr', 'vine', false, 1000, 20, 10000, NULL),
    ('house', NULL, NULL, NULL, NULL, NULL, NULL, 'filtered_dcc');

-- What the accounts show for a day. A NULL desk is the whole book.
CREATE TABLE actual_pnl (
    book VARCHAR NOT NULL,
    desk VARCHAR,
    date DATE NOT NULL,
    pnl DOUBLE NOT NULL CHECK (isfinite(pnl))
);

-- The most VaR or ES that a desk may run. A NULL desk is the whole book.
CREATE TABLE risk_limits (
    book VARCHAR NOT NULL,
    desk VARCHAR,
    measure VARCHAR NOT NULL DEFAULT 'var' CHECK (measure IN ('var', 'es')),
    alpha DOUBLE NOT NULL DEFAULT 0.01 CHECK (alpha > 0 AND alpha <= 0.5),
    horizon INTEGER NOT NULL DEFAULT 1 CHECK (horizon BETWEEN 1 AND 250),
    amount DOUBLE NOT NULL CHECK (amount > 0 AND isfinite(amount))
);

-- Schema version 2: credit exposures, and swaps with their counterparties.

-- What a book stands to lose on each name. The rows of one entity add up, and a hedge is negative.
CREATE TABLE credit_exposures (
    book VARCHAR NOT NULL,
    entity VARCHAR NOT NULL,
    exposure DOUBLE NOT NULL CHECK (isfinite(exposure)),
    lgd DOUBLE CHECK (lgd BETWEEN 0 AND 1),  -- NULL: 1 less the entity's recovery
    pd DOUBLE CHECK (pd BETWEEN 0 AND 1),  -- over one year. NULL: from the entity's CDS curve
    rho DOUBLE CHECK (rho >= 0 AND rho < 1)  -- the asset correlation. NULL: fitted
);

-- Optional: the recovery that an entity's CDS are quoted at, where it is not the usual one.
CREATE TABLE credit_recoveries (
    entity VARCHAR PRIMARY KEY,
    recovery DOUBLE NOT NULL CHECK (recovery >= 0 AND recovery < 1)
);

-- Swaps net against each other within one netting set of one counterparty. Periods are in years.
CREATE TABLE swap_trades (
    counterparty VARCHAR NOT NULL,  -- the entity of its CDS
    netting_set VARCHAR NOT NULL DEFAULT 'main',
    trade VARCHAR NOT NULL,
    side VARCHAR NOT NULL CHECK (side IN ('payer', 'receiver')),  -- yours, of the fixed rate
    notional DOUBLE NOT NULL CHECK (notional >= 0 AND isfinite(notional)),
    strike DOUBLE NOT NULL CHECK (strike >= -0.1 AND strike < 1),
    start_date DATE NOT NULL,
    maturity_date DATE NOT NULL,
    period DOUBLE NOT NULL DEFAULT 0.5 CHECK (period BETWEEN 0.08 AND 1),
    floating_period DOUBLE CHECK (floating_period BETWEEN 0.08 AND 1),
    fixing DOUBLE CHECK (fixing >= -0.1 AND fixing < 1),
    CHECK (maturity_date > start_date)
);

-- Optional: who posts collateral, above what value of the netting set. A NULL threshold is never.
CREATE TABLE swap_collateral (
    counterparty VARCHAR NOT NULL,
    netting_set VARCHAR NOT NULL DEFAULT 'main',
    threshold DOUBLE CHECK (threshold >= 0),
    own_threshold DOUBLE CHECK (own_threshold >= 0),
    margin_period DOUBLE NOT NULL DEFAULT 0.04 CHECK (margin_period BETWEEN 0 AND 0.5),  -- in years
    PRIMARY KEY (counterparty, netting_set)
);

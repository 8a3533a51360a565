-- Schema version 3: instruments, currencies, and limits relative to a book's value or benchmark.

-- The terms of what a position holds by the measure `quantity`. Rates are decimals. Each kind reads only some columns.
CREATE TABLE instruments (
    instrument VARCHAR PRIMARY KEY,
    kind VARCHAR NOT NULL,
    currency VARCHAR,  -- NULL: that of its underlying, or else of the book
    underlying VARCHAR,  -- a series, a future, or an FX forward's currency
    start_date DATE,
    maturity DATE,
    coupon DOUBLE,
    frequency INTEGER,  -- payments a year
    day_count VARCHAR,
    strike DOUBLE,
    option_type VARCHAR,
    exercise VARCHAR,
    multiplier DOUBLE,
    dividend_yield DOUBLE,
    curve VARCHAR,  -- `rates` in market_discount_curves. NULL: the one set in its currency
    spread VARCHAR,  -- a series
    volatility VARCHAR,  -- a series
    entity VARCHAR,
    first_coupon DATE,
    floating_frequency INTEGER,
    fixing DOUBLE,
    fixing_date DATE,  -- any day of the period that the fixing is for. NULL: whichever is running
    foreign_curve VARCHAR,
    rate DOUBLE  -- a constant rate in place of a curve
);

-- Marks: a bond's clean price per 100, or an option's premium for one unit of its underlying.
CREATE TABLE instrument_prices (
    instrument VARCHAR,
    date DATE,
    price DOUBLE NOT NULL CHECK (isfinite(price)),
    PRIMARY KEY (instrument, date)
);

-- The currency of a price, or of the curve that a rate belongs to.
CREATE TABLE series_currencies (
    series VARCHAR PRIMARY KEY,
    currency VARCHAR NOT NULL
);

-- A series that is the price of one `base` in `quote`. One that is named like EURUSD needs no row.
CREATE TABLE exchange_rates (
    series VARCHAR PRIMARY KEY,
    base VARCHAR NOT NULL,
    quote VARCHAR NOT NULL CHECK (quote <> base)
);

-- The most VaR or ES that a desk may run, as `multiple` times the book's value, or if a benchmark is named, times that
-- book's own figure at this one's value. A NULL desk is the whole book.
CREATE TABLE relative_limits (
    book VARCHAR NOT NULL,
    desk VARCHAR,
    measure VARCHAR NOT NULL DEFAULT 'var' CHECK (measure IN ('var', 'es')),
    alpha DOUBLE NOT NULL DEFAULT 0.01 CHECK (alpha > 0 AND alpha <= 0.5),
    horizon INTEGER NOT NULL DEFAULT 1 CHECK (horizon BETWEEN 1 AND 250),
    multiple DOUBLE NOT NULL CHECK (multiple > 0 AND isfinite(multiple)),
    benchmark VARCHAR CHECK (benchmark <> book)
);

-- The book's value behind each row of risk_forecasts.
CREATE TABLE risk_forecast_values (
    book VARCHAR NOT NULL,
    as_of DATE NOT NULL,
    model VARCHAR NOT NULL,
    horizon INTEGER NOT NULL,
    alpha DOUBLE NOT NULL,
    revision INTEGER NOT NULL,
    value DOUBLE NOT NULL
);

-- Series that were imported as returns. market_data holds their compounded index, whose level means nothing,
-- and whose first row is only the base of the first return.
CREATE TABLE return_series (
    series VARCHAR PRIMARY KEY
);

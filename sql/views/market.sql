-- Views that every study starts from.

CREATE MACRO _dc_per_unit(_unit) AS CASE _unit WHEN 'percent' THEN 100 WHEN 'bp' THEN 10000 ELSE 1 END;

-- Each usable quote, with rates and spreads as decimals. NULL, NaN and infinite values are left out.
CREATE VIEW market_values AS
SELECT d.series, d.date,
       d.value / _dc_per_unit(s.unit) AS value,
       s.kind, s.unit, s.entity, s.sector, s.rating, s.tenor_years,
       _dc_is_simulated(d.series) AS simulated
FROM market_data d
JOIN market_series s ON s.series = d.series
WHERE isfinite(d.value);

-- The return of each series since its previous quote; NULL unless both values are above zero.
CREATE VIEW market_returns AS
SELECT series, date, ln(growth) AS log_return, growth - 1 AS simple_return, simulated
FROM (
    SELECT series, date, simulated, lag(date) OVER by_date AS previous_date,
           CASE WHEN value > 0 AND lag(value) OVER by_date > 0 THEN value / lag(value) OVER by_date END AS growth
    FROM market_values
    WINDOW by_date AS (PARTITION BY series ORDER BY date)
)
WHERE previous_date IS NOT NULL;

-- The last value of each series in each calendar month. `month` is the month's last day, `date` the quote's.
CREATE VIEW market_month_ends AS
SELECT series, last_day(date) AS month, max(date) AS date, arg_max(value, date) AS value, simulated
FROM market_values
GROUP BY series, last_day(date), simulated;

-- Credit spreads as decimals: those quoted, and each corporate yield less each Treasury yield of its tenor.
-- They are rounded to 12 decimals, so that equal spreads tie.
CREATE VIEW market_spreads AS
SELECT series, date, round(value, 12) AS spread, entity, sector, rating, tenor_years, simulated
FROM market_values
WHERE kind = 'credit_spread'
UNION ALL
SELECT c.series || ' - ' || t.series, c.date, round(c.value - t.value, 12),
       c.entity, c.sector, c.rating, c.tenor_years, c.simulated
FROM market_values c
JOIN market_values t ON t.date = c.date AND t.tenor_years = c.tenor_years AND t.simulated = c.simulated
WHERE c.kind = 'corporate_yield' AND t.kind = 'treasury_yield';

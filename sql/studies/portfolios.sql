-- The returns of portfolios, for the copula-GARCH study and the VaR forecasts. The internal macros take a list
-- of portfolios' names, or NULL for all of them.

CREATE MACRO _dc_require_portfolio(_portfolio, _caller) AS
    CASE WHEN _portfolio IS NULL THEN []::VARCHAR[]
        WHEN _portfolio NOT IN (SELECT p.portfolio FROM portfolios p)
        THEN error(_caller || ': there is no portfolio ''' || _portfolio || '''; the table portfolios lists those there are')
        WHEN (SELECT min(_dc_require_series(p.series, _caller)) FROM portfolios p WHERE p.portfolio = _portfolio) IS NOT NULL
        THEN [_portfolio]
    END;

CREATE MACRO _dc_holdings(_portfolios) AS TABLE
SELECT p.portfolio, p.series, p.weight,
       count(*) OVER whole AS assets,
       bool_or(_dc_is_simulated(p.series)) OVER whole AS simulated
FROM portfolios p
WHERE _portfolios IS NULL OR list_contains(_portfolios::VARCHAR[], p.portfolio)
WINDOW whole AS (PARTITION BY p.portfolio);

-- Log returns between the dates that all of a portfolio's series share; NULL beside a value at or below zero.
CREATE MACRO _dc_portfolio_returns(_portfolios, _start_date, _end_date) AS TABLE
WITH shared AS (
    SELECT h.*, v.date, CASE WHEN v.value > 0 THEN v.value END AS value
    FROM _dc_holdings(_portfolios) h
    JOIN market_values v ON v.series = h.series
    WHERE _dc_in_period(v.date, _start_date, _end_date)
    QUALIFY count(*) OVER (PARTITION BY h.portfolio, v.date) = h.assets
)
SELECT s.* EXCLUDE (value), ln(s.value / lag(s.value) OVER by_date) AS log_return
FROM shared s
WINDOW by_date AS (PARTITION BY s.portfolio, s.series ORDER BY s.date)
QUALIFY row_number() OVER by_date > 1;

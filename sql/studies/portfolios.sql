-- The returns of portfolios, for the copula-GARCH study and the VaR forecasts. The internal macros take a list
-- of portfolios' names, or NULL for all of them.

CREATE MACRO _dc_require_portfolio(_portfolio, _caller) AS
    CASE WHEN NOT _dc_is_called_here(_caller) THEN NULL
        WHEN _portfolio IS NULL THEN []::VARCHAR[]
        WHEN _portfolio NOT IN (SELECT p.portfolio FROM portfolios p)
        THEN error(_caller || ': there is no portfolio ''' || _portfolio || '''; the table portfolios lists those there are')
        WHEN (SELECT min(_dc_require_series(p.series, _caller)) FROM portfolios p WHERE p.portfolio = _portfolio) IS NOT NULL
        THEN [_portfolio]
    END;

CREATE MACRO _dc_most_assets() AS 500;

CREATE MACRO _dc_too_many_assets(_assets) AS
    CASE WHEN _assets > _dc_most_assets()
        THEN concat('failed: the portfolio has ', _assets, ' assets, and the limit is ', _dc_most_assets(),
                    '; use a book, since that limit is fixed')
    END;

CREATE MACRO _dc_is_money(_gross_weight) AS _gross_weight > 20;

CREATE MACRO _dc_is_rate(_kind, _unit) AS
    _kind IN ('corporate_yield', 'treasury_yield', 'credit_spread', 'cds', 'swap_rate') OR _unit = 'bp';

-- A note for each portfolio whose weights are not shares of wealth.
CREATE MACRO _dc_weight_notes() AS TABLE
SELECT p.portfolio, CASE
    WHEN bool_or(_dc_is_rate(s.kind, s.unit) AND p.weight <> 0)
    THEN min(p.series) FILTER (_dc_is_rate(s.kind, s.unit) AND p.weight <> 0)
        || ' is a yield or spread, whose log change is no return; use a book'
    WHEN _dc_is_money(sum(abs(p.weight))) THEN 'the weights look like money; a book values positions exactly'
END AS note
FROM portfolios p
JOIN market_series s ON s.series = p.series
GROUP BY p.portfolio;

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
SELECT s.* EXCLUDE (value), _dc_log_ratio(s.value, lag(s.value) OVER by_date) AS log_return
FROM shared s
WINDOW by_date AS (PARTITION BY s.portfolio, s.series ORDER BY s.date)
QUALIFY row_number() OVER by_date > 1;

-- Tomorrow's VaR and ES of a portfolio, from the public functions alone. It gives what var_forecast gives for these
-- five methods, the last up to simulation noise. Copy it, and change any step.
WITH asked AS (
    SELECT 'equities_and_oil' AS portfolio, 0.01 AS alpha, 550 AS window_days, 200000 AS n_sims
), holdings AS (
    SELECT series, weight, row_number() OVER (ORDER BY series) AS asset, count(*) OVER () AS assets
    FROM portfolios JOIN asked USING (portfolio)
), shared_prices AS (
    SELECT * FROM holdings JOIN market_values USING (series)
    QUALIFY count(*) OVER (PARTITION BY date) = assets
), returns AS MATERIALIZED (
    SELECT asset, weight, date, ln(value / lag(value) OVER (PARTITION BY asset ORDER BY date)) AS log_return
    FROM shared_prices, asked
    QUALIFY dense_rank() OVER (ORDER BY date DESC) <= window_days
), portfolio_returns AS MATERIALIZED (
    SELECT date, sum(weight * log_return) AS log_return FROM returns GROUP BY date
),

-- A skewed-t GARCH of the portfolio itself. Its ES is the mean VaR over thin slices of the tail.
own AS MATERIALIZED (
    SELECT garch_fit(date, log_return) AS fit FROM portfolio_returns
), own_tail AS (
    SELECT -fit.mu - fit.next_sigma * skewt_quantile(alpha, fit.df, fit.skew) AS var,
           -fit.mu - fit.next_sigma * skewt_quantile(alpha * (slice + 0.5) / 100000, fit.df, fit.skew) AS beyond
    FROM own, asked, range(100000) slices(slice)
),

-- A skewed-t GARCH of each asset, a t copula on their uniforms, and draws from it.
margins AS MATERIALIZED (
    SELECT asset, weight, garch_fit(date, log_return) AS fit, garch_filter(date, log_return) AS days
    FROM returns GROUP BY asset, weight
), uniforms AS (
    SELECT day.t AS date, list(day.u ORDER BY asset) AS us FROM margins, unnest(days) filtered(day) GROUP BY day.t
), dependence AS MATERIALIZED (
    SELECT mvcopula_fit(us, 't').copula AS joined_by FROM uniforms
), scenarios AS (
    SELECT i, sum(weight * (fit.mu + fit.next_sigma * skewt_quantile(us[asset], fit.df, fit.skew))) AS log_return
    FROM dependence, asked, mvcopula_sample(joined_by, n_sims, seed := 1), margins
    GROUP BY i
)

SELECT method, value_at_risk(log_return, alpha, method) AS var, expected_shortfall(log_return, alpha, method) AS es
FROM portfolio_returns, asked, (VALUES ('historical'), ('normal')) methods(method) GROUP BY method, alpha
UNION ALL
SELECT 'ewma', var, var / z * exp(-z * z / 2) / sqrt(2 * pi()) / alpha
FROM (SELECT alpha, -norm_quantile(alpha) AS z, ewma_var(date, log_return, alpha) AS var
      FROM portfolio_returns, asked GROUP BY alpha)
UNION ALL
SELECT 'garch', any_value(var), avg(beyond) FROM own_tail
UNION ALL
SELECT 'copula_garch_t', value_at_risk(log_return, alpha), expected_shortfall(log_return, alpha)
FROM scenarios, asked GROUP BY alpha;

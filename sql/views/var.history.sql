-- What each portfolio's history shows with no model: its worst year, and how its assets have moved together.

CREATE VIEW _dc_var_asset_returns AS
FROM _dc_portfolio_returns(NULL, _dc_setting_date('var_start_date'), _dc_setting_date('var_end_date'))
WHERE assets <= _dc_most_assets();

-- Stressed VaR and ES, for each portfolio and alpha up to 0.5: the historical figures of the 250 returns in a row with
-- the highest ES, beside those of the latest 250. Of equal periods, the earliest is taken.
CREATE VIEW study_var_stressed AS
WITH days AS (
    SELECT portfolio, date, sum(weight * log_return ORDER BY series) AS realized,
           lag(date, 249) OVER (PARTITION BY portfolio ORDER BY date) AS first_date
    FROM _dc_var_asset_returns
    GROUP BY portfolio, date, assets HAVING count(log_return) = assets
), tails AS (
    SELECT DISTINCT alpha FROM (SELECT unnest(_dc_setting_numbers('var_alphas')) AS alpha) WHERE alpha <= 0.5
), rolled AS MATERIALIZED (
    SELECT portfolio, alpha, list(first_date ORDER BY date)[250:] AS first_dates,
           rolling_value_at_risk(date, realized, 250, alpha) AS vars,
           rolling_expected_shortfall(date, realized, 250, alpha) AS shortfalls
    FROM days, tails
    GROUP BY portfolio, alpha
), periods AS (
    SELECT portfolio, alpha, unnest(first_dates) AS first_date, unnest(vars).t AS last_date, unnest(vars).value AS var,
           unnest(shortfalls).value AS es, vars[-1].value AS latest_var, shortfalls[-1].value AS latest_es
    FROM rolled
)
SELECT h.portfolio, t.alpha, p.first_date, p.last_date, p.var, p.es, p.latest_var, p.latest_es,
       CASE WHEN p.es IS NOT NULL THEN 'ok'
           ELSE coalesce(_dc_too_many_assets(h.assets), 'failed: the series share fewer than 250 returns')
       END AS status,
       h.simulated
FROM (SELECT DISTINCT portfolio, assets, simulated FROM _dc_holdings(NULL)) h
CROSS JOIN tails t
LEFT JOIN periods p ON p.portfolio = h.portfolio AND p.alpha = t.alpha
QUALIFY row_number() OVER (PARTITION BY h.portfolio, t.alpha ORDER BY p.es DESC NULLS LAST, p.last_date) = 1
ORDER BY h.portfolio, t.alpha;

-- Kendall's tau and Spearman's rho of the returns of each pair of series in each portfolio, and the tau of the
-- latest 250 days.
CREATE VIEW study_var_pairs AS
WITH matrices AS MATERIALIZED (
    SELECT portfolio, simulated, kendall_matrix(date, series, log_return) AS taus,
           spearman_matrix(date, series, log_return) AS rhos,
           kendall_matrix(date, series, CASE WHEN age <= 250 THEN log_return END) AS latest
    FROM (SELECT *, row_number() OVER (PARTITION BY portfolio, series ORDER BY date DESC) AS age
          FROM _dc_var_asset_returns)
    GROUP BY portfolio, simulated
)
SELECT portfolio, unnest(taus).a AS a, unnest(taus).b AS b, unnest(taus).n AS n, unnest(taus).tau AS tau,
       unnest(rhos).rho AS rho, unnest(latest).tau AS latest_tau, simulated
FROM matrices
ORDER BY portfolio, a, b;

-- Kendall's tau of the 250 returns up to each day, for each portfolio of two assets.
CREATE VIEW study_var_tau_paths AS
WITH paths AS MATERIALIZED (
    SELECT portfolio, simulated, rolling_kendall_tau(date, returns[1], returns[2], 250) AS days
    FROM (SELECT portfolio, simulated, date, list(log_return ORDER BY series) AS returns
          FROM _dc_var_asset_returns WHERE assets = 2 GROUP BY portfolio, simulated, date)
    GROUP BY portfolio, simulated
)
SELECT portfolio, unnest(days).t AS date, unnest(days).value AS tau, simulated
FROM paths
ORDER BY portfolio, date;

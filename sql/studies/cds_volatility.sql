-- CDS spreads and stock volatility (Abid and Naifar 2005).

CREATE MACRO _dc_cds_stock_pairs() AS TABLE
SELECT c.entity, coalesce(c.sector, s.sector) AS sector, coalesce(c.rating, s.rating) AS rating,
       c.series AS cds, s.series AS stock, _dc_is_simulated(c.series) OR _dc_is_simulated(s.series) AS simulated
FROM market_series c
JOIN market_series s ON lower(s.entity) = lower(c.entity) AND s.kind = 'stock'
WHERE c.kind = 'cds';

CREATE MACRO _dc_require_dist(_dist, _caller) AS
    CASE WHEN NOT _dc_is_called_here(_caller) THEN NULL
        WHEN lower(_dist) NOT IN ('normal', 't', 'skewt')
        THEN error(_caller || ': dist must be one of normal, t, skewt; got ''' || _dist || '''')
        ELSE _dist
    END;

-- Earlier returns are used too, since a few months of them cannot pin down a GARCH model.
CREATE MACRO _dc_paired_stock_returns(end_date, dist) AS TABLE
SELECT r.series AS stock, r.date, r.log_return, dist::VARCHAR AS errors
FROM market_returns r
WHERE r.series IN (SELECT p.stock FROM _dc_cds_stock_pairs() p) AND _dc_in_period(r.date, NULL, end_date);

-- Each CDS quote beside the GARCH(1,1) sigma of its entity's stock on the stock's last date before it. The volatility
-- is NULL if that date is more than 14 days earlier.
-- Example: FROM cds_volatility_data() ORDER BY date DESC, cds LIMIT 3
CREATE MACRO cds_volatility_data(start_date := NULL, end_date := NULL, dist := 'normal') AS TABLE
WITH _dc_arguments(start_date, end_date, dist) AS MATERIALIZED (
    SELECT start_date::DATE, end_date::DATE, _dc_require_dist(dist::VARCHAR, 'cds_volatility_data')
), filtered AS MATERIALIZED (
    SELECT r.stock, garch_filter(r.date, r.log_return, r.errors) AS days
    FROM _dc_arguments asked, _dc_paired_stock_returns(asked.end_date, asked.dist) r
    GROUP BY r.stock, r.errors
), sigmas AS MATERIALIZED (
    SELECT f.stock, unnest(f.days, recursive := true) FROM filtered f
), quotes AS MATERIALIZED (
    SELECT p.entity, p.cds, p.stock, p.simulated, v.date, round(v.value, 12) AS spread
    FROM _dc_cds_stock_pairs() p
    JOIN market_values v ON v.series = p.cds
    CROSS JOIN _dc_arguments a
    WHERE _dc_in_period(v.date, a.start_date, a.end_date) AND a.dist IS NOT NULL
), days_before AS (
    SELECT d.stock, d.date, max(d.t) OVER (PARTITION BY d.stock ORDER BY d.date) AS latest
    FROM (SELECT DISTINCT q.stock, q.date, NULL::DATE AS t FROM quotes q
          UNION ALL SELECT s.stock, s.t + 1, s.t FROM sigmas s) d
    QUALIFY d.t IS NULL
)
SELECT q.entity, q.cds, q.stock, q.date, q.spread, s.t AS volatility_date,
       CASE WHEN q.date - s.t <= 14 THEN s.sigma END AS volatility, q.simulated
FROM quotes q
JOIN days_before b ON b.stock = q.stock AND b.date = q.date
LEFT JOIN sigmas s ON s.stock = q.stock AND s.t = b.latest;

-- For each CDS and the stock of its entity, the dependence between the spread and the stock's volatility, and three
-- copulas: fitted by inverting tau and ranked by Kendall distance, then by pseudo-likelihood and ranked by AIC.
-- Example: SELECT entity, n, tau, family, theta_itau FROM cds_volatility_study() WHERE kendall_rank = 1
CREATE MACRO cds_volatility_study(start_date := NULL, end_date := NULL, dist := 'normal') AS TABLE
WITH _dc_arguments(start_date, end_date, dist) AS MATERIALIZED (
    SELECT start_date::DATE, end_date::DATE, _dc_require_dist(dist::VARCHAR, 'cds_volatility_study')
), days AS MATERIALIZED (
    SELECT d.* FROM _dc_arguments asked, cds_volatility_data(asked.start_date, asked.end_date, asked.dist) d
), families AS (
    SELECT unnest(['gumbel', 'clayton', 'frank']) AS family FROM _dc_arguments a WHERE a.dist IS NOT NULL
), margins AS MATERIALIZED (
    SELECT r.stock, garch_fit(r.date, r.log_return, r.errors) AS garch
    FROM _dc_arguments asked, _dc_paired_stock_returns(asked.end_date, asked.dist) r
    GROUP BY r.stock, r.errors
), measured AS MATERIALIZED (
    SELECT d.cds, d.stock, count(d.volatility) AS n, count(*) - count(d.volatility) AS n_unmatched,
           kendall_tau(d.spread, d.volatility) AS tau, spearman_rho(d.spread, d.volatility) AS rho,
           round(corr(d.spread, d.volatility ORDER BY d.date), 12) AS pearson
    FROM days d
    GROUP BY d.cds, d.stock
), inverted AS MATERIALIZED (
    SELECT m.cds, m.stock, f.family, copula_from_tau(f.family, m.tau) AS by_tau
    FROM measured m, families f
    WHERE m.n >= 20
), fitted AS MATERIALIZED (
    SELECT i.cds, i.stock, i.family, i.by_tau, copula_distance(d.spread, d.volatility, i.by_tau, 'kendall') AS distance,
           copula_fit(d.spread, d.volatility, i.family) AS fit
    FROM inverted i
    JOIN days d ON d.cds = i.cds AND d.stock = i.stock
    GROUP BY i.cds, i.stock, i.family, i.by_tau
)
SELECT p.entity, p.sector, p.rating, coalesce(m.n, 0) AS n, m.tau, m.rho,
       CASE WHEN m.tau IS NOT NULL THEN m.pearson END AS pearson,
       f.family, t.by_tau.params[1] AS theta_itau, t.by_tau IS NOT NULL AS admissible, t.distance AS kendall_distance,
       CASE WHEN t.distance IS NOT NULL THEN row_number() OVER (
           PARTITION BY p.cds, p.stock ORDER BY t.distance ASC NULLS LAST, f.family) END AS kendall_rank,
       t.fit.copula.params[1] AS theta_mpl, t.fit.loglik AS loglik, t.fit.aic AS aic,
       CASE WHEN t.fit.aic IS NOT NULL THEN row_number() OVER (
           PARTITION BY p.cds, p.stock ORDER BY t.fit.aic ASC NULLS LAST, f.family) END AS aic_rank,
       CASE WHEN m.n IS NULL THEN 'no quotes'
            WHEN g.garch IS NULL THEN 'too few or constant stock prices'
            WHEN m.n < 20 THEN 'too few days'
            WHEN g.garch.status <> 'ok' AND t.fit.status = 'ok' THEN p.stock || ': ' || g.garch.status
            ELSE coalesce(t.fit.status, 'constant quotes') END AS status,
       g.garch.status AS garch_status, coalesce(m.n_unmatched, 0) AS n_unmatched, p.cds, p.stock, p.simulated,
       g.garch.note AS garch_note
FROM _dc_cds_stock_pairs() p
CROSS JOIN families f
LEFT JOIN margins g ON g.stock = p.stock
LEFT JOIN measured m ON m.cds = p.cds AND m.stock = p.stock
LEFT JOIN fitted t ON t.cds = p.cds AND t.stock = p.stock AND t.family = f.family
ORDER BY p.entity, p.cds, p.stock, f.family;

-- Q-Q points of the Kendall function for each pair and each family that can reach its tau: the sample's function and
-- the family's at each z that the sample takes. A good fit has them equal.
-- Example: FROM cds_volatility_qq() WHERE entity = 'Simulated bank' AND family = 'gumbel' LIMIT 5
CREATE MACRO cds_volatility_qq(start_date := NULL, end_date := NULL, dist := 'normal') AS TABLE
WITH _dc_arguments(start_date, end_date, dist) AS MATERIALIZED (
    SELECT start_date::DATE, end_date::DATE, _dc_require_dist(dist::VARCHAR, 'cds_volatility_qq')
), curves AS MATERIALIZED (
    SELECT d.entity, d.cds, d.stock, d.simulated, kendall_tau(d.spread, d.volatility) AS tau,
           empirical_kendall_cdf(d.spread, d.volatility) AS steps
    FROM _dc_arguments asked, cds_volatility_data(asked.start_date, asked.end_date, asked.dist) d
    GROUP BY d.entity, d.cds, d.stock, d.simulated
    HAVING count(d.volatility) >= 20
), inverted AS MATERIALIZED (
    SELECT c.*, f.family, copula_from_tau(f.family, c.tau) AS by_tau
    FROM curves c, (SELECT unnest(['gumbel', 'clayton', 'frank']) AS family) f
), points AS (
    SELECT i.* EXCLUDE (steps), unnest(i.steps) AS point FROM inverted i WHERE i.by_tau IS NOT NULL
)
SELECT p.entity, p.family, p.point.z AS z, p.point.k AS k_empirical, copula_kendall_cdf(p.by_tau, p.point.z) AS k_model,
       p.point.count AS n_points, p.cds, p.stock, p.simulated
FROM points p
ORDER BY p.entity, p.cds, p.stock, p.family, p.point.z;

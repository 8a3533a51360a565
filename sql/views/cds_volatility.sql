-- Needs: a series of kind cds and one of kind stock with the same entity.
-- Setting: cds_volatility_start_date = | The first CDS quote used.
-- Setting: cds_volatility_end_date = | The last day used.
-- Setting: cds_volatility_dist = normal | The errors of the stock's GARCH model: normal, t or skewt.

-- Three copulas between each CDS spread and its stock's volatility. See cds_volatility_study.
CREATE VIEW study_cds_volatility AS
FROM cds_volatility_study(
    start_date := _dc_setting_date('cds_volatility_start_date'),
    end_date := _dc_setting_date('cds_volatility_end_date'),
    dist := _dc_setting('cds_volatility_dist'));

-- The sample's Kendall function against each fitted family's. See cds_volatility_qq.
CREATE VIEW study_cds_volatility_qq AS
FROM cds_volatility_qq(
    start_date := _dc_setting_date('cds_volatility_start_date'),
    end_date := _dc_setting_date('cds_volatility_end_date'),
    dist := _dc_setting('cds_volatility_dist'));

-- One row per pair: its dependence, and the best family by each criterion.
CREATE VIEW study_cds_volatility_best AS
SELECT entity, sector, rating, n, pearson, tau, rho,
       any_value(family) FILTER (kendall_rank = 1) AS best_by_kendall,
       any_value(family) FILTER (aic_rank = 1) AS best_by_aic, cds, stock, simulated
FROM study_cds_volatility
GROUP BY ALL
ORDER BY entity, cds, stock;

-- Mean dependence, and how many pairs each family fits best: for all pairs, by rating and by sector.
CREATE VIEW study_cds_volatility_summary AS
SELECT grouped_by, CASE grouped_by WHEN 'rating' THEN rating WHEN 'sector' THEN sector END AS label,
       count(*) AS pairs, count(tau) AS pairs_measured,
       avg(pearson ORDER BY cds, stock) AS mean_pearson, avg(tau ORDER BY cds, stock) AS mean_tau,
       avg(rho ORDER BY cds, stock) AS mean_rho, min(tau) AS min_tau, max(tau) AS max_tau,
       count(*) FILTER (best_by_kendall = 'gumbel') AS gumbel_by_kendall,
       count(*) FILTER (best_by_kendall = 'clayton') AS clayton_by_kendall,
       count(*) FILTER (best_by_kendall = 'frank') AS frank_by_kendall,
       count(*) FILTER (best_by_aic = 'gumbel') AS gumbel_by_aic,
       count(*) FILTER (best_by_aic = 'clayton') AS clayton_by_aic,
       count(*) FILTER (best_by_aic = 'frank') AS frank_by_aic, simulated
FROM study_cds_volatility_best, (VALUES ('all'), ('rating'), ('sector')) g(grouped_by)
GROUP BY grouped_by, label, simulated
ORDER BY simulated, grouped_by, label;

-- The summary's rows by rating.
CREATE VIEW study_cds_volatility_by_rating AS
SELECT label AS rating, * EXCLUDE (grouped_by, label) FROM study_cds_volatility_summary WHERE grouped_by = 'rating';

-- The summary's rows by sector.
CREATE VIEW study_cds_volatility_by_sector AS
SELECT label AS sector, * EXCLUDE (grouped_by, label) FROM study_cds_volatility_summary WHERE grouped_by = 'sector';

-- The days behind the study, with their pseudo-observations u (spread) and v (volatility).
CREATE VIEW study_cds_volatility_points AS
SELECT entity, cds, stock, date, spread, volatility,
       pseudo_obs(spread, (cds, stock)) AS u, pseudo_obs(volatility, (cds, stock)) AS v, simulated
FROM cds_volatility_data(
    start_date := _dc_setting_date('cds_volatility_start_date'),
    end_date := _dc_setting_date('cds_volatility_end_date'),
    dist := _dc_setting('cds_volatility_dist'))
WHERE volatility IS NOT NULL
ORDER BY entity, cds, stock, date;

-- Remark: Left out, as no stock has the same entity: {}. Set it with duckcop series --entity.
SELECT series FROM market_series c
WHERE kind = 'cds' AND NOT EXISTS (FROM market_series s WHERE s.kind = 'stock' AND lower(s.entity) = lower(c.entity));

-- Highlight: CDS spreads and stock volatility (simulated data)
SELECT DISTINCT entity, rating, n, round(tau, 3) AS tau
FROM result_cds_volatility WHERE simulated ORDER BY entity;

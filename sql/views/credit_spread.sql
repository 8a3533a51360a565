-- Needs: a series of kind equity_index, and either a credit_spread or a corporate_yield with a treasury_yield of the
--   same tenor.
-- Setting: credit_spread_market (series) = | The market series; empty for every equity_index.
-- Setting: credit_spread_transform = level | level or change.
-- Setting: credit_spread_alphas = 0.01, 0.1 | Tail probabilities of the stress measures, separated by commas.
-- Setting: credit_spread_start_date = | First date; empty for all.
-- Setting: credit_spread_end_date = | Last date; empty for all.

-- Per market, spread and family: rank dependence, the fitted parameter, and the distance to the data.
CREATE VIEW study_credit_spread AS
SELECT *, lower(_dc_setting('credit_spread_transform')) AS transform
FROM _dc_credit_spread_fits(
    _market := _dc_setting('credit_spread_market'),
    _transform := _dc_setting('credit_spread_transform'),
    _start_date := _dc_setting_date('credit_spread_start_date'),
    _end_date := _dc_setting_date('credit_spread_end_date'),
    _caller := 'credit_spread_study');

-- Per market, spread and alpha: both stress measures under the selected copula. widening_bp is the stress measure of
-- the monthly change, whatever the setting credit_spread_transform.
CREATE VIEW study_credit_spread_stress AS
WITH stressed AS MATERIALIZED (
    SELECT t.transform, s.*
    FROM (SELECT lower(_dc_setting('credit_spread_transform')) UNION SELECT 'change') t(transform),
    _dc_credit_spread_stress(
        _market := _dc_setting('credit_spread_market'),
        _alphas := _dc_setting_numbers('credit_spread_alphas'),
        _transform := t.transform,
        _start_date := _dc_setting_date('credit_spread_start_date'),
        _end_date := _dc_setting_date('credit_spread_end_date')) s
)
SELECT s.* EXCLUDE (transform), c.stress_spread_bp AS widening_bp
FROM stressed s
JOIN stressed c USING (market, series, alpha)
WHERE s.transform = lower(_dc_setting('credit_spread_transform')) AND c.transform = 'change'
ORDER BY market, series, alpha;

-- The stress measures averaged by sector and rating. Real and simulated spreads are never averaged together.
CREATE VIEW study_credit_spread_summary AS
SELECT market, sector, rating, alpha, count(family) AS spreads,
       avg(COLUMNS('^(diagonal|stress)_')), simulated
FROM study_credit_spread_stress
WHERE family IS NOT NULL
GROUP BY market, sector, rating, alpha, simulated
ORDER BY market, sector, rating, alpha;

-- The monthly observations behind the study, with their pseudo-observations u (market) and v (spread).
CREATE VIEW study_credit_spread_points AS
SELECT market, series, month, market_return, spread,
       pseudo_obs(market_return, (market, series)) AS u, pseudo_obs(spread, (market, series)) AS v, simulated
FROM _dc_credit_spread_months(
    _market := _dc_setting('credit_spread_market'),
    _transform := _dc_setting('credit_spread_transform'),
    _start_date := _dc_setting_date('credit_spread_start_date'),
    _end_date := _dc_setting_date('credit_spread_end_date'))
ORDER BY market, series, month;

-- Remark: Left out, as no Treasury yield has the same tenor: {}. Set it with duckcop series --tenor.
SELECT series FROM market_series c
WHERE kind = 'corporate_yield'
  AND NOT EXISTS (FROM market_series t WHERE t.kind = 'treasury_yield' AND t.tenor_years = c.tenor_years);

-- Highlight: Credit spreads and the market (real data)
SELECT market, series, transform, n, round(tau, 3) AS tau, family, round(theta, 3) AS theta,
       round(l2_distance, 4) AS l2_distance, selected
FROM result_credit_spread WHERE admissible AND NOT simulated ORDER BY market, series, family;

-- Setting: wrong_way_rates = | For netting sets, the rates of market_discount_curves. If empty, those with most tenors.
-- Setting: wrong_way_mean_reversion = 0.03 | For netting sets, Hull-White's a.
-- Setting: wrong_way_rate_volatility = | For netting sets, Hull-White's normal volatility. If empty, from three years of the rates.
-- Setting: wrong_way_own_entity = | For the DVA of netting sets, the entity of your own CDS.
-- Setting: wrong_way_paths = 4096 | Paths for each netting set.

-- Each netting set with the model's inputs. Unless it is set, sigma comes from the curve's rate nearest ten years.
CREATE MACRO _dc_wrong_way_sets() AS TABLE
WITH model AS MATERIALIZED (
    SELECT _dc_wrong_way_number('mean_reversion') AS a, _dc_wrong_way_number('rate_volatility') AS given_sigma,
           _dc_wrong_way_number('paths') AS paths, _dc_wrong_way_number('seed') AS seed
), sets AS MATERIALIZED (
    FROM netting_sets(as_of := _dc_setting_date('wrong_way_end_date'), rates := _dc_setting('wrong_way_rates'),
                      recovery := _dc_wrong_way_number('recovery'), own_entity := _dc_setting('wrong_way_own_entity'))
), history AS (
    SELECT d.simulated, sigma_from_history(v.date, v.value, v.tenor_years, m.a) AS sigma
    FROM (SELECT DISTINCT date, rates, simulated FROM sets) d, market_values v, model m
    WHERE concat_ws(' ', v.entity, v.kind) = d.rates AND v.simulated = d.simulated AND v.tenor_years BETWEEN 0 AND 100
      AND v.date BETWEEN d.date - 3 * 365 AND d.date AND v.value >= -0.1 AND v.value < 1 AND m.given_sigma IS NULL
    GROUP BY d.simulated, v.series, v.tenor_years, m.a
    HAVING count(*) >= 20
    QUALIFY row_number() OVER (PARTITION BY d.simulated ORDER BY abs(v.tenor_years - 10), v.series) = 1
)
SELECT s.*, m.a, coalesce(m.given_sigma, h.sigma) AS sigma, m.paths, m.seed
FROM sets s CROSS JOIN model m LEFT JOIN history h ON h.simulated = s.simulated;

-- A set's copula is the one fitted to its counterparty's CDS nearest five years, which joins default to the rate.
CREATE VIEW _dc_wrong_way_set_prices AS
WITH fits AS (
    SELECT lower(coalesce(f.entity, f.series)) AS folded, f.simulated, f.tau,
           copula(f.family, f.pricing_theta, f.df, f.pricing_rotation) AS fitted
    FROM study_wrong_way_cva f JOIN market_series s USING (series)
    WHERE f.family IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY folded, f.simulated ORDER BY abs(s.tenor_years - 5), f.series) = 1
)
SELECT s.*, f.tau, f.fitted,
       netting_set_cva(swaps, discount, hazard, a, sigma, c := fitted, ranked_by := 'rate', threshold := threshold,
                       own_threshold := own_threshold, margin_period := margin_period, own_hazard := own_hazard,
                       by_swap := true, paths := paths, seed := seed) AS price,
       netting_set_cva(swaps, discount, hazard, a, sigma, c := fitted, ranked_by := 'rate', threshold := threshold,
                       own_threshold := own_threshold, margin_period := margin_period,
                       barrier := _dc_wrong_way_number('barrier') * notional, paths := paths, seed := seed) AS insurance,
       cva_bounds(swaps, discount, hazard, a, sigma, threshold := threshold, own_threshold := own_threshold,
                  margin_period := margin_period, paths := least(paths, 2048), seed := seed) AS bounds
FROM _dc_wrong_way_sets() s LEFT JOIN fits f ON f.folded = lower(s.counterparty) AND f.simulated = s.simulated;

-- Each netting set of swap_trades, in money: its value, its CVA if independent, under the counterparty's fitted copula
-- and in the worst case, its DVA, and the IPI's price.
CREATE VIEW study_wrong_way_netting_sets AS
WITH priced AS MATERIALIZED (FROM _dc_wrong_way_set_prices)
SELECT counterparty, netting_set, date, len(swaps) AS swaps, notional, threshold, a, sigma, tau, fitted.family AS family,
       price.value AS value, price.cva_independent AS cva_independent,
       CASE WHEN fitted IS NOT NULL THEN price.cva END AS cva_wrong_way, price.std_error AS std_error,
       bounds.worst_case AS cva_worst_case, price.dva AS dva, insurance.cva AS ipi_price,
       coalesce(nullif(concat_ws('; ',
           nullif(status, 'ok'),
           CASE WHEN hazard.status = 'ok' AND sigma IS NULL THEN 'too little history of rates; set wrong_way_rate_volatility'
                WHEN hazard.status = 'ok' THEN nullif(price.status, 'ok') END,
           CASE WHEN price.cva IS NOT NULL AND fitted IS NULL
                THEN 'no copula was fitted, so the IPI and the contributions assume independence' END,
           CASE WHEN own_hazard IS NULL AND _dc_setting('wrong_way_own_entity') IS NOT NULL
                THEN 'wrong_way_own_entity has no curve' END), ''), 'ok') AS status,
       simulated
FROM priced
ORDER BY counterparty, netting_set;

-- The netting sets of each counterparty, added up. A sum is NULL if one of its sets has no price.
CREATE VIEW study_wrong_way_counterparties AS
SELECT counterparty, count(*) AS netting_sets, sum(swaps)::BIGINT AS swaps, sum(notional) AS notional,
       CASE WHEN count(COLUMNS(['value', 'cva_independent', 'cva_wrong_way', 'cva_worst_case', 'dva', 'ipi_price'])) = count(*)
           THEN sum(COLUMNS(['value', 'cva_independent', 'cva_wrong_way', 'cva_worst_case', 'dva', 'ipi_price'])) END,
       coalesce(string_agg(DISTINCT nullif(status, 'ok'), '; ' ORDER BY nullif(status, 'ok')), 'ok') AS status, simulated
FROM study_wrong_way_netting_sets
GROUP BY counterparty, simulated
ORDER BY counterparty;

-- Each swap's contribution to its netting set's wrong-way CVA.
CREATE VIEW study_wrong_way_swaps AS
WITH parts AS (
    SELECT counterparty, netting_set, date, simulated, price.status AS status, unnest(trades) AS held,
           unnest(price.contributions) AS contribution
    FROM _dc_wrong_way_set_prices
)
SELECT counterparty, netting_set, held.trade, held.side, held.notional, held.strike, held.start_date, held.maturity_date,
       contribution,
       CASE WHEN held.maturity_date <= date THEN 'matured' WHEN contribution IS NULL THEN 'its set has no price' ELSE 'ok' END
           AS status,
       simulated
FROM parts
ORDER BY counterparty, netting_set, contribution DESC, held.trade;

-- Each netting set's exposure over time. See exposure_profile.
CREATE VIEW study_wrong_way_exposure AS
SELECT s.counterparty, s.netting_set, s.date + round(365 * p.time)::INTEGER AS date, p.*, s.simulated
FROM _dc_wrong_way_sets() s, exposure_profile(
    s.swaps, s.discount, s.a, s.sigma, threshold := s.threshold, own_threshold := s.own_threshold,
    margin_period := s.margin_period, paths := s.paths, seed := s.seed) p
ORDER BY s.counterparty, s.netting_set, p.time;

-- Remark: These counterparties have swaps but no CVA, and result_wrong_way_netting_sets says why: {}.
SELECT counterparty FROM result_wrong_way_counterparties WHERE cva_independent IS NULL;

-- Highlight: CVA by counterparty, in money (simulated data)
SELECT counterparty, swaps, round(value)::BIGINT AS value, round(cva_independent)::BIGINT AS cva,
       round(cva_wrong_way)::BIGINT AS wrong_way_cva, round(cva_worst_case)::BIGINT AS worst_case
FROM result_wrong_way_counterparties WHERE simulated ORDER BY counterparty;

-- Needs: series of kind cds, a swap_rate, and a treasury_yield of about six months.
-- Setting: wrong_way_swap (rate series) = | The swap rate. If empty, the swap_rate nearest 10 years, real before simulated.
-- Setting: wrong_way_discount (rate series) = | The discount rate. If empty, the treasury_yield nearest six months, real before simulated.
-- Setting: wrong_way_step = 1 | Shared days per return.
-- Setting: wrong_way_recovery = 0.4 | The recovery rate, for default probabilities and for prices.
-- Setting: wrong_way_start_date = | The first day used.
-- Setting: wrong_way_end_date = | The last day used.
-- Setting: wrong_way_n_boot = 1000 | Bootstrap replicates for the symmetry and goodness-of-fit tests; 0 skips them.
-- Setting: wrong_way_seed = 1 | The seed of the bootstraps and of the recovery experiment.
-- Setting: wrong_way_barrier = 0.01 | The IPI's barrier, as a share of the notional.
-- Setting: wrong_way_sigma = 0.4 | The lognormal volatility of the swap rate.
-- Setting: wrong_way_maturity = 10 | The priced swap's life in years.
-- Setting: wrong_way_frequency = 4 | The priced swap's payments per year.
-- Setting: wrong_way_side = receiver | Your side of the priced swap: receiver or payer of the fixed rate.
-- Setting: wrong_way_notional = 1 | The priced swap's notional.
-- Setting: wrong_way_runs = 20 | Runs of the recovery experiment.
-- Setting: wrong_way_rates = | For netting sets, the rates of market_discount_curves. If empty, those with most tenors.
-- Setting: wrong_way_mean_reversion = 0.03 | For netting sets, Hull-White's a.
-- Setting: wrong_way_rate_volatility = | For netting sets, Hull-White's normal volatility. If empty, from three years of the rates.
-- Setting: wrong_way_own_entity = | For the DVA of netting sets, the entity of your own CDS.
-- Setting: wrong_way_paths = 4096 | Paths for each netting set.

CREATE MACRO _dc_nearest_series(_kind, _tenor) AS (
    SELECT s.series
    FROM market_series s
    JOIN market_data d ON d.series = s.series
    WHERE s.kind = _kind
    GROUP BY s.series, s.tenor_years
    ORDER BY _dc_is_simulated(s.series), abs(s.tenor_years - _tenor) ASC NULLS LAST, count(d.value) DESC, s.series
    LIMIT 1
);

CREATE MACRO _dc_wrong_way_swap() AS coalesce(_dc_setting('wrong_way_swap'), _dc_nearest_series('swap_rate', 10));

CREATE MACRO _dc_wrong_way_discount() AS
    coalesce(_dc_setting('wrong_way_discount'), _dc_nearest_series('treasury_yield', 0.5));

CREATE MACRO _dc_wrong_way_number(_argument) AS _dc_setting_number('wrong_way_' || _argument);

-- Dependence between each CDS's default probability and the swap rate, per regime. See wrong_way_study.
CREATE VIEW study_wrong_way AS
FROM wrong_way_study(
    swap := _dc_wrong_way_swap(),
    discount := _dc_wrong_way_discount(),
    step := _dc_wrong_way_number('step'),
    recovery := _dc_wrong_way_number('recovery'),
    start_date := _dc_setting_date('wrong_way_start_date'),
    end_date := _dc_setting_date('wrong_way_end_date'),
    n_boot := _dc_wrong_way_number('n_boot'),
    seed := _dc_wrong_way_number('seed'));

-- Six copulas per CDS and regime, with AIC and goodness of fit. See wrong_way_fits.
CREATE VIEW study_wrong_way_fits AS
FROM wrong_way_fits(
    swap := _dc_wrong_way_swap(),
    discount := _dc_wrong_way_discount(),
    step := _dc_wrong_way_number('step'),
    recovery := _dc_wrong_way_number('recovery'),
    n_boot := _dc_wrong_way_number('n_boot'),
    start_date := _dc_setting_date('wrong_way_start_date'),
    end_date := _dc_setting_date('wrong_way_end_date'),
    seed := _dc_wrong_way_number('seed'));

-- The shares of zero returns per CDS and regime, for steps of 1, 2 and 5 shared days, and tau with and without them.
CREATE VIEW study_wrong_way_stale_quotes AS
FROM wrong_way_stale_quotes(
    swap := _dc_wrong_way_swap(),
    discount := _dc_wrong_way_discount(),
    steps := [1, 2, 5],
    recovery := _dc_wrong_way_number('recovery'),
    start_date := _dc_setting_date('wrong_way_start_date'),
    end_date := _dc_setting_date('wrong_way_end_date'));

-- Today's CVA and IPI price per CDS, under the dependence measured in each regime. See wrong_way_cva.
CREATE VIEW study_wrong_way_cva_by_regime AS
FROM wrong_way_cva(
    swap := _dc_wrong_way_swap(),
    discount := _dc_wrong_way_discount(),
    step := _dc_wrong_way_number('step'),
    recovery := _dc_wrong_way_number('recovery'),
    barrier := _dc_wrong_way_number('barrier'),
    sigma := _dc_wrong_way_number('sigma'),
    maturity := _dc_wrong_way_number('maturity'),
    frequency := _dc_wrong_way_number('frequency'),
    side := _dc_setting('wrong_way_side'),
    notional := _dc_wrong_way_number('notional'),
    start_date := _dc_setting_date('wrong_way_start_date'),
    end_date := _dc_setting_date('wrong_way_end_date'));

-- Per CDS: the hazard from its latest spread, its dependence over all days, CVA with and without it, and the IPI's price.
CREATE VIEW study_wrong_way_cva AS
SELECT * EXCLUDE (regime) FROM study_wrong_way_cva_by_regime WHERE regime = 'all';

-- The swaptions and CDS that replicate each name's IPI under the mixture copula. They add up to its ipi_mixture.
CREATE VIEW study_wrong_way_replication AS
SELECT n.series, n.entity, p.*, n.simulated
FROM study_wrong_way_cva n, ipi_replication(
    c := _dc_wrong_way_mixture(n.rho),
    swap_rate := n.swap_rate,
    barrier := _dc_wrong_way_number('barrier'),
    hazard := n.hazard,
    sigma := _dc_wrong_way_number('sigma'),
    maturity := _dc_wrong_way_number('maturity'),
    frequency := _dc_wrong_way_number('frequency'),
    lgd := 1 - _dc_wrong_way_number('recovery'),
    rate := n.discount_rate,
    side := _dc_setting('wrong_way_side'),
    notional := _dc_wrong_way_number('notional')) p
WHERE n.ipi_mixture IS NOT NULL
ORDER BY n.series, p.period, p.instrument, p.strike, p.protection_end;

-- Each name's IPI price and CVA under the mixture copula, as one input moves. See ipi_sensitivity.
CREATE VIEW study_wrong_way_sensitivity AS
SELECT n.series, n.entity, p.*, n.simulated
FROM study_wrong_way_cva n, ipi_sensitivity(
    c := _dc_wrong_way_mixture(n.rho),
    swap_rate := n.swap_rate,
    barrier := _dc_wrong_way_number('barrier'),
    hazard := n.hazard,
    sigma := _dc_wrong_way_number('sigma'),
    maturity := _dc_wrong_way_number('maturity'),
    frequency := _dc_wrong_way_number('frequency'),
    lgd := 1 - _dc_wrong_way_number('recovery'),
    rate := n.discount_rate,
    side := _dc_setting('wrong_way_side'),
    notional := _dc_wrong_way_number('notional')) p
WHERE n.ipi_mixture IS NOT NULL
ORDER BY n.series, p.variable, p.value;

-- How often AIC picks each family when another, or the same, made the data. It runs once the study has data.
CREATE VIEW study_wrong_way_recovery AS
SELECT true_family, family, count(*) AS runs, avg(selected::INTEGER) AS selected_share, median(aic) AS median_aic,
       true AS simulated
FROM wrong_way_recovery(
    runs := CASE WHEN EXISTS (FROM market_series WHERE kind = 'cds')
               AND _dc_wrong_way_swap() IS NOT NULL AND _dc_wrong_way_discount() IS NOT NULL
               THEN _dc_wrong_way_number('runs') ELSE 0 END,
    seed := _dc_wrong_way_number('seed'))
GROUP BY true_family, family
ORDER BY true_family, family;

-- The returns behind the regime 'all', with their pseudo-observations u (default probability) and v (swap rate).
CREATE VIEW study_wrong_way_points AS
SELECT series, date, pd_return, swap_return,
       pseudo_obs(pd_return, series) AS u, pseudo_obs(swap_return, series) AS v, simulated
FROM wrong_way_returns(
    swap := _dc_wrong_way_swap(),
    discount := _dc_wrong_way_discount(),
    step := _dc_wrong_way_number('step'),
    recovery := _dc_wrong_way_number('recovery'),
    start_date := _dc_setting_date('wrong_way_start_date'),
    end_date := _dc_setting_date('wrong_way_end_date'))
WHERE regime = 'all' AND status = 'ok'
ORDER BY series, date;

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
WITH profiles AS MATERIALIZED (
    -- DuckDB 1.5 cannot join exposure_profile laterally, so this calls its kernel.
    SELECT counterparty, netting_set, date, simulated, _dc_exposure_profile(
        _dc_netting_request(_dc_swaps(swaps), discount, a, sigma, threshold, own_threshold, margin_period, NULL, paths,
                            seed, 'auto'), 0.025, _dc_threads()) AS p
    FROM _dc_wrong_way_sets()
), points AS (
    SELECT counterparty, netting_set, date, unnest(p.time) AS time, unnest(p.discounted_ee) AS discounted_ee,
           unnest(p.discounted_ene) AS discounted_ene, unnest(p.pfe) AS pfe, unnest(p.std_error) AS std_error,
           unnest(list_resize([p.status], greatest(len(p.time), 1), p.status)) AS status, simulated
    FROM profiles WHERE p IS NOT NULL
)
SELECT * REPLACE (date + round(365 * time)::INTEGER AS date) FROM points
ORDER BY counterparty, netting_set, time;

-- Remark: These counterparties have swaps but no CVA, and result_wrong_way_netting_sets says why: {}.
SELECT counterparty FROM result_wrong_way_counterparties WHERE cva_independent IS NULL;

-- Remark: The swap rate is {}.
SELECT DISTINCT swap_series FROM result_wrong_way WHERE swap_series IS NOT NULL;

-- Remark: The discount rate is {}.
SELECT DISTINCT discount_series FROM result_wrong_way WHERE discount_series IS NOT NULL;

-- Remark: {} has no tenor, so its choice is arbitrary; the setting wrong_way_swap picks another.
SELECT series FROM market_series
WHERE tenor_years IS NULL AND _dc_setting('wrong_way_swap') IS NULL
  AND series IN (SELECT swap_series FROM result_wrong_way)
  AND (SELECT count(*) FROM market_series WHERE kind = 'swap_rate') > 1;

-- Remark: {} has no tenor, so its choice is arbitrary; the setting wrong_way_discount picks another.
SELECT series FROM market_series
WHERE tenor_years IS NULL AND _dc_setting('wrong_way_discount') IS NULL
  AND series IN (SELECT discount_series FROM result_wrong_way)
  AND (SELECT count(*) FROM market_series WHERE kind = 'treasury_yield') > 1;

-- Highlight: Wrong-way risk (simulated data)
SELECT series, round(tau, 3) AS tau, family, round(1e4 * cva_independent, 1) AS cva_bp,
       round(1e4 * cva_wrong_way, 1) AS wrong_way_cva_bp, round(1e4 * ipi_price, 1) AS ipi_bp
FROM result_wrong_way_cva WHERE simulated ORDER BY series;

-- Highlight: CVA by counterparty, in money (simulated data)
SELECT counterparty, swaps, round(value)::BIGINT AS value, round(cva_independent)::BIGINT AS cva,
       round(cva_wrong_way)::BIGINT AS wrong_way_cva, round(cva_worst_case)::BIGINT AS worst_case
FROM result_wrong_way_counterparties WHERE simulated ORDER BY counterparty;

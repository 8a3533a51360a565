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

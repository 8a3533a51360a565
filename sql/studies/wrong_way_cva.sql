-- From measured dependence to prices: what wrong-way risk adds to a swap's CVA, and what insuring it costs.

-- The thesis's mixture for a measured Spearman's rho between default probability and swap rate.
CREATE MACRO _dc_wrong_way_mixture(rho) AS copula('mixture', abs(rho), rotation := CASE WHEN rho > 0 THEN 90 ELSE 0 END);

-- Per CDS and regime: the hazard from the latest spread, the measured dependence, the CVA of a new swap with and
-- without that dependence, and the IPI's price. It assumes that the copula of the returns also joins the swap rate and
-- the time of default.
-- Example: FROM wrong_way_cva('sim_swap_10y', 'sim_treasury_6m', notional := 1e6) WHERE regime = 'all'
CREATE MACRO wrong_way_cva(swap, discount, step := 1, recovery := 0.4, barrier := 0.01, sigma := 0.4, maturity := 10,
                           frequency := 4, side := 'receiver', notional := 1, start_date := NULL,
                           end_date := NULL) AS TABLE
WITH _dc_arguments(recovery, barrier, sigma, maturity, frequency, side, notional, end_date) AS MATERIALIZED (
    SELECT recovery::DOUBLE, barrier::DOUBLE, sigma::DOUBLE, maturity::DOUBLE, frequency::DOUBLE, side::VARCHAR,
           notional::DOUBLE, end_date::DATE
), chosen AS MATERIALIZED (
    FROM _dc_wrong_way_fits(swap, discount, step, recovery, 0, start_date, end_date, 1, 'wrong_way_cva') f
    QUALIFY row_number() OVER (PARTITION BY f.series, f.regime ORDER BY f.selected DESC, f.family) = 1
), quotes AS MATERIALIZED (
    SELECT v.series, v.date, round(v.value, 12) AS value
    FROM market_values v, _dc_arguments t
    WHERE _dc_in_period(v.date, NULL, t.end_date)
), latest AS (
    SELECT q.series, max(q.date) AS date, arg_max(q.value, q.date) AS spread FROM quotes q GROUP BY q.series
), rates AS MATERIALIZED (
    SELECT l.series AS cds, q.series, max(q.date) AS date, arg_max(q.value, q.date) AS value
    FROM (SELECT DISTINCT f.series, unnest([f.swap_series, f.discount_series]) AS rate FROM chosen f) f
    JOIN latest l ON l.series = f.series
    JOIN quotes q ON q.series = f.rate AND q.date <= l.date
    GROUP BY l.series, q.series
), inputs AS MATERIALIZED (
    SELECT f.*, l.date, l.spread, s.value AS swap_rate, d.value AS discount_rate, least(s.date, d.date) AS rates_date,
           _dc_quoted_pd(l.spread, t.recovery, d.value) AS pd, CASE WHEN pd < 1 THEN 0 - ln(1 - pd) END AS hazard,
           CASE WHEN l.date IS NULL THEN 'no quotes'
                WHEN s.value IS NULL OR d.value IS NULL THEN 'no rates by the latest quote'
                WHEN s.value <= 0 THEN 'latest swap rate at or below zero'
                WHEN s.value >= 1 OR l.spread <= 0 OR coalesce(hazard > 10, true)
                THEN 'latest quote out of range; check the units' END AS obstacle,
           CASE WHEN obstacle IS NULL THEN s.value END AS usable_rate,
           -- A high default probability is an early default, so the pricing copula is that of (y, -x).
           copula(f.family, CASE WHEN f.rotation = 0 THEN -f.theta ELSE f.theta END, f.df,
                  CASE WHEN f.rotation = 270 THEN 180 ELSE 0 END) AS fitted,
           _dc_wrong_way_mixture(CASE WHEN f.selected THEN f.rho END) AS mixed
    FROM chosen f
    CROSS JOIN _dc_arguments t
    LEFT JOIN latest l ON l.series = f.series
    LEFT JOIN rates s ON s.cds = f.series AND s.series = f.swap_series
    LEFT JOIN rates d ON d.cds = f.series AND d.series = f.discount_series
), priced AS MATERIALIZED (
    SELECT i.series, i.regime, m.model,
           CASE m.model WHEN 'fitted' THEN i.fitted WHEN 'mixed' THEN i.mixed ELSE copula('independence') END AS c,
           swap_cva(c, i.usable_rate, i.hazard, t.sigma, t.maturity, t.frequency, 1 - t.recovery, i.discount_rate,
                    t.side, t.notional) AS cva,
           ipi_price(c, i.usable_rate, t.barrier, i.hazard, t.sigma, t.maturity, t.frequency, 1 - t.recovery,
                     i.discount_rate, t.side, t.notional) AS ipi
    FROM inputs i, _dc_arguments t, (VALUES ('independent'), ('fitted'), ('mixed')) m(model)
)
SELECT i.series, i.regime, i.date, i.spread, i.pd, i.hazard, i.swap_rate, i.discount_rate, i.n, i.tau, i.rho,
       i.fitted.family AS family, i.fitted.rotation AS pricing_rotation, i.fitted.params[1] AS pricing_theta, i.df,
       0 - i.model_tau AS pricing_tau,
       a.cva AS cva_independent, b.cva AS cva_wrong_way, b.cva - a.cva AS wrong_way_addon,
       b.cva / nullif(a.cva, 0) AS wrong_way_ratio, b.ipi AS ipi_price, a.ipi AS ipi_independent,
       m.cva AS cva_mixture, m.ipi AS ipi_mixture,
       coalesce(i.obstacle, CASE WHEN i.rates_date < i.date - 14 THEN 'rates over 14 days older than the quote'
                                 ELSE i.status END) AS status,
       i.rates_date, i.entity, i.sector, i.rating, i.swap_series, i.discount_series, i.simulated
FROM inputs i
JOIN priced a ON a.series = i.series AND a.regime = i.regime AND a.model = 'independent'
JOIN priced b ON b.series = i.series AND b.regime = i.regime AND b.model = 'fitted'
JOIN priced m ON m.series = i.series AND m.regime = i.regime AND m.model = 'mixed'
ORDER BY i.series, i.regime <> 'all', i.regime;

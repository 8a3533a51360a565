-- The data of the wrong-way study: shared days, returns by regime, and a count of all that is lost or stale.

-- Each CDS quote, once per step and regime that holds it; a span without quotes gets one empty row. `status` is set on
-- the days that end a return. Quotes are rounded so that their stored unit makes no difference, and returns so that
-- equal relative moves tie.
CREATE MACRO _dc_wrong_way_days(swap, discount, steps, recovery, start_date, end_date, caller) AS TABLE
WITH given AS MATERIALIZED (
    SELECT _dc_require_series(a.swap_name, caller) AS swap_series,
           _dc_require_series(a.discount_name, caller) AS discount_series, a.from_date, a.to_date,
           CASE WHEN a.recovery_rate < 0 OR a.recovery_rate >= 1
                THEN error(concat(caller, ': recovery is ', a.recovery_rate,
                                  '; it must be a decimal in [0, 1), not a percentage'))
                ELSE a.recovery_rate END AS recovery_rate,
           CASE WHEN a.days < 1 OR a.days <> floor(a.days) OR a.days > 1e6
                THEN error(concat(caller, ': step is ', a.days, '; it must be a whole number from 1 to 1000000'))
                ELSE a.days::BIGINT END AS step
    FROM (SELECT swap::VARCHAR, discount::VARCHAR, recovery::DOUBLE, start_date::DATE, end_date::DATE,
                 unnest(list_distinct(_dc_levels(steps)))
    ) a(swap_name, discount_name, recovery_rate, from_date, to_date, days)
    WHERE a.swap_name IS NOT NULL AND a.discount_name IS NOT NULL AND a.recovery_rate IS NOT NULL
), quotes AS MATERIALIZED (
    SELECT v.series, v.date, round(v.value, 12) AS value FROM market_values v
), joined AS (
    SELECT n.series, span.regime, span.first_day, g.step, g.swap_series, g.discount_series,
           c.date, c.value AS spread, s.value AS swap_rate, d.value AS discount_rate,
           _dc_quoted_pd(c.value, g.recovery_rate, d.value) AS pd,
           s.value IS NOT NULL AND d.value IS NOT NULL AS is_shared
    FROM (FROM market_series m WHERE m.kind = 'cds') n
    CROSS JOIN given g
    CROSS JOIN _dc_regime_spans() span
    LEFT JOIN quotes c ON c.series = n.series
        AND c.date BETWEEN greatest(span.first_day, g.from_date) AND least(span.last_day, g.to_date)
    LEFT JOIN quotes s ON s.series = g.swap_series AND s.date = c.date
    LEFT JOIN quotes d ON d.series = g.discount_series AND d.date = c.date
), sampled AS (
    SELECT j.*, j.is_shared AND (row_number() OVER span - 1) % j.step = 0 AS is_sampled
    FROM joined j
    WINDOW span AS (PARTITION BY j.series, j.regime, j.first_day, j.step, j.is_shared ORDER BY j.date)
), paired AS (
    SELECT s.*, lag({'date': s.date, 'spread': s.spread, 'swap_rate': s.swap_rate, 'pd': s.pd}) OVER span AS before
    FROM sampled s
    WINDOW span AS (PARTITION BY s.series, s.regime, s.first_day, s.step, s.is_sampled ORDER BY s.date)
)
SELECT p.series, p.regime, p.step, p.before.date AS previous_date, p.date, p.spread, p.swap_rate, p.discount_rate, p.pd,
       CASE WHEN NOT p.is_sampled OR p.before IS NULL THEN NULL
            WHEN least(p.swap_rate, p.before.swap_rate) <= 0 THEN 'swap rate at or below zero'
            WHEN least(p.spread, p.before.spread) <= 0 THEN 'spread at or below zero'
            WHEN p.pd IS NULL OR p.before.pd IS NULL THEN 'spread or discount rate out of range'
            ELSE 'ok' END AS status,
       CASE WHEN status = 'ok' THEN round(ln(p.pd / p.before.pd), 12) END AS pd_return,
       CASE WHEN status = 'ok' THEN round(ln(p.swap_rate / p.before.swap_rate), 12) END AS swap_return,
       CASE WHEN status = 'ok' THEN p.spread = p.before.spread END AS stale_spread,
       p.is_shared, p.swap_series, p.discount_series,
       _dc_is_simulated(p.series) OR _dc_is_simulated(p.swap_series) OR _dc_is_simulated(p.discount_series) AS simulated
FROM paired p;

-- Log returns of each CDS's implied default probability and of the swap rate, per regime, over `step` shared days.
-- They do not overlap or cross from one span of a regime to the next. A return that cannot be taken is NULL, and
-- `status` says why.
-- Example: FROM wrong_way_returns('sim_swap_10y', 'sim_treasury_6m', step := 5) LIMIT 3
CREATE MACRO wrong_way_returns(swap, discount, step := 1, recovery := 0.4, start_date := NULL, end_date := NULL) AS TABLE
SELECT d.* EXCLUDE (step, is_shared, swap_series, discount_series)
FROM _dc_wrong_way_days(swap, discount, [step], recovery, start_date, end_date, 'wrong_way_returns') d
WHERE d.status IS NOT NULL
ORDER BY d.series, d.regime <> 'all', d.regime, d.date;

-- One row for every name, regime and step, even with no data: its returns as a list, and what was lost or is stale.
-- Throughout the study, x is the return of the default probability and y that of the swap rate.
CREATE MACRO _dc_wrong_way_samples(swap, discount, steps, recovery, start_date, end_date, caller) AS TABLE
SELECT d.series, d.regime, d.step, count(d.pd_return) AS n,
       kendall_tau(d.pd_return, d.swap_return) AS tau, spearman_rho(d.pd_return, d.swap_return) AS rho,
       kendall_tau(CASE WHEN d.stale_spread THEN NULL ELSE d.pd_return END, d.swap_return) AS fresh_tau,
       avg(d.stale_spread::INTEGER) AS stale_spread_share, avg((d.pd_return = 0)::INTEGER) AS stale_pd_share,
       avg((d.swap_return = 0)::INTEGER) AS stale_swap_share,
       count(d.date) AS n_quotes, count(d.date) FILTER (NOT d.is_shared) AS n_unmatched,
       count(*) FILTER (d.status = 'swap rate at or below zero') AS n_lost_to_rates,
       count(d.status) - n - n_lost_to_rates AS n_lost_to_quotes,
       count(d.pd_return) FILTER (d.date - d.previous_date > 1.4 * d.step + 3) AS n_gaps,
       CASE WHEN n_quotes = 0 THEN 'no quotes'
            WHEN n_quotes = n_unmatched THEN 'no days shared with the rates'
            WHEN n < 20 AND n_lost_to_rates > greatest(n, n_lost_to_quotes) THEN 'swap rate at or below zero'
            WHEN n < 20 AND n_lost_to_quotes > n THEN 'spread or discount rate out of range; check the units'
            WHEN n < 20 THEN 'too few returns'
            WHEN tau IS NULL OR stale_spread_share = 1 THEN 'constant quotes'
            ELSE 'ok' END AS status,
       s.entity, s.sector, s.rating, d.swap_series, d.discount_series, d.simulated,
       list({'x': d.pd_return, 'y': d.swap_return}) FILTER (d.status = 'ok') AS moves
FROM _dc_wrong_way_days(swap, discount, steps, recovery, start_date, end_date, caller) d
JOIN market_series s ON s.series = d.series
GROUP BY d.series, d.regime, d.step, s.entity, s.sector, s.rating, d.swap_series, d.discount_series, d.simulated;

-- Per CDS, regime and step: the shares of zero returns, and tau with and without the days of an unchanged spread.
-- Example: FROM wrong_way_stale_quotes('sim_swap_10y', 'sim_treasury_6m') WHERE series = 'sim_brewer_cds'
CREATE MACRO wrong_way_stale_quotes(swap, discount, steps := [1, 2, 5], recovery := 0.4, start_date := NULL,
                                    end_date := NULL) AS TABLE
SELECT s.* EXCLUDE (moves)
FROM _dc_wrong_way_samples(swap, discount, steps, recovery, start_date, end_date, 'wrong_way_stale_quotes') s
ORDER BY s.series, s.regime <> 'all', s.regime, s.step;

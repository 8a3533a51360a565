-- Checks on the stored market data. They only report: no study leaves out a value because of them.

-- Each finite quote, as quoted, with the step from the one before it.
CREATE VIEW _dc_quality_steps AS
SELECT *, median(days) OVER (PARTITION BY series) AS usual_days
FROM (
    SELECT series, date, value, lag(date) OVER by_date AS previous_date, date - lag(date) OVER by_date AS days,
           lag(value) OVER by_date AS previous_value,
           value - lag(value) OVER by_date AS move, lead(value) OVER by_date - value AS next_move
    FROM market_data
    WHERE isfinite(value)
    WINDOW by_date AS (PARTITION BY series ORDER BY date)
);

-- A spike is measured against the 20 moves on either side, so that a volatile spell is not a row of spikes.
CREATE VIEW _dc_quality_spikes AS
SELECT series, date, value, move, next_move
FROM (
    SELECT series, date, value, move, next_move,
           (coalesce(sum(abs(move)) OVER earlier, 0) + coalesce(sum(abs(move)) OVER later, 0))
               / nullif(count(nullif(move, 0)) OVER earlier + count(nullif(move, 0)) OVER later, 0) AS usual_move
    FROM _dc_quality_steps
    WINDOW earlier AS (PARTITION BY series ORDER BY date ROWS BETWEEN 20 PRECEDING AND 1 PRECEDING),
           later AS (PARTITION BY series ORDER BY date ROWS BETWEEN 2 FOLLOWING AND 21 FOLLOWING)
)
WHERE least(abs(move), abs(next_move)) > coalesce(8 * usual_move, 0.25 * abs(value - move))
  AND abs(move + next_move) < 0.5 * least(abs(move), abs(next_move));

-- A step to another scale. It stands alone, unlike a spike or a day in a crash. Steps are in logs, and one nearby
-- counts for at most 0.2, so that one break does not hide another. A ratio is named if it is within a day's noise.
CREATE VIEW _dc_quality_breaks AS
WITH moves AS (
    SELECT series, date, value, previous_value,
           CASE WHEN value / nullif(previous_value, 0) > 0 THEN ln(value / previous_value) END AS step
    FROM _dc_quality_steps
), steps AS (
    SELECT *, lag(step) OVER by_date AS step_before, lead(step) OVER by_date AS step_after,
           coalesce(avg(CASE WHEN step <> 0 THEN least(abs(step), 0.2) END) OVER nearby, 0.01) AS usual
    FROM moves
    WINDOW by_date AS (PARTITION BY series ORDER BY date),
           nearby AS (PARTITION BY series ORDER BY date ROWS BETWEEN 20 PRECEDING AND 20 FOLLOWING EXCLUDE CURRENT ROW)
), lasting AS (
    SELECT steps.*, kind IN ('stock', 'other') AND unit = 'level' AS may_split,
           unit = 'level' AND kind <> 'volatility_index' AS is_price, round(abs(step) / ln(10)) AS power,
           (SELECT arg_min(ratio, abs(abs(step) - ln(ratio)))
            FROM unnest([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50]::DOUBLE[]) ratios(ratio)) AS ratio
    FROM steps JOIN market_series USING (series)
    WHERE isfinite(step) AND abs(step) > greatest(0.35, 6 * usual)
      AND coalesce(greatest(abs(step_before), abs(step_after)), 0) < 0.3 * abs(step)
), judged AS (
    SELECT *, may_split AND NOT (ratio = 1.5 AND step > 0)
              AND abs(abs(step) - ln(ratio))
                  < least(greatest(4 * usual, 0.06), CASE ratio WHEN 1.5 THEN 0.04 ELSE 0.15 END) AS is_split,
           abs(step) > ln(CASE WHEN is_price THEN 7 ELSE 70 END) AND abs(abs(step) - power * ln(10)) < 0.3 AS is_power
    FROM lasting
)
SELECT series, CASE WHEN is_split THEN 'split' ELSE 'scale' END AS problem, date, value,
       format('from {:.6g} to {:.6g}: ', previous_value, value) || CASE
           WHEN is_split AND ratio = 1.5 THEN 'likely a 3-for-2 split that was not adjusted'
           WHEN is_split AND step < 0 THEN format('likely a {}-for-1 split that was not adjusted', ratio::INTEGER)
           WHEN is_split THEN format('likely a 1-for-{} reverse split that was not adjusted', ratio::INTEGER)
           ELSE CASE WHEN step > 0 THEN 'multiplied' ELSE 'divided' END || CASE
               WHEN is_power THEN format(' by about {:.0f}, as after a change of unit', 10 ^ power)
               ELSE format(' by {:.3g}, as after a split or a change of currency or base', exp(abs(step))) END
       END AS detail
FROM judged
WHERE is_split OR is_power OR (is_price AND abs(step) > ln(1.8));

-- The bounds are decimals. A whole series is suspect if its median is too high, or its level too low: for a
-- government or swap rate, which can sit near zero for years, the level is the highest value, not the median.
CREATE VIEW _dc_quality_implausible AS
WITH bounds(kind, lowest, highest, least_level, greatest_median) AS (
    VALUES ('treasury_yield', -0.05, 1.0, 0.002, 0.3), ('swap_rate', -0.05, 1.0, 0.002, 0.3),
           ('corporate_yield', -0.05, 1.0, 0.002, 0.3), ('credit_spread', -0.05, 1.0, 0.0005, 0.3),
           ('cds', -0.05, 1.0, 0.0005, 0.3), ('volatility_index', 0.0, 5.0, 0.02, 2.0)
), rates AS (
    SELECT v.series, v.date, v.unit, b.*,
           v.value / CASE v.unit WHEN 'level' THEN 100 ELSE 1 END AS rate
    FROM market_values v JOIN bounds b ON b.kind = v.kind
    WHERE v.unit <> 'level' OR v.kind = 'volatility_index'
), judged AS (
    SELECT *, median(abs(rate)) OVER whole > greatest_median
              OR CASE WHEN kind IN ('treasury_yield', 'swap_rate') THEN max(abs(rate)) OVER whole
                      ELSE median(abs(rate)) OVER whole END < least_level AS wrong_scale
    FROM rates
    WINDOW whole AS (PARTITION BY series)
)
SELECT j.series, min(j.date) AS start_date, max(j.date) AS end_date, count(*) AS observations,
       median(d.value) AS value,
       format('{} for a {} in {}: about {:.3g}%', CASE WHEN wrong_scale THEN 'unlikely level' ELSE 'out of range' END,
              kind, unit, 100 * median(rate)) AS detail
FROM judged j JOIN market_data d ON d.series = j.series AND d.date = j.date
WHERE wrong_scale OR rate NOT BETWEEN lowest AND highest
GROUP BY j.series, kind, unit, wrong_scale;

-- One row per suspect stretch of market data. `problem` is stale, gap, spike, split, scale, weekend, not_positive
-- or implausible.
CREATE VIEW market_quality AS
WITH steps AS MATERIALIZED (FROM _dc_quality_steps), findings AS (
    SELECT series, 'stale' AS problem, min(date) AS start_date, max(date) AS end_date, count(*) AS observations,
           min(value) AS value, format('the same value {} times running', count(*)) AS detail
    FROM (SELECT *, count(nullif(move, 0)) OVER (PARTITION BY series ORDER BY date) AS run FROM steps)
    GROUP BY series, run
    HAVING count(*) >= 5
    UNION ALL
    SELECT series, 'gap', previous_date, date, 0, NULL, format('{} days between values', days)
    FROM steps
    WHERE days > greatest(7, 1.5 * usual_days)
    UNION ALL
    SELECT series, 'spike', date, date, 1, value, format('moves by {:+.4g}, then by {:+.4g}', move, next_move)
    FROM _dc_quality_spikes
    UNION ALL
    SELECT series, problem, date, date, 1, value, detail
    FROM _dc_quality_breaks
    UNION ALL
    -- Weekly and monthly series are often dated on a Sunday or on the first of the month.
    SELECT series, 'weekend', date, date, 1, value, 'a ' || dayname(date) || ' in a daily series'
    FROM steps
    WHERE isodow(date) > 5 AND usual_days < 5
    UNION ALL
    SELECT d.series, 'not_positive', d.date, d.date, 1, d.value, 'a price at or below zero'
    FROM market_data d JOIN market_series s ON s.series = d.series
    WHERE d.value <= 0 AND (s.unit = 'level' OR s.kind IN ('equity_index', 'stock', 'volatility_index', 'cds'))
    UNION ALL
    SELECT series, 'implausible', start_date, end_date, observations, value, detail
    FROM _dc_quality_implausible
)
SELECT *, _dc_is_simulated(series) AS simulated
FROM findings;

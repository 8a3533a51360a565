-- The regimes that the studies report on.

-- The regime 'all', and the spans of each named regime. Spans that overlap are joined, so no day counts twice.
CREATE MACRO _dc_regime_spans() AS TABLE
WITH marked AS (
    SELECT r.regime, r.start_date, r.end_date,
           r.start_date > max(r.end_date) OVER (
               PARTITION BY r.regime ORDER BY r.start_date, r.end_date
               ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS opens_span
    FROM market_regimes r
), numbered AS (
    SELECT m.*, count(*) FILTER (m.opens_span) OVER (PARTITION BY m.regime ORDER BY m.start_date, m.end_date) AS span
    FROM marked m
)
SELECT 'all' AS regime, '-infinity'::DATE AS first_day, 'infinity'::DATE AS last_day
UNION ALL
SELECT CASE WHEN n.regime = 'all' THEN 'all (as named)' ELSE n.regime END, min(n.start_date), max(n.end_date)
FROM numbered n
GROUP BY n.regime, n.span;

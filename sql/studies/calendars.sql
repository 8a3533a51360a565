-- A portfolio's returns run between the dates that all its series share. These macros find the series that costs it dates.

-- A row per shared date. `absent` is a series that lacks a day, since the shared date before, which another has.
CREATE MACRO _dc_portfolio_calendar(_portfolios, _start_date, _end_date) AS TABLE
WITH numbered AS (
    SELECT h.portfolio, h.series, h.assets, row_number() OVER (PARTITION BY h.portfolio ORDER BY h.series) AS place
    FROM _dc_holdings(_portfolios) h
), quoted AS (
    SELECT n.portfolio, v.date, n.assets, list_sort(list(n.place)) AS places
    FROM numbered n
    JOIN market_values v ON v.series = n.series
    WHERE _dc_in_period(v.date, _start_date, _end_date)
    GROUP BY n.portfolio, v.date, n.assets
), marked AS (
    SELECT q.portfolio, q.date, len(q.places) = q.assets AS is_shared,
           lag(n.series) OVER (PARTITION BY q.portfolio ORDER BY q.date) AS absent
    FROM quoted q
    LEFT JOIN numbered n ON n.portfolio = q.portfolio
        AND n.place = 1 + len(list_filter(q.places, lambda _place, _i: _place = _i))
)
SELECT m.portfolio, m.date, m.date - lag(m.date) OVER (PARTITION BY m.portfolio ORDER BY m.date) AS span, m.absent
FROM marked m
WHERE m.is_shared;

-- A row per return. `gap` is about that return, and `sparse` about a forecast for the day after it.
CREATE MACRO _dc_calendar_warnings(_portfolios, _start_date, _end_date) AS TABLE
WITH steps AS (
    SELECT c.*, median(c.span) OVER (PARTITION BY c.portfolio) AS usual_span,
           count(c.absent) OVER recent AS skips, mode(c.absent) OVER recent AS most_absent
    FROM _dc_portfolio_calendar(_portfolios, _start_date, _end_date) c
    WHERE c.span IS NOT NULL
    WINDOW recent AS (PARTITION BY c.portfolio ORDER BY c.date ROWS 9 PRECEDING)
)
SELECT s.portfolio, s.date,
       CASE WHEN s.span > greatest(14, 5 * s.usual_span)
           THEN concat('gap: the return spans ', s.span, ' days', ' (' || s.absent || ')') END AS gap,
       CASE WHEN s.skips >= 8
           THEN 'sparse: one series has fewer quotes than the others, so this is no one-day forecast (' || s.most_absent || ')'
       END AS sparse,
       CASE WHEN s.usual_span > 4 THEN concat('a return spans about ', s.usual_span::INTEGER, ' days') END AS pace
FROM steps s;

-- A row per portfolio: the series with the fewest quotes, and the one that ends first with the others' days after it.
CREATE MACRO _dc_portfolio_coverage(_portfolios, _start_date, _end_date) AS TABLE
WITH quotes AS (
    SELECT h.portfolio, h.series, h.assets, h.simulated, v.date, max(v.date) OVER (PARTITION BY h.portfolio, h.series) AS ends
    FROM _dc_holdings(_portfolios) h
    LEFT JOIN (FROM market_values v WHERE _dc_in_period(v.date, _start_date, _end_date)) v ON v.series = h.series
), spans AS (
    SELECT q.portfolio, q.series, q.assets, q.simulated, q.ends, count(q.date) AS quotes,
           count(*) FILTER (q.date > q.first_end) AS later
    FROM (SELECT q.*, min(q.ends) OVER (PARTITION BY q.portfolio) AS first_end FROM quotes q) q
    GROUP BY q.portfolio, q.series, q.assets, q.simulated, q.ends
)
SELECT s.portfolio, s.assets, s.simulated, first(s.series ORDER BY s.quotes, s.series) AS scarcest,
       first(s.series ORDER BY s.ends, s.series) AS first_to_end, min(s.ends) AS first_end, max(s.later) AS later_days
FROM spans s
GROUP BY s.portfolio, s.assets, s.simulated;

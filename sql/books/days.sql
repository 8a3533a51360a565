-- A book's days.

-- How many weekdays there have been by a date. 0001-01-01 was a Monday.
CREATE MACRO _dc_weekdays(_date) AS 5 * ((_date - DATE '0001-01-01') // 7) + least((_date - DATE '0001-01-01') % 7, 4);

-- The quotes of series that are known to exist. It spares a large book the join in market_values.
CREATE VIEW _dc_quotes AS SELECT d.series, d.date, d.value AS stored FROM market_data d WHERE isfinite(d.value);

-- The dates on which some series are quoted. Until a series starts, its proxy's quotes count as its own.
CREATE MACRO _dc_quote_dates(_members) AS TABLE
WITH proxied AS MATERIALIZED (
    SELECT f.series, f.proxy FROM risk_factors f SEMI JOIN query_table(_members) m ON m.series = f.series WHERE f.proxy IS NOT NULL
)
SELECT v.series, v.date FROM _dc_quotes v SEMI JOIN query_table(_members) m ON m.series = v.series
UNION ALL
SELECT p.series, v.date
FROM proxied p
JOIN market_values v ON v.series = p.proxy
ANTI JOIN (SELECT v.series, min(v.date) AS date FROM _dc_quotes v SEMI JOIN proxied p ON p.series = v.series GROUP BY v.series) s
  ON s.series = p.series AND s.date <= v.date;

-- The days of each basket of series (basket, series, first_date, last_date): the weekdays on which at least half
-- of those that have started are quoted, and the weekend days on which all are.
CREATE MACRO _dc_basket_days(_members) AS TABLE
WITH quote_dates AS MATERIALIZED (
    FROM _dc_quote_dates(_members)
), started AS (
    SELECT m.basket, s.date, sum(count(*)) OVER (PARTITION BY m.basket ORDER BY s.date) AS n
    FROM query_table(_members) m
    JOIN (SELECT q.series, min(q.date) AS date FROM quote_dates q GROUP BY q.series) s
      ON s.series = m.series
    GROUP BY m.basket, s.date
), quoted AS (
    SELECT m.basket, q.date, count(*) AS n
    FROM query_table(_members) m
    JOIN quote_dates q ON q.series = m.series AND q.date BETWEEN m.first_date AND m.last_date
    GROUP BY m.basket, q.date
)
SELECT q.basket, q.date
FROM quoted q
ASOF JOIN started s ON s.basket = q.basket AND s.date <= q.date
WHERE q.n >= CASE WHEN isodow(q.date) <= 5 THEN s.n / 2 ELSE s.n END;

-- The days on which each book (book, first_date) holds any of these described rows, each judged by the series held then, and the day
-- that follows. A book that has been closed keeps its last series' days, so that its last P&L has a date.
CREATE MACRO _dc_days_held(_books, _rows) AS TABLE
WITH held AS MATERIALIZED (
    SELECT p.book, p.series, greatest(p.valid_from, b.first_date, DATE '0001-01-01') AS first_date,
           least(p.valid_to, DATE '9999-12-30') AS last_date
    FROM _dc_series_held(_rows) p
    JOIN query_table(_books) b ON b.book = p.book AND p.counted
), edges AS (
    SELECT e.book, e.date AS first_date, lead(e.date) OVER (PARTITION BY e.book ORDER BY e.date) - 1 AS held_until
    FROM (SELECT DISTINCT h.book, unnest([h.first_date, h.last_date + 1]) AS date FROM held h) e
), spans AS MATERIALIZED (
    SELECT e.*, row_number() OVER () AS basket, list(DISTINCT h.series) AS series,
           lead(e.first_date, 1, DATE '9999-12-31') OVER (PARTITION BY e.book ORDER BY e.first_date) - 1 AS last_date
    FROM edges e
    JOIN held h ON h.book = e.book AND e.first_date BETWEEN h.first_date AND h.last_date
    GROUP BY e.book, e.first_date, e.held_until
), _dc_span_members AS MATERIALIZED (
    SELECT s.basket, unnest(s.series) AS series, s.first_date, s.last_date FROM spans s
)
SELECT s.book, d.date, lead(d.date) OVER (PARTITION BY s.book ORDER BY d.date) AS next_date
FROM _dc_basket_days('_dc_span_members') d
JOIN spans s ON s.basket = d.basket
QUALIFY d.date <= s.held_until;

CREATE MACRO _dc_book_days(_books) AS TABLE
WITH _dc_rows AS MATERIALIZED (
    FROM _dc_described('positions') p SEMI JOIN query_table(_books) b ON b.book = p.book
)
FROM _dc_days_held(_books, '_dc_rows');

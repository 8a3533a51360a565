-- Today's positions, replayed through the past.

-- Each book whose latest forecast has series, as a request.
CREATE VIEW _dc_book_requests AS
SELECT row_number() OVER (ORDER BY s.book) AS request, s.book, s.as_of, s.as_of AS held_on, s.as_of AS next_date,
       coalesce(max(s.window_days), 0) AS window_days, list(s.series) AS series
FROM study_book_series s
GROUP BY s.book, s.as_of;

-- The periods that each book is replayed through: the worst of all its past days and runs of ten days, and the regimes.
CREATE VIEW _dc_book_worst_periods AS
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_book_requests
), _dc_held AS MATERIALIZED (
    SELECT a.request, a.as_of, unnest(a.series) AS series FROM _dc_asked a
), quoted AS MATERIALIZED (
    FROM _dc_quote_dates('_dc_held')
), reach AS MATERIALIZED (
    SELECT h.request, max(q.first_date) AS first_date
    FROM _dc_held h JOIN (SELECT q.series, min(q.date) AS first_date FROM quoted q GROUP BY q.series) q USING (series)
    GROUP BY h.request
), days AS MATERIALIZED (
    SELECT d.request, d.date, lag(d.date, 10) OVER (PARTITION BY d.request ORDER BY d.date) AS ten_days_before
    FROM (SELECT DISTINCT h.request, q.date FROM _dc_held h JOIN quoted q ON q.series = h.series AND q.date <= h.as_of) d
    JOIN reach r ON r.request = d.request AND d.date > r.first_date
), _dc_tried AS MATERIALIZED (
    SELECT row_number() OVER (ORDER BY t.request, t.kind, t.to_date) AS period, t.*
    FROM (SELECT d.request, 'worst day' AS kind, d.date - 1 AS from_date, d.date AS to_date FROM days d
          UNION ALL
          SELECT d.request, 'worst ten days', d.ten_days_before, d.date FROM days d WHERE d.ten_days_before IS NOT NULL) t
), _dc_legs AS MATERIALIZED (
    SELECT l.* REPLACE (0 AS holding) FROM _dc_legs_held('_dc_asked') l
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), periods AS (
    SELECT t.request, t.kind, NULL::VARCHAR AS regime, CASE t.kind WHEN 'worst day' THEN t.to_date ELSE t.from_date END AS start_date,
           t.to_date AS end_date
    FROM _dc_replayed('_dc_asked', '_dc_legs', '_dc_needs', '_dc_tried') v JOIN _dc_tried t USING (period)
    WHERE round(v.pnl, 4) < 0
    QUALIFY row_number() OVER (PARTITION BY t.request, t.kind ORDER BY v.pnl, t.to_date) <= CASE t.kind WHEN 'worst day' THEN 5 ELSE 1 END
    UNION ALL
    SELECT DISTINCT a.request, 'regime', g.regime, g.start_date, least(g.end_date, a.as_of)
    FROM _dc_asked a JOIN market_regimes g ON g.start_date <= a.as_of
)
SELECT row_number() OVER (ORDER BY p.request, p.kind, p.regime, p.start_date, p.end_date) AS period, p.*,
       p.start_date - (p.start_date = p.end_date)::INTEGER AS from_date, p.end_date AS to_date, r.first_date AS history_from
FROM periods p JOIN reach r USING (request);

-- Today's positions of each book and desk, replayed as book_replay does: through their five worst past days, their
-- worst ten days running, and each span of market_regimes. history_from is the first day that all their series have.
CREATE VIEW study_book_stress AS
WITH _dc_asked AS MATERIALIZED (
    FROM _dc_book_requests
), _dc_periods AS MATERIALIZED (
    FROM _dc_book_worst_periods
), _dc_legs AS MATERIALIZED (
    SELECT l.* REPLACE (l.number AS holding) FROM _dc_legs_held('_dc_asked') l
), _dc_needs AS MATERIALIZED (
    FROM _dc_needs_of('_dc_asked', '_dc_legs')
), totals AS MATERIALIZED (
    SELECT p.period, CASE WHEN grouping(l.desk) = 1 THEN 'book' ELSE 'desk' END AS level, l.desk, _dc_total(v.pnl) AS pnl,
           coalesce('failed: ' || min(l.problem),
                    min(replace(split_part(v.note.text, ';', 1), '{series}', v.note.label)) FILTER (NOT starts_with(v.note.text, 'note')), 'ok') AS status
    FROM _dc_periods p
    JOIN _dc_legs l USING (request)
    LEFT JOIN _dc_replayed('_dc_asked', '_dc_legs', '_dc_needs', '_dc_periods') v ON v.period = p.period AND v.holding = l.holding
    GROUP BY p.period, ROLLUP (l.desk)
)
SELECT a.book, a.as_of, p.kind, p.regime, p.start_date, p.end_date, t.level, t.desk, t.pnl, p.history_from, t.status, n.simulated
FROM _dc_periods p
JOIN _dc_asked a USING (request)
JOIN totals t USING (period)
JOIN totals whole ON whole.period = p.period AND whole.level = 'book'
JOIN _dc_book_nights n ON n.book = a.book
ORDER BY a.book, p.kind DESC, whole.pnl, p.regime, p.start_date, p.end_date, t.level, t.desk;

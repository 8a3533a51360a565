-- What the ledger lacks. The scripts of this folder are run by `duckcop run`, and are not installed in the database.
-- The temporary table _dc_tonight has the day that is expected, or NULL, the time and the version.

CREATE TEMP TABLE _dc_run AS
WITH chosen AS (
    SELECT coalesce((SELECT m.model FROM risk_models m WHERE m.model = _dc_setting('book_model')),
                    lower(_dc_setting('book_model'))) AS model,
           _dc_setting_numbers('book_alphas') AS alphas, _dc_setting_number('book_seed') AS seed
)
SELECT t.*, c.model, _dc_book_settings('book', c.model, NULL, c.alphas, c.seed) AS settings,
       _dc_size(_dc_setting_number('book_backfill_days'), 'book_backfill_days', 0, 100000, 'book') AS backfill_days,
       (SELECT coalesce(max(run_id), 0) + 1 FROM risk_runs) AS run_id
FROM chosen c, _dc_tonight t;

-- The last days are due, and after an outage all since the ledger's last. A book with no day at all gets the date itself.
CREATE TEMP TABLE _dc_days AS
WITH _dc_books AS MATERIALIZED (
    -- A book with a ledger needs no day from long before its first.
    SELECT b.book, max(f.as_of) AS latest, min(f.as_of) - (2 * r.backfill_days + 30)::INTEGER AS first_date
    FROM (SELECT DISTINCT book FROM positions) b
    CROSS JOIN _dc_run r
    LEFT JOIN risk_forecasts f
      ON f.book = b.book AND f.model = r.model AND f.var IS NOT NULL AND f.as_of <= coalesce(r.expected, f.as_of)
    GROUP BY b.book, r.backfill_days
), days AS MATERIALIZED (
    SELECT d.book, d.date, lag(d.date) OVER (PARTITION BY d.book ORDER BY d.date) AS day_before,
           row_number() OVER (PARTITION BY d.book ORDER BY d.date DESC) - 1 AS age
    FROM _dc_book_days('_dc_books') d, _dc_run r
    WHERE d.date <= coalesce(r.expected, d.date)
)
SELECT d.book, d.date AS as_of, d.day_before, d.age > 0 AS backfilled,
       d.age <= r.backfill_days OR d.date > b.latest AS is_due
FROM days d JOIN _dc_books b USING (book), _dc_run r
UNION ALL
SELECT b.book, coalesce(r.expected, (SELECT max(date) FROM market_data), r.started_at::DATE), NULL, false, true
FROM _dc_books b ANTI JOIN days USING (book), _dc_run r;

CREATE TEMP TABLE _dc_kinds AS
SELECT b.book, h.horizon, a.alpha
FROM (SELECT DISTINCT book FROM positions) b,
     (SELECT unnest(settings.alphas) AS alpha FROM _dc_run) a,
     (SELECT _dc_size(horizon, 'book_horizons', 1, 250, 'book') AS horizon
      FROM (SELECT unnest([1] || _dc_setting_numbers('book_horizons')) AS horizon)) h
UNION
SELECT unnest([book, benchmark]), horizon, alpha FROM _dc_all_limits;

-- A forecast that failed is tried again.
CREATE TEMP TABLE _dc_cells AS
SELECT d.book, d.as_of, k.horizon, k.alpha FROM _dc_days d JOIN _dc_kinds k USING (book) WHERE d.is_due
EXCEPT
SELECT book, as_of, horizon, alpha FROM risk_forecasts SEMI JOIN _dc_run USING (model) WHERE var IS NOT NULL;

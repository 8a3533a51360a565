-- Each book's latest entry in the ledger by the day $as_of, with its limits and what is amiss. Without a day, the last
-- of any book's series is expected; simulated data has a last day of its own.
WITH recent AS MATERIALIZED (
    SELECT f.*, dense_rank() OVER (PARTITION BY f.book ORDER BY f.as_of DESC) AS age
    FROM risk_ledger f SEMI JOIN _dc_book_nights USING (book, model)
    WHERE f.is_latest AND f.as_of <= coalesce($as_of::DATE, f.as_of)
    QUALIFY age <= 2
), nights AS MATERIALIZED (
    SELECT book, as_of, model, bool_or(simulated) AS simulated, count(var) = count(*) AS has_forecast,
           arg_min(status, (var IS NOT NULL, horizon, alpha)) AS status,
           list({'horizon': horizon, 'alpha': alpha, 'var': var, 'es': es} ORDER BY horizon, alpha) AS figures
    FROM recent WHERE age = 1 GROUP BY book, as_of, model
), _dc_days_standing AS MATERIALIZED (
    SELECT n.book, n.as_of FROM nights n
), held AS MATERIALIZED (
    FROM _dc_series_needed('_dc_days_standing')
), last_days AS (
    SELECT v.simulated, max(v.date) AS date FROM market_values v SEMI JOIN held USING (series) GROUP BY v.simulated
), carried AS (
    SELECT h.book, list_sort(list(h.series)) AS series
    FROM held h ANTI JOIN market_values v ON v.series = h.series AND v.date = h.as_of
    GROUP BY h.book
), limits AS (
    SELECT u.book, list({
        'desk': u.desk, 'measure': u.measure, 'alpha': u.alpha, 'horizon': u.horizon, 'limit': u."limit", 'risk': u.risk,
        'use': u.use, 'breached': u.breached, 'status': u.status, 'multiple': u.multiple, 'benchmark': u.benchmark
    } ORDER BY u.desk NULLS FIRST, u.measure, u.horizon, u.alpha) AS limits
    FROM risk_limit_use u SEMI JOIN nights USING (book, as_of, model) GROUP BY u.book
), _dc_issued_lately AS MATERIALIZED (
    -- Nearly every correction lies in these windows. The view risk_affected searches the whole ledger.
    FROM recent WHERE var IS NOT NULL
)
SELECT n.*, b.currency, coalesce($as_of::DATE, d.date, n.as_of) AS expected,
       coalesce(l.limits, []) AS limits, coalesce(c.series, []) AS carried,
       h.until < expected AS closed,
       -- When a day is named, every quote of it is expected.
       NOT closed AND (_dc_weekdays(expected) > _dc_weekdays(n.as_of) OR contains(n.status, 'stale: ')
                       OR ($as_of IS NOT NULL AND c.series IS NOT NULL)) AS stale,
       n.book IN (SELECT a.book FROM _dc_affected('_dc_issued_lately') a) AS inputs_changed
FROM nights n
JOIN (SELECT book, max(coalesce(valid_to, DATE '9999-12-31')) AS until FROM positions GROUP BY book) h USING (book)
LEFT JOIN books b USING (book)
LEFT JOIN last_days d USING (simulated)
LEFT JOIN carried c USING (book)
LEFT JOIN limits l USING (book)
ORDER BY n.book;

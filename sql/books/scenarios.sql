-- The first stage: each request's days and quotes, from which a kernel makes its scenarios.

-- Refits fall on fixed dates, so that a day's forecast does not depend on where a run began.
CREATE MACRO _dc_block(_date, _refit_every) AS
    CASE WHEN _refit_every = 1 THEN _date - DATE '0001-01-01' ELSE _dc_weekdays(_date) // _refit_every END;

-- A row for each calendar, with its dates and its requests. Requests on the same days go to the kernel together, and
-- share the fits of their series. One that has no series, or a leg with a problem, is left out.
CREATE MACRO _dc_calendars(_requests, _legs, _needs) AS TABLE
WITH baskets AS MATERIALIZED (
    SELECT row_number() OVER () AS basket, h.series, r.settings, r.shocks, max(r.as_of) AS last_date,
           list({'request': r.request, 'book': r.book, 'as_of': r.as_of, 'horizon': r.horizon}) AS requests
    FROM query_table(_requests) r
    JOIN (SELECT n.request, list_sort(list_distinct(list(n.series))) AS series FROM query_table(_needs) n WHERE n.counted GROUP BY n.request) h
      ON h.request = r.request
    ANTI JOIN query_table(_legs) l ON l.request = r.request AND l.problem IS NOT NULL
    GROUP BY h.series, r.settings, r.shocks
), _dc_basket_members AS MATERIALIZED (
    SELECT b.basket, unnest(b.series) AS series, DATE '0001-01-02' AS first_date, b.last_date FROM baskets b
), basket_days AS MATERIALIZED (
    -- With a day before all others, on which the kernel can tell a request that is too early which series it lacks.
    SELECT d.*, row_number() OVER (PARTITION BY d.basket ORDER BY d.date) AS number
    FROM (FROM _dc_basket_days('_dc_basket_members') UNION ALL SELECT b.basket, DATE '0001-01-01' FROM baskets b) d
), windows AS MATERIALIZED (
    SELECT r.basket, min(d.number) - r.settings.window_days - 2 * r.settings.refit_every AS first_number, r.settings, r.shocks,
           list({'block': _dc_block(d.date, r.settings.refit_every), 'book': r.asked.book, 'date': d.date,
                 'horizon': r.asked.horizon, 'request': r.asked.request, 'as_of': r.asked.as_of}) AS requests
    FROM (SELECT b.basket, b.settings, b.shocks, unnest(b.requests) AS asked FROM baskets b) r
    ASOF JOIN basket_days d ON d.basket = r.basket AND d.date <= r.asked.as_of
    GROUP BY r.basket, r.settings, r.shocks
)
SELECT row_number() OVER () AS calendar, d.dates, w.settings, w.shocks, list_sort(flatten(list(w.requests))) AS requests
FROM windows w
JOIN (SELECT d.basket, list_sort(list(d.date)) AS dates
      FROM basket_days d JOIN windows w ON w.basket = d.basket AND d.number >= w.first_number GROUP BY d.basket) d
  ON d.basket = w.basket
GROUP BY d.dates, w.settings, w.shocks;

-- Each request's calendar, and its last day in it.
CREATE MACRO _dc_placed(_calendars) AS TABLE
SELECT c.calendar, unnest(c.requests, recursive := true) FROM query_table(_calendars) c;

-- The rows that describe some series (market, series) to a kernel, with those of their proxies, and all their quotes.
CREATE MACRO _dc_factor_rows(_needs) AS TABLE
WITH factors AS MATERIALIZED (
    SELECT u.market, f.*, _dc_series_key(f.series) AS key
    FROM (SELECT DISTINCT n.market, unnest([f.series, f.proxy]) AS series
          FROM (SELECT DISTINCT n.market, n.series FROM query_table(_needs) n) n JOIN _dc_factors f ON f.series = n.series) u
    JOIN _dc_factors f ON f.series = u.series
)
SELECT f.market, f.factors, q.quotes
FROM (SELECT f.market, list({'key': f.key, 'is_log': f.is_log::DOUBLE, 'proxy': _dc_key_or_none(f.proxy),
                             'beta': coalesce(f.beta, 'infinity'::DOUBLE)} ORDER BY f.series) AS factors
      FROM factors f GROUP BY f.market) f
LEFT JOIN (SELECT f.market, list({'factor': f.key, 'date': _dc_epoch_day(v.date), 'value': v.stored / f.per_unit}) AS quotes
           FROM _dc_quotes v JOIN factors f ON v.series = f.series GROUP BY f.market) q ON q.market = f.market;

CREATE MACRO _dc_shock_rows(_shocks) AS list_transform(_shocks, lambda _shock: {
    'factor': _dc_series_key(_shock.series), 'low': coalesce(_shock.low, '-infinity'::DOUBLE),
    'high': coalesce(_shock.high, 'infinity'::DOUBLE), 'is_return': _shock.is_return::DOUBLE});

CREATE MACRO _dc_holds_nothing() AS 'the book holds nothing on that date; see valid_from and valid_to';

-- Each calendar's market, as the kernels take it. A request also needs any series that it shocks.
CREATE MACRO _dc_markets(_calendars, _needs) AS TABLE
WITH _dc_wanted_series AS MATERIALIZED (
    SELECT r.calendar AS market, r.request, n.series FROM query_table(_needs) n JOIN _dc_placed(_calendars) r ON r.request = n.request
    UNION ALL
    SELECT s.calendar, unnest(s.requests).request, s.series
    FROM (SELECT c.calendar, c.requests, unnest(c.shocks).series AS series FROM query_table(_calendars) c) s
)
SELECT c.calendar, {
    'rule': {'window_days': c.settings.window_days::DOUBLE, 'fewest_days': c.settings.fewest_days::DOUBLE},
    'days': list_transform(c.dates, lambda _date: {
        'date': _dc_epoch_day(_date), 'weekdays': _dc_weekdays(_date)::DOUBLE,
        'block': _dc_block(_date, c.settings.refit_every)::DOUBLE}),
    'factors': f.factors,
    'quotes': f.quotes,
    'requests': list_transform(c.requests, lambda _asked: {
        'key': _asked.request::DOUBLE, 'date': _dc_epoch_day(_asked.date), 'horizon': _asked.horizon::DOUBLE}),
    'needs': n.needs
} AS market, c.settings.design, c.settings.alphas, {
    'design': c.settings.design, 'n_sims': c.settings.n_sims::DOUBLE, 'seed': c.settings.seed,
    'shocks': _dc_shock_rows(c.shocks)
} AS simulation
FROM query_table(_calendars) c
JOIN _dc_factor_rows('_dc_wanted_series') f ON f.market = c.calendar
JOIN (SELECT n.market, list({'request': n.request::DOUBLE, 'factor': _dc_series_key(n.series)}) AS needs
      FROM _dc_wanted_series n GROUP BY n.market) n ON n.market = c.calendar;

-- Each request's last day, window, digest and status, from the columns `outcomes` and `notes` that a kernel gave for its calendar.
-- A request with no calendar has failed.
CREATE MACRO _dc_outcomes(_requests, _legs, _needs, _calendars, _computed) AS TABLE
WITH placed AS MATERIALIZED (
    SELECT r.request, r.as_of, nullif(r.date, DATE '0001-01-01') AS date FROM _dc_placed(_calendars) r
), notes AS (
    SELECT n.request, _dc_note(n.status, s.series, _dc_epoch_date(n.date)) AS note
    FROM (SELECT unnest(c.outcomes.notes.request) AS request, unnest(c.outcomes.notes.factor) AS factor,
                 unnest(c.outcomes.notes.status) AS status, unnest(c.outcomes.notes.date) AS date
          FROM query_table(_computed) c) n
    LEFT JOIN market_series s ON _dc_series_key(s.series) = n.factor
    UNION ALL
    SELECT DISTINCT n.request, n.note FROM _dc_leg_notes(_requests, _legs, _computed) n
    UNION ALL
    SELECT DISTINCT r.request, _dc_note(
        'stale: the book''s last day is over 5 weekdays before the date, for lack of quotes of {series}', l.series, NULL)
    FROM placed r
    JOIN query_table(_needs) l ON l.request = r.request AND l.counted
    ANTI JOIN _dc_quotes v ON v.series = l.series AND v.date <= r.as_of AND _dc_weekdays(r.as_of) - _dc_weekdays(v.date) <= 5
    WHERE _dc_weekdays(r.as_of) - _dc_weekdays(r.date) > 5
)
SELECT r.request, CASE WHEN p.request IS NULL THEN r.as_of ELSE p.date END AS as_of, o.window_days, o.digest,
       CASE WHEN p.request IS NOT NULL THEN coalesce(n.status, 'ok')
            ELSE 'failed: ' || coalesce(l.problem, CASE WHEN l.request IS NULL THEN _dc_holds_nothing()
                ELSE 'the book holds nothing with market risk on that date, only cash or what has matured' END) END AS status,
       CASE WHEN p.request IS NULL THEN r.settings.alphas END AS missed_alphas
FROM query_table(_requests) r
LEFT JOIN placed p ON p.request = r.request
LEFT JOIN (SELECT unnest(c.outcomes.request) AS request, unnest(c.outcomes.window_days) AS window_days,
                  unnest(c.outcomes.digest) AS digest FROM query_table(_computed) c) o ON o.request = r.request
LEFT JOIN (SELECT n.request, _dc_status_of(list(n.note)) AS status FROM notes n GROUP BY n.request) n ON n.request = r.request
LEFT JOIN (SELECT l.request, min(l.problem) AS problem FROM query_table(_legs) l WHERE l.counted OR l.problem IS NOT NULL GROUP BY l.request) l
  ON l.request = r.request
WHERE r.book IS NOT NULL;

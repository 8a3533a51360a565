-- Needs: rows in the table positions, which `duckcop book` loads.
-- Setting: book_model = house | The row of risk_models that the nightly run uses
-- Setting: book_alphas = 0.01, 0.025 | Tail probabilities of the ledger, besides those of the limits
-- Setting: book_horizons = 1 | Horizons of the ledger in days, besides one day and those of the limits
-- Setting: book_backfill_days = 250 | Earlier days that a run fills in, if the ledger lacks them
-- Setting: book_seed = 1 | Seed of simulated scenarios

-- These views read the ledger, which `duckcop run DB book` first brings up to date.

-- The first and last day in the ledger of each book that still has positions.
CREATE VIEW _dc_book_nights AS
SELECT f.book, f.model, min(f.as_of) AS first_as_of, max(f.as_of) AS as_of, bool_or(f.simulated) AS simulated
FROM risk_forecasts f
SEMI JOIN positions p ON p.book = f.book
WHERE f.model = lower(_dc_setting('book_model')) OR f.model = _dc_setting('book_model')
GROUP BY f.book, f.model;

-- The latest forecast of each book, desk and position, in money.
CREATE VIEW study_book AS
SELECT f.book, b.currency, f.as_of, f.model, f.horizon, f.alpha, f.level, f.desk, f.position, f.var, f.es,
       f.var_contribution, f.es_contribution, f.status, f.simulated
FROM _dc_ledger_figures f
SEMI JOIN _dc_book_nights n USING (book, model, as_of)
LEFT JOIN books b USING (book)
WHERE f.is_latest
ORDER BY f.book, f.horizon, f.alpha, _dc_level_order(f.level), f.desk, f.position;

-- Each limit on the latest day, with its use, and its breaches among the forecasts of the year before.
CREATE VIEW study_book_limits AS
SELECT u.* EXCLUDE (backfilled, simulated),
       count(*) FILTER (u.breached) OVER (PARTITION BY u.book, u.desk, u.measure, u.alpha, u.horizon, u."limit")
           AS breaches_in_year,
       u.simulated
FROM risk_limit_use u
JOIN _dc_book_nights n ON n.book = u.book AND n.model = u.model AND u.as_of > n.as_of - 365
QUALIFY u.as_of = n.as_of
ORDER BY u.book, u.desk NULLS FIRST, u.measure, u.horizon, u.alpha;

-- Why each book's and desk's VaR moved on the latest day: trades, and the market.
CREATE VIEW study_book_moves AS
SELECT m.* FROM risk_moves m SEMI JOIN _dc_book_nights n USING (book, model, as_of)
ORDER BY m.book, m.horizon, m.alpha, _dc_level_order(m.level), m.desk;

-- Each position's hypothetical P&L on the last 250 days that follow a day of the ledger.
CREATE VIEW _dc_book_outcomes AS
WITH _dc_books AS MATERIALIZED (
    SELECT n.book, greatest(n.first_as_of, n.as_of - 1000) AS first_date, n.as_of FROM _dc_book_nights n
), _dc_steps AS MATERIALIZED (
    SELECT d.* FROM _dc_book_days('_dc_books') d JOIN _dc_books b ON b.book = d.book AND d.next_date <= b.as_of
    QUALIFY row_number() OVER (PARTITION BY d.book ORDER BY d.date DESC) <= 250
)
SELECT p.book, p.held_on, p.date, p.desk, p.position, p.pnl FROM _dc_step_pnl('_dc_steps') p;

-- The one-day forecasts as they were issued, for each book and desk, beside the hypothetical and actual P&L of the last
-- 250 days. A book's actual P&L is its own row in actual_pnl, or else the sum of its desks'.
CREATE VIEW study_book_history AS
WITH outcomes AS (
    SELECT o.book, o.held_on, o.date, CASE WHEN grouping(o.desk) = 1 THEN 'book' ELSE 'desk' END AS level, o.desk,
           _dc_total(o.pnl) AS pnl
    FROM _dc_book_outcomes o
    GROUP BY o.book, o.held_on, o.date, ROLLUP (o.desk)
), actual AS (
    SELECT a.book, a.date, a.desk, _dc_total(a.pnl) AS pnl FROM actual_pnl a WHERE a.desk IS NOT NULL GROUP BY ALL
    UNION ALL
    SELECT a.book, a.date, NULL, coalesce(sum(a.pnl) FILTER (a.desk IS NULL), _dc_total(a.pnl)) FROM actual_pnl a
    GROUP BY a.book, a.date
), issued AS (
    FROM _dc_ledger_figures f SEMI JOIN _dc_book_nights n USING (book, model)
    WHERE f.is_issued AND f.horizon = 1 AND f.level <> 'position'
)
SELECT o.book, o.level, o.desk, o.date, o.held_on AS as_of, n.model, k.alpha, f.var, f.es, o.pnl, a.pnl AS actual_pnl,
       o.pnl < -f.var AS violation, a.pnl < -f.var AS actual_violation, f.backfilled,
       coalesce(f.status, 'failed: the ledger has no forecast for this day') AS status, n.simulated
FROM outcomes o
JOIN _dc_book_nights n ON n.book = o.book
JOIN (SELECT DISTINCT s.book, s.alpha FROM study_book s WHERE s.horizon = 1) k ON k.book = o.book
LEFT JOIN issued f ON f.book = o.book AND f.as_of = o.held_on AND f.alpha = k.alpha AND f.level = o.level
                  AND f.desk IS NOT DISTINCT FROM o.desk
LEFT JOIN actual a ON a.book = o.book AND a.date = o.date AND a.desk IS NOT DISTINCT FROM o.desk
WHERE o.level = 'book' OR o.desk IS NOT NULL
ORDER BY o.book, o.level, o.desk, k.alpha, o.date;

-- Those days scored for each book, desk and alpha: Basel's count, Kupiec's test, the ES test and the mean FZ loss.
CREATE VIEW study_book_backtest AS
WITH scored AS MATERIALIZED (
    SELECT h.book, h.level, h.desk, h.model, h.alpha, h.simulated, min(h.date) AS first_date, max(h.date) AS last_date,
           count(*) FILTER (h.backfilled) AS days_backfilled,
           basel_backtest(h.date, h.var, h.pnl, h.actual_pnl, h.alpha) AS basel, kupiec_test(h.violation, h.alpha) AS kupiec,
           es_test(h.pnl, h.var, h.es, h.alpha) AS shortfall,
           avg(fz_loss(h.pnl, h.var, h.es, h.alpha) ORDER BY h.date) AS mean_fz_loss
    FROM study_book_history h
    GROUP BY h.book, h.level, h.desk, h.model, h.alpha, h.simulated
)
SELECT s.book, s.level, s.desk, s.model, s.alpha, s.first_date, s.last_date, s.basel.n AS days, s.days_backfilled,
       s.basel.exceptions, s.basel.hypothetical_exceptions, s.basel.actual_exceptions, s.basel.n * s.alpha AS expected,
       s.basel.zone, s.basel.desk_fails, s.kupiec.p_value AS p_kupiec, s.shortfall.statistic AS es_statistic,
       s.shortfall.p_value AS p_es, s.shortfall.zone AS es_zone, s.mean_fz_loss, s.basel.status, s.simulated
FROM scored s
ORDER BY s.book, s.level, s.desk, s.alpha;

-- Each day on which a book lost more than its VaR, with the ten positions that lost most. `share` is of that day's
-- hypothetical loss, and var_contribution is the position's part in the forecast.
CREATE VIEW study_book_exceptions AS
SELECT h.book, h.date, h.alpha, h.var, h.pnl, h.actual_pnl, h.violation, h.actual_violation, o.desk, o.position,
       o.pnl AS position_pnl, CASE WHEN h.pnl < 0 THEN o.pnl / h.pnl END AS share, f.var_contribution,
       row_number() OVER (PARTITION BY h.book, h.date, h.alpha ORDER BY o.pnl, o.desk, o.position) AS rank, h.simulated
FROM study_book_history h
LEFT JOIN _dc_book_outcomes o ON o.book = h.book AND o.date = h.date AND o.pnl < 0
LEFT JOIN _dc_ledger_figures f
  ON f.book = h.book AND f.as_of = h.as_of AND f.model = h.model AND f.alpha = h.alpha AND f.horizon = 1 AND f.is_issued
 AND f.position = o.position AND f.desk IS NOT DISTINCT FROM o.desk
WHERE h.level = 'book' AND (h.violation OR h.actual_violation)
QUALIFY rank <= 10
ORDER BY h.book, h.alpha, h.date, rank;

-- The legs that each book holds on its latest day.
CREATE VIEW _dc_book_legs AS
WITH _dc_nights AS MATERIALIZED (
    SELECT n.book AS request, n.book, n.as_of AS held_on FROM _dc_book_nights n
)
SELECT l.request AS book, l.* EXCLUDE (request) FROM _dc_legs_held('_dc_nights') l;

-- The series behind each book's latest forecast, with the quote that it used. `expected` is the last day of any book's
-- series, and inputs_changed says that a price or position has been corrected since the forecast was made.
CREATE VIEW study_book_series AS
WITH _dc_latest AS MATERIALIZED (
    FROM risk_ledger f SEMI JOIN _dc_book_nights n USING (book, model, as_of)
    WHERE f.is_latest QUALIFY row_number() OVER (PARTITION BY f.book ORDER BY f.horizon, f.alpha) = 1
), held AS MATERIALIZED (
    SELECT f.book, f.as_of, f.window_days, f.simulated, f.var, l.series
    FROM (SELECT DISTINCT l.book, unnest([l.series, l.fx]) AS series FROM _dc_book_legs l) l
    JOIN _dc_latest f ON f.book = l.book AND l.series IS NOT NULL
), quoted AS (
    SELECT h.series, h.as_of, max(v.date) AS last_date, max(v.date) FILTER (v.date <= h.as_of) AS quoted_on,
           arg_max(v.value, v.date) FILTER (v.date <= h.as_of) AS value
    FROM (SELECT DISTINCT h.series, h.as_of FROM held h) h JOIN market_values v USING (series)
    GROUP BY h.series, h.as_of
)
SELECT h.book, h.as_of, h.series, q.quoted_on, q.value, h.window_days,
       max(q.last_date) OVER (PARTITION BY h.simulated) AS expected, p.held_until < expected AS closed,
       CASE WHEN closed THEN 0 ELSE _dc_weekdays(expected) - _dc_weekdays(h.as_of) END AS weekdays_behind,
       h.var IS NOT NULL AND h.book IN (SELECT a.book FROM _dc_affected('_dc_latest') a) AS inputs_changed, h.simulated
FROM held h
LEFT JOIN quoted q USING (series, as_of)
JOIN (SELECT p.book, max(coalesce(p.valid_to, DATE '9999-12-31')) AS held_until FROM positions p GROUP BY p.book) p USING (book)
ORDER BY h.book, h.series;

-- Those series on the scale on which their changes add up. Before its first quote, a series follows its proxy.
CREATE VIEW _dc_book_paths AS
WITH used AS MATERIALIZED (
    SELECT f.series, f.proxy, f.beta, max(s.as_of) AS as_of, max(s.window_days) AS window_days
    FROM study_book_series s JOIN _dc_factors f USING (series) GROUP BY f.series, f.proxy, f.beta
), own AS MATERIALIZED (
    SELECT v.series, v.date, CASE WHEN NOT f.is_log THEN v.value WHEN v.value > 0 THEN ln(v.value) END AS scaled
    FROM market_values v JOIN _dc_factors f USING (series)
    WHERE v.series IN (SELECT unnest([u.series, u.proxy]) FROM used u)
), starts AS (
    SELECT u.series, u.proxy, u.beta, min(o.date) AS date, arg_min_null(o.scaled, o.date) AS scaled
    FROM used u JOIN own o USING (series) WHERE u.proxy IS NOT NULL GROUP BY u.series, u.proxy, u.beta
), paired AS (
    SELECT u.series, o.date, o.scaled - lag(o.scaled) OVER by_date AS y, p.scaled - lag(p.scaled) OVER by_date AS x
    FROM used u JOIN own o ON o.series = u.series AND o.date <= u.as_of JOIN own p ON p.series = u.proxy AND p.date = o.date
    WINDOW by_date AS (PARTITION BY u.series ORDER BY o.date)
    QUALIFY row_number() OVER (PARTITION BY u.series ORDER BY o.date DESC) <= u.window_days
), slopes AS (
    SELECT p.series, regr_slope(p.y, p.x ORDER BY p.date) AS beta FROM paired p GROUP BY p.series HAVING count(p.y) >= 20
)
FROM own o SEMI JOIN used USING (series)
UNION ALL
SELECT s.series, p.date,
       s.scaled + coalesce(s.beta, b.beta) * (p.scaled - arg_max_null(p.scaled, p.date) OVER (PARTITION BY s.series))
FROM starts s LEFT JOIN slopes b USING (series) JOIN own p ON p.series = s.proxy AND p.date <= s.date
WHERE coalesce(s.beta, b.beta) IS NOT NULL
QUALIFY p.date < s.date;

CREATE MACRO _dc_moved(_level, _is_log, _change) AS
    CASE WHEN NOT _is_log THEN _level + _change WHEN _level > 0 THEN _level * exp(_change) END;

-- Those legs, with today's level of their series (x0) and of their currency (f0, as quoted).
CREATE VIEW _dc_book_marks AS
WITH quotes AS MATERIALIZED (FROM study_book_series)
SELECT l.*, x.as_of, x.value AS x0, k.is_log, f.value AS f0, c.is_log AS fx_is_log
FROM _dc_book_legs l
JOIN quotes x ON x.book = l.book AND x.series = l.series
LEFT JOIN _dc_factors k ON k.series = l.series
LEFT JOIN quotes f ON f.book = l.book AND f.series = l.fx
LEFT JOIN _dc_factors c ON c.series = l.fx;

-- The periods that each book is replayed through. The search over every past day adds up what each series does alone
-- on each day. That leaves out compounding, and the product of a price's and a currency's moves, so it keeps ten of each kind.
CREATE VIEW _dc_book_periods AS
WITH paths AS MATERIALIZED (
    FROM _dc_book_paths
), reach AS MATERIALIZED (
    SELECT s.book, s.as_of, max(p.first_date) AS first_date
    FROM study_book_series s JOIN (SELECT p.series, min(p.date) AS first_date FROM paths p GROUP BY 1) p USING (series)
    GROUP BY s.book, s.as_of
), steps AS (
    SELECT p.series, p.date, CASE WHEN f.is_log THEN exp(p.change) - 1 ELSE p.change END AS move
    FROM (SELECT p.series, p.date, p.scaled - lag(p.scaled) OVER (PARTITION BY p.series ORDER BY p.date) AS change
          FROM paths p) p
    JOIN _dc_factors f USING (series)
), slopes AS (
    SELECT m.book, unnest([
        {'series': m.series, 'is_square': m.payoff = 'gamma', 'gain': _dc_leg_pnl(
            m.payoff, m.units, m.x0, m.x0 + CASE WHEN m.is_log THEN m.x0 ELSE 1 END, m.price, m.price)},
        {'series': m.fx, 'is_square': false, 'gain': _dc_leg_pnl(
            m.payoff, m.units, m.x0, m.x0, m.price,
            m.price * (1 + CASE WHEN m.inverts_fx THEN -1 ELSE 1 END / CASE WHEN m.fx_is_log THEN 1 ELSE m.f0 END))}
    ], recursive := true)
    FROM (SELECT m.*, _dc_fx_price(m.fx, m.inverts_fx, m.f0) AS price FROM _dc_book_marks m) m
), days AS MATERIALIZED (
    SELECT d.book, d.date, d.pnl, sum(d.pnl) OVER (by_date ROWS 9 PRECEDING) AS run_pnl,
           lag(d.date, 10) OVER by_date AS run_start
    FROM (SELECT g.book, s.date, round(sum(g.gain * s.move * CASE WHEN g.is_square THEN s.move ELSE 1 END), 4) AS pnl
          FROM slopes g JOIN steps s USING (series) GROUP BY g.book, s.date) d
    JOIN reach r ON r.book = d.book AND d.date > r.first_date AND d.date <= r.as_of
    WINDOW by_date AS (PARTITION BY d.book ORDER BY d.date)
), periods AS (
    SELECT d.book, 'worst day' AS kind, NULL::VARCHAR AS regime, d.date AS start_date, d.date AS end_date
    FROM days d WHERE d.pnl < 0 QUALIFY row_number() OVER (PARTITION BY d.book ORDER BY d.pnl, d.date) <= 10
    UNION ALL
    SELECT d.book, 'worst ten days', NULL, d.run_start, d.date
    FROM days d WHERE d.run_pnl < 0 AND d.run_start IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY d.book ORDER BY d.run_pnl, d.date) <= 10
    UNION ALL
    SELECT DISTINCT r.book, 'regime', g.regime, g.start_date, least(g.end_date, r.as_of)
    FROM reach r JOIN market_regimes g ON g.start_date <= r.as_of
)
SELECT p.*, p.start_date - (p.start_date = p.end_date)::INTEGER AS from_date, r.first_date AS history_from,
       row_number() OVER (ORDER BY p.book, p.kind, p.regime, p.start_date, p.end_date) AS period
FROM periods p JOIN reach r USING (book);

-- Today's positions of each book and desk, replayed as book_replay does: through their five worst past days, their
-- worst ten days running, and each span of market_regimes. history_from is the first day that all their series have.
CREATE VIEW study_book_stress AS
WITH periods AS MATERIALIZED (
    FROM _dc_book_periods
), legs AS MATERIALIZED (
    FROM periods p JOIN _dc_book_marks m USING (book)
), spans AS MATERIALIZED (
    SELECT DISTINCT unnest([l.series, l.fx]) AS series, l.from_date, l.end_date FROM legs l
), ends AS MATERIALIZED (
    SELECT e.series, e.date, p.scaled, _dc_weekdays(e.date) - _dc_weekdays(p.date) > 5 AS is_stale
    FROM (SELECT DISTINCT s.series, unnest([s.from_date, s.end_date]) AS date FROM spans s) e
    ASOF JOIN _dc_book_paths p ON p.series = e.series AND p.date <= e.date
), changes AS MATERIALIZED (
    SELECT s.*, b.scaled - a.scaled AS change, a.is_stale OR b.is_stale AS is_stale
    FROM spans s JOIN ends a ON a.series = s.series AND a.date = s.from_date
                 JOIN ends b ON b.series = s.series AND b.date = s.end_date
), valued AS (
    SELECT l.period, l.desk, l.problem,
           _dc_leg_pnl(l.payoff, l.units, l.x0, _dc_moved(l.x0, l.is_log, x.change), _dc_fx_price(l.fx, l.inverts_fx, l.f0),
                       _dc_fx_price(l.fx, l.inverts_fx, _dc_moved(l.f0, l.fx_is_log, f.change))) AS pnl,
           CASE WHEN pnl IS NULL THEN coalesce(CASE WHEN x.change IS NOT NULL THEN l.fx END, l.series) END AS missing,
           CASE WHEN x.is_stale THEN l.series WHEN f.is_stale THEN l.fx END AS stale
    FROM legs l
    LEFT JOIN changes x ON x.series = l.series AND x.from_date = l.from_date AND x.end_date = l.end_date
    LEFT JOIN changes f ON f.series = l.fx AND f.from_date = l.from_date AND f.end_date = l.end_date
), totals AS MATERIALIZED (
    SELECT v.period, CASE WHEN grouping(v.desk) = 1 THEN 'book' ELSE 'desk' END AS level, v.desk,
           CASE WHEN min(v.problem) IS NULL THEN _dc_total(v.pnl) END AS pnl,
           coalesce('failed: ' || min(v.problem), 'failed: there is no change of ' || min(v.missing) || ' over that period',
                    'stale: the quote of ' || min(v.stale) || ' at one of the dates is more than 5 weekdays old', 'ok') AS status
    FROM valued v GROUP BY v.period, ROLLUP (v.desk)
), kept AS (
    SELECT p.*, t.pnl FROM periods p JOIN totals t ON t.period = p.period AND t.level = 'book'
    QUALIFY p.kind = 'regime' OR row_number() OVER (PARTITION BY p.book, p.kind ORDER BY t.pnl, p.end_date)
                                 <= CASE p.kind WHEN 'worst day' THEN 5 ELSE 1 END
)
SELECT k.book, n.as_of, k.kind, k.regime, k.start_date, k.end_date, t.level, t.desk, t.pnl, k.history_from, t.status, n.simulated
FROM kept k JOIN totals t USING (period) JOIN _dc_book_nights n USING (book)
ORDER BY k.book, k.kind DESC, k.pnl, k.regime, k.start_date, k.end_date, t.level, t.desk;

-- Highlight: The example book 'trading', on real prices: one-day VaR and ES in dollars
SELECT coalesce(desk, 'whole book') AS desk, format('{:,.0f}', any_value(var) FILTER (alpha = 0.01)) AS var_99,
       format('{:,.0f}', any_value(es) FILTER (alpha = 0.025)) AS es_97_5
FROM result_book WHERE book = 'trading' AND horizon = 1 AND level <> 'position' GROUP BY level, 1 ORDER BY level, 1;

-- Credit spreads against the market's return, month by month (Gatfaoui 2003).

-- One row per market, spread and month. A return or change needs the calendar month before it.
-- A NULL `_market` stands for every equity index.
CREATE MACRO _dc_credit_spread_months(_market, _transform, _start_date, _end_date) AS TABLE
WITH market_months AS (
    SELECT m.series AS market, m.month, m.date, m.value, m.simulated
    FROM market_month_ends m
    JOIN market_series s ON s.series = m.series
    WHERE coalesce(m.series = _market, s.kind = 'equity_index')
),
market_moves AS (
    SELECT m.market, m.month, m.simulated,
           CASE WHEN m.value > 0 AND p.value > 0 THEN _dc_log_ratio(m.value, p.value) END AS market_return
    FROM market_months m
    JOIN market_months p ON p.market = m.market AND p.month = last_day(m.month - INTERVAL 1 MONTH)
    WHERE _dc_in_period(m.date, _start_date, _end_date)
),
spread_months AS (
    SELECT s.series, s.sector, s.rating, s.tenor_years, s.simulated, last_day(s.date) AS month,
           arg_max(s.spread, s.date) AS level
    FROM market_spreads s
    GROUP BY ALL
),
spread_moves AS (
    SELECT s.* EXCLUDE (level),
           CASE lower(_transform)
               WHEN 'level' THEN s.level
               WHEN 'change' THEN round(s.level - p.level, 12)
           END AS spread
    FROM spread_months s
    LEFT JOIN spread_months p ON p.series = s.series AND p.month = last_day(s.month - INTERVAL 1 MONTH)
)
SELECT m.market, s.series, s.sector, s.rating, s.tenor_years, m.month, m.market_return, s.spread,
       m.simulated OR s.simulated AS simulated
FROM market_moves m
JOIN spread_moves s ON s.month = m.month
WHERE m.market_return IS NOT NULL AND s.spread IS NOT NULL;

CREATE MACRO _dc_require_transform(_transform, _caller) AS
    CASE WHEN lower(_transform) NOT IN ('level', 'change')
        THEN error(_caller || ': transform must be one of level, change; got ''' || _transform || '''')
        ELSE _transform
    END;

-- Every market and spread, whether or not they share a month.
CREATE MACRO _dc_credit_spread_pairs(_market, _transform, _caller) AS TABLE
SELECT m.series AS market, s.series, s.sector, s.rating, s.tenor_years,
       _dc_is_simulated(m.series) OR s.simulated AS simulated
FROM market_series m,
     (SELECT DISTINCT x.series, x.sector, x.rating, x.tenor_years, x.simulated FROM market_spreads x) s
WHERE coalesce(m.series = _dc_require_series(_market, _caller), m.kind = 'equity_index')
  AND _dc_require_transform(_transform, _caller) IS NOT NULL;

CREATE MACRO _dc_credit_spread_fits(_market, _transform, _start_date, _end_date, _caller) AS TABLE
WITH months AS MATERIALIZED (FROM _dc_credit_spread_months(_market, _transform, _start_date, _end_date)),
dependence AS MATERIALIZED (
    SELECT m.market, m.series, count(*) AS n,
           kendall_tau(m.market_return, m.spread) AS tau, spearman_rho(m.market_return, m.spread) AS rho
    FROM months m
    GROUP BY m.market, m.series
),
candidates AS MATERIALIZED (
    SELECT p.*, coalesce(d.n, 0) AS n, d.tau, d.rho, f.family, copula_from_tau(f.family, d.tau) AS fitted
    FROM _dc_credit_spread_pairs(_market, _transform, _caller) p
    LEFT JOIN dependence d ON d.market = p.market AND d.series = p.series
    CROSS JOIN (VALUES ('gumbel'), ('fgm'), ('frank'), ('clayton')) f(family)
),
distances AS MATERIALIZED (
    SELECT c.market, c.series, c.family, copula_distance(m.market_return, m.spread, c.fitted, 'l2') AS l2_distance
    FROM candidates c
    JOIN months m ON m.market = c.market AND m.series = c.series
    GROUP BY c.market, c.series, c.family, c.fitted
)
SELECT c.series, c.sector, c.rating, c.tenor_years, c.n, c.tau, c.rho, c.family, c.fitted.params[1] AS theta,
       c.fitted IS NOT NULL AS admissible, d.l2_distance,
       d.l2_distance IS NOT NULL AND 1 = row_number() OVER (
           PARTITION BY c.market, c.series ORDER BY d.l2_distance ASC NULLS LAST, c.family) AS selected,
       c.market, c.simulated
FROM candidates c
LEFT JOIN distances d ON d.market = c.market AND d.series = c.series AND d.family = c.family
ORDER BY c.market, c.series, c.family;

-- Per spread, its monthly dependence on the market's log return: tau, rho, and Gumbel, FGM, Frank and Clayton copulas
-- fitted by inverting tau. `selected` marks the admissible family nearest to the data. `transform` is level or change.
-- Example: FROM credit_spread_study('SP500', 'change')
CREATE MACRO credit_spread_study(market, transform := 'level', start_date := NULL, end_date := NULL) AS TABLE
SELECT f.*
FROM (
    SELECT _dc_require_series(market::VARCHAR, 'credit_spread_study'),
           _dc_require_transform(transform::VARCHAR, 'credit_spread_study'), start_date::DATE, end_date::DATE
) asked(market, transform, start_date, end_date),
_dc_credit_spread_fits(asked.market, asked.transform, asked.start_date, asked.end_date, 'credit_spread_study') f
WHERE f.market = asked.market
ORDER BY f.series, f.family;

-- The smallest of the sorted values that has at least this share at or below it.
CREATE MACRO _dc_empirical_quantile(_sorted, _level) AS
    CASE WHEN _level IS NOT NULL THEN _sorted[greatest(1, ceil(round(len(_sorted) * _level, 9))::BIGINT)] END;

CREATE MACRO _dc_credit_spread_stress(_market, _alphas, _transform, _start_date, _end_date) AS TABLE
WITH margins AS (
    SELECT m.market, m.series, list_sort(list(m.market_return)) AS returns, list_sort(list(m.spread)) AS spreads
    FROM _dc_credit_spread_months(_market, _transform, _start_date, _end_date) m
    GROUP BY m.market, m.series
),
tail_probabilities AS (
    SELECT DISTINCT CASE WHEN a.alpha > 0 AND a.alpha < 1 THEN a.alpha ELSE error(
        'credit_spread_stress: alphas must be in (0, 1); got ' || coalesce(a.alpha::VARCHAR, 'NULL')) END AS alpha
    FROM (SELECT unnest(_alphas)::DOUBLE AS alpha) a
),
-- A spread with no admissible family keeps one row, with NULL measures.
winners AS (
    SELECT f.market, f.series, f.sector, f.rating, f.tenor_years, f.simulated, f.n,
           max(f.family) FILTER (f.selected) AS family, max(f.theta) FILTER (f.selected) AS theta
    FROM _dc_credit_spread_fits(_market, _transform, _start_date, _end_date, 'credit_spread_stress') f
    GROUP BY ALL
),
levels AS MATERIALIZED (
    SELECT w.*, a.alpha,
           copula_diagonal_quantile(copula(w.family, w.theta), a.alpha) AS diagonal_quantile,
           copula_stress_quantile(copula(w.family, w.theta), a.alpha, a.alpha) AS stress_quantile
    FROM winners w, tail_probabilities a
)
SELECT l.series, l.sector, l.rating, l.tenor_years, l.n, l.family, l.theta, l.alpha,
       l.diagonal_quantile,
       _dc_empirical_quantile(m.returns, l.diagonal_quantile) AS diagonal_return,
       10000 * _dc_empirical_quantile(m.spreads, l.diagonal_quantile) AS diagonal_spread_bp,
       l.stress_quantile,
       _dc_empirical_quantile(m.returns, l.alpha) AS stress_return,
       10000 * _dc_empirical_quantile(m.spreads, l.stress_quantile) AS stress_spread_bp,
       l.market, l.simulated,
       coalesce(_dc_upper_level_status(l.alpha), CASE
           WHEN l.family IS NULL THEN 'failed: too few months, or a constant spread'
           WHEN l.n * least(l.alpha, 1 - l.stress_quantile) < 3
           THEN concat('beyond the sample: fewer than 3 of its ', l.n, ' months lie further out, so the true figure may be ',
                       'higher; use a larger alpha')
           ELSE 'ok' END) AS status
FROM levels l
LEFT JOIN margins m ON m.market = l.market AND m.series = l.series
ORDER BY l.market, l.series, l.alpha;

-- Per spread and alpha, two stress measures under the selected copula, each as a probability level, a market return and
-- a spread in bp. `stress_*` is the spread exceeded with probability alpha when the market is in its worst alpha;
-- `diagonal_*` is the paper's measure, which uses one level for both. `status` marks a level that the sample is too
-- short to tell.
-- Example: FROM credit_spread_stress('SP500', [0.05])
CREATE MACRO credit_spread_stress(
    market, alphas := [0.01, 0.1], transform := 'level', start_date := NULL, end_date := NULL, confidence := NULL
) AS TABLE
SELECT s.*
FROM (
    SELECT _dc_require_series(market::VARCHAR, 'credit_spread_stress'),
           _dc_tails(alphas, [0.01, 0.1], confidence, 'credit_spread_stress'),
           _dc_require_transform(transform::VARCHAR, 'credit_spread_stress'), start_date::DATE, end_date::DATE
) asked(market, alphas, transform, start_date, end_date),
_dc_credit_spread_stress(asked.market, asked.alphas, asked.transform, asked.start_date, asked.end_date) s
WHERE s.market = asked.market
ORDER BY s.series, s.alpha;

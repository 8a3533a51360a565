-- From legs to figures. One kernel does what book_changes, risk_model_fit, risk_scenarios and a join with the legs
-- would do, for many books and days at once; tests/books shows that the two ways agree.

-- Each model, with what it leaves NULL taken from the one that it is based on.
CREATE VIEW _dc_risk_models AS
WITH RECURSIVE inherited AS (
    SELECT m.model, m.volatility, m.copula, m.dynamic, m.window_days, m.refit_every, m.n_sims, m.based_on, 0 AS depth
    FROM risk_models m
    UNION ALL
    SELECT i.model, coalesce(i.volatility, m.volatility), coalesce(i.copula, m.copula), coalesce(i.dynamic, m.dynamic),
           coalesce(i.window_days, m.window_days), coalesce(i.refit_every, m.refit_every), coalesce(i.n_sims, m.n_sims),
           m.based_on, i.depth + 1
    FROM inherited i JOIN risk_models m ON m.model = i.based_on
    WHERE i.depth < 10
)
SELECT i.model, lower(coalesce(i.volatility, 'gjr')) AS volatility, lower(coalesce(i.copula, 'empirical')) AS copula,
       coalesce(i.dynamic, true) AS dynamic, coalesce(i.window_days, 1000) AS window_days,
       coalesce(i.refit_every, 1) AS refit_every, coalesce(i.n_sims, 10000) AS n_sims
FROM inherited i
WHERE i.based_on IS NULL;

-- One number or a list, sorted and without repeats.
CREATE MACRO _dc_alphas(_alphas, _caller) AS list_transform(
    [string_split(trim(_alphas::VARCHAR, '[]'), ',')], lambda _texts: list_sort(list_distinct(list_transform(_texts, lambda _text:
        CASE WHEN try_cast(_text AS DOUBLE) > 0 AND try_cast(_text AS DOUBLE) <= 0.5 THEN _text::DOUBLE
             ELSE error(format('{}: alpha is a tail probability, above 0 and up to 0.5, such as 0.01 for 99%; got {}',
                               _caller, coalesce(nullif(trim(_text), ''), 'none'))) END))))[1];

-- What the kernel needs besides the data. `_detail` is checks, model, book or parts.
CREATE MACRO _dc_settings_of(_volatility, _copula, _dynamic, _window_days, _refit_every, _n_sims, _seed, _alphas, _detail) AS {
    'design': _dc_design(_volatility, _copula, _dynamic), 'window_days': _window_days::BIGINT,
    'fewest_days': least(_window_days, 250)::BIGINT, 'refit_every': _refit_every::BIGINT, 'n_sims': _n_sims::BIGINT,
    'seed': _seed::DOUBLE, 'alphas': _alphas::DOUBLE[], 'detail': _detail
};

CREATE MACRO _dc_book_settings(_caller, _model, _window_days, _alphas, _seed, _detail) AS (
    SELECT CASE WHEN count(*) = 0 THEN error(format(
        '{}: there is no model ''{}'', or none that it is based on; the table risk_models lists those there are',
        _caller, coalesce(_model, 'NULL')))
    ELSE arg_max(_dc_settings_of(
        _dc_row.volatility, _dc_row.copula, _dc_row.dynamic,
        _dc_size(coalesce(_window_days, _dc_row.window_days), 'window_days', 20, 100000, _caller),
        _dc_size(_dc_row.refit_every, 'refit_every', 1, 100000, _caller), _dc_row.n_sims,
        coalesce(_seed, error(_caller || ': seed must not be NULL')),
        _dc_alphas(coalesce(_alphas::VARCHAR, ''), _caller), _detail), _dc_row.model = _model) END
    FROM _dc_risk_models _dc_row
    WHERE _dc_row.model IN (_model, lower(_model))
);

CREATE MACRO _dc_no_shocks() AS NULL::STRUCT(series VARCHAR, low DOUBLE, high DOUBLE)[];

-- A move as a change of its series from this level. A move is a simple return for a price, and a difference for a rate.
CREATE MACRO _dc_change_of(_move, _is_level, _is_log, _level) AS CASE
    WHEN NOT _is_log THEN _move * CASE WHEN _is_level THEN abs(_level) ELSE 1 END
    ELSE ln(greatest(1 + _move / CASE WHEN _is_level THEN 1 ELSE _level END, 1e-12)) + 0 * _move
END;

-- A row for each request (request, book, as_of, horizon, settings, shocks), part and alpha. The legs are as
-- _dc_legs_held gives them, and shocks is a list of {series, low, high} in moves.
CREATE MACRO _dc_book_figures(_requests, _legs) AS TABLE
WITH wanted AS MATERIALIZED (
    SELECT r.request, r.book, r.as_of, r.horizon, r.settings, r.shocks, h.problem, h.held
    FROM query_table(_requests) r
    LEFT JOIN (SELECT l.request, min(l.problem) AS problem, list_sort(list(DISTINCT l.series) FILTER (l.counted)) AS held
               FROM query_table(_legs) l GROUP BY l.request) h ON h.request = r.request
), baskets AS MATERIALIZED (
    SELECT row_number() OVER () AS basket, w.held, w.settings, w.shocks, max(w.as_of) AS last_date,
           list(w.request) AS requests
    FROM wanted w
    WHERE w.problem IS NULL AND w.held IS NOT NULL
    GROUP BY w.held, w.settings, w.shocks
), _dc_basket_members AS MATERIALIZED (
    SELECT b.basket, unnest(b.held) AS series, DATE '0001-01-02' AS first_date, b.last_date FROM baskets b
), basket_days AS MATERIALIZED (
    -- A day before all others, on which the kernel can tell a request that is too early which series it lacks.
    SELECT d.*, row_number() OVER (PARTITION BY d.basket ORDER BY d.date) AS number
    FROM (FROM _dc_basket_days('_dc_basket_members') UNION ALL SELECT b.basket, DATE '0001-01-01' FROM baskets b) d
), dated AS MATERIALIZED (
    SELECT w.request, w.book, w.horizon, w.as_of AS asked_for, d.basket, d.date, d.number,
           _dc_block(d.date, w.settings.refit_every) AS block,
           greatest(min(d.number) OVER (PARTITION BY d.basket) - w.settings.window_days - 2 * w.settings.refit_every, 1)
               AS first_number
    FROM (SELECT b.basket, unnest(b.requests) AS request FROM baskets b) b
    JOIN wanted w ON w.request = b.request
    ASOF JOIN basket_days d ON d.basket = b.basket AND d.date <= w.as_of
), calendars AS MATERIALIZED (
    -- Books on the same days go to the kernel together, and share the fits of their series.
    SELECT row_number() OVER () AS calendar, c.dates, b.settings, b.shocks, list(c.basket) AS baskets
    FROM (SELECT d.basket, list_sort(list(d.date)) AS dates
          FROM basket_days d SEMI JOIN dated r ON r.basket = d.basket AND d.number >= r.first_number
          GROUP BY d.basket) c
    JOIN baskets b ON b.basket = c.basket
    GROUP BY c.dates, b.settings, b.shocks
), placed AS MATERIALIZED (
    SELECT r.*, c.calendar, row_number() OVER (
        PARTITION BY c.calendar ORDER BY r.block, r.book, r.date, r.horizon, r.request) - 1 AS place
    FROM dated r
    JOIN (SELECT c.calendar, unnest(c.baskets) AS basket FROM calendars c) c ON c.basket = r.basket
), legs AS MATERIALIZED (
    SELECT l.*, r.calendar, r.place, row_number() OVER (
        PARTITION BY r.calendar
        ORDER BY r.place, l.desk ASC NULLS LAST, l.position, l.series, l.payoff, l.fx, l.inverts_fx, l.units) - 1 AS leg
    FROM query_table(_legs) l
    JOIN placed r ON r.request = l.request
), factors AS MATERIALIZED (
    SELECT u.calendar, f.*, row_number() OVER (PARTITION BY u.calendar ORDER BY f.series) - 1 AS factor
    FROM (SELECT DISTINCT n.calendar, unnest([f.series, f.proxy]) AS series
          FROM (SELECT DISTINCT l.calendar, unnest([l.series, l.fx]) AS series FROM legs l) n
          JOIN _dc_factors f ON f.series = n.series) u
    JOIN _dc_factors f ON f.series = u.series
), factor_lists AS (
    SELECT f.calendar, list({
        'is_log': f.is_log::DOUBLE, 'proxy': coalesce(p.factor, -1)::DOUBLE, 'beta': coalesce(f.beta, 'infinity'::DOUBLE)
    } ORDER BY f.factor) AS factors
    FROM factors f
    LEFT JOIN factors p ON p.calendar = f.calendar AND p.series = f.proxy
    GROUP BY f.calendar
), quote_lists AS (
    SELECT f.calendar, list({'factor': f.factor::DOUBLE, 'date': _dc_day_number(v.date), 'value': v.value}) AS quotes
    FROM factors f
    JOIN market_values v ON v.series = f.series
    GROUP BY f.calendar
), request_lists AS (
    SELECT r.calendar,
           list({'day': (r.number - r.first_number)::DOUBLE, 'horizon': r.horizon::DOUBLE} ORDER BY r.place) AS requests
    FROM placed r
    GROUP BY r.calendar
), leg_lists AS (
    SELECT l.calendar, list({
        'request': l.place::DOUBLE, 'desk': coalesce(_dc_series_key(l.desk), -1), 'position': _dc_series_key(l.position),
        'factor': f.factor::DOUBLE, 'payoff': list_position(['shares', 'value', 'linear', 'gamma'], l.payoff) - 1::DOUBLE,
        'amount': l.units, 'fx': coalesce(x.factor, -1)::DOUBLE, 'inverts_fx': l.inverts_fx::DOUBLE
    } ORDER BY l.leg) AS legs
    FROM legs l
    JOIN factors f ON f.calendar = l.calendar AND f.series = l.series
    LEFT JOIN factors x ON x.calendar = l.calendar AND x.series = l.fx
    GROUP BY l.calendar
), shock_lists AS (
    SELECT s.calendar, list(_dc_range(s.factor, _dc_change_of(s.shock.low, s.is_level, s.is_log, s.level),
                                      _dc_change_of(s.shock.high, s.is_level, s.is_log, s.level)) ORDER BY s.factor) AS given
    FROM (SELECT f.calendar, f.factor, f.is_level, f.is_log, s.shock, arg_max(v.value, v.date) AS level
          FROM (SELECT c.calendar, unnest(c.shocks) AS shock FROM calendars c) s
          JOIN factors f ON f.calendar = s.calendar AND f.series = s.shock.series
          JOIN market_values v ON v.series = f.series
          SEMI JOIN placed r ON r.calendar = f.calendar AND v.date <= r.date
          GROUP BY ALL) s
    GROUP BY s.calendar
), computed AS MATERIALIZED (
    SELECT c.calendar, unnest(_dc_book_forecasts(
        {'design': c.settings.design, 'window_days': c.settings.window_days, 'fewest_days': c.settings.fewest_days,
         'n_sims': c.settings.n_sims, 'seed': c.settings.seed, 'alphas': c.settings.alphas, 'detail': c.settings.detail},
        list_transform(c.dates, lambda _date: {
            'date': _dc_day_number(_date), 'weekdays': _dc_weekdays(_date)::DOUBLE,
            'block': _dc_block(_date, c.settings.refit_every)::DOUBLE}),
        f.factors, q.quotes, r.requests, l.legs, s.given, _dc_limits()))
    FROM calendars c
    JOIN factor_lists f ON f.calendar = c.calendar
    JOIN request_lists r ON r.calendar = c.calendar
    JOIN leg_lists l ON l.calendar = c.calendar
    LEFT JOIN quote_lists q ON q.calendar = c.calendar
    LEFT JOIN shock_lists s ON s.calendar = c.calendar
), notes AS (
    SELECT r.request, _dc_note(n.status, f.series, DATE '1970-01-01' + n.date::INTEGER) AS note
    FROM (SELECT c.calendar, unnest(c.notes.request) AS place, unnest(c.notes.factor) AS factor,
                 unnest(c.notes.status) AS status, unnest(c.notes.date) AS date FROM computed c) n
    JOIN placed r ON r.calendar = n.calendar AND r.place = n.place
    LEFT JOIN factors f ON f.calendar = n.calendar AND f.factor = n.factor
    UNION ALL
    SELECT DISTINCT r.request, _dc_note(
        'stale: the book''s last day is over 5 weekdays before the date, for lack of quotes of {series}', l.series, NULL)
    FROM placed r
    JOIN legs l ON l.request = r.request AND l.counted
    ANTI JOIN market_values v ON v.series = l.series AND v.date <= r.asked_for
                             AND _dc_weekdays(r.asked_for) - _dc_weekdays(v.date) <= 5
    WHERE _dc_weekdays(r.asked_for) - _dc_weekdays(r.date) > 5 AND r.number > 1
), outcomes AS MATERIALIZED (
    SELECT r.request, CASE WHEN r.number > 1 THEN r.date END AS as_of, o.window_days, o.digest,
           coalesce(n.status, 'ok') AS status
    FROM (SELECT c.calendar, generate_subscripts(c.outcomes.digest, 1) - 1 AS place,
                 unnest(c.outcomes.window_days) AS window_days, unnest(c.outcomes.digest) AS digest FROM computed c) o
    JOIN placed r ON r.calendar = o.calendar AND r.place = o.place
    LEFT JOIN (SELECT n.request, _dc_status_of(list(n.note)) AS status FROM notes n GROUP BY n.request) n
      ON n.request = r.request
), cells AS (
    SELECT c.calendar, unnest(c.figures.leg) AS leg, unnest(c.figures.level) AS level, unnest(c.figures.alpha) AS alpha,
           unnest(c.figures.var) AS var, unnest(c.figures.es) AS es,
           unnest(c.figures.var_contribution) AS var_contribution, unnest(c.figures.es_contribution) AS es_contribution,
           unnest(c.figures.std_error) AS std_error, unnest(c.figures.es_std_error) AS es_std_error,
           unnest(c.figures.expected_pnl) AS expected_pnl
    FROM computed c
)
SELECT l.request, o.as_of, CASE WHEN c.level <> 'book' THEN l.desk END AS desk,
       CASE WHEN c.level = 'position' THEN l.position END AS position, c.* EXCLUDE (calendar, leg),
       o.window_days, o.digest, o.status, s.snapshot
FROM cells c
JOIN legs l ON l.calendar = c.calendar AND l.leg = c.leg
JOIN outcomes o ON o.request = l.request
LEFT JOIN (
    SELECT c.calendar, struct_insert(c.snapshot, series := list_select(
        (SELECT list(f.series ORDER BY f.factor) FROM factors f WHERE f.calendar = c.calendar),
        list_transform(c.snapshot.factors, lambda _factor: _factor + 1))) AS snapshot
    FROM computed c
    WHERE c.snapshot IS NOT NULL
) s ON s.calendar = c.calendar
UNION ALL BY NAME
SELECT w.request, w.as_of, 'book' AS level, unnest(w.settings.alphas) AS alpha,
       'failed: ' || coalesce(w.problem, 'the book holds nothing on that date; see valid_from and valid_to') AS status
FROM wanted w
WHERE w.book IS NOT NULL AND (w.problem IS NOT NULL OR w.held IS NULL);

CREATE MACRO _dc_day_number(_date) AS (_date - DATE '1970-01-01')::DOUBLE;

-- Refits fall on fixed dates, so that a day's forecast does not depend on where a run began.
CREATE MACRO _dc_block(_date, _refit_every) AS
    CASE WHEN _refit_every = 1 THEN _date - DATE '0001-01-01' ELSE _dc_weekdays(_date) // _refit_every END;

-- The one request of a function that asks about a book on a day, with its options.
CREATE MACRO _dc_one_request(_caller, _book, _as_of, _horizon, _model, _window_days, _alphas, _seed, _detail) AS TABLE
WITH _dc_given(book, as_of, horizon, model, window_days, alphas, seed) AS MATERIALIZED (
    SELECT _book::VARCHAR, _as_of::DATE, _horizon::DOUBLE, _model::VARCHAR, _window_days::DOUBLE, _alphas::VARCHAR,
           _seed::DOUBLE
), held AS (
    SELECT p.series, max(coalesce(p.valid_to, DATE '9999-12-31')) AS until
    FROM positions p JOIN _dc_given g ON g.book = p.book AND g.as_of IS NULL GROUP BY p.series
), latest AS (
    -- With no date, that of the latest quote of a series that the book has not closed by then.
    SELECT coalesce(max(q.date) FILTER (q.date <= q.until), max(q.date), DATE '0001-01-01') AS date
    FROM (SELECT h.until, max(v.date) AS date FROM market_values v JOIN held h ON h.series = v.series
          GROUP BY h.series, h.until) q
)
SELECT 1 AS request, _dc_require_book(g.book, _caller) AS book, coalesce(g.as_of, l.date) AS as_of,
       coalesce(g.as_of, l.date) AS held_on,
       _dc_size(coalesce(g.horizon, 0), 'horizon', 1, 250, _caller) AS horizon,
       _dc_book_settings(_caller, g.model, g.window_days, g.alphas, g.seed, _detail) AS settings,
       _dc_no_shocks() AS shocks
FROM _dc_given g, latest l;

CREATE MACRO _dc_level_order(_level) AS list_position(['book', 'desk', 'position'], _level);

CREATE MACRO _dc_also(_status, _more) AS
    CASE WHEN _more IS NULL THEN _status WHEN _status = 'ok' THEN _more ELSE _status || '. ' || _more END;

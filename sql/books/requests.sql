-- A request asks about one book on one day: (request, book, as_of, held_on, horizon, settings, shocks). Its legs are
-- those held on held_on, and its market is that of as_of.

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

CREATE MACRO _dc_settings_of(_volatility, _copula, _dynamic, _window_days, _refit_every, _n_sims, _seed, _alphas) AS {
    'design': _dc_design(_volatility, _copula, _dynamic), 'window_days': _window_days::BIGINT,
    'fewest_days': least(_window_days, 250)::BIGINT, 'refit_every': _refit_every::BIGINT, 'n_sims': _n_sims::BIGINT,
    'seed': _seed::DOUBLE, 'alphas': _alphas::DOUBLE[]
};

CREATE MACRO _dc_book_settings(_caller, _model, _window_days, _alphas, _seed) AS (
    SELECT CASE WHEN count(*) = 0 THEN error(format(
        '{}: there is no model ''{}'', or none that it is based on; the table risk_models lists those there are',
        _caller, coalesce(_model, 'NULL')))
    ELSE arg_max(_dc_settings_of(
        _dc_row.volatility, _dc_row.copula, _dc_row.dynamic,
        _dc_size(coalesce(_window_days, _dc_row.window_days), 'window_days', 20, 100000, _caller),
        _dc_size(_dc_row.refit_every, 'refit_every', 1, 100000, _caller), _dc_row.n_sims,
        coalesce(_seed, error(_caller || ': seed must not be NULL')),
        _dc_alphas(coalesce(_alphas::VARCHAR, ''), _caller)), _dc_row.model = _model) END
    FROM _dc_risk_models _dc_row
    WHERE _dc_row.model IN (_model, lower(_model))
);

CREATE MACRO _dc_no_shocks() AS NULL::STRUCT(series VARCHAR, low DOUBLE, high DOUBLE, is_return BOOLEAN)[];

-- The book and the day that a function is asked about, given its described rows. With no date, it is that of the latest
-- quote of a series that the book has not closed by then. A row that cannot be valued is an error, unless it has matured.
CREATE MACRO _dc_book_day(_caller, _rows, _book, _as_of) AS TABLE
WITH _dc_given(book, as_of) AS MATERIALIZED (
    SELECT _book::VARCHAR, _as_of::DATE
), held AS (
    SELECT p.series, max(coalesce(p.valid_to, DATE '9999-12-31')) AS until
    FROM _dc_series_held(_rows) p JOIN _dc_given g ON g.as_of IS NULL AND p.counted GROUP BY p.series
), latest AS (
    SELECT coalesce(max(q.date) FILTER (q.date <= q.until), max(q.date)) AS date
    FROM (SELECT h.until, max(v.date) AS date FROM _dc_quotes v JOIN held h ON h.series = v.series GROUP BY h.series, h.until) q
), dated AS (
    SELECT g.book, coalesce(g.as_of, l.date, (SELECT max(d.date) FROM market_data d), DATE '0001-01-01') AS as_of FROM _dc_given g, latest l
)
SELECT 1 AS request, CASE
    WHEN NOT _dc_is_called_here(_caller) OR d.book IS NULL THEN NULL
    WHEN p.size = 0 THEN error(format('{}: there is no book ''{}''; `duckcop book` loads one into the table positions', _caller, d.book))
    WHEN p.fault.problem IS NOT NULL AND NOT _dc_has_matured(p.fault.ends_on, d.as_of) THEN error(format('{}: {}', _caller, p.fault.problem))
    ELSE d.book END AS book, d.as_of, d.as_of AS held_on, d.as_of AS next_date
FROM dated d, (SELECT count(*) AS size, min({'order': coalesce(DATE '9999-12-31' - p.ends_on, 0), 'ends_on': p.ends_on, 'problem': p.problem})
                                            FILTER (p.problem IS NOT NULL) AS fault FROM query_table(_rows) p) p;

-- That, with the options of a forecast.
CREATE MACRO _dc_one_request(_caller, _rows, _book, _as_of, _horizon, _model, _window_days, _alphas, _seed) AS TABLE
WITH _dc_options(horizon, model, window_days, alphas, seed) AS MATERIALIZED (
    SELECT _horizon::DOUBLE, _model::VARCHAR, _window_days::DOUBLE, _alphas::VARCHAR, _seed::DOUBLE
)
SELECT d.*, _dc_size(coalesce(o.horizon, 0), 'horizon', 1, 250, _caller) AS horizon,
       _dc_book_settings(_caller, o.model, o.window_days, o.alphas, o.seed) AS settings, _dc_no_shocks() AS shocks
FROM _dc_book_day(_caller, _rows, _book, _as_of) d, _dc_options o;

-- The described rows of a book, and of any benchmark as a further desk. The kernel makes that a short position as large
-- as the book.
CREATE MACRO _dc_rows_against(_book, _benchmark) AS TABLE
WITH _dc_names(own, other) AS MATERIALIZED (
    SELECT _book::VARCHAR, _benchmark::VARCHAR
), _dc_both AS (
    SELECT p.* FROM (SELECT DISTINCT unnest([n.own, n.other]) AS book FROM _dc_names n) n JOIN positions p ON p.book = n.book
), checked AS (
    SELECT n.own, CASE
        WHEN n.other = n.own THEN error('book_risk: a book cannot be its own benchmark')
        WHEN n.other NOT IN (SELECT DISTINCT p.book FROM positions p) THEN error(format('book_risk: the benchmark ''{}'' is no book', n.other))
        WHEN upper(a.currency) <> upper(b.currency) THEN error(format(
            'book_risk: the book is in {0}, but its benchmark in {1}; load the benchmark with --currency {0}', a.currency, b.currency))
        ELSE n.other END AS other
    FROM _dc_names n LEFT JOIN books a ON a.book = n.own LEFT JOIN books b ON b.book = n.other
    WHERE n.own IN (SELECT DISTINCT p.book FROM positions p)
)
SELECT p.* REPLACE (c.own AS book, CASE WHEN p.book = c.other THEN 'benchmark ' || p.book ELSE p.desk END AS desk,
                    coalesce(p.book = c.other, false) AS is_benchmark)
FROM _dc_described('_dc_both') p, checked c;

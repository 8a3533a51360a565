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

-- The one request of a function that asks about a book on a day, with its options.
CREATE MACRO _dc_one_request(_caller, _book, _as_of, _horizon, _model, _window_days, _alphas, _seed) AS TABLE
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
       _dc_book_settings(_caller, g.model, g.window_days, g.alphas, g.seed) AS settings,
       _dc_no_shocks() AS shocks
FROM _dc_given g, latest l;

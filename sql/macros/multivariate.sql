-- A gaussian or t copula in 2 to 500 dimensions, as the value {family, correlation, df}.
-- Example: SELECT mvcopula('t', [[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]], 5)
CREATE MACRO mvcopula(family, correlation, df := NULL) AS
    _dc_mvcopula(family::VARCHAR, correlation::DOUBLE[][], df::DOUBLE, _dc_limits());

-- As mvcopula, but a matrix that is not positive definite is repaired. Returns {copula, status}.
-- Example: SELECT mvcopula_repair('gaussian', [[1, 0.9, 0.9], [0.9, 1, 0], [0.9, 0, 1]])
CREATE MACRO mvcopula_repair(family, correlation, df := NULL) AS
    _dc_mvcopula_repair(family::VARCHAR, correlation::DOUBLE[][], df::DOUBLE, _dc_limits());

-- The copula with this matrix of Kendall's taus, repaired if there is none. Returns {copula, status}.
-- Example: SELECT mvcopula_from_tau('t', [[1, 0.5, 0.5], [0.5, 1, -0.2], [0.5, -0.2, 1]], 5)
CREATE MACRO mvcopula_from_tau(family, taus, df := NULL) AS
    _dc_mvcopula_from_tau(family::VARCHAR, taus::DOUBLE[][], df::DOUBLE, _dc_limits());

CREATE MACRO _dc_as_mvcopula(c) AS c::STRUCT(family VARCHAR, correlation DOUBLE[][], df DOUBLE);

-- The copula's log density at the list of uniforms us.
-- Example: SELECT mvcopula_logpdf(mvcopula('t', [[1, 0.5], [0.5, 1]], 5), [0.3, 0.6])
CREATE MACRO mvcopula_logpdf(c, us) AS _dc_mvcopula_logpdf(_dc_as_mvcopula(c), us::DOUBLE[], _dc_limits());

-- mvcopula_logpdf at each us in a list of points. It reads and factors the matrix once, so prefer it in many dimensions.
-- Example: SELECT mvcopula_logpdfs(mvcopula('t', [[1, 0.5], [0.5, 1]], 5), [[0.3, 0.6], [0.9, 0.8]])
CREATE MACRO mvcopula_logpdfs(c, points) AS
    _dc_mvcopula_logpdfs(_dc_as_mvcopula(c), points::DOUBLE[][], _dc_limits());

CREATE MACRO _dc_given_rows(_given, _what) AS list_transform(
    _dc_with_fields(_given, ['variable', 'low', 'high'], _what)::STRUCT(variable DOUBLE, low DOUBLE, high DOUBLE)[],
    lambda _range: CASE WHEN _range.variable IS NULL OR isnan(_range.variable) OR isnan(_range.low) OR isnan(_range.high)
        THEN error(_what || ' needs a variable in each item, and must not hold a NaN')
        ELSE {'variable': _range.variable, 'low': coalesce(_range.low, 0), 'high': coalesce(_range.high, 1)} END);

-- n draws from the copula, as rows (i, us). The method is cholesky, or vine for a C-vine of h-functions. given is a list
-- of {variable, low, high} in u: low = high fixes a variable, and NULL leaves an end open.
-- Example: FROM mvcopula_sample(mvcopula('t', [[1, 0.5], [0.5, 1]], 5), 3)
CREATE MACRO mvcopula_sample(c, n, seed := 1, method := 'cholesky', given := NULL) AS TABLE
WITH _dc_request AS MATERIALIZED (
    SELECT _dc_as_mvcopula(c) AS _copula, n::DOUBLE AS _rows, seed::DOUBLE AS _seed, method::VARCHAR AS _method,
        _dc_given_rows(given, 'mvcopula_sample: given') AS _given
), _dc_blocks AS (
    SELECT r.*, unnest(range(_dc_mvcopula_blocks(r._copula, r._rows, r._given, _dc_limits()))) AS _block
    FROM _dc_request r
), _dc_draws AS (
    SELECT b._rows,
        unnest(range(1024 * b._block + 1, 1024 * b._block + 1025)) AS _row,
        unnest(_dc_mvcopula_block(b._copula, b._block::DOUBLE, b._seed, b._method, b._given, _dc_limits())) AS _draw
    FROM _dc_blocks b
)
SELECT d._row AS i, d._draw AS us FROM _dc_draws d WHERE d._row <= d._rows AND d._draw IS NOT NULL;

CREATE MACRO _dc_observation(caller, xs) AS
    CASE WHEN len(xs::DOUBLE[]) = 0 THEN error(caller || ': xs must not be an empty list') ELSE xs::DOUBLE[] END;

-- Fits a gaussian or t copula to the ranks of xs, a list of numbers per row. An aggregate.
-- The method is mpl, or itau to take the correlations from Kendall's taus. Returns {copula, loglik, aic, n, status}.
-- Example: SELECT mvcopula_fit(us, 't') FROM mvcopula_sample(mvcopula('t', [[1, 0.5], [0.5, 1]], 5), 500)
CREATE MACRO mvcopula_fit(xs, family, method := 'mpl') AS
    _dc_mvcopula_fit(list(_dc_observation('mvcopula_fit', xs)),
        family::VARCHAR, method::VARCHAR, _dc_limits());

CREATE MACRO _dc_profile_points(profile) AS
    list_transform([profile], lambda _p:
        list_transform(_p.df, lambda _df, _k: {'df': _df, 'loglik': _p.loglik[_k]}))[1];

CREATE MACRO _dc_profile_dfs() AS [2, 3, 4, 6, 8, 10, 15, 20, 30, 50, 100, 200]::DOUBLE[];

-- The t copula's log-likelihood at each of dfs, with the correlations refitted at each, as a list of {df, loglik}.
-- An aggregate. By default dfs runs from 2 to 200 and ends with infinity, which is the gaussian copula.
-- Example: SELECT mvcopula_profile(us, [3, 5, 10]) FROM mvcopula_sample(mvcopula('t', [[1, 0.5], [0.5, 1]], 5), 500)
CREATE MACRO mvcopula_profile(xs, dfs := NULL) AS _dc_profile_points(_dc_mvcopula_profile(
    list(_dc_observation('mvcopula_profile', xs)),
    coalesce(_dc_levels(dfs), _dc_profile_dfs() || ['infinity'::DOUBLE]), _dc_limits()));

-- Tests a gaussian or t copula by the Kolmogorov-Smirnov distance of the squared Mahalanobis radii, with a
-- parametric bootstrap that ranks and refits each replicate. An aggregate. Returns {statistic, p_value, n}.
-- Example: SELECT mvcopula_gof(us, 'gaussian') FROM mvcopula_sample(mvcopula('t', [[1, 0.5], [0.5, 1]], 3), 300)
CREATE MACRO mvcopula_gof(xs, family, n_boot := 200, seed := 1) AS
    _dc_mvcopula_gof(list(_dc_observation('mvcopula_gof', xs)),
        family::VARCHAR, n_boot::DOUBLE, seed::DOUBLE, _dc_limits());

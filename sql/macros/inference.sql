-- Fits a copula family to two columns. An aggregate that gives {copula, loglik, aic, bic, std_errors, n, status}.
-- The method is mpl (maximum pseudo-likelihood), itau or irho (matching Kendall's tau or Spearman's rho).
-- Pass ranks := false when x and y are already uniform.
-- Example: SELECT copula_fit(u, v, 'gumbel') FROM copula_sample(copula('gumbel', 2), 500)
CREATE MACRO copula_fit(x, y, family, method := 'mpl', rotation := 0, ranks := true) AS
    _dc_copula_fit(
        list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), family, method, rotation, ranks::DOUBLE, _dc_limits());

-- Fits each of a list of families in every rotation, and gives the best fit as copula_fit would. An aggregate.
-- The criterion is aic, bic, l2 or kendall. NULL families means independence, gaussian, t, clayton, gumbel, frank,
-- joe, fgm, joe_clayton and sjc; ['all'] means every family that the criterion can score.
-- Example: SELECT copula_select(u, v).copula FROM copula_sample(copula('clayton', 2, rotation := 90), 500)
CREATE MACRO copula_select(x, y, families := NULL, criterion := 'aic') AS
    _dc_copula_select(
        list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}),
        CASE WHEN len(_dc_items(families)) = 0
            THEN error('copula_select: families is empty; name at least one, or pass NULL for the usual ones')
            ELSE _dc_items(families)
        END,
        criterion, _dc_limits());

-- The log-likelihood that copula_fit maximises, at each of a list of parameter lists. An aggregate that gives a list.
-- Example: SELECT copula_logliks(u, v, 'gumbel', [[1.5], [2], [2.5]]) FROM copula_sample(copula('gumbel', 2), 500)
CREATE MACRO copula_logliks(xs, ys, family, params, rotation := 0) AS
    _dc_copula_logliks(
        list({'x': _dc_rankable(xs), 'y': _dc_rankable(ys)}), family, params::DOUBLE[][], rotation, _dc_limits());

-- The distance from the copula c to the data. An aggregate. Kind l2 compares c with the empirical copula on a grid,
-- and kind kendall compares the two Kendall functions.
-- Example: SELECT copula_distance(u, v, copula('frank', 5)) FROM copula_sample(copula('gumbel', 2), 200)
CREATE MACRO copula_distance(x, y, c, kind := 'l2') AS
    _dc_copula_distance(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), c, kind, _dc_limits());

-- The steps of the sample's Kendall function, to plot against copula_kendall_cdf. An aggregate that gives a list of
-- {z, k, count}: count points have a share z of the others below them in both columns, and a share k have z or less.
-- Example: SELECT unnest(empirical_kendall_cdf(u, v), recursive := true) FROM copula_sample(copula('gumbel', 2), 10)
CREATE MACRO empirical_kendall_cdf(x, y) AS
    list_transform(
        _dc_empirical_kendall_cdf(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_limits()),
        lambda _dc_step: {'z': _dc_step[1], 'k': _dc_step[2], 'count': _dc_step[3]::BIGINT});

-- Tests whether a family fits, by parametric bootstrap. An aggregate that gives {statistic, p_value, n}.
-- The statistic is the Cramer-von Mises distance of the Rosenblatt transform from independence.
-- Example: SELECT copula_gof(u, v, 'clayton', n_boot := 200) FROM copula_sample(copula('gumbel', 2), 200)
CREATE MACRO copula_gof(x, y, family, rotation := 0, n_boot := 1000, seed := 1) AS
    _dc_copula_gof(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), family, rotation, n_boot, seed, _dc_limits());

-- Tests whether x and y are in their tails of probability q together more often than under independence.
-- The corner is low_low, low_high, high_low or high_high, x first. An aggregate that gives
-- {count, expected, std_dev, p_value, n}, with a one-sided binomial p-value.
-- Example: SELECT joint_exceedance_test(u, v, 'low_low') FROM copula_sample(copula('clayton', 1), 300)
CREATE MACRO joint_exceedance_test(x, y, corner, q := 0.1) AS
    _dc_joint_exceedance_test(
        list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), corner, _dc_level(q), _dc_limits());

-- Tests whether the copula stays the same when x and y swap. An aggregate that gives {statistic, p_value, n}.
-- Example: SELECT exchangeability_test(u, v) FROM copula_sample(copula('clayton', 3, rotation := 90), 200)
CREATE MACRO exchangeability_test(x, y, n_boot := 1000, seed := 1) AS
    _dc_exchangeability_test(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), n_boot, seed, _dc_limits());

-- Tests whether the copula stays the same when x and y are both negated. An aggregate that gives
-- {statistic, p_value, n}.
-- Example: SELECT radial_symmetry_test(u, v) FROM copula_sample(copula('clayton', 3), 200)
CREATE MACRO radial_symmetry_test(x, y, n_boot := 1000, seed := 1) AS
    _dc_radial_symmetry_test(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), n_boot, seed, _dc_limits());

-- A copula value, {family, rotation, params}. NULL if a parameter that the family needs is NULL.
-- Example: SELECT copula('clayton', 2, rotation := 90)
CREATE MACRO copula(family, p1 := NULL, p2 := NULL, rotation := 0, p3 := NULL) AS
    _dc_copula(family, p1, p2, rotation, p3);

-- The copula whose Kendall's tau, after rotation, is tau; NULL if the family cannot reach it.
-- The t copula takes df; joe_clayton and sjc get equal tails.
-- Example: SELECT copula_from_tau('gumbel', 0.5)
CREATE MACRO copula_from_tau(family, tau, rotation := 0, df := 4) AS
    _dc_copula_from_tau(family, tau, rotation, df, _dc_limits());

-- P(U <= u, V <= v).
-- Example: SELECT copula_cdf(copula('frank', 5), 0.3, 0.6)
CREATE MACRO copula_cdf(c, u, v) AS _dc_copula_cdf(_dc_flat_copula(c), u, v);

-- The density at (u, v). An error for a family that has none.
-- Example: SELECT copula_pdf(copula('t', 0.5, 4.5), 0.3, 0.6)
CREATE MACRO copula_pdf(c, u, v) AS _dc_copula_pdf(_dc_flat_copula(c), u, v);

-- The logarithm of the density, which stays finite where the density underflows.
-- Example: SELECT copula_logpdf(copula('gumbel', 1000), 0.1, 0.9)
CREATE MACRO copula_logpdf(c, u, v) AS _dc_copula_logpdf(_dc_flat_copula(c), u, v);

-- P(V <= v | U = u).
-- Example: SELECT copula_h1(copula('joe', 2), 0.3, 0.6)
CREATE MACRO copula_h1(c, u, v) AS _dc_copula_h1(_dc_flat_copula(c), u, v);

-- P(U <= u | V = v).
-- Example: SELECT copula_h2(copula('joe', 2), 0.3, 0.6)
CREATE MACRO copula_h2(c, u, v) AS _dc_copula_h2(_dc_flat_copula(c), u, v);

-- The v at which copula_h1(c, u, v) reaches p.
-- Example: SELECT copula_hinv1(copula('gumbel', 2), 0.3, 0.99)
CREATE MACRO copula_hinv1(c, u, p) AS _dc_copula_hinv1(_dc_flat_copula(c), u, p);

-- The u at which copula_h2(c, u, v) reaches p.
-- Example: SELECT copula_hinv2(copula('gumbel', 2), 0.99, 0.3)
CREATE MACRO copula_hinv2(c, p, v) AS _dc_copula_hinv2(_dc_flat_copula(c), p, v);

-- A copula's Kendall's tau.
-- Example: SELECT copula_tau(copula('sjc', 0.5, 0.3))
CREATE MACRO copula_tau(c) AS _dc_copula_tau(c, _dc_limits());

-- A copula's Spearman's rho.
-- Example: SELECT copula_rho(copula('clayton', 2))
CREATE MACRO copula_rho(c) AS _dc_copula_rho(c, _dc_limits());

-- The tail dependence coefficient of each corner, u first: {low_low, low_high, high_low, high_high}.
-- Example: SELECT copula_tail(copula('t', 0.5, 4))
CREATE MACRO copula_tail(c) AS _dc_copula_tail(c);

-- The Kendall function, P(C(U, V) <= z).
-- Example: SELECT copula_kendall_cdf(copula('gumbel', 2), 0.3)
CREATE MACRO copula_kendall_cdf(c, z) AS _dc_copula_kendall_cdf(c, z, _dc_limits());

-- P(V > v | U <= u): the chance that V is high when U is in its lower tail.
-- Example: SELECT copula_exceedance(copula('frank', -1.26), 0.01, 0.99)
CREATE MACRO copula_exceedance(c, u, v) AS _dc_copula_exceedance(c, u, v);

-- The v at which copula_exceedance(c, u, v) is p.
-- Example: SELECT copula_stress_quantile(copula('frank', -1.26), 0.01, 0.01)
CREATE MACRO copula_stress_quantile(c, u, p) AS _dc_copula_stress_quantile(c, u, p);

-- The q at which copula_exceedance(c, q, q) is alpha; NULL if there is none.
-- Example: SELECT copula_diagonal_quantile(copula('frank', -1.26), 0.01)
CREATE MACRO copula_diagonal_quantile(c, alpha) AS _dc_copula_diagonal_quantile(c, alpha);

-- n draws (i, u, v) from a copula, with u between u_min and u_max. At most 1e9.
-- Example: FROM copula_sample(copula('clayton', 2), 5, u_max := 0.01)
CREATE MACRO copula_sample(c, n, seed := 1, u_min := 0, u_max := 1) AS TABLE
SELECT unnest(_dc_drawn._dc_draws.i) AS i, unnest(_dc_drawn._dc_draws.u) AS u, unnest(_dc_drawn._dc_draws.v) AS v
FROM (
    SELECT _dc_copula_sample_block(c, n, seed, u_min, u_max, _dc_blocks._dc_block, _dc_limits()) AS _dc_draws
    FROM (SELECT unnest(_dc_copula_sample_blocks(n, _dc_limits())) AS _dc_block) _dc_blocks
) _dc_drawn;

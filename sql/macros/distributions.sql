-- The standard normal distribution function, with relative precision in the lower tail.
-- Example: SELECT norm_cdf(-1.96)
CREATE MACRO norm_cdf(x) AS _dc_norm_cdf(x::DOUBLE);

-- The standard normal quantile; infinite at 0 and 1.
-- Example: SELECT norm_quantile(0.01)
CREATE MACRO norm_quantile(p) AS _dc_norm_quantile(p::DOUBLE);

-- Student's t distribution function, for any df > 0. Infinite df gives the normal.
-- Example: SELECT t_cdf(-2, 4.5)
CREATE MACRO t_cdf(x, df) AS _dc_t_cdf(x::DOUBLE, df::DOUBLE);

-- Student's t quantile, not scaled to unit variance; infinite at 0 and 1.
-- Example: SELECT t_quantile(0.01, 5)
CREATE MACRO t_quantile(p, df) AS _dc_t_quantile(p::DOUBLE, df::DOUBLE);

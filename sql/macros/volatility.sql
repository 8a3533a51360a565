-- A function that gives each row's time back, in its own type, orders its rows with the helpers below. They name each
-- step with a lambda over a list of one, so that it runs once and the public macro holds a single aggregate.
-- A lambda cannot hold a subquery, so a caller's arguments enter through that list.

-- The complete rows of a list of {t, x, y}, in time order.
CREATE MACRO _dc_in_time_order(_days, _caller) AS
    list_transform([_dc_or_empty(_days)], lambda _all: list_select(_all, list_transform([
        _dc_time_order(list_transform(_all, lambda _row, _place: _dc_timed(_row.t, {
            'place': CASE WHEN NOT (isnan(_row.x) OR isnan(_row.y)) THEN _place::DOUBLE END})))
    ], lambda _order:
        CASE WHEN _order.repeat IS NULL THEN _order.places
            ELSE error(_caller || ': two rows have the time ''' || _all[_order.repeat].t || '''; each needs its own')
        END)[1]))[1];

CREATE MACRO _dc_day(_time, _x, _y := 0) AS {'t': _time, 'x': _x::DOUBLE, 'y': _y::DOUBLE};

CREATE MACRO _dc_xs(_rows) AS list_transform(_rows, lambda _row: _row.x);

-- The density of Hansen's skewed t, which has mean 0 and variance 1. df is above 2, and skew between -1 and 1.
-- Example: SELECT skewt_pdf(-1.5, 5, -0.2)
CREATE MACRO skewt_pdf(x, df, skew) AS _dc_skewt_pdf(x, df, skew);

-- The distribution function of Hansen's skewed t.
-- Example: SELECT skewt_cdf(-1.5, 5, -0.2)
CREATE MACRO skewt_cdf(x, df, skew) AS _dc_skewt_cdf(x, df, skew);

-- The quantile of Hansen's skewed t at the probability x. With skew 0 it is Student's t scaled to variance 1.
-- Example: SELECT skewt_quantile(0.01, 5, 0)
CREATE MACRO skewt_quantile(x, df, skew) AS _dc_skewt_quantile(x, df, skew);

-- GARCH(1,1) with a constant mean, by maximum likelihood. dist is normal, t or skewt, and volatility is one of
-- ${volatility.models.models}. first_variance is backcast or sample. An aggregate that gives {mu, omega, alpha, beta, df, skew,
-- loglik, aic, std_errors, next_sigma, n, status, gamma, note}, or NULL below 20 rows.
-- Example: SELECT garch_fit(date, log_return) FROM market_returns WHERE series = 'SP500'
CREATE MACRO garch_fit(t, r, dist := 'skewt', volatility := 'garch', first_variance := 'backcast') AS
    list_transform([_dc_garch_fit(list(_dc_timed(t, {'r': r::DOUBLE})), dist, volatility, first_variance, _dc_limits())],
        lambda _found: CASE WHEN _found.tick IS NULL THEN _found.fit ELSE struct_update(_found.fit, status := concat(
            _found.fit.status, ' (', _found.halted_days || ' returns from ', printf('%.3g at ', _found.outlier),
            _dc_time_text(_found.t, _found.tick), ')')) END)[1];

-- Fits as garch_fit does, and gives a list of {t, sigma, z, u} in time order: each day's volatility given the days
-- before it, its standardised residual, and that residual's probability. An aggregate.
-- Example: SELECT unnest(garch_filter(date, log_return), recursive := true) FROM market_returns WHERE series = 'VIX'
CREATE MACRO garch_filter(t, r, dist := 'skewt', volatility := 'garch', first_variance := 'backcast') AS
    list_transform([{
        'days': _dc_in_time_order(list(_dc_day(t, r)), 'garch_filter'),
        'dist': dist::VARCHAR, 'model': volatility::VARCHAR, 'first': first_variance::VARCHAR, 'limits': _dc_limits()
    }], lambda _in:
        list_transform([_dc_garch_filter(_dc_xs(_in.days), _in.dist, _in.model, _in.first, _in.limits)], lambda _fit:
            CASE WHEN _fit IS NOT NULL THEN
                list_transform(list_zip(_in.days, _fit.sigma, _fit.z, _fit.u), lambda _day:
                    {'t': _day[1].t, 'sigma': _day[2], 'z': _day[3], 'u': _day[4]})
            END)[1])[1];

CREATE MACRO _dc_dynamic_copula(_family, _rotation, _coefficients) AS
    {'family': lower(_family), 'rotation': _rotation::INTEGER, 'params': _coefficients};

-- Patton's time-varying gaussian or sjc copula, fitted to the uniforms u and v. An aggregate that gives
-- {params, loglik, aic, static_loglik, path, next_copula, n, status, note}, or NULL below 20 rows. params holds w, b and a;
-- for sjc, those of the upper tail and then of the lower. path lists {t, copula}: each day's, given the days before.
-- Example: SELECT dynamic_copula_fit(i, u, v, 'sjc').next_copula FROM copula_sample(copula('sjc', 0.5, 0.3), 500)
CREATE MACRO dynamic_copula_fit(t, u, v, family, rotation := 0) AS
    list_transform([{
        'days': _dc_in_time_order(list(_dc_day(t, u, v)), 'dynamic_copula_fit'),
        'family': family::VARCHAR, 'rotation': rotation::DOUBLE, 'limits': _dc_limits()
    }], lambda _in:
        list_transform(
            [_dc_dynamic_copula_fit(_dc_xs(_in.days), list_transform(_in.days, lambda _row: _row.y),
                                    _in.family, _in.rotation, _in.limits)],
            lambda _fit: CASE WHEN _fit IS NOT NULL THEN {
                'params': _fit.params,
                'loglik': _fit.loglik,
                'aic': _fit.aic,
                'static_loglik': _fit.static_loglik,
                'path': list_transform(list_zip(_in.days, _fit.path, true), lambda _day:
                    {'t': _day[1].t, 'copula': _dc_dynamic_copula(_in.family, _in.rotation, _day[2])}),
                'next_copula': _dc_dynamic_copula(_in.family, _in.rotation, _fit.path[-1]),
                'n': _fit.n,
                'status': _fit.status,
                'note': _fit.note
            } END)[1])[1];

-- The Ljung-Box test that x has no autocorrelation up to this many lags. An aggregate that gives {statistic, p_value, n}.
-- Example: SELECT ljung_box_test(date, log_return ^ 2, 5) FROM market_returns WHERE series = 'SP500'
CREATE MACRO ljung_box_test(t, x, lags) AS
    _dc_ljung_box_test(list(_dc_timed(t, {'x': x::DOUBLE})), lags, _dc_limits());

-- The Jarque-Bera test that x is normal. An aggregate that gives {statistic, p_value, n}.
-- Example: SELECT jarque_bera_test(log_return) FROM market_returns WHERE series = 'SP500'
CREATE MACRO jarque_bera_test(x) AS _dc_jarque_bera_test(list({'x': x::DOUBLE}));

-- The two-sided Kolmogorov-Smirnov test that u is uniform on [0, 1]. An aggregate that gives {statistic, p_value, n}.
-- Example: SELECT ks_uniform_test(u) FROM (VALUES (0.1), (0.35), (0.4), (0.8)) t(u)
CREATE MACRO ks_uniform_test(u) AS _dc_ks_uniform_test(list({'u': u::DOUBLE}));

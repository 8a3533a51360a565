-- Backtests of anyone's forecasts. A loss is minus the P&L, and VaR and ES are positive losses.

-- Acerbi and Szekely's test of expected shortfall: Z2 = 1 - mean(loss beyond the VaR / es) / alpha, which is negative
-- if the ES is too low. The one-sided p-value is simulated under a normal tail, or a t with df; zone is yellow below 5%
-- and red below 0.01%. An aggregate that gives {statistic, p_value, zone, n, std_error, status}.
-- Example: SELECT es_test(norm_quantile(u), 1.96, 2.338, 0.025) FROM copula_sample(copula('independence'), 250)
CREATE MACRO es_test(pnl, var, es, alpha, df := NULL, seed := 1) AS
    _dc_es_test(list({'pnl': pnl::DOUBLE, 'var': var::DOUBLE, 'es': es::DOUBLE}), _dc_level(alpha), df, seed, _dc_limits());

-- Fissler and Ziegel's loss of one day's VaR and ES, whose mean is lowest for the true ones. NULL unless es is above 0.
-- Example: SELECT fz_loss(-3, 1.96, 2.338, 0.025)
CREATE MACRO fz_loss(pnl, var, es, alpha) AS _dc_fz_loss(pnl, var, es, alpha);

-- The Diebold-Mariano test that two models' losses have the same mean; a negative statistic favours the first. The
-- variance is Newey and West's, by default with 4 (n / 100)^(2/9) lags. An aggregate that gives
-- {statistic, p_value, n, mean_difference, std_error, lags}, with a two-sided p-value.
-- Example: SELECT diebold_mariano_test(i, u, v + 0.05) FROM copula_sample(copula('gaussian', 0.8), 250)
CREATE MACRO diebold_mariano_test(moment, loss_a, loss_b, lags := NULL) AS
    _dc_diebold_mariano_test(list(_dc_timed(moment, {'loss_a': loss_a::DOUBLE, 'loss_b': loss_b::DOUBLE})), lags, _dc_limits());

-- 1 for a loss beyond the VaR, 0 for none, and 2 if either is missing.
CREATE MACRO _dc_exception(_pnl, _var) AS coalesce((_dc_number(_pnl) < -_dc_number(_var))::DOUBLE, 2);

-- Basel's count of exceptions in the last 250 days: against hypothetical and against actual P&L, and the greater of the
-- two. A day that lacks its VaR or P&L is an exception. An aggregate that gives {exceptions, hypothetical_exceptions,
-- actual_exceptions, zone, desk_fails, n, status}. A desk fails above 12 exceptions at alpha 0.01, or 30 at 0.025.
-- Example: SELECT basel_backtest(i, 2.326, norm_quantile(u)) FROM copula_sample(copula('independence'), 300)
CREATE MACRO basel_backtest(moment, var, pnl, actual_pnl := NULL, alpha := 0.01) AS
    _dc_basel_backtest(list(_dc_timed(moment, {
        'hypothetical': _dc_exception(pnl, var), 'actual': _dc_exception(actual_pnl, var),
        'has_actual': (_dc_number(actual_pnl) IS NOT NULL)::DOUBLE
    })), _dc_level(alpha));

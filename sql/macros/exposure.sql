-- The exposure and the CVA of a netting set of swaps, under the one-factor Hull-White model.

-- A swap as a value. The side is payer or receiver of the fixed rate `strike`. Times are years from the curve's trade
-- date, so a running swap starts before 0. `fixing` is the floating rate of the period now running; if it is NULL, the
-- curve's forward rate stands in.
-- Example: SELECT swap('payer', 1e7, 0.032, -1.25, 8.75, floating_period := 0.25, fixing := 0.021)
CREATE MACRO swap(side, notional, strike, start, maturity, period := 0.5, floating_period := NULL, fixing := NULL) AS
    _dc_swap({'side': side::VARCHAR, 'notional': notional::DOUBLE, 'strike': strike::DOUBLE, 'start': start::DOUBLE,
              'maturity': maturity::DOUBLE, 'period': period::DOUBLE, 'floating_period': floating_period::DOUBLE,
              'fixing': fixing::DOUBLE});

CREATE MACRO _dc_swaps(_swaps) AS list_transform(
    _swaps::STRUCT(side VARCHAR, notional DOUBLE, strike DOUBLE, start DOUBLE, maturity DOUBLE, period DOUBLE,
                   floating_period DOUBLE, fixing DOUBLE)[],
    lambda _s: [CASE lower(_s.side) WHEN 'payer' THEN _s.notional WHEN 'receiver' THEN -_s.notional END, _s.strike,
                _s.start, _s.maturity, _s.period, coalesce(_s.floating_period, _s.period), _s.fixing]);

-- In a lateral join before DuckDB 2.0, a field whose value is a bare macro call loses its name; coalesce keeps it.
CREATE MACRO _dc_netting_request(_rows, _discount, _a, _sigma, _threshold, _own_threshold, _margin_period, _times,
                                 _paths, _seed, _method) AS {
    'swaps': coalesce(_rows),
    'model': {'discount': coalesce(_dc_discount(_discount)), 'a': _a::DOUBLE, 'sigma': _sigma::DOUBLE},
    'collateral': {'threshold': _threshold::DOUBLE, 'own_threshold': _own_threshold::DOUBLE,
                   'margin_period': _margin_period::DOUBLE},
    'sampling': {'times': _times::DOUBLE[], 'paths': _paths::DOUBLE, 'seed': _seed::DOUBLE, 'method': _method::VARCHAR}
};

CREATE MACRO _dc_party(_hazard, _copula, _ranked_by) AS {
    'hazard': coalesce(_dc_credit(_hazard)), 'c': _copula::STRUCT(family VARCHAR, rotation DOUBLE, params DOUBLE[]),
    'ranked_by': _ranked_by::VARCHAR
};

-- A list of swaps' exposure, as rows (time, discounted_ee, discounted_ene, pfe, std_error, status). a is the mean
-- reversion and sigma a normal volatility, about 0.01. The counterparty posts collateral above `threshold`, and you
-- above `own_threshold`; NULL is never. pfe is exceeded with probability alpha. std_error is that of discounted_ee, and
-- 0 where it is exact. A set that cannot be valued has one row, with its status.
-- Example: FROM exposure_profile([swap('payer', 1e7, 0.032, 0, 5)],
--   discount_curve(DATE '2024-05-15', [1, 10], [0.02, 0.032]), 0.03, 0.01, times := [1, 2.25, 4])
CREATE MACRO exposure_profile(swaps, discount, a, sigma, times := NULL, threshold := NULL, margin_period := 0.04,
                              own_threshold := NULL, alpha := 0.025, paths := 16384, seed := 1, method := 'auto') AS TABLE
WITH _dc_found(_profile) AS MATERIALIZED (
    SELECT _dc_exposure_profile(
        _dc_netting_request(_dc_swaps(swaps), discount, a, sigma, threshold, own_threshold, margin_period, times, paths,
                            seed, method), _dc_level(alpha), _dc_limits())
)
SELECT unnest(_profile.time) AS time, unnest(_profile.discounted_ee) AS discounted_ee,
       unnest(_profile.discounted_ene) AS discounted_ene, unnest(_profile.pfe) AS pfe,
       unnest(_profile.std_error) AS std_error,
       unnest(CASE WHEN _profile IS NOT NULL
           THEN list_resize([_profile.status], greatest(len(_profile.time), 1), _profile.status) END) AS status
FROM _dc_found;

-- The risk-neutral paths behind exposure_profile and cva_bounds, as rows (path, time, value, net, discount_factor). net
-- is the value less collateral, and discount_factor is the path's own.
-- Example: FROM exposure_paths([swap('payer', 1e7, 0.032, 0, 5)],
--   discount_curve(DATE '2024-05-15', [1, 10], [0.02, 0.032]), 0.03, 0.01, times := [1, 2.25], paths := 256)
CREATE MACRO exposure_paths(swaps, discount, a, sigma, times := NULL, threshold := NULL, margin_period := 0.04,
                            own_threshold := NULL, paths := 2048, seed := 1) AS TABLE
WITH _dc_found(_drawn) AS MATERIALIZED (
    SELECT _dc_exposure_paths(
        _dc_netting_request(_dc_swaps(swaps), discount, a, sigma, threshold, own_threshold, margin_period, times, paths,
                            seed, 'paths'), _dc_limits())
), _dc_dates AS (
    SELECT unnest(CASE WHEN _drawn.status <> 'ok' THEN error('exposure_paths: ' || _drawn.status) ELSE _drawn.time END)
               AS _time,
           unnest(_drawn.value) AS _values, unnest(_drawn.net) AS _nets, unnest(_drawn.discount) AS _discounts
    FROM _dc_found
)
SELECT unnest(range(1, len(_values) + 1)) AS path, _time AS time, unnest(_values) AS value, unnest(_nets) AS net,
       unnest(_discounts) AS discount_factor
FROM _dc_dates;

-- What a counterparty's default costs on a list of swaps. Gives {cva, std_error, cva_independent, dva, dva_std_error,
-- value, contributions, status}. Under the copula c, positive dependence means early default at high exposure, or with
-- ranked_by := 'rate' at low rates. A barrier, in money, makes cva the price of the IPI. own_hazard and own_c give the
-- DVA, and by_swap each swap's contribution.
-- Example: SELECT netting_set_cva([swap('payer', 1e7, 0.032, 0, 5)], d, flat_hazard_curve(d, 0.02), 0.03, 0.01,
--   c := copula('gaussian', 0.5), times := [1, 2, 3, 4]) FROM (SELECT discount_curve(DATE '2024-05-15', [1], [0.03]) AS d)
CREATE MACRO netting_set_cva(swaps, discount, hazard, a, sigma, c := NULL, times := NULL, barrier := 0, threshold := NULL,
                             margin_period := 0.04, own_threshold := NULL, own_hazard := NULL, own_c := NULL,
                             by_swap := false, ranked_by := 'value', paths := 16384, seed := 1, method := 'auto') AS
    _dc_netting_set_cva(
        _dc_netting_request(_dc_swaps(swaps), discount, a, sigma, threshold, own_threshold, margin_period, times, paths,
                            seed, method),
        _dc_party(hazard, c, ranked_by), _dc_party(own_hazard, own_c, ranked_by), barrier::DOUBLE, by_swap::DOUBLE,
        _dc_limits());

-- How the list new_swaps would change a netting set's CVA, with both prices on the same paths. Gives {incremental_cva,
-- std_error, cva_before, cva_after, status}.
-- Example: SELECT incremental_cva([swap('payer', 1e7, 0.032, 0, 5)], [swap('receiver', 5e6, 0.03, 0, 3)], d,
--   flat_hazard_curve(d, 0.02), 0.03, 0.01, times := [1, 2, 3, 4])
--   FROM (SELECT discount_curve(DATE '2024-05-15', [1], [0.03]) AS d)
CREATE MACRO incremental_cva(swaps, new_swaps, discount, hazard, a, sigma, c := NULL, times := NULL, threshold := NULL,
                             margin_period := 0.04, own_threshold := NULL, ranked_by := 'value', paths := 16384,
                             seed := 1, method := 'auto') AS
    _dc_incremental_cva(
        _dc_netting_request(list_concat(_dc_swaps(swaps), _dc_swaps(new_swaps)), discount, a, sigma, threshold,
                            own_threshold, margin_period, times, paths, seed, method),
        len(new_swaps)::DOUBLE, _dc_party(hazard, c, ranked_by), _dc_limits());

-- The largest and the smallest CVA under any dependence between the paths and the time of default. Gives {worst_case,
-- best_case, independent, tempered, std_error, status}. tempered lies between, by theta, which is in units of 1 / loss.
-- Example: SELECT cva_bounds([swap('payer', 1e7, 0.032, 0, 5)], d, flat_hazard_curve(d, 0.02), 0.03, 0.01,
--   times := [1, 2, 3, 4]) FROM (SELECT discount_curve(DATE '2024-05-15', [1], [0.03]) AS d)
CREATE MACRO cva_bounds(swaps, discount, hazard, a, sigma, times := NULL, barrier := 0, threshold := NULL,
                        margin_period := 0.04, own_threshold := NULL, theta := NULL, paths := 2048, seed := 1) AS
    _dc_cva_bounds(
        _dc_netting_request(_dc_swaps(swaps), discount, a, sigma, threshold, own_threshold, margin_period, times, paths,
                            seed, 'paths'),
        _dc_party(hazard, NULL, 'value'), barrier::DOUBLE, theta::DOUBLE, _dc_limits());

-- cva_bounds for paths of your own. `losses` has a list for each equally likely path, with its discounted loss from a
-- default in each interval, and `probabilities` has each interval's chance of default.
-- Example: SELECT coupling_bounds([[1, 5], [2, 0], [0, 3]], [0.1, 0.2], theta := 0.5)
CREATE MACRO coupling_bounds(losses, probabilities, theta := NULL) AS
    _dc_coupling_bounds(losses::DOUBLE[][], probabilities::DOUBLE[], theta::DOUBLE, _dc_limits());

-- The Hull-White sigma that prices an at-the-money swaption, quoted as a normal or a lognormal volatility. The expiry
-- and the swap's tenor are in years. NULL if no sigma up to 0.05 does.
-- Example: SELECT sigma_from_swaption(discount_curve(DATE '2024-05-15', [1], [0.03]), 5, 5, 0.0095, 0.03)
CREATE MACRO sigma_from_swaption(discount, expiry, tenor, volatility, a, kind := 'normal', period := 0.5) AS
    _dc_sigma_from_swaption(_dc_discount(discount), expiry::DOUBLE, tenor::DOUBLE, volatility::DOUBLE, a::DOUBLE,
                            kind::VARCHAR, period::DOUBLE);

-- The Hull-White sigma at which a rate of this tenor, in years, moves as much as it has. An aggregate over dated rates.
-- Example: SELECT sigma_from_history(date, value, 10, 0.03) FROM market_values WHERE series = 'sim_swap_10y'
CREATE MACRO sigma_from_history(moment, rate, tenor, a) AS
    _dc_sigma_from_history(list(_dc_timed(moment::TIMESTAMP, {'x': rate::DOUBLE})), tenor::DOUBLE, a::DOUBLE);

-- Bonds and options.

-- Without the casts, DuckDB 1.5 loses the name of a field that is a macro's call, in a lateral join.
CREATE MACRO _dc_bond_terms(_maturity, _coupon, _frequency, _day_count, _start_date, _first_coupon, _end_of_month,
                            _settlement) AS
    {'maturity': _dc_tenor(_maturity)::DOUBLE[], 'coupon': _coupon::DOUBLE, 'frequency': _frequency::DOUBLE,
     'day_count': _day_count::VARCHAR, 'start_date': _dc_epoch_day(_start_date)::DOUBLE,
     'first_coupon': _dc_epoch_day(_first_coupon)::DOUBLE, 'end_of_month': _end_of_month::DOUBLE,
     'settlement': _dc_epoch_day(_settlement)::DOUBLE};

-- Prices a fixed-coupon bond per 100 of face value, on a discount curve plus a continuous spread. Gives {clean, dirty,
-- accrued, yield, duration, convexity, status}; the duration is modified. The maturity is a date or a tenor. frequency
-- is coupons a year, or 0 for none, and day_count is ACT/ACT, 30/360, ACT/360 or ACT/365. A start_date gives a short
-- first coupon, and with first_coupon a long one. Settlement is on the curve's trade date unless given.
-- Example: SELECT bond_price(discount_curve(DATE '2024-05-15', ['2Y', '10Y'], [0.047, 0.043]), DATE '2031-02-15', 0.045)
CREATE MACRO bond_price(discount, maturity, coupon, frequency := 2, day_count := 'ACT/ACT', spread := 0,
                        start_date := NULL, first_coupon := NULL, end_of_month := true, settlement := NULL) AS
    list_transform([_dc_bond_price(
        _dc_discount(discount),
        _dc_bond_terms(maturity, coupon, frequency, day_count, start_date, first_coupon, end_of_month, settlement),
        spread::DOUBLE)
    ], lambda _p: CASE WHEN _p IS NOT NULL THEN {
        'clean': _p.clean, 'dirty': _p.dirty, 'accrued': _p.accrued, 'yield': _p.to_maturity,
        'duration': _p.duration, 'convexity': _p.convexity, 'status': _p.status
    } END)[1];

-- The Z-spread at which bond_price gives this clean price per 100. NULL if the bond has matured, or if no spread
-- between -1 and 1 gives that price.
-- Example: SELECT bond_spread(discount_curve(DATE '2024-05-15', ['2Y', '10Y'], [0.047, 0.043]), 94.5, DATE '2031-02-15', 0.045)
CREATE MACRO bond_spread(discount, clean, maturity, coupon, frequency := 2, day_count := 'ACT/ACT',
                         start_date := NULL, first_coupon := NULL, end_of_month := true, settlement := NULL) AS
    _dc_bond_spread(
        _dc_discount(discount), clean::DOUBLE,
        _dc_bond_terms(maturity, coupon, frequency, day_count, start_date, first_coupon, end_of_month, settlement));

CREATE MACRO _dc_option_terms(_option_type, _exercise, _underlying, _spot, _strike, _years, _rate, _dividend_yield) AS
    {'option_type': _option_type::VARCHAR, 'exercise': _exercise::VARCHAR, 'underlying': _underlying::VARCHAR,
     'spot': _spot::DOUBLE, 'strike': _strike::DOUBLE, 'years': _years::DOUBLE, 'rate': _rate::DOUBLE,
     'dividend_yield': _dividend_yield::DOUBLE};

-- Prices a call or a put by Black-Scholes, or with underlying := 'future' by Black's model. With exercise := 'american'
-- it uses the approximation of Ju and Zhong. Gives {price, delta, gamma, vega, theta, rho}: vega and rho are per 1.00 of
-- volatility and of the rate, and theta is per year. The rate and the dividend yield are continuous.
-- Example: SELECT option_price('put', 100, 95, 0.5, 0.2, rate := 0.04, exercise := 'american')
CREATE MACRO option_price(option_type, spot, strike, years, volatility, rate := 0, dividend_yield := 0,
                          exercise := 'european', underlying := 'spot') AS
    _dc_option_price(_dc_option_terms(option_type, exercise, underlying, spot, strike, years, rate, dividend_yield),
                     volatility::DOUBLE);

-- The volatility at which option_price gives this price. NULL if the price has no time value, or needs a volatility
-- above 5.
-- Example: SELECT implied_volatility('call', 6.5, 100, 100, 0.5, rate := 0.04)
CREATE MACRO implied_volatility(option_type, price, spot, strike, years, rate := 0, dividend_yield := 0,
                                exercise := 'european', underlying := 'spot') AS
    _dc_implied_volatility(
        _dc_option_terms(option_type, exercise, underlying, spot, strike, years, rate, dividend_yield), price::DOUBLE);

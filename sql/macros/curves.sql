-- Discount and hazard curves, and the standard CDS. `list_transform([x], lambda ...)[1]` names x, so that it is
-- worked out once.

CREATE MACRO _dc_epoch_day(_date) AS (_date::DATE - DATE '1970-01-01')::DOUBLE;

CREATE MACRO _dc_epoch_date(_day) AS DATE '1970-01-01' + _day::INTEGER;

-- A tenor as [unit, amount], in the units of kernels/pricing/tenors.py. Dates and numbers come as their text.
CREATE MACRO _dc_read_tenor(_text) AS
    CASE WHEN _text IS NULL THEN [0, NULL]
        WHEN regexp_full_match(_text, '(?i) *\d+(\.\d+)? *[ymwd] *')
        THEN [CASE WHEN upper(trim(_text)[-1]) IN ('Y', 'M') THEN 1 ELSE 2 END,
              trim(_text)[:-2]::DOUBLE * CASE upper(trim(_text)[-1]) WHEN 'Y' THEN 12 WHEN 'W' THEN 7 ELSE 1 END]
        WHEN isfinite(try_cast(_text AS DOUBLE)) THEN [0, _text::DOUBLE]
        WHEN regexp_matches(_text, '^ *\d{4}-') AND try_cast(_text AS DATE) IS NOT NULL THEN [3, _dc_epoch_day(_text)]
        ELSE _dc_unreadable_tenor(list_transform(string_split(_text, ''), lambda _letter: unicode(_letter)))
    END::DOUBLE[];

CREATE MACRO _dc_tenors(_tenors) AS list_transform(_tenors::VARCHAR[], lambda _tenor: _dc_read_tenor(_tenor));

CREATE MACRO _dc_tenor(_tenor) AS _dc_tenors([_tenor])[1];

-- The curves as kernels take them.
CREATE MACRO _dc_discount(_curve) AS list_transform([_curve], lambda _c:
    {'trade_date': _dc_epoch_day(_c.trade_date), 'times': _c.times::DOUBLE[], 'rates': _c.forwards::DOUBLE[]})[1];

CREATE MACRO _dc_credit(_curve) AS list_transform([_curve], lambda _c: {
    'curve': {'trade_date': _dc_epoch_day(_c.trade_date), 'times': _c.times::DOUBLE[], 'rates': _c.hazards::DOUBLE[]},
    'recovery': _c.recovery::DOUBLE})[1];

-- A fit's status, with the tenor at fault as the caller wrote it.
CREATE MACRO _dc_naming_tenor(_outcome, _tenors) AS
    replace(_outcome.status, '{value}', coalesce(_tenors[_outcome.position], 'NULL'));

-- A discount curve, as the value {trade_date, times, forwards, status}. A tenor is text such as 6M, a date, or a number
-- of years. The kind is zero, for continuous zero rates, or par, for deposits up to a year and swaps beyond, whose fixed
-- leg pays every fixed_months on the basis ACT/360, 30/360 or ACT/365. With strict := false, a repeated tenor or a rate
-- in percent gives a status and no error.
-- Example: SELECT discount_curve(DATE '2024-05-15', ['6M', '2Y', '10Y'], [0.0527, 0.0466, 0.04], 'par')
CREATE MACRO discount_curve(trade_date, tenors, rates, kind := 'zero', fixed_months := 12, basis := 'ACT/360',
                            strict := true) AS
    list_transform([{
        'fit': _dc_discount_curve(_dc_epoch_day(trade_date), _dc_tenors(tenors), rates::DOUBLE[], kind::VARCHAR,
                                  {'fixed_months': fixed_months::DOUBLE, 'basis': basis::VARCHAR}, strict::DOUBLE,
                                  _dc_limits()),
        'labels': tenors::VARCHAR[]
    }], lambda _d: CASE WHEN _d.fit IS NOT NULL THEN {
        'trade_date': _dc_epoch_date(_d.fit.curve.trade_date), 'times': _d.fit.curve.times, 'forwards': _d.fit.curve.rates,
        'status': _dc_naming_tenor(_d.fit.outcome, _d.labels)
    } END)[1];

CREATE MACRO _dc_hazard_value(_fit, _recovery, _tenors) AS
    list_transform([{'fit': _fit, 'kept': _recovery::DOUBLE, 'labels': _tenors::VARCHAR[]}],
        lambda _h: CASE WHEN _h.fit IS NOT NULL THEN {
            'trade_date': _dc_epoch_date(_h.fit.curve.trade_date), 'times': _h.fit.curve.times, 'hazards': _h.fit.curve.rates,
            'recovery': _h.kept, 'status': _dc_naming_tenor(_h.fit.outcome, _h.labels)
        } END)[1];

-- The hazard curve that reprices a name's CDS quotes under the ISDA standard model, as the value {trade_date, times,
-- hazards, recovery, status}. The kind is par, quoted or upfront; the last two need the coupon. Quotes that no curve
-- fits give a status that names the tenor. With strict := false, so do a repeated tenor and a quote in basis points.
-- Example: SELECT hazard_curve(discount_curve(DATE '2024-05-15', ['1Y'], [0.04]), ['1Y', '5Y'], [0.005, 0.012])
CREATE MACRO hazard_curve(discount, tenors, quotes, recovery := 0.4, kind := 'par', coupon := NULL, strict := true) AS
    _dc_hazard_value(
        _dc_hazard_curve(_dc_discount(discount), _dc_tenors(tenors), quotes::DOUBLE[], recovery::DOUBLE,
                         kind::VARCHAR, coupon::DOUBLE, strict::DOUBLE, _dc_limits()),
        recovery, tenors);

-- A hazard curve with one rate, on the discount curve's trade date.
-- Example: SELECT flat_hazard_curve(discount_curve(DATE '2024-05-15', ['1Y'], [0.04]), 0.02)
CREATE MACRO flat_hazard_curve(discount, hazard, recovery := 0.4) AS
    _dc_hazard_value(_dc_flat_hazard_curve(_dc_discount(discount), hazard::DOUBLE, recovery::DOUBLE), recovery, NULL);

-- The value of 1 paid at `until`: a date, a tenor or a number of years.
-- Example: SELECT discount_factor(discount_curve(DATE '2024-05-15', ['1Y', '5Y'], [0.05, 0.04]), DATE '2027-01-15')
CREATE MACRO discount_factor(curve, until) AS _dc_discount_factor(_dc_discount(curve), _dc_tenor(until));

-- The probability of no default up to `until`: a date, a tenor or a number of years.
-- Example: SELECT survival_probability(flat_hazard_curve(discount_curve(DATE '2024-05-15', ['1Y'], [0.04]), 0.02), 5)
CREATE MACRO survival_probability(curve, until) AS
    _dc_survival_probability(_dc_credit(curve).curve, _dc_tenor(until));

-- Marks a standard CDS for the buyer or the seller of protection. Gives {maturity, accrual_start, cash_settle,
-- accrued_days, protection_pv, clean_annuity, par_spread, upfront, dirty_pv, quoted_spread, jump_to_default, accrued,
-- side, status}. dirty_pv is the mark of a settled trade; upfront is clean, and is what this side pays.
-- Example: SELECT cds_price(hazard_curve(d, ['1Y', '5Y'], [0.005, 0.012]), d, '5Y', 0.01, notional := 1e7)
--   FROM (SELECT discount_curve(DATE '2024-05-15', ['1Y'], [0.04]) AS d)
CREATE MACRO cds_price(hazard, discount, maturity, coupon, side := 'buyer', notional := 1) AS
    list_transform([_dc_cds_price(_dc_credit(hazard), _dc_discount(discount), _dc_tenor(maturity),
                                  coupon::DOUBLE, side::VARCHAR, notional::DOUBLE, _dc_limits())],
        lambda _p: CASE WHEN _p IS NOT NULL THEN struct_update(
            _p, "maturity" := _dc_epoch_date(_p['maturity']), accrual_start := _dc_epoch_date(_p.accrual_start),
            cash_settle := _dc_epoch_date(_p.cash_settle)) END)[1];

-- The clean upfront that the buyer pays, per unit of notional, for a quoted spread.
-- Example: SELECT cds_upfront(discount_curve(DATE '2024-05-15', ['1Y'], [0.04]), '5Y', 0.025, 0.01)
CREATE MACRO cds_upfront(discount, maturity, quoted_spread, coupon, recovery := 0.4) AS
    _dc_cds_upfront(_dc_discount(discount), _dc_tenor(maturity), quoted_spread::DOUBLE, coupon::DOUBLE,
                    recovery::DOUBLE);

-- The quoted spread for a clean upfront: the inverse of cds_upfront. NULL if no hazard gives that upfront.
-- Example: SELECT cds_quoted_spread(discount_curve(DATE '2024-05-15', ['1Y'], [0.04]), '5Y', 0.063, 0.01)
CREATE MACRO cds_quoted_spread(discount, maturity, upfront, coupon, recovery := 0.4) AS
    _dc_cds_quoted_spread(_dc_discount(discount), _dc_tenor(maturity), upfront::DOUBLE,
                          coupon::DOUBLE, recovery::DOUBLE);

-- The buyer's gain, per unit of notional, when par spreads rise 1 bp and the curve is fitted again. Gives {total,
-- by_tenor, status}: all quotes together, and each alone in the order given.
-- Example: SELECT cds_cs01(discount_curve(DATE '2024-05-15', ['1Y'], [0.04]), ['1Y', '5Y'], [0.005, 0.012], '3Y', 0.01)
CREATE MACRO cds_cs01(discount, tenors, quotes, maturity, coupon, recovery := 0.4, strict := true) AS
    list_transform([{
        'risk': _dc_cds_cs01(_dc_discount(discount), _dc_tenors(tenors), quotes::DOUBLE[],
                             _dc_tenor(maturity), coupon::DOUBLE, recovery::DOUBLE, strict::DOUBLE, _dc_limits()),
        'labels': tenors::VARCHAR[]
    }], lambda _s: CASE WHEN _s.risk IS NOT NULL THEN {
        'total': _s.risk.total, 'by_tenor': _s.risk.by_tenor,
        'status': _dc_naming_tenor(_s.risk.outcome, _s.labels)
    } END)[1];

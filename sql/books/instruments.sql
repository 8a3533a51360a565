-- The terms of instruments, checked and joined to the series and curves that they need.

CREATE VIEW _dc_instruments AS
SELECT instrument, lower(kind) AS kind, upper(currency) AS currency, underlying, i.start_date, maturity, coupon, frequency,
       upper(day_count) AS day_count, strike, lower(option_type) AS option_type, lower(exercise) AS exercise, multiplier,
       dividend_yield, curve, spread, volatility, entity, first_coupon, floating_frequency, fixing, fixing_date, foreign_curve, rate
FROM instruments i;

CREATE VIEW _dc_instrument_prices AS SELECT instrument, date, price FROM instrument_prices;

-- The series behind each curve. A curve is a set of rates, or the CDS spreads of an entity.
CREATE VIEW _dc_curve_series AS
SELECT r.rates || CASE WHEN r.simulated THEN ' (simulated)' ELSE '' END AS curve, r.series, r.kind, r.tenor_years AS years,
       NULL::DOUBLE AS recovery, r.rates, r.currency, r.simulated
FROM _dc_rate_series r
WHERE r.tenor_years > 0 AND r.tenor_years <= 100
UNION ALL BY NAME
SELECT 'cds of ' || lower(coalesce(s.entity, s.series)) AS curve, s.series, s.kind, s.tenor_years AS years,
       coalesce(r.recovery, 0.4) AS recovery
FROM market_series s
LEFT JOIN (SELECT lower(r.entity) AS entity, min(r.recovery) AS recovery FROM credit_recoveries r GROUP BY ALL) r
  ON r.entity = lower(coalesce(s.entity, s.series))
WHERE s.kind = 'cds' AND s.tenor_years > 0;

-- The sets of rates that an instrument may be discounted on. One with no currency must be named, and serves only the
-- book's. Simulated rates serve simulated instruments first, and real ones the rest.
CREATE MACRO _dc_curves_for(_sets, _name, _currency, _book_currency, _simulated) AS list_transform([list_filter(
    coalesce(_sets, []), lambda _set: (_name IS NULL OR lower(_name) IN (lower(_set.rates), _set.kind))
        AND coalesce(_set.currency = _currency, _currency IS NULL OR (_name IS NOT NULL AND _currency = coalesce(_book_currency, _currency))))],
    lambda _suited: list_transform(list_filter(_suited, lambda _set: _set.simulated = _simulated OR len(_suited) = 1),
                                   lambda _set: _set.curve))[1];

CREATE MACRO _dc_curve_problem(_curves, _column, _name, _currency) AS CASE
    WHEN len(_curves) = 0 THEN concat(
        'there is no set of rates', ' called ''' || _name || '''', ' in ' || _currency, '; import swap rates or Treasury yields ',
        'with their tenors and --currency, or give stored ones theirs with `duckcop series DB NAME --currency`')
    WHEN len(_curves) > 1 THEN format('its {} must name one of {}', _column, array_to_string(list_sort(_curves), ', '))
END;

CREATE MACRO _dc_percent_problem(_value, _name, _lowest, _highest) AS CASE WHEN NOT _value BETWEEN _lowest AND _highest
    THEN format('its {} is {}, which looks like a percent; it must be a decimal from {} to {}, so write 4.5% as 0.045',
                _name, _value, _lowest, _highest) END;

-- What is wrong with an instrument's own terms. `_i` is its row, with the terms that its kind requires.
CREATE MACRO _dc_terms_problem(_i) AS coalesce(
    'it has no ' || list_filter(_i.required, lambda _term: CASE _term
        WHEN 'underlying' THEN _i.underlying IS NULL WHEN 'maturity' THEN _i.maturity IS NULL WHEN 'strike' THEN _i.strike IS NULL
        WHEN 'coupon' THEN _i.coupon IS NULL AND _i.frequency IS DISTINCT FROM 0 WHEN 'entity' THEN _i.entity IS NULL
        WHEN 'option_type' THEN _i.option_type IS NULL END)[1] || ', which a ' || _i.kind || ' needs',
    _dc_percent_problem(_i.coupon, 'coupon', CASE _i.kind WHEN 'swap' THEN -0.1 ELSE 0 END, CASE _i.kind WHEN 'cds' THEN 0.2 ELSE 0.4 END),
    _dc_percent_problem(_i.dividend_yield, 'dividend_yield', -0.1, 0.4),
    _dc_percent_problem(_i.fixing, 'fixing', -0.1, 0.4),
    _dc_percent_problem(_i.rate, 'rate', -0.1, 0.4),
    CASE WHEN NOT (_i.strike > 0 AND isfinite(_i.strike)) THEN 'its strike must be above 0'
         WHEN NOT (_i.multiplier > 0 AND isfinite(_i.multiplier)) THEN 'its multiplier must be above 0'
         WHEN _i.frequency = 0 AND (_i.kind = 'swap' OR _i.coupon <> 0) THEN 'only a bond with no coupon can have a frequency of 0'
         WHEN _i.frequency NOT IN (0, 1, 2, 3, 4, 6, 12) OR _i.floating_frequency NOT IN (1, 2, 3, 4, 6, 12)
         THEN 'its frequencies must be 1, 2, 3, 4, 6 or 12 payments a year'
         WHEN NOT list_contains(${pricing.day_counts:NAMES}, _i.day_count) THEN 'its day_count must be one of ${pricing.day_counts}'
         WHEN _i.option_type NOT IN ('call', 'put') THEN 'its option_type must be call or put'
         WHEN _i.exercise NOT IN ('european', 'american') THEN 'its exercise must be european or american'
         WHEN _i.start_date >= _i.maturity THEN 'its start_date must be before its maturity'
         WHEN _i.rate IS NOT NULL AND _i.curve IS NOT NULL THEN 'it has both a curve and a rate; give one'
    END);

-- Each instrument as a book in each currency would hold it. `factor` is its underlying series, `inputs` are the other
-- series that it reads, and `terms` is what the kernels take.
CREATE VIEW _dc_contracts AS
WITH curve_series AS MATERIALIZED (
    FROM _dc_curve_series
), described AS (
    SELECT i.* EXCLUDE (instrument) REPLACE (coalesce(i.currency, f.currency, c.currency, b.currency) AS currency),
           i.instrument AS name, b.currency AS book_currency, k.instrument, k.risk_type, k.required, k.takes,
           k.frequency AS usual_frequency, k.day_count AS usual_day_count, f.instrument IS NOT NULL AS is_on_future,
           CASE WHEN k.is_on_a_price THEN coalesce(f.underlying, i.underlying) END AS factor, c.currency AS factor_currency,
           CASE WHEN i.kind = 'fx_forward' THEN upper(i.underlying) END AS bought,
           CASE WHEN list_contains(k.takes, 'entity') THEN 'cds of ' || lower(i.entity) END AS credit_curve
    FROM _dc_instruments i
    CROSS JOIN (SELECT upper(b.currency) AS currency FROM books b UNION SELECT NULL) b
    LEFT JOIN (SELECT unnest(${pricing.instruments.instruments:CONTRACT_ROWS}, max_depth := 2)) k ON k.kind = i.kind
    LEFT JOIN _dc_instruments f ON f.instrument = i.underlying AND f.kind = 'future' AND i.kind = 'option'
    LEFT JOIN _dc_series_currencies c ON c.series = coalesce(f.underlying, i.underlying)
), placed AS (
    SELECT d.*, CASE WHEN list_contains(d.takes, 'spread') THEN d.spread END AS spread_series,
           CASE WHEN list_contains(d.takes, 'volatility') THEN d.volatility END AS volatility_series,
           CASE WHEN list_contains(d.takes, 'curve') AND NOT (list_contains(d.takes, 'rate') AND d.rate IS NOT NULL)
                THEN _dc_curves_for(s.sets, d.curve, d.currency, d.book_currency, _dc_is_simulated(d.name)) END AS curves,
           CASE WHEN d.bought IS NOT NULL
                THEN _dc_curves_for(s.sets, d.foreign_curve, d.bought, d.book_currency, _dc_is_simulated(d.name)) END AS foreign_curves
    FROM described d, (SELECT list(DISTINCT {'curve': s.curve, 'rates': s.rates, 'kind': s.kind, 'currency': s.currency,
                                             'simulated': s.simulated}) AS sets FROM curve_series s WHERE s.kind <> 'cds') s
), checked AS (
    SELECT p.name, p.book_currency, p.kind, p.instrument, p.risk_type, p.currency, p.factor, p.maturity AS ends_on,
           p.curves[1] AS discount_curve, p.foreign_curves[1] AS foreign_curve, p.credit_curve,
           list_filter([{'series': p.spread_series, 'risk_type': 'credit'}, {'series': p.volatility_series, 'risk_type': 'volatility'},
                        {'series': r.fx, 'risk_type': 'fx'}, {'series': r.cross_fx, 'risk_type': 'fx'}],
                       lambda _input: _input.series IS NOT NULL) AS inputs,
           p.name || ': ' || coalesce(
               CASE WHEN p.instrument IS NULL THEN format('the kind ''{}'' is not supported; hold it by its sensitivities. The kinds are {}',
                                                          p.kind, array_to_string(${pricing.instruments.instruments:KINDS}, ', ')) END,
               _dc_terms_problem(p),
               CASE WHEN p.factor IS NOT NULL AND (u.unit IS DISTINCT FROM 'level' OR p.factor IN (SELECT r.series FROM return_series r))
                    THEN format('its underlying ''{}'' must be a stored series of prices, or for an option a future', p.factor)
                    WHEN p.factor_currency <> p.currency
                    THEN format('it is in {}, but its underlying is in {}; quantos are not supported', p.currency, p.factor_currency)
                    WHEN p.spread_series IS NOT NULL AND NOT coalesce(w.kind IN ('credit_spread', 'cds', 'other') AND w.unit <> 'level', false)
                    THEN format('its spread ''{}'' must name a stored series of credit spreads; for a constant one, give a mark', p.spread)
                    WHEN p.volatility_series IS NOT NULL AND NOT coalesce(v.kind IN ('volatility_index', 'other'), false)
                    THEN format('its volatility ''{}'' must name a stored series of implied volatilities; for a constant one, give a mark', p.volatility)
                    WHEN p.credit_curve IS NOT NULL AND p.credit_curve NOT IN (SELECT s.curve FROM curve_series s)
                    THEN format('no series of kind cds has the entity ''{}'' and a tenor; import its spreads with --entity and --tenor', p.entity)
                    WHEN p.bought IS NOT NULL AND r.fx IS NULL THEN coalesce(_dc_no_route(p.bought, p.currency), 'it has no currency')
               END,
               _dc_curve_problem(p.curves, 'curve', p.curve, p.currency),
               _dc_curve_problem(p.foreign_curves, 'foreign_curve', p.foreign_curve, p.bought)) AS problem,
           _dc_epoch_day(p.start_date) AS starts_on, _dc_epoch_day(p.first_coupon) AS first_coupon,
           _dc_epoch_day(p.maturity) AS maturity, coalesce(p.coupon, 0) AS coupon, coalesce(p.frequency, p.usual_frequency) AS frequency,
           list_position(${pricing.day_counts:NAMES}, coalesce(p.day_count, p.usual_day_count)) - 1 AS day_count,
           coalesce(p.floating_frequency, 4) AS floating_frequency, p.fixing, _dc_epoch_day(p.fixing_date) AS fixing_date, p.strike,
           (p.option_type = 'call')::DOUBLE AS is_call, coalesce(p.exercise = 'american', false)::DOUBLE AS is_american,
           p.is_on_future::DOUBLE AS is_on_future, coalesce(p.multiplier, 1) AS multiplier, coalesce(p.dividend_yield, 0) AS dividend_yield,
           p.rate, CASE v.unit WHEN 'level' THEN 0.01 ELSE 1 END AS volatility_scale,
           r.inverts_fx::DOUBLE AS inverts_spot, r.inverts_cross::DOUBLE AS inverts_cross_spot,
           _dc_key_or_none(p.spread_series) AS spread, _dc_key_or_none(p.volatility_series) AS volatility,
           _dc_key_or_none(r.fx) AS spot, _dc_key_or_none(r.cross_fx) AS cross_spot, _dc_key_or_none(p.curves[1]) AS curve,
           _dc_key_or_none(coalesce(p.foreign_curves[1], p.credit_curve || ' on ' || p.curves[1])) AS second_curve
    FROM placed p
    LEFT JOIN market_series u ON u.series = p.factor
    LEFT JOIN market_series w ON w.series = p.spread_series
    LEFT JOIN market_series v ON v.series = p.volatility_series
    LEFT JOIN _dc_routes r ON r.source = p.bought AND r.target = p.currency
)
SELECT name, book_currency, kind, instrument, risk_type, currency, factor, ends_on, discount_curve, foreign_curve, credit_curve,
       inputs, problem, [${pricing.instruments.terms}]::DOUBLE[] AS terms
FROM checked;

-- Curves from the stored series, by their tenors. Simulated and real series never meet in one curve.

CREATE MACRO _dc_tenor_label(_years) AS
    CASE WHEN _years = round(_years) THEN _years::BIGINT || 'Y'
        WHEN _years > 0.07 AND abs(12 * _years - round(12 * _years)) <= 0.05 THEN round(12 * _years)::BIGINT || 'M'
        ELSE round(365 * _years)::BIGINT || 'D'
    END;

-- The set of rates that each series belongs to. An entity keeps its series apart, and so does a currency where an
-- entity has several. An entity such as EUR is a currency.
CREATE VIEW _dc_rate_series AS
SELECT s.series, s.kind, s.tenor_years, _dc_is_simulated(s.series) AS simulated,
       coalesce(c.currency, CASE WHEN min(c.currency) OVER same = max(c.currency) OVER same THEN min(c.currency) OVER same END,
                CASE WHEN regexp_full_match(upper(s.entity), _dc_currency_codes()) THEN upper(s.entity) END) AS currency,
       concat_ws(' ', s.entity, CASE WHEN min(c.currency) OVER same < max(c.currency) OVER same THEN c.currency END, s.kind) AS rates
FROM market_series s
LEFT JOIN _dc_series_currencies c ON c.series = s.series
WHERE s.kind IN ('swap_rate', 'treasury_yield')
WINDOW same AS (PARTITION BY s.entity, s.kind, _dc_is_simulated(s.series));

-- Each day's rates of one set.
CREATE VIEW _dc_rate_quotes AS
SELECT s.rates, s.kind, v.date, s.simulated, list_sort(list({'years': s.tenor_years, 'quote': v.value})) AS points
FROM _dc_rate_series s
JOIN market_values v ON v.series = s.series
WHERE s.tenor_years > 0 AND s.tenor_years <= 100
GROUP BY ALL;

CREATE MACRO _dc_tenors_of(_points) AS list_transform(_points, lambda _point: _dc_tenor_label(_point.years));

CREATE MACRO _dc_quotes_of(_points) AS list_transform(_points, lambda _point: _point.quote);

CREATE MACRO _dc_par_curve(_date, _kind, _points) AS
    discount_curve(_date, _dc_tenors_of(_points), _dc_quotes_of(_points), 'par',
                   fixed_months := CASE _kind WHEN 'swap_rate' THEN 12 ELSE 6 END,
                   basis := CASE _kind WHEN 'swap_rate' THEN 'ACT/360' ELSE 'ACT/365' END, strict := false);

-- A discount curve for each day and each set of par rates: the series of kind swap_rate, or treasury_yield, that have
-- a tenor and share an entity and a currency.
CREATE VIEW market_discount_curves AS
SELECT rates, date, _dc_tenors_of(points) AS tenors, _dc_quotes_of(points) AS quotes,
       _dc_par_curve(date, kind, points) AS discount, simulated
FROM _dc_rate_quotes;

CREATE MACRO _dc_hazard_curves(_as_of, _rates, _recovery, _history) AS TABLE
WITH _dc_names AS (
    SELECT s.series, min(coalesce(s.entity, s.series)) OVER (PARTITION BY lower(coalesce(s.entity, s.series))) AS entity
    FROM market_series s WHERE s.kind = 'cds'
), _dc_days AS (
    SELECT n.entity, v.date AS quote_date, v.simulated, v.tenor_years, v.value,
           CASE WHEN _history THEN v.date ELSE coalesce(_as_of, max(v.date) OVER (PARTITION BY v.simulated)) END AS date
    FROM market_values v JOIN _dc_names n ON n.series = v.series
    WHERE _dc_in_period(v.date, NULL, _as_of)
    QUALIFY _history OR v.date = max(v.date) OVER (PARTITION BY n.entity, v.simulated)
), _dc_spreads AS MATERIALIZED (
    SELECT d.entity, d.date, d.quote_date, d.simulated, count(d.tenor_years) < count(*) AS lacks_tenor,
           list_sort(list({'years': d.tenor_years, 'quote': d.value})) AS points
    FROM _dc_days d GROUP BY d.entity, d.date, d.quote_date, d.simulated
), _dc_choices AS (
    SELECT s.rates, s.kind, s.simulated,
           count(DISTINCT s.tenor_years) AS tenors,
           list(s.series ORDER BY s.series) FILTER (s.tenor_years IS NULL) AS without_tenor
    FROM _dc_rate_series s GROUP BY ALL
), _dc_chosen AS (
    FROM _dc_choices c
    WHERE _rates IS NULL OR lower(c.rates) = lower(_rates)
    QUALIFY row_number() OVER (PARTITION BY c.simulated ORDER BY c.tenors DESC, c.kind, c.rates) = 1
), _dc_rate_days AS MATERIALIZED (
    SELECT q.*, c.without_tenor FROM _dc_rate_quotes q JOIN _dc_chosen c ON c.rates = q.rates AND c.simulated = q.simulated
), _dc_latest_rates AS (
    SELECT d.date, d.simulated, max(d.rates_date) OVER (PARTITION BY d.simulated ORDER BY d.date) AS latest
    FROM (SELECT DISTINCT s.date, s.simulated, NULL::DATE AS rates_date FROM _dc_spreads s
          UNION ALL SELECT q.date, q.simulated, q.date FROM _dc_rate_days q) d
    QUALIFY d.rates_date IS NULL
), _dc_discounts AS MATERIALIZED (
    SELECT d.date, d.simulated, q.rates, q.date AS rates_date, q.without_tenor,
           _dc_par_curve(d.date, q.kind, q.points) AS discount
    FROM _dc_latest_rates d JOIN _dc_rate_days q ON q.simulated = d.simulated AND q.date = d.latest
), _dc_recoveries AS (
    SELECT lower(r.entity) AS folded, min(r.recovery) AS recovery FROM credit_recoveries r GROUP BY ALL
), _dc_built AS MATERIALIZED (
    SELECT s.*, d.rates, d.rates_date, d.without_tenor, d.discount,
           _dc_tenors_of(s.points) AS tenors, _dc_quotes_of(s.points) AS quotes,
           hazard_curve(d.discount, _dc_tenors_of(s.points), _dc_quotes_of(s.points), coalesce(r.recovery, _recovery),
                        strict := false) AS hazard
    FROM _dc_spreads s
    LEFT JOIN _dc_discounts d ON d.date = s.date AND d.simulated = s.simulated
    LEFT JOIN _dc_recoveries r ON r.folded = lower(s.entity)
)
SELECT b.entity, b.date, b.tenors, b.quotes, b.hazard, b.discount,
       CASE WHEN b.lacks_tenor THEN 'a CDS series has no tenor; give it one with duckcop series --tenor'
            WHEN b.discount IS NULL THEN 'no ' || coalesce(_rates, 'swap_rate or treasury_yield') || ' with a tenor by this date'
            WHEN b.discount.status <> 'ok' THEN b.rates || ': ' || b.discount.status
            WHEN b.hazard.status <> 'ok' THEN b.hazard.status
            WHEN b.without_tenor IS NOT NULL THEN 'the curve leaves out ' || array_to_string(b.without_tenor, ', ')
                || CASE len(b.without_tenor) WHEN 1 THEN ', which has no tenor' ELSE ', which have no tenor' END
            WHEN b.quote_date < b.date - 14 THEN 'quotes over 14 days old'
            WHEN b.rates_date < b.date - 14 THEN 'rates over 14 days old'
            ELSE 'ok'
       END AS status,
       b.quote_date, b.rates, b.rates_date, b.simulated
FROM _dc_built b;

-- Each entity's hazard curve from its series of kind cds, read as par spreads, beside its discount curve. The curves are
-- dated as_of, or the last day with a CDS quote, and take each entity's latest quotes; with history := true there is one
-- for every day with quotes. `rates` picks among those of market_discount_curves; by default, the one with most tenors.
-- Example: SELECT entity, date, 1 - survival_probability(hazard, 5) AS pd, status FROM hazard_curves()
CREATE MACRO hazard_curves(as_of := NULL, rates := NULL, recovery := 0.4, history := false) AS TABLE
SELECT _dc_curve.*
FROM (SELECT as_of::DATE, rates::VARCHAR, recovery::DOUBLE, history::BOOLEAN WHERE _dc_is_called_here('hazard_curves'))
         asked(as_of, rates, recovery, history),
     _dc_hazard_curves(asked.as_of, asked.rates, asked.recovery, asked.history) _dc_curve
ORDER BY _dc_curve.entity, _dc_curve.date;

-- A hazard curve for each entity and each day with CDS quotes. See hazard_curves.
CREATE VIEW market_hazard_curves AS
FROM _dc_hazard_curves(_as_of := NULL::DATE, _rates := NULL::VARCHAR, _recovery := 0.4, _history := true);

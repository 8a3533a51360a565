-- What a book holds.

-- Each measure on each kind and unit of series that is stored. `scale` turns its amount into units, and `problem` says
-- why it does not suit such a series. The instruments in duckcop/kernels/pricing/instruments declare all of this.
CREATE VIEW _dc_measures AS
SELECT m.measure, s.kind, s.unit, m.instrument, m.payoff, m.needs_level, m.risk_type,
       CASE s.unit WHEN 'level' THEN m.scale ELSE m.decimal_scale END AS scale,
       replace(replace(list_filter(m.rules, lambda _rule: _rule.is_among <> list_contains(
           _rule.names, CASE _rule.field WHEN 'kind' THEN s.kind ELSE s.unit END))[1].reason,
           '{kind}', s.kind), '{unit}', s.unit) AS problem
FROM (SELECT unnest(${pricing.instruments.instruments:MEASURE_ROWS}, max_depth := 2)) m,
     (SELECT DISTINCT s.kind, s.unit FROM market_series s) s;

-- The macros of this folder that take a table take its name, which may be that of the caller's CTE.

-- The rows of a table like positions, ready to be valued. `units` is the amount for a move of 1 in `factor` as
-- market_values has it, or a contract's quantity. `problem` says why a row cannot be valued.
CREATE MACRO _dc_described(_positions) AS TABLE
WITH held AS (
    SELECT p.* REPLACE (coalesce(p.position, p.series) AS position), upper(b.currency) AS book_currency,
           coalesce(c.instrument, m.instrument) AS instrument, coalesce(c.kind, m.payoff) AS payoff,
           coalesce(c.risk_type, m.risk_type) AS risk_type, p.amount * coalesce(m.scale, 1) AS units,
           CASE WHEN c.name IS NULL THEN p.series ELSE c.factor END AS factor,
           c.ends_on, c.discount_curve, c.foreign_curve, c.credit_curve, c.inputs, c.terms,
           CASE WHEN c.name IS NOT NULL THEN c.currency
                ELSE coalesce(k.currency, CASE WHEN p.measure = 'quantity' THEN x.quote END) END AS currency,
           coalesce(direct.series, inverse.series) AS given_fx, direct.series IS NULL AND inverse.series IS NOT NULL AS is_inverted,
           CASE WHEN c.name IS NOT NULL AND s.series IS NOT NULL
                THEN format('''{}'' is both an instrument and a series; rename one', p.series)
                WHEN c.name IS NOT NULL AND p.measure IS DISTINCT FROM 'quantity'
                THEN format('{} is an instrument, so its measure must be quantity', p.series)
                WHEN c.name IS NULL AND s.series IS NULL THEN format(
                    'there is no series ''{}'', or instrument; market_series and instruments list those there are', coalesce(p.series, 'NULL'))
                WHEN c.name IS NULL AND m.measure IS NULL
                THEN format('the measure of {} must be one of ${pricing.instruments.instruments}', p.series)
                WHEN NOT coalesce(isfinite(p.amount), false) THEN format('the amount of {} must be a number', p.series)
                WHEN p.fx_series IS NOT NULL AND coalesce(direct.unit, inverse.unit, '') <> 'level'
                THEN format('the fx_series ''{}'' of {} is not a price in market_series', p.fx_series, p.series)
                WHEN (r.series IS NOT NULL AND m.needs_level) OR fx_returns.series IS NOT NULL
                THEN format('{} was imported as returns and has no level, so it can only be held by value',
                            coalesce(fx_returns.series, r.series))
                ELSE coalesce(c.problem, p.series || ': ' || m.problem) END AS own_problem
    FROM query_table(_positions) p
    LEFT JOIN books b ON b.book = p.book
    LEFT JOIN _dc_contracts c ON c.name = p.series AND c.book_currency IS NOT DISTINCT FROM upper(b.currency)
    LEFT JOIN market_series s ON s.series = p.series
    LEFT JOIN _dc_measures m ON m.measure = p.measure AND m.kind = s.kind AND m.unit = s.unit
    LEFT JOIN _dc_series_currencies k ON k.series = p.series
    LEFT JOIN market_exchange_rates x ON x.series = p.series
    LEFT JOIN market_series direct ON direct.series = p.fx_series
    LEFT JOIN market_series inverse ON '1/' || inverse.series = p.fx_series
    LEFT JOIN return_series r ON r.series = p.series
    LEFT JOIN return_series fx_returns ON fx_returns.series = coalesce(direct.series, inverse.series)
)
SELECT h.* EXCLUDE (given_fx, is_inverted, own_problem), coalesce(h.given_fx, r.fx) AS fx, coalesce(r.inverts_fx, h.is_inverted) AS inverts_fx,
       r.cross_fx, coalesce(r.inverts_cross, false) AS inverts_cross, false AS is_benchmark, h.book AS own_book, h.desk AS own_desk,
       coalesce(h.own_problem, h.series || ': ' || CASE
           WHEN h.given_fx IS NOT NULL THEN _dc_fx_problem(
               h.fx_series, CASE WHEN h.is_inverted THEN x.quote ELSE x.base END, CASE WHEN h.is_inverted THEN x.base ELSE x.quote END,
               h.currency, h.book_currency)
           WHEN h.currency <> h.book_currency AND r.fx IS NULL THEN _dc_no_route(h.currency, h.book_currency) END) AS problem
FROM held h
LEFT JOIN market_exchange_rates x ON x.series = h.given_fx
LEFT JOIN _dc_routes r ON r.source = CASE WHEN h.given_fx IS NULL THEN h.currency END AND r.target = h.book_currency;

-- The described rows of one book.
CREATE MACRO _dc_book_rows(_book) AS TABLE
WITH _dc_own AS (
    SELECT p.* FROM (SELECT _book::VARCHAR) a(book) JOIN positions p ON p.book = a.book
)
FROM _dc_described('_dc_own');

-- A contract's last payment can fall this long after its maturity. From then on it needs nothing.
CREATE MACRO _dc_has_matured(_ends_on, _date) AS coalesce(_ends_on + 2 < _date, false);

-- The legs of each request (request, book, as_of, held_on) among these described rows. A leg that is not `counted` has no
-- say in the book's days. `number` fixes the order of every sum, and `holding` is the number of the first leg of the
-- same position. A book with no currency of its own can be in only one.
CREATE MACRO _dc_legs_of(_requests, _rows) AS TABLE
SELECT r.request, p.desk, p.position, p.series, p.payoff, p.risk_type, p.is_benchmark, p.own_book, p.own_desk, true AS counted,
       _dc_has_matured(p.ends_on, r.as_of) AS has_matured, p.instrument, p.units, p.factor, p.terms, p.inputs,
       p.discount_curve, p.foreign_curve, p.credit_curve, p.fx, p.inverts_fx, p.cross_fx, p.inverts_cross,
       CASE WHEN NOT has_matured THEN coalesce(p.problem, CASE WHEN m.book IS NOT NULL THEN format(
           'the book has no currency, but holds {} and {}; give it one with `duckcop book DB NAME --currency`', m.one, m.other) END) END AS problem,
       rank() OVER (PARTITION BY r.request ORDER BY p.desk NULLS LAST, p.position) AS holding,
       row_number() OVER (PARTITION BY r.request
                          ORDER BY p.desk NULLS LAST, p.position, p.series, p.payoff, p.fx, p.inverts_fx, p.units) AS number
FROM query_table(_requests) r
JOIN query_table(_rows) p ON p.book = r.book AND r.held_on BETWEEN coalesce(p.valid_from, r.held_on) AND coalesce(p.valid_to, r.held_on)
LEFT JOIN (SELECT p.book, min(p.currency) AS one, max(p.currency) AS other FROM query_table(_rows) p
           WHERE p.book_currency IS NULL AND p.fx IS NULL GROUP BY p.book HAVING one < other) m ON m.book = p.book;

-- The same for any books, of requests (request, book, held_on).
CREATE MACRO _dc_legs_held(_requests) AS TABLE
WITH _dc_on_days AS MATERIALIZED (
    SELECT r.request, r.book, r.held_on AS as_of, r.held_on FROM query_table(_requests) r
), _dc_rows AS MATERIALIZED (
    FROM _dc_described('positions') p SEMI JOIN _dc_on_days r ON r.book = p.book
)
FROM _dc_legs_of('_dc_on_days', '_dc_rows');

-- The series that a row reads, apart from those of its curves. An exchange rate that only converts is not counted.
CREATE MACRO _dc_inputs(_row) AS list_filter([
    {'series': _row.factor, 'risk_type': CASE WHEN _row.terms IS NULL THEN _row.risk_type END, 'counted': true},
    {'series': _row.fx, 'risk_type': 'fx', 'counted': _row.payoff = 'cash'},
    {'series': _row.cross_fx, 'risk_type': 'fx', 'counted': _row.payoff = 'cash'}
] || list_transform(coalesce(_row.inputs, []), lambda _input: struct_insert(_input, counted := true)), lambda _input: _input.series IS NOT NULL);

-- Every series that these described rows read, as rows (book, valid_from, valid_to, series, counted).
CREATE MACRO _dc_series_held(_rows) AS TABLE
SELECT DISTINCT p.book, p.valid_from, p.valid_to, coalesce(c.series, p.input.series) AS series, p.input.counted
FROM (SELECT p.book, p.valid_from, p.valid_to, unnest(_dc_inputs(p)) AS input, NULL::VARCHAR AS curve FROM query_table(_rows) p
      UNION ALL
      SELECT DISTINCT p.book, p.valid_from, p.valid_to, {'series': NULL::VARCHAR, 'risk_type': NULL::VARCHAR, 'counted': true},
             unnest([p.discount_curve, p.foreign_curve, p.credit_curve])
      FROM query_table(_rows) p WHERE p.terms IS NOT NULL) p
LEFT JOIN _dc_curve_series c ON c.curve = p.curve
WHERE coalesce(c.series, p.input.series) IS NOT NULL;

-- The series that each request's legs need, as rows (request, series, risk_type, counted). A point of a curve also has
-- curve, discount, kind, years and recovery. A tenor that is no longer quoted with the rest of its curve is left out.
CREATE MACRO _dc_needs_of(_requests, _legs) AS TABLE
WITH live AS (
    FROM query_table(_legs) l WHERE l.problem IS NULL AND NOT l.has_matured
), points AS MATERIALIZED (
    SELECT w.request, r.as_of, w.discount, c.curve, c.series, c.kind, c.years, c.recovery, w.counted
    FROM (SELECT w.request, w.curve, w.discount, bool_or(w.counted) AS counted
          FROM (SELECT l.request, l.counted, unnest([l.discount_curve, l.foreign_curve, l.credit_curve]) AS curve,
                       unnest([NULL, NULL, l.discount_curve]) AS discount FROM live l WHERE l.terms IS NOT NULL) w GROUP BY ALL) w
    JOIN _dc_curve_series c ON c.curve = w.curve
    JOIN query_table(_requests) r ON r.request = w.request
)
SELECT DISTINCT n.request, n.input.series, n.input.risk_type, n.counted AND n.input.counted AS counted
FROM (SELECT l.request, l.counted, unnest(_dc_inputs(l)) AS input FROM live l) n
UNION ALL BY NAME
SELECT p.* EXCLUDE (as_of)
FROM points p
ASOF LEFT JOIN (SELECT v.series, v.date FROM _dc_quotes v SEMI JOIN points p ON p.series = v.series) v
  ON v.series = p.series AND v.date <= p.as_of
QUALIFY coalesce(v.date, DATE '0001-01-01') >= coalesce(max(v.date) OVER (PARTITION BY p.request, p.curve) - 14, DATE '0001-01-01');

-- The series that each book needs on its day (book, as_of).
CREATE MACRO _dc_series_needed(_days) AS TABLE
WITH _dc_one_each AS MATERIALIZED (
    SELECT d.book AS request, d.book, d.as_of, d.as_of AS held_on FROM query_table(_days) d
), _dc_their_legs AS MATERIALIZED (
    FROM _dc_legs_held('_dc_one_each')
)
SELECT DISTINCT r.book, r.as_of, n.series
FROM _dc_needs_of('_dc_one_each', '_dc_their_legs') n JOIN _dc_one_each r ON r.request = n.request;

-- Each series' type of risk in each request. An exchange rate is fx whatever its kind, and a series of the kind `other`
-- takes the type of what it is used for.
CREATE MACRO _dc_risk_types(_needs) AS TABLE
SELECT n.request, n.series, s.unit, CASE
    WHEN bool_or(n.risk_type = 'fx') OR n.series IN (SELECT x.series FROM market_exchange_rates x) THEN 'fx'
    WHEN s.kind IN ('equity_index', 'stock') THEN 'equity'
    WHEN s.kind IN ('treasury_yield', 'swap_rate') THEN 'rates'
    WHEN s.kind IN ('credit_spread', 'cds', 'corporate_yield') THEN 'credit'
    WHEN s.kind = 'volatility_index' THEN 'volatility'
    ELSE coalesce(min(n.risk_type), 'other') END AS risk_type
FROM query_table(_needs) n
JOIN market_series s ON s.series = n.series
GROUP BY n.request, n.series, s.kind, s.unit;

-- How each series changes, and what stands in for it before it starts.
CREATE VIEW _dc_factors AS
SELECT s.series, _dc_per_unit(s.unit) AS per_unit, s.unit = 'level' AS is_level, coalesce(f.change = 'log', s.unit = 'level') AS is_log, f.proxy, f.beta
FROM market_series s
LEFT JOIN risk_factors f ON f.series = s.series;

-- The one-year default probability implied by a CDS spread; `rate` is the six-month rate. All are decimals.
-- Example: SELECT implied_pd(0.012, rate := 0.02)
CREATE MACRO implied_pd(spread, recovery := 0.4, rate := 0) AS _dc_implied_pd(spread, recovery, rate);

-- The CDS spread for a one-year default probability: the inverse of implied_pd.
-- Example: SELECT cds_spread(0.02, rate := 0.02)
CREATE MACRO cds_spread(pd, recovery := 0.4, rate := 0) AS _dc_cds_spread(pd, recovery, rate);

CREATE MACRO _dc_contract(swap_rate, barrier, hazard, sigma, maturity, frequency, lgd, rate, side, notional) AS {
    'swap_rate': swap_rate::DOUBLE, 'barrier': barrier::DOUBLE, 'hazard': hazard::DOUBLE, 'sigma': sigma::DOUBLE,
    'maturity': maturity::DOUBLE, 'frequency': frequency::DOUBLE, 'lgd': lgd::DOUBLE, 'rate': rate::DOUBLE,
    'side': side::VARCHAR, 'notional': notional::DOUBLE
};

-- The price of insuring the credit loss on a swap above `barrier`, a share of the notional. The copula joins the swap
-- rate and the time of default: positive dependence is wrong-way for a 'receiver' and right-way for a 'payer'. As in
-- swap_cva, sigma is lognormal and nothing is discounted unless `rate` is given.
-- Example: SELECT ipi_price(copula('gaussian', 0.5), 0.03, 0.01, 0.0152, 0.4)
CREATE MACRO ipi_price(c, swap_rate, barrier, hazard, sigma, maturity := 10, frequency := 4, lgd := 0.6, rate := 0,
                       side := 'receiver', notional := 1) AS
    _dc_ipi_price(c, _dc_contract(swap_rate, barrier, hazard, sigma, maturity, frequency, lgd, rate, side, notional),
                  _dc_limits());

-- The expected credit loss on a swap at the money: ipi_price with no barrier. sigma is lognormal, so a normal
-- volatility of 0.01 is about 0.33 at a swap rate of 0.03. Nothing is discounted unless `rate` is given, and a swap of
-- one period gives 0. netting_set_cva has none of these traps.
-- Example: SELECT swap_cva(copula('t', 0.5, 4), 0.03, 0.0152, 0.4, rate := 0.03, notional := 1e6)
CREATE MACRO swap_cva(c, swap_rate, hazard, sigma, maturity := 10, frequency := 4, lgd := 0.6, rate := 0,
                      side := 'receiver', notional := 1) AS
    _dc_swap_cva(c, _dc_contract(swap_rate, 0, hazard, sigma, maturity, frequency, lgd, rate, side, notional),
                 _dc_limits());

-- Positions whose values add up to ipi_price: (period, expiry, instrument, strike, protection_end, quantity,
-- unit_price, value). Mixtures give swaptions and CDS; any other copula gives a strip of swaptions.
-- Example: FROM ipi_replication(copula('mixture', 0.25), 0.03, 0.01, 0.0152, 0.4) WHERE period = 8
CREATE MACRO ipi_replication(c, swap_rate, barrier, hazard, sigma, maturity := 10, frequency := 4, lgd := 0.6,
                             rate := 0, side := 'receiver', notional := 1) AS TABLE
SELECT _dc_held.*, _dc_held.quantity * _dc_held.unit_price AS value
FROM (
    SELECT unnest(_dc_rows.period) AS period, unnest(_dc_rows.expiry) AS expiry,
           unnest(_dc_rows.instrument) AS instrument, unnest(_dc_rows.strike) AS strike,
           unnest(_dc_rows.protection_end) AS protection_end, unnest(_dc_rows.quantity) AS quantity,
           unnest(_dc_rows.unit_price) AS unit_price
    FROM (
        SELECT _dc_ipi_replication(
            c, _dc_contract(swap_rate, barrier, hazard, sigma, maturity, frequency, lgd, rate, side, notional),
            _dc_limits()) AS _dc_rows
    )
) _dc_held;

-- The IPI's price and the CVA as one input moves: (variable, value, is_base, family, ipi, cva). The variables are
-- barrier, dependence, swap_rate, sigma, hazard and lgd. Dependence is Kendall's tau within the family and rotation of c,
-- or within the mixtures if c has no parameter.
-- Example: FROM ipi_sensitivity(copula('mixture', 0.25), 0.03, 0.01, 0.0152, 0.4) WHERE variable = 'hazard'
CREATE MACRO ipi_sensitivity(c, swap_rate, barrier, hazard, sigma, maturity := 10, frequency := 4, lgd := 0.6,
                             rate := 0, side := 'receiver', notional := 1) AS TABLE
WITH _dc_arguments(joined_by, terms) AS MATERIALIZED (
    SELECT c,
           _dc_contract(swap_rate, barrier, hazard, sigma, maturity, frequency, lgd, rate, side, notional)
), base AS MATERIALIZED (
    SELECT a.*, copula_tau(a.joined_by) AS tau
    FROM _dc_arguments a
    WHERE _dc_ipi_price(a.joined_by, a.terms, _dc_limits()) IS NOT NULL
), grid AS (
    SELECT b.*, axis.variable, axis.base_value,
           unnest(list_distinct(list_append(
               list_transform(range(9), lambda k: CASE WHEN abs(k * axis.stride + axis.lowest - axis.base_value) < 1e-12
                                                     THEN axis.base_value ELSE round(k * axis.stride + axis.lowest, 14) END),
               axis.base_value))) AS value
    FROM base b, LATERAL (VALUES
        ('barrier', b.terms.barrier, 0,
         least(CASE WHEN b.terms.barrier > 0 THEN b.terms.barrier / 4 ELSE b.terms.swap_rate / 4 END, 0.125)),
        ('dependence', b.tau, CASE WHEN b.tau < 0 THEN -0.8 ELSE 0 END, 0.1),
        ('swap_rate', b.terms.swap_rate, b.terms.swap_rate / 4, least(b.terms.swap_rate / 4, 0.09)),
        ('sigma', b.terms.sigma, 0, least(CASE WHEN b.terms.sigma > 0 THEN b.terms.sigma / 4 ELSE 0.1 END, 0.375)),
        ('hazard', b.terms.hazard, 0, least(CASE WHEN b.terms.hazard > 0 THEN b.terms.hazard / 2 ELSE 0.01 END, 1)),
        ('lgd', b.terms.lgd, 0.2, 0.1)
    ) axis(variable, base_value, lowest, stride)
), moved AS MATERIALIZED (
    SELECT g.variable, g.value, g.value = g.base_value AS is_base,
           CASE WHEN g.variable <> 'dependence' OR is_base THEN g.joined_by
                WHEN len(g.joined_by.params) = 0
                THEN copula_from_tau('mixture', g.value, CASE WHEN g.tau < 0 THEN 90 ELSE 0 END)
                ELSE copula_from_tau(g.joined_by.family, g.value, g.joined_by.rotation,
                                     CASE WHEN lower(g.joined_by.family) = 't' THEN g.joined_by.params[2] ELSE 4 END)
           END AS joined_by,
           _dc_contract(CASE WHEN g.variable = 'swap_rate' THEN g.value ELSE g.terms.swap_rate END,
                        CASE WHEN g.variable = 'barrier' THEN g.value ELSE g.terms.barrier END,
                        CASE WHEN g.variable = 'hazard' THEN g.value ELSE g.terms.hazard END,
                        CASE WHEN g.variable = 'sigma' THEN g.value ELSE g.terms.sigma END,
                        g.terms.maturity, g.terms.frequency,
                        CASE WHEN g.variable = 'lgd' THEN g.value ELSE g.terms.lgd END, g.terms.rate, g.terms.side,
                        g.terms.notional) AS terms
    FROM grid g
)
SELECT m.variable, m.value, m.is_base, m.joined_by.family AS family,
       _dc_ipi_price(m.joined_by, m.terms, _dc_limits()) AS ipi,
       swap_cva(m.joined_by, m.terms.swap_rate, m.terms.hazard, m.terms.sigma, m.terms.maturity, m.terms.frequency,
                m.terms.lgd, m.terms.rate, m.terms.side, m.terms.notional) AS cva
FROM moved m
WHERE m.joined_by IS NOT NULL
ORDER BY m.variable, m.value;

-- A Cox-Ingersoll-Ross path (i, x) of n exact steps of length dt, starting from x0 at i = 0. At most 10 million steps.
-- Example: FROM cir_path(0.0152, 1.6085, 0.0269, 0.1799, 5)
CREATE MACRO cir_path(x0, speed, mean, sigma, n, dt := 1 / 252, seed := 1) AS TABLE
SELECT unnest(range(len(_dc_path))) AS i, unnest(_dc_path) AS x
FROM (SELECT _dc_cir_path(x0, speed, mean, sigma, n, dt, seed, 0, _dc_limits()) AS _dc_path);

-- Fits a Cox-Ingersoll-Ross process to values dt years apart, in the order of t. The method is mle, the exact
-- likelihood, or least_squares. An aggregate that gives {speed, mean, sigma, n, status, loglik}.
-- Example: SELECT cir_fit(i, x) FROM cir_path(0.0152, 1.6085, 0.0269, 0.1799, 5000)
CREATE MACRO cir_fit(t, x, dt := 1 / 252, method := 'mle') AS
    _dc_cir_fit(list(_dc_timed(t, {'x': x::DOUBLE})), dt, method, _dc_limits());

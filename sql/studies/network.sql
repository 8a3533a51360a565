-- Contagion in lending networks. Everything here is simulated, and reads no market table.

CREATE MACRO _dc_loan(borrower, lender) AS
    {'borrower': borrower::DOUBLE, 'lender': lender::DOUBLE, 'share': 0.5::DOUBLE};

-- Every firm in the first range borrows from every later firm in the second.
CREATE MACRO _dc_loans_between(borrowers, lenders) AS flatten(list_transform(borrowers, lambda _b:
    list_transform(list_filter(lenders, lambda _l: _l > _b), lambda _l: _dc_loan(_b, _l))));

-- A built-in network, as {loans, sizes, pays_from_total, names}.
CREATE MACRO _dc_standard_network(caller, topology, firms) AS CASE
    WHEN topology NOT IN ('full', 'series', 'star', 'none') THEN error(format(
        '{}: topology must be full, series, star, none or custom, not ''{}''', caller, topology))
    WHEN topology = 'star' AND firms <> 12 THEN error(format(
        '{}: the star network has 12 firms, not {:g}', caller, firms))
    WHEN firms NOT BETWEEN 2 AND 500 OR firms <> floor(firms) THEN error(format(
        '{}: firms must be a whole number from 2 to 500, not {:g}{}', caller, firms,
        CASE WHEN firms > 500 THEN '; this cap is fixed, so give a larger network as the topology custom' ELSE '' END))
    WHEN topology = 'star' THEN {
        'loans': _dc_loans_between(range(1, 8), [8, 9]) || _dc_loans_between([8, 9], [10, 11, 12]),
        'sizes': [1, 1, 1, 1, 1, 1, 1, 5, 5, 1, 1, 1]::DOUBLE[],
        'pays_from_total': true,
        'names': range(1, 13)::VARCHAR[]}
    WHEN topology IS NOT NULL AND firms IS NOT NULL THEN list_transform(
        [generate_series(1, least(firms, 500)::BIGINT)], lambda _all: {
        'loans': CASE topology
            WHEN 'full' THEN _dc_loans_between(_all, _all)
            WHEN 'series' THEN list_transform(_all[2:], lambda _l: _dc_loan(_l - 1, _l))
            ELSE [] END,
        'sizes': list_transform(_all, lambda _firm: 1::DOUBLE),
        'pays_from_total': topology <> 'full',
        'names': _all::VARCHAR[]})[1]
END;

-- One row: the built-in network, or the user's with its firms numbered in order of name.
CREATE MACRO _dc_network(caller, topology, firms, loans) AS TABLE
WITH _dc_asked(topology, firms) AS (
    SELECT lower(topology::VARCHAR), firms::DOUBLE
), _dc_no_loans AS (
    SELECT 1 AS borrower, 1 AS lender, 0 AS share WHERE false
), _dc_given AS MATERIALIZED (
    SELECT l.borrower, l.lender, l.share::DOUBLE AS share FROM query_table(coalesce(loans, '_dc_no_loans')) l
), _dc_firms AS MATERIALIZED (
    SELECT f.name::VARCHAR AS name, row_number() OVER (ORDER BY f.name)::DOUBLE AS number
    FROM (SELECT g.borrower AS name FROM _dc_given g UNION SELECT g.lender FROM _dc_given g) f
), _dc_custom AS (
    SELECT
        (SELECT list(f.name ORDER BY f.number) FROM _dc_firms f) AS names,
        (SELECT count(*) FROM _dc_given g
         WHERE g.borrower IS NULL OR g.lender IS NULL OR g.share IS NULL OR isnan(g.share)) AS gaps,
        list({'borrower': b.number, 'lender': l.number, 'share': g.share}) AS links
    FROM _dc_given g
    JOIN _dc_firms b ON b.name = g.borrower::VARCHAR
    JOIN _dc_firms l ON l.name = g.lender::VARCHAR
)
SELECT CASE
    WHEN (a.topology = 'custom') <> (loans IS NOT NULL) THEN error(format(
        '{}: topology ''custom'' goes with loans := the name of a table of (borrower, lender, share)', caller))
    WHEN loans IS NULL OR a.topology IS NULL THEN _dc_standard_network(caller, a.topology, a.firms)
    WHEN c.names IS NULL THEN error(format('{}: {} holds no loans', caller, loans::VARCHAR))
    WHEN c.gaps > 0 THEN error(format(
        '{}: {} of the loans lack a borrower, a lender or a share', caller, c.gaps))
    WHEN a.firms <> len(c.names) THEN error(format(
        '{}: the loans name {} firms, not {:g}; firms may be NULL', caller, len(c.names), a.firms))
    ELSE {'loans': c.links, 'sizes': list_transform(c.names, lambda _name: 1::DOUBLE),
          'pays_from_total': true, 'names': c.names}
END AS network
FROM _dc_custom c, _dc_asked a;

CREATE MACRO _dc_solved(caller, network, revenues) AS CASE
    WHEN revenues.unbounded_firm IS NULL THEN revenues
    ELSE error(format(
        '{}: the loans have no solution: all or more of what firm {} pays comes back to it round a cycle of loans, '
        || 'so total revenue has no finite value. Lower the shares until their matrix has spectral radius below 1',
        caller, network.names[revenues.unbounded_firm]))
END;

CREATE MACRO _dc_risk_premium(total_revenue, principal, maturity) AS
    ln(principal / (total_revenue * maturity)) / maturity;

-- The loans of a built-in network (full, series, star or none), as rows (borrower, lender, share).
-- Example: FROM network_loans('series', 4)
CREATE MACRO network_loans(topology, firms) AS TABLE
SELECT l.loan.borrower::INTEGER AS borrower, l.loan.lender::INTEGER AS lender, l.loan.share AS share
FROM (SELECT unnest(n.network.loans) AS loan FROM _dc_network('network_loans', topology, firms, NULL) n) l;

-- Simulated revenues and counterparty risk premia, one row per scenario and firm. The topology is full, series,
-- star, none, or custom with loans := the name of a table of (borrower, lender, share).
-- Example: FROM network_revenues('series', 3, scenarios := 2)
CREATE MACRO network_revenues(
    topology, firms, scenarios := 500, margin := 'exponential', rho := 0.5, seed := 1,
    loans := NULL, shape := 2, principal := 1, maturity := 1
) AS TABLE
WITH _dc_arguments(scenarios, margin, rho, seed, shape, principal, maturity) AS MATERIALIZED (
    SELECT scenarios::DOUBLE, margin::VARCHAR, rho::DOUBLE, seed::DOUBLE, shape::DOUBLE,
           principal::DOUBLE, maturity::DOUBLE
), _dc_drawn AS MATERIALIZED (
    SELECT n.network, _dc_network_revenues(
        n.network.loans, n.network.sizes, n.network.pays_from_total::DOUBLE, a.scenarios,
        a.margin, a.shape, a.rho, a.seed, _dc_limits()) AS revenues
    FROM _dc_network('network_revenues', topology, firms, loans) n, _dc_arguments a
), _dc_checked AS MATERIALIZED (
    SELECT d.network.names AS names, CASE
        WHEN a.principal <= 0 OR a.maturity <= 0 OR NOT isfinite(a.principal + a.maturity)
        THEN error(format('network_revenues: principal and maturity must be positive and finite, not {:g} and {:g}',
                          a.principal, a.maturity))
        ELSE _dc_solved('network_revenues', d.network, d.revenues) END AS revenues
    FROM _dc_drawn d, _dc_arguments a
), _dc_scenarios AS (
    SELECT c.names, generate_subscripts(c.revenues.total, 1) AS scenario,
        unnest(c.revenues.operating) AS operating, unnest(c.revenues.total) AS total
    FROM _dc_checked c
), _dc_cells AS (
    SELECT s.scenario, generate_subscripts(s.names, 1) AS firm, unnest(s.names) AS name,
        unnest(s.operating) AS operating_revenue, unnest(s.total) AS total_revenue
    FROM _dc_scenarios s
)
SELECT c.*, _dc_risk_premium(c.total_revenue, a.principal, a.maturity) AS risk_premium, true AS simulated
FROM _dc_cells c, _dc_arguments a;

-- For each row (_topology, network) of the named table, the matrix of risk premia by scenario and firm.
-- Principal and maturity change no rank, so the fits need neither.
CREATE MACRO _dc_network_premia(networks, scenarios, margin, rho, seed, shape) AS TABLE
WITH _dc_drawn AS MATERIALIZED (
    SELECT n._topology, n.network, _dc_network_study_revenues(
        n.network.loans, n.network.sizes, n.network.pays_from_total::DOUBLE, scenarios::DOUBLE,
        margin::VARCHAR, shape::DOUBLE, rho::DOUBLE, seed::DOUBLE, _dc_limits()) AS revenues
    FROM query_table(networks) n
)
SELECT d._topology, len(d.network.names) AS _firms,
    list_transform(_dc_solved('network_study', d.network, d.revenues).total, lambda _row:
        list_transform(_row, lambda _revenue: _dc_risk_premium(_revenue, 1, 1))) AS premia
FROM _dc_drawn d
WHERE d.revenues IS NOT NULL;

CREATE MACRO _dc_network_fits(networks, scenarios, margin, rho, seed, n_boot, shape) AS TABLE
WITH _dc_premia AS MATERIALIZED (
    FROM _dc_network_premia(networks, scenarios, margin, rho, seed, shape)
), _dc_fits AS MATERIALIZED (
    SELECT p._topology, p._firms,
        _dc_mvcopula_fit(p.premia, 't', 'mpl', _dc_limits()) AS t,
        _dc_mvcopula_fit(p.premia, 'gaussian', 'mpl', _dc_limits()) AS gaussian,
        _dc_mvcopula_gof(p.premia, 't', r.replicates, seed::DOUBLE, _dc_limits()) AS t_test,
        _dc_mvcopula_gof(p.premia, 'gaussian', r.replicates, seed::DOUBLE, _dc_limits()) AS gaussian_test
    FROM _dc_premia p, (SELECT _dc_replicates(n_boot::DOUBLE, 100000, 'network_study') AS replicates) r
)
SELECT f._topology AS "topology", f._firms AS "firms", scenarios::BIGINT AS "scenarios",
    lower(margin) AS "margin", rho::DOUBLE AS "rho",
    f.t.copula.df AS df, f.t.loglik AS loglik_t, f.gaussian.loglik AS loglik_gaussian,
    f.t.loglik - f.gaussian.loglik AS gain,
    f.gaussian_test.p_value AS p_gaussian, f.t_test.p_value AS p_t,
    f.gaussian_test.statistic AS ks_gaussian, f.t_test.statistic AS ks_t,
    CASE WHEN f.t.aic < f.gaussian.aic THEN 't' WHEN f.t.aic >= f.gaussian.aic THEN 'gaussian' END AS selected,
    f.t.status AS status, true AS simulated
FROM _dc_fits f;

-- Simulates a lending network, then fits and tests the gaussian and t copulas on its firms' risk premia.
-- The network's arguments are those of network_revenues. n_boot := 0 skips the two tests.
-- Example: FROM network_study('full', 5, n_boot := 50)
CREATE MACRO network_study(
    topology, firms, scenarios := 500, margin := 'exponential', rho := 0.5, seed := 1,
    n_boot := 200, loans := NULL, shape := 2
) AS TABLE
WITH _dc_arguments(topology, scenarios, margin, rho, seed, n_boot, shape) AS MATERIALIZED (
    SELECT topology::VARCHAR, scenarios::DOUBLE, margin::VARCHAR, rho::DOUBLE, seed::DOUBLE,
           n_boot::DOUBLE, shape::DOUBLE
), _dc_networks AS MATERIALIZED (
    SELECT lower(a.topology) AS _topology, n.network
    FROM _dc_network('network_study', topology, firms, loans) n, _dc_arguments a
)
FROM _dc_network_fits(
    '_dc_networks', (SELECT a.scenarios FROM _dc_arguments a), (SELECT a.margin FROM _dc_arguments a),
    (SELECT a.rho FROM _dc_arguments a), (SELECT a.seed FROM _dc_arguments a), (SELECT a.n_boot FROM _dc_arguments a),
    (SELECT a.shape FROM _dc_arguments a));

-- Needs: no data; it simulates the networks named by the settings network_topologies and network_firms.
-- Setting: network_topologies = none, series, full, star | The networks to simulate; none has no loans.
-- Setting: network_firms = 2, 5, 10, 20 | The numbers of firms to simulate. The star always has 12.
-- Setting: network_scenarios = 500 | Revenue scenarios per network.
-- Setting: network_margin = exponential | Operating revenue: exponential, uniform, gamma, quadratic or cubic.
-- Setting: network_shape = 2 | The shape of the gamma margin.
-- Setting: network_rho = 0.5 | The correlation of the gaussian copula of operating revenues.
-- Setting: network_seed = 1 | The seed of the scenarios and of the bootstrap.
-- Setting: network_n_boot = 200 | Bootstrap replicates per test; 0 skips the tests.

CREATE MACRO _dc_network_setting_items(name) AS
    regexp_extract_all(lower(_dc_setting(name)), '[^,\s\[\]'']+');

CREATE MACRO _dc_network_grid() AS TABLE
WITH _dc_cells AS (
    SELECT DISTINCT t.topology, CASE WHEN t.topology = 'star' THEN 12 ELSE f.firms END AS firms
    FROM (SELECT unnest(_dc_network_setting_items('network_topologies')) AS topology) t,
        (SELECT unnest(_dc_setting_numbers('network_firms')) AS firms) f
)
SELECT c.topology AS _topology, _dc_standard_network('network_study', c.topology, c.firms) AS network
FROM _dc_cells c;

-- The gaussian and t copulas of simulated risk premia, over a grid of lending networks and sizes.
CREATE VIEW study_network AS
WITH _dc_networks AS MATERIALIZED (FROM _dc_network_grid())
FROM _dc_network_fits(
    networks := '_dc_networks',
    scenarios := _dc_setting_number('network_scenarios'),
    margin := _dc_setting('network_margin'),
    rho := _dc_setting_number('network_rho'),
    seed := _dc_setting_number('network_seed'),
    n_boot := _dc_setting_number('network_n_boot'),
    shape := _dc_setting_number('network_shape'))
ORDER BY topology, firms;

-- The t copula's log-likelihood against df for each simulated network, and its gain over the gaussian copula.
CREATE VIEW study_network_profile AS
WITH _dc_networks AS MATERIALIZED (
    FROM _dc_network_grid()
), _dc_profiles AS MATERIALIZED (
    SELECT p._topology AS topology, p._firms AS firms,
        _dc_mvcopula_profile(p.premia, _dc_profile_dfs() || ['infinity'::DOUBLE], _dc_limits()) AS profile
    FROM _dc_network_premia(
        networks := '_dc_networks',
        scenarios := _dc_setting_number('network_scenarios'),
        margin := _dc_setting('network_margin'),
        rho := _dc_setting_number('network_rho'),
        seed := _dc_setting_number('network_seed'),
        shape := _dc_setting_number('network_shape')) p
), _dc_points AS (
    SELECT topology, firms, unnest(profile.df) AS df, unnest(profile.loglik) AS loglik,
        profile.loglik[-1] AS loglik_gaussian
    FROM _dc_profiles
)
SELECT topology, firms, df, loglik, loglik - loglik_gaussian AS gain, true AS simulated
FROM _dc_points
WHERE isfinite(df)
ORDER BY topology, firms, df;

-- Highlight: Lending networks (simulated data)
SELECT topology, firms, round(df, 1) AS df, round(gain, 1) AS gain_of_t,
       round(p_gaussian, 3) AS p_gaussian
FROM result_network WHERE firms BETWEEN 10 AND 12 ORDER BY topology;

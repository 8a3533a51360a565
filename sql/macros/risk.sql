-- The loss that the returns r exceed with probability alpha, as a positive number. An aggregate; also works with OVER.
-- historical is minus the ceil(n alpha)-th lowest return; normal uses the sample's mean and standard deviation.
-- Example: SELECT value_at_risk(log_return, 0.01) FROM market_returns WHERE series = 'SP500'
CREATE MACRO value_at_risk(r, alpha := 0.01, method := 'historical') AS
    _dc_value_at_risk(_dc_known(list(r::DOUBLE)), _dc_level(alpha), method).var;

-- The mean loss at or beyond value_at_risk, as a positive number. An aggregate; also works with OVER.
-- The method fractional is historical with the boundary row weighted by its fraction, as for books.
-- Example: SELECT expected_shortfall(log_return, 0.025, 'normal') FROM market_returns WHERE series = 'SP500'
CREATE MACRO expected_shortfall(r, alpha := 0.01, method := 'historical') AS
    _dc_expected_shortfall(_dc_known(list(r::DOUBLE)), _dc_level(alpha), method).es;

-- The next day's normal VaR, with mean 0 and a variance whose weights shrink by decay for each day back.
-- An aggregate; also works with OVER.
-- Example: SELECT ewma_var(date, log_return) FROM market_returns WHERE series = 'SP500'
CREATE MACRO ewma_var(t, r, alpha := 0.01, decay := 0.94) AS
    _dc_ewma_var(list(_dc_timed(t, {'r': r::DOUBLE})), alpha, decay);

-- Kupiec's test that violations occur at the rate alpha. An aggregate that gives
-- {statistic, p_value, n, violations, expected}.
-- Example: SELECT kupiec_test(i % 50 = 0, 0.01) FROM range(250) t(i)
CREATE MACRO kupiec_test(violation, alpha) AS _dc_kupiec_test(_dc_known(list(violation::DOUBLE)), alpha);

-- Christoffersen's tests. statistic and p_value test the rate alpha and independence from the day before together.
-- An aggregate that gives {statistic, p_value, n, violations, independence_statistic, independence_p_value}.
-- Example: SELECT christoffersen_test(i, i BETWEEN 100 AND 102, 0.01) FROM range(250) t(i)
CREATE MACRO christoffersen_test(t, violation, alpha) AS
    _dc_christoffersen_test(list(_dc_timed(t, {'violation': violation::DOUBLE})), alpha);

-- The fewest and the most violations that Kupiec's test accepts at the 5% level, as {lower, upper}.
-- Example: SELECT kupiec_region(250, 0.01)
CREATE MACRO kupiec_region(days, alpha) AS _dc_kupiec_region(days, alpha);

-- The Basel zone: yellow once a sound model has at most this many violations 95% of the time, red at 99.99%, and
-- otherwise green.
-- Example: SELECT traffic_light(5, 250)
CREATE MACRO traffic_light(violations, days, alpha := 0.01) AS _dc_traffic_light(violations, days, alpha);

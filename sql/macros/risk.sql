CREATE MACRO _dc_alpha(_alpha) AS
    CASE WHEN _alpha::DOUBLE > 0.5 AND _alpha::DOUBLE < 1 THEN _dc_upper_level(_dc_level(_alpha)) ELSE _dc_level(_alpha) END;

-- The loss that the returns r exceed with probability alpha, as a positive number. An aggregate; also works with OVER.
-- historical is minus the ceil(n alpha)-th lowest return; normal uses the sample's mean and standard deviation.
-- Example: SELECT value_at_risk(log_return, 0.01) FROM market_returns WHERE series = 'SP500'
CREATE MACRO value_at_risk(r, alpha := 0.01, method := 'historical', confidence := NULL) AS
    _dc_value_at_risk(list({'r': r::DOUBLE}), _dc_alpha(alpha), _dc_level(confidence), method).var;

-- The mean loss at or beyond value_at_risk, as a positive number. An aggregate; also works with OVER.
-- The method fractional is historical with the boundary row weighted by its fraction, as for books.
-- Example: SELECT expected_shortfall(log_return, 0.025, 'normal') FROM market_returns WHERE series = 'SP500'
CREATE MACRO expected_shortfall(r, alpha := 0.01, method := 'historical', confidence := NULL) AS
    _dc_expected_shortfall(list({'r': r::DOUBLE}), _dc_alpha(alpha), _dc_level(confidence), method).es;

-- The next day's normal VaR, with mean 0 and a variance whose weights shrink by decay for each day back.
-- An aggregate; also works with OVER.
-- Example: SELECT ewma_var(date, log_return) FROM market_returns WHERE series = 'SP500'
CREATE MACRO ewma_var(t, r, alpha := 0.01, decay := 0.94, confidence := NULL) AS
    _dc_ewma_var(list(_dc_timed(t, {'r': r::DOUBLE})), _dc_alpha(alpha), _dc_level(confidence), decay);

-- Kupiec's test that violations occur at the rate alpha. An aggregate that gives
-- {statistic, p_value, n, violations, expected}.
-- Example: SELECT kupiec_test(i % 50 = 0, 0.01) FROM range(250) t(i)
CREATE MACRO kupiec_test(violation, alpha := 0.01, confidence := NULL) AS
    _dc_kupiec_test(list({'violation': violation::DOUBLE}), _dc_alpha(alpha), _dc_level(confidence));

-- Christoffersen's tests. statistic and p_value test the rate alpha and independence from the day before together.
-- An aggregate that gives {statistic, p_value, n, violations, independence_statistic, independence_p_value}.
-- Example: SELECT christoffersen_test(i, i BETWEEN 100 AND 102, 0.01) FROM range(250) t(i)
CREATE MACRO christoffersen_test(t, violation, alpha := 0.01, confidence := NULL) AS
    _dc_christoffersen_test(
        list(_dc_timed(t, {'violation': violation::DOUBLE})), _dc_alpha(alpha), _dc_level(confidence));

-- The fewest and the most violations that Kupiec's test accepts at the 5% level, as {lower, upper}.
-- Example: SELECT kupiec_region(250, 0.01)
CREATE MACRO kupiec_region(days, alpha := 0.01, confidence := NULL) AS
    _dc_kupiec_region(days, _dc_alpha(alpha), _dc_level(confidence));

-- The Basel zone: yellow once a sound model has at most this many violations 95% of the time, red at 99.99%, and
-- otherwise green.
-- Example: SELECT traffic_light(5, 250)
CREATE MACRO traffic_light(violations, days, alpha := 0.01, confidence := NULL) AS
    _dc_traffic_light(violations, days, alpha, _dc_level(confidence));

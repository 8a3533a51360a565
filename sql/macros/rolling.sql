-- A kernel is given each row's place in the list of rows, and gives back the places at which its windows end. So times
-- come back in their own type.

CREATE MACRO _dc_placed_returns(_rows) AS
    list_transform(_rows, lambda _row, _place: _dc_timed(_row.t, {'place': _place::DOUBLE, 'returns': _row.x}));

CREATE MACRO _dc_rolled(_rows, _result) AS
    list_transform([{'rows': _rows, 'result': _result}], lambda _both:
        CASE WHEN _both.result IS NOT NULL THEN
            list_transform(list_zip(list_select(_both.rows, _both.result.places), _both.result.values), lambda _window:
                {'t': _window[1].t, 'value': _window[2]})
        END)[1];

-- The historical value_at_risk of each `width` complete rows in a row, in time order. An aggregate that gives a list of
-- {t, value} from the first full window on; t is the time of the window's last row.
-- Example: SELECT rolling_value_at_risk(date, log_return, 250)[-1] FROM market_returns WHERE series = 'SP500'
CREATE MACRO rolling_value_at_risk(moment, returns, width, alpha := 0.01, confidence := NULL) AS
    _dc_rolled(list({'t': moment, 'x': returns::DOUBLE}), _dc_rolling_value_at_risk(
        _dc_placed_returns(list({'t': moment, 'x': returns::DOUBLE})),
        width, _dc_level(alpha), _dc_level(confidence), 'historical', 0, _dc_limits()));

-- The same for expected_shortfall, whose method is historical or fractional.
-- Example: SELECT rolling_expected_shortfall(date, log_return, 250, 0.025)[-1] FROM market_returns WHERE series = 'VIX'
CREATE MACRO rolling_expected_shortfall(
    moment, returns, width, alpha := 0.01, method := 'historical', confidence := NULL
) AS
    _dc_rolled(list({'t': moment, 'x': returns::DOUBLE}), _dc_rolling_expected_shortfall(
        _dc_placed_returns(list({'t': moment, 'x': returns::DOUBLE})),
        width, _dc_level(alpha), _dc_level(confidence), method, 1, _dc_limits()));

-- Kendall's tau-b of each `width` complete rows in a row, in time order. An aggregate that gives a list of {t, value}
-- from the first full window on.
-- Example: SELECT rolling_kendall_tau(i, u, v, 100)[-1] FROM copula_sample(copula('clayton', 2), 500)
CREATE MACRO rolling_kendall_tau(moment, first, second, width) AS
    _dc_rolled(list({'t': moment, 'x': _dc_rankable(first), 'y': _dc_rankable(second)}), _dc_rolling_kendall_tau(
        list_transform(list({'t': moment, 'x': _dc_rankable(first), 'y': _dc_rankable(second)}), lambda _row, _place:
            _dc_timed(_row.t, {'place': _place::DOUBLE, 'first': _row.x, 'second': _row.y})),
        width, _dc_limits()));

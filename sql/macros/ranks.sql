-- A DOUBLE that ranks as the number does. Whole numbers above 2^53 would round into ties, so up to 4e18 each is given
-- the next DOUBLE in turn.
CREATE MACRO _dc_rankable(_number) AS
    CASE WHEN typeof(_number) SIMILAR TO 'U?(BIG|HUGE)INT' AND abs(_number::DOUBLE) >= 2 ^ 53
        THEN _dc_spread_out(try_cast(_number AS HUGEINT), _number::DOUBLE)
        ELSE _number::DOUBLE
    END;

CREATE MACRO _dc_spread_out(_whole, _rounded) AS
    CASE WHEN abs(_rounded) < 4e18
        THEN sign(_rounded) * (2 ^ 52 + abs(_whole) % (1::BIGINT << 52)) * 2 ^ (abs(_whole) // (1::BIGINT << 52) - 1)
        ELSE _rounded * 2 ^ 880
    END;

-- Kendall's tau-b of two columns. An aggregate; also works with OVER.
-- Example: SELECT kendall_tau(x, y) FROM (VALUES (1, 2), (2, 1), (3, 3), (4, 4)) t(x, y)
CREATE MACRO kendall_tau(x, y) AS
    _dc_kendall_tau(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_limits());

-- Spearman's rho of two columns, on average ranks. An aggregate; also works with OVER.
-- Example: SELECT spearman_rho(x, y) FROM (VALUES (1, 2), (2, 1), (3, 3), (4, 4)) t(x, y)
CREATE MACRO spearman_rho(x, y) AS
    _dc_spearman_rho(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_limits());

-- Two-sided test of independence by Kendall's tau: exact on few rows, and otherwise from the normal approximation. Both
-- allow for ties. An aggregate that gives {statistic, p_value, std_error, n}: the statistic is tau, and the standard error is under independence.
-- Example: SELECT kendall_test(i, (i * 7) % 30) FROM range(40) t(i)
CREATE MACRO kendall_test(x, y) AS
    _dc_kendall_test(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_limits());

-- Two-sided test of independence by Spearman's rho: exact on few rows, and otherwise from the t approximation.
-- An aggregate that gives
-- {statistic, p_value, std_error, n}: the statistic is rho, and the standard error is under independence.
-- Example: SELECT spearman_test(i, (i * 7) % 30) FROM range(40) t(i)
CREATE MACRO spearman_test(x, y) AS
    _dc_spearman_test(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_limits());

CREATE MACRO _dc_number(x) AS nullif(x::DOUBLE, 'NaN'::DOUBLE);

-- Each row's average rank divided by n + 1, within its partition. NULL and NaN give NULL and do not count.
-- Example: SELECT x, pseudo_obs(x) FROM (VALUES (1), (1), (3)) t(x) ORDER BY x
CREATE MACRO pseudo_obs(x, partition_by := NULL) AS
    CASE WHEN _dc_number(x) IS NOT NULL THEN
        (rank() OVER (PARTITION BY partition_by ORDER BY _dc_number(x) ASC NULLS LAST, _dc_lost_digits(x))
         + count(*) OVER (PARTITION BY partition_by ORDER BY _dc_number(x) ASC NULLS LAST, _dc_lost_digits(x)))
        / (2 * count(_dc_number(x)) OVER (PARTITION BY partition_by) + 2)
    END;

-- A kernel reads only numbers, so it knows a series by 53 bits of its hash.
CREATE MACRO _dc_key(_series) AS CASE WHEN _series IS NOT NULL THEN (hash(_series) >> 11)::DOUBLE END;

CREATE MACRO _dc_names(_distinct) AS list_sort(list_distinct(_distinct), 'ASC');

CREATE MACRO _dc_named_pairs(_names, _result) AS
    list_transform([{'names': _names, 'pairs': _result}], lambda _both: CASE WHEN _both.pairs IS NOT NULL THEN list_zip(
        list_select(_both.names, _both.pairs.a), list_select(_both.names, _both.pairs.b), _both.pairs.value, _both.pairs.n)
    END)[1];

-- Kendall's tau-b of every pair of series in a long table, each on the times that the two share. An aggregate that gives a
-- list of {a, b, tau, n}, once for each pair with a < b. At most 5,000 series.
-- Example: SELECT unnest(kendall_matrix(date, series, log_return), recursive := true) FROM market_returns WHERE NOT simulated
CREATE MACRO kendall_matrix(moment, series, value) AS
    list_transform(_dc_named_pairs(_dc_names(list(DISTINCT series)), _dc_kendall_matrix(
        list(_dc_timed(moment, {'key': _dc_key(series), 'value': _dc_rankable(value)})),
        list_transform(_dc_names(list(DISTINCT series)), lambda _name: _dc_key(_name)), 1, _dc_limits())),
    lambda _pair: {'a': _pair[1], 'b': _pair[2], 'tau': _pair[3], 'n': _pair[4]});

-- The same for Spearman's rho: a list of {a, b, rho, n}. Each pair is ranked on its shared times.
-- Example: SELECT unnest(spearman_matrix(date, series, log_return), recursive := true) FROM market_returns WHERE NOT simulated
CREATE MACRO spearman_matrix(moment, series, value) AS
    list_transform(_dc_named_pairs(_dc_names(list(DISTINCT series)), _dc_spearman_matrix(
        list(_dc_timed(moment, {'key': _dc_key(series), 'value': _dc_rankable(value)})),
        list_transform(_dc_names(list(DISTINCT series)), lambda _name: _dc_key(_name)), 0, _dc_limits())),
    lambda _pair: {'a': _pair[1], 'b': _pair[2], 'rho': _pair[3], 'n': _pair[4]});

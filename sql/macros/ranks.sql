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
    _dc_kendall_tau(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_threads());

-- Spearman's rho of two columns, on average ranks. An aggregate; also works with OVER.
-- Example: SELECT spearman_rho(x, y) FROM (VALUES (1, 2), (2, 1), (3, 3), (4, 4)) t(x, y)
CREATE MACRO spearman_rho(x, y) AS
    _dc_spearman_rho(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_threads());

-- Two-sided test of independence by Kendall's tau: exact on few rows, and otherwise from the normal approximation. Both
-- allow for ties. An aggregate that gives {statistic, p_value, std_error, n}: the statistic is tau, and the standard error is under independence.
-- Example: SELECT kendall_test(i, (i * 7) % 30) FROM range(40) t(i)
CREATE MACRO kendall_test(x, y) AS
    _dc_kendall_test(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_threads());

-- Two-sided test of independence by Spearman's rho: exact on few rows, and otherwise from the t approximation.
-- An aggregate that gives
-- {statistic, p_value, std_error, n}: the statistic is rho, and the standard error is under independence.
-- Example: SELECT spearman_test(i, (i * 7) % 30) FROM range(40) t(i)
CREATE MACRO spearman_test(x, y) AS
    _dc_spearman_test(list({'x': _dc_rankable(x), 'y': _dc_rankable(y)}), _dc_threads());

CREATE MACRO _dc_number(x) AS nullif(x::DOUBLE, 'NaN'::DOUBLE);

-- Each row's average rank divided by n + 1, within its partition. NULL and NaN give NULL and do not count.
-- Example: SELECT x, pseudo_obs(x) FROM (VALUES (1), (1), (3)) t(x) ORDER BY x
CREATE MACRO pseudo_obs(x, partition_by := NULL) AS
    CASE WHEN _dc_number(x) IS NOT NULL THEN
        (rank() OVER (PARTITION BY partition_by ORDER BY _dc_number(x) ASC NULLS LAST, _dc_lost_digits(x))
         + count(*) OVER (PARTITION BY partition_by ORDER BY _dc_number(x) ASC NULLS LAST, _dc_lost_digits(x)))
        / (2 * count(_dc_number(x)) OVER (PARTITION BY partition_by) + 2)
    END;

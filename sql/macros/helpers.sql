-- Internal helpers for the other macros and the views.

-- A size as DuckDB prints it, such as '18.8 GiB'. DuckDB 1.4 has no parse_formatted_bytes.
CREATE MACRO _dc_bytes(_size) AS
    try_cast(split_part(_size, ' ', 1) AS DOUBLE) * 1024 ^ strpos('KMGTP', split_part(_size, ' ', 2)[1]);

-- The last argument of every heavy kernel: its threads, and the query's other limits.
-- DuckDB has max_execution_time from 2.0 on.
CREATE MACRO _dc_limits() AS _dc_query_limits(
    current_setting('threads')::DOUBLE,
    _dc_bytes(current_setting('memory_limit')),
    try_cast(current_setting(CASE WHEN version() LIKE 'v1.%' THEN 'memory_limit' ELSE 'max_execution_time' END) AS DOUBLE),
    getvariable('duckcop_timeout')::DOUBLE,
    getvariable('duckcop_max_cpu_seconds')::DOUBLE);

-- Studies that were forked from version 0.2.0 call it by this name.
CREATE MACRO _dc_threads() AS _dc_limits();

-- list() of no rows is NULL, which would skip the kernel and its checks of the other arguments.
-- This copies the list, and a list of structs does not need it.
CREATE MACRO _dc_or_empty(_list) AS coalesce(_list, []);

-- A probability that picks an order statistic. Through text, since a FLOAT 0.05 cast straight to DOUBLE is 0.0500000007.
CREATE MACRO _dc_level(_level) AS _level::VARCHAR::DOUBLE;

-- An argument that may be a list or one value, as a list of text.
CREATE MACRO _dc_items(_given) AS
    CASE WHEN starts_with(ltrim(_given::VARCHAR), '[') THEN _given::VARCHAR::VARCHAR[]
        WHEN _given IS NOT NULL THEN [_given::VARCHAR]
    END;

CREATE MACRO _dc_levels(_levels) AS _dc_items(_levels)::DOUBLE[];

-- Rounded, since 1 - 0.9999 is not the DOUBLE nearest to 0.0001.
CREATE MACRO _dc_tail_of(_confidence, _caller) AS
    CASE WHEN _confidence < 0.5 OR _confidence >= 1
        THEN error(concat(_caller, ': confidence must be in [0.5, 1), such as 0.99; got ', _confidence))
        ELSE round(1 - _confidence, 15)
    END;

-- Tail probabilities, given as themselves or as confidence levels.
CREATE MACRO _dc_tails(_alphas, _default, _confidence, _caller) AS
    CASE WHEN _confidence IS NULL THEN _dc_levels(_alphas)
        WHEN _dc_levels(_alphas) = _default::DOUBLE[]
        THEN list_transform(_dc_levels(_confidence), lambda _level: _dc_tail_of(_level, _caller))
        ELSE error(_caller || ': give alphas or confidence, not both')
    END;

CREATE MACRO _dc_upper_level_status(_alpha) AS
    CASE WHEN _alpha > 0.5
        THEN concat('alpha is the tail probability: for this confidence level, pass ', round(1 - _alpha, 15))
    END;

CREATE MACRO _dc_setting(_name) AS (
    SELECT nullif(trim(s.value), '') FROM duckcop_settings s WHERE s.name = _name
);

-- A setting's comma-separated items. Brackets around them, as in a SQL list, are allowed.
CREATE MACRO _dc_setting_list(_name) AS
    regexp_split_to_array(trim(_dc_setting(_name), '[] '), '\s*,\s*');

CREATE MACRO _dc_setting_error(_name, _value, _kind) AS
    error(concat('the setting ', _name, ' must be ', _kind, '; got ''', _value, ''''));

CREATE MACRO _dc_setting_number(_name) AS (
    SELECT coalesce(try_cast(s.value AS DOUBLE), _dc_setting_error(s.name, s.value, 'a number'))
    FROM duckcop_settings s WHERE s.name = _name AND trim(s.value) <> ''
);

CREATE MACRO _dc_setting_date(_name) AS (
    SELECT coalesce(try_cast(s.value AS DATE), _dc_setting_error(s.name, s.value, 'a date such as 2020-12-31'))
    FROM duckcop_settings s WHERE s.name = _name AND trim(s.value) <> ''
);

CREATE MACRO _dc_setting_numbers(_name) AS (
    SELECT list_transform(regexp_extract_all(s.value, '[^,\s\[\]]+'), lambda _item: coalesce(
        try_cast(_item AS DOUBLE), _dc_setting_error(s.name, s.value, 'numbers separated by commas')))
    FROM duckcop_settings s WHERE s.name = _name AND trim(s.value) <> ''
);

-- A cap on a size as the user has raised it, and the words that say how: the rule of runtime/limits.py.
CREATE MACRO _dc_largest_size(_most) AS
    _most * greatest(1, least(100, nullif(coalesce(getvariable('duckcop_max_cpu_seconds')::DOUBLE, 7200), 0) / 7200));
CREATE MACRO _dc_how_to_raise() AS
    '; this cap grows in proportion to SET VARIABLE duckcop_max_cpu_seconds, which is 7200 by default '
    || '(for a command, set DUCKCOP_MAX_CPU_SECONDS), to a fixed 100 times; past that, split the job';

CREATE MACRO _dc_size(_value, _name, _low, _most, _caller) AS CASE
    WHEN _value NOT BETWEEN _low AND _dc_largest_size(_most) OR _value <> floor(_value)
    THEN error(format('{}: {} must be a whole number from {} to {}; got {:.15g}{}', _caller, _name, _low, _most,
                      _value::DOUBLE, CASE WHEN _value > _dc_largest_size(_most) THEN _dc_how_to_raise() ELSE '' END))
    ELSE _value::BIGINT
END;

-- A study's n_boot, or NULL for 0, which skips its tests.
CREATE MACRO _dc_replicates(_n_boot, _most, _caller) AS nullif(_dc_size(_n_boot, 'n_boot', 0, _most, _caller), 0)::DOUBLE;

-- What rounding a wide number to a DOUBLE loses: in units, or for a DECIMAL in billionths.
CREATE MACRO _dc_lost_digits(_number) AS
    CASE WHEN typeof(_number) LIKE 'DECIMAL%'
        THEN round(1e9 * (try_cast(_number AS DECIMAL(38, 9)) - try_cast(_number::DOUBLE AS DECIMAL(38, 9)))::DOUBLE)
        WHEN typeof(_number) SIMILAR TO 'U?(BIG|HUGE)INT' AND abs(_number::DOUBLE) >= 2 ^ 53
        THEN (try_cast(_number AS HUGEINT) - try_cast(_number::DOUBLE AS HUGEINT))::DOUBLE
    END;

-- A row of a time series for a kernel: the fields t and tick, which runtime/times.py explains, and then _fields.
-- An instant is not read as local time, which repeats an hour when the clocks go back.
CREATE MACRO _dc_timed(_time, _fields) AS struct_concat({
    't': CASE WHEN typeof(_time) SIMILAR TO 'TIMESTAMP(TZ.*|.*TIME ZONE)'
        THEN epoch_us(try_cast(_time AS TIMESTAMPTZ))::DOUBLE
        WHEN typeof(_time) SIMILAR TO 'DATE|TIMESTAMP.*' THEN epoch_us(try_cast(_time AS TIMESTAMP))::DOUBLE
        WHEN typeof(_time) = 'VARCHAR'
        THEN error('a time must be a DATE, a TIMESTAMP or a number, not text; cast it, as in t::DATE')
        ELSE _time::DOUBLE
    END,
    'tick': CASE WHEN typeof(_time) SIMILAR TO 'DATE|TIMESTAMP.*'
        THEN CASE WHEN typeof(_time) SIMILAR TO 'TIMESTAMP(TZ.*|.*TIME ZONE)' THEN 2 ELSE 1 END
            + CASE WHEN typeof(_time) LIKE '%NS'
                THEN 4 * (epoch_ns(try_cast(_time AS TIMESTAMP_NS))
                          - 1000 * epoch_us(try_cast(_time AS TIMESTAMP_NS)::TIMESTAMP))
                ELSE 0 END
        ELSE 4 * coalesce(_dc_lost_digits(_time), 0)
    END::DOUBLE
}, _fields);

-- The time that the fields t and tick of _dc_timed stand for.
CREATE MACRO _dc_time_text(_t, _tick) AS
    CASE WHEN _tick % 4 = 0 THEN printf('%.15g', _t)
        ELSE replace(make_timestamp(try_cast(_t AS BIGINT))::VARCHAR, ' 00:00:00', '')
            || CASE WHEN _tick % 2 = 0 THEN ' UTC' ELSE '' END
    END;

-- ln(_now / _before) of two positive numbers, whose ratio may be beyond a DOUBLE.
CREATE MACRO _dc_log_ratio(_now, _before) AS
    CASE WHEN _now / _before BETWEEN 1e-300 AND 1e300 THEN ln(_now / _before) ELSE ln(_now) - ln(_before) END;

CREATE MACRO _dc_is_simulated(_series) AS starts_with(lower(_series), 'sim_');

-- True, or an error. A macro of an attached database reads the current one's tables, and only the query's text shows it.
CREATE MACRO _dc_is_called_here(_caller) AS
    CASE WHEN list_has_all([lower(current_database()), lower(current_schema()), 'main', 'temp'], list_transform(
        regexp_extract_all(lower(current_query()), '("[^"]+"|\w+)\s*\.\s*(?:"?main"?\s*\.\s*)?"?' || _caller || '"?\s*\(', 1),
        lambda _name: trim(_name, '"')))
        THEN true
        ELSE error(_caller || ': it reads the current database, not the one named before it; run USE on that one first')
    END;

CREATE MACRO _dc_require_series(_series, _caller) AS
    CASE WHEN NOT _dc_is_called_here(_caller) THEN NULL
        WHEN _series IS NULL OR _series IN (SELECT s.series FROM market_series s) THEN _series
        ELSE error(_caller || ': there is no series ''' || _series || '''; market_series lists those there are')
    END;

CREATE MACRO _dc_in_period(_date, _start, _end) AS
    (_start IS NULL OR _date >= _start::DATE) AND (_end IS NULL OR _date <= _end::DATE);

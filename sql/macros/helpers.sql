-- Internal helpers for the other macros and the views.

-- The last argument of every heavy kernel: its threads, and the query's other limits.
-- DuckDB 1.5 has no max_execution_time, and no version can parse the memory_limit that means none.
CREATE MACRO _dc_threads() AS _dc_query_limits(
    current_setting('threads')::DOUBLE,
    try(parse_formatted_bytes(current_setting('memory_limit')))::DOUBLE,
    try_cast(current_setting(CASE WHEN version() LIKE 'v1.%' THEN 'memory_limit' ELSE 'max_execution_time' END) AS DOUBLE),
    getvariable('duckcop_timeout')::DOUBLE,
    getvariable('duckcop_max_cpu_seconds')::DOUBLE);

-- list() of no rows is NULL, which would skip the kernel and its checks of the other arguments.
-- This copies the list, and a list of structs does not need it.
CREATE MACRO _dc_or_empty(_list) AS coalesce(_list, []);

-- A probability that picks an order statistic. Through text, since a FLOAT 0.05 cast straight to DOUBLE is 0.0500000007.
CREATE MACRO _dc_level(_level) AS _level::VARCHAR::DOUBLE;

CREATE MACRO _dc_levels(_levels) AS _levels::VARCHAR[]::DOUBLE[];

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

-- A study's n_boot, or NULL for 0, which skips its tests.
CREATE MACRO _dc_replicates(_n_boot, _most, _caller) AS
    CASE WHEN _n_boot NOT BETWEEN 0 AND _most OR _n_boot <> floor(_n_boot)
        THEN error(format('{}: n_boot must be a whole number from 0 to {}; got {:.15g}', _caller, _most, _n_boot))
        ELSE nullif(_n_boot, 0)
    END;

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

CREATE MACRO _dc_is_simulated(_series) AS starts_with(lower(_series), 'sim_');

CREATE MACRO _dc_require_series(_series, _caller) AS
    CASE WHEN _series IS NULL OR _series IN (SELECT s.series FROM market_series s) THEN _series
        ELSE error(_caller || ': there is no series ''' || _series || '''; market_series lists those there are')
    END;

CREATE MACRO _dc_in_period(_date, _start, _end) AS
    (_start IS NULL OR _date >= _start::DATE) AND (_end IS NULL OR _date <= _end::DATE);

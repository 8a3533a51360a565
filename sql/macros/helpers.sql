-- Internal helpers for the other macros and the views.

-- Heavy kernels stay within this many threads.
CREATE MACRO _dc_threads() AS current_setting('threads')::DOUBLE;

CREATE MACRO _dc_setting(_name) AS (
    SELECT nullif(trim(s.value), '') FROM duckcop_settings s WHERE s.name = _name
);

-- A setting's comma-separated items. Brackets around them, as in a SQL list, are allowed.
CREATE MACRO _dc_setting_list(_name) AS
    regexp_split_to_array(trim(_dc_setting(_name), '[] '), '\s*,\s*');

-- A number that sorts as the time does: microseconds for dates and timestamps.
CREATE MACRO _dc_time(t) AS
    CASE WHEN typeof(t) = 'DATE' OR typeof(t) LIKE 'TIMESTAMP%'
        THEN epoch_us(try_cast(t AS TIMESTAMP))::DOUBLE
        WHEN typeof(t) = 'VARCHAR'
        THEN error('a time must be a DATE, a TIMESTAMP or a number, not text; cast it, as in t::DATE')
        ELSE t::DOUBLE
    END;

CREATE MACRO _dc_is_simulated(_series) AS starts_with(lower(_series), 'sim_');

CREATE MACRO _dc_require_series(_series, _caller) AS
    CASE WHEN _series IS NULL OR _series IN (SELECT s.series FROM market_series s) THEN _series
        ELSE error(_caller || ': there is no series ''' || _series || '''; market_series lists those there are')
    END;

CREATE MACRO _dc_in_period(_date, _start, _end) AS
    (_start IS NULL OR _date >= _start::DATE) AND (_end IS NULL OR _date <= _end::DATE);

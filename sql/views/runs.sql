-- Changes with any series, quote, regime, portfolio or position. MD5, unlike hash(), is the same in every DuckDB version.
CREATE VIEW _dc_data_fingerprint AS
SELECT count(*) || ':' || coalesce(sum(md5_number_lower(line)), 0) AS fingerprint
FROM (
    SELECT concat_ws('|', series, date, value) AS line FROM market_data
    UNION ALL SELECT [series, kind, unit, entity, sector, rating, tenor_years::VARCHAR]::VARCHAR FROM market_series
    UNION ALL SELECT concat_ws('|', regime, start_date, end_date) FROM market_regimes
    UNION ALL SELECT concat_ws('|', portfolio, series, weight) FROM portfolios
    -- Whole rows, which a user's own table of one of these names gives too.
    UNION ALL SELECT _row::VARCHAR FROM positions _row
    UNION ALL SELECT _row::VARCHAR FROM risk_factors _row
    UNION ALL SELECT _row::VARCHAR FROM credit_exposures _row
    UNION ALL SELECT _row::VARCHAR FROM credit_recoveries _row
    UNION ALL SELECT _row::VARCHAR FROM swap_trades _row
    UNION ALL SELECT _row::VARCHAR FROM swap_collateral _row
    UNION ALL SELECT _row::VARCHAR FROM actual_pnl _row
    UNION ALL SELECT _row::VARCHAR FROM risk_limits _row
    UNION ALL SELECT _row::VARCHAR FROM _dc_instruments _row
    UNION ALL SELECT _row::VARCHAR FROM _dc_instrument_prices _row
    UNION ALL SELECT _row::VARCHAR FROM _dc_series_currencies _row
    UNION ALL SELECT _row::VARCHAR FROM _dc_exchange_rates _row
    UNION ALL SELECT _row::VARCHAR FROM _dc_relative_limits _row
);

CREATE MACRO _dc_study_settings(_study) AS (
    SELECT coalesce(string_agg(s.name || '=' || coalesce(s.value, ''), '; ' ORDER BY s.name), '')
    FROM duckcop_settings s
    WHERE starts_with(s.name, _study || '_')
);

-- When and how each study's result_* tables were made, and whether the data or its settings have changed since.
CREATE VIEW duckcop_results AS
SELECT *, data_changed OR settings_changed AS stale
FROM (
    SELECT r.study, r.finished_at, r.seconds, r.version, r.settings, r.seed,
           r.data_fingerprint <> f.fingerprint AS data_changed,
           r.settings <> _dc_study_settings(r.study) AS settings_changed
    FROM duckcop_runs r, _dc_data_fingerprint f
);

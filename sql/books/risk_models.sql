-- Models as values, on any table of changes.

-- The kernels' notes as a status, gravest first. A note is {text, label}, and its text has {series} for the labels.
CREATE MACRO _dc_status_of(_notes) AS list_transform([_notes], lambda _all: coalesce(nullif(array_to_string(
    list_transform(
        list_sort(list_distinct(list_transform(_all, lambda _note: [starts_with(_note.text, 'note')::VARCHAR, _note.text]))),
        lambda _kind: list_transform(
            [list_sort(list_transform(list_filter(_all, lambda _note: _note.text = _kind[2]), lambda _note: _note.label))],
            lambda _labels: replace(_kind[2], '{series}', array_to_string(_labels[:8], ', ')
                || CASE WHEN len(_labels) > 8 THEN ' and ' || len(_labels) - 8 || ' more' ELSE '' END))[1]),
    '. '), ''), 'ok'))[1];

CREATE MACRO _dc_also(_status, _more) AS
    CASE WHEN _more IS NULL THEN _status WHEN _status = 'ok' THEN _more ELSE _status || '. ' || _more END;

CREATE MACRO _dc_note(_text, _series, _time) AS
    {'text': _text, 'label': coalesce(_series, 'the calendar') || coalesce(' (' || _time || ')', '')};

-- A list of structs, checked by its type, since a cast drops a misspelt field without a word.
CREATE MACRO _dc_with_fields(_structs, _fields, _what) AS CASE
    WHEN list_has_all(_fields, regexp_extract_all(lower(typeof(_structs)), '(?:struct\(|, )"?([^" ]+)"? ', 1))
    THEN _structs
    ELSE error(format('{} may have only the fields {}; got {}', _what, array_to_string(_fields, ', '), typeof(_structs)))
END;

CREATE MACRO _dc_design(_volatility, _copula, _dynamic) AS
    {'volatility': _volatility::VARCHAR, 'copula': _copula::VARCHAR, 'dynamic': _dynamic::BOOLEAN::DOUBLE};

-- Kernels know a series by this number.
CREATE MACRO _dc_series_key(_series) AS CASE WHEN _series IS NOT NULL THEN (hash(_series::VARCHAR) >> 11)::DOUBLE END;

CREATE MACRO _dc_key_or_none(_series) AS coalesce(_dc_series_key(_series), -1);

CREATE MACRO _dc_change_row(_moment, _series, _change, _exposure, _is_log) AS _dc_timed(_moment, {
    'key': _dc_series_key(_series),
    'change': coalesce(_dc_number(_change), 0), 'has_change': (_dc_number(_change) IS NOT NULL)::DOUBLE,
    'exposure': coalesce(_dc_number(_exposure), 0), 'has_exposure': (_dc_number(_exposure) IS NOT NULL)::DOUBLE,
    'is_log': _is_log::DOUBLE
});

CREATE MACRO _dc_sorted_distinct(_value, _other) AS
    list_sort(list_distinct(list(DISTINCT CASE WHEN _other IS NOT NULL THEN _value END)));

CREATE MACRO _dc_table_notes(_notes, _names, _times) AS list_transform(_notes.status, lambda _text, _i:
    _dc_note(_text, _names[_notes.factor[_i] + 1], _times[_notes.date[_i]::BIGINT]));

-- A model of the next changes of many series, from rows of (moment, series, change). volatility is none or one of
-- ${volatility.models.models}; copula is one of ${market_risk.scenarios.dependence_models}; dynamic lets the correlation move. An aggregate that gives
-- {model, n, status}. It uses the n times from the start of the youngest series; a change missing after that is 0.
-- Example: SELECT risk_model_fit(date, series, log_return).status FROM market_returns WHERE series IN ('SP500', 'NASDAQ')
CREATE MACRO risk_model_fit(moment, series, change, volatility := 'gjr', copula := 'empirical', dynamic := true) AS
    list_transform([{
        'names': _dc_sorted_distinct(series::VARCHAR, moment),
        'times': _dc_sorted_distinct(moment, series),
        'fit': _dc_risk_model_fit(
            list(_dc_change_row(moment, series, change, 0, 0)),
            _dc_or_empty(list_transform(_dc_sorted_distinct(series::VARCHAR, moment), lambda _name: _dc_series_key(_name))),
            _dc_design(volatility, copula, dynamic), _dc_limits())
    }], lambda _in: CASE WHEN _in.fit IS NOT NULL THEN {
        'model': CASE WHEN _in.fit.model IS NOT NULL THEN {'series': _in.names, 'parameters': _in.fit.model} END,
        'n': _in.fit.outcomes.window_days[1],
        'status': _dc_status_of(_dc_table_notes(_in.fit.outcomes.notes, _in.names, _in.times))
    } END)[1];

CREATE MACRO _dc_range(_factor, _low, _high) AS {
    'factor': _factor::DOUBLE,
    'low': coalesce(_low, '-infinity'::DOUBLE), 'high': coalesce(_high, 'infinity'::DOUBLE)
};

-- Scenarios from the model of risk_model_fit, as rows (scenario, series, change), with the changes summed over the
-- horizon. n := NULL is each day once for the empirical copula over one day, and otherwise 10,000. given is a list of
-- {series, low, high} in changes: low = high fixes one, and NULL leaves an end open.
-- Example: FROM risk_scenarios((SELECT risk_model_fit(date, series, log_return, copula := 't').model
--   FROM market_returns WHERE series IN ('SP500', 'NASDAQ')), n := 3, given := [{series: 'SP500', high: -0.05}])
CREATE MACRO risk_scenarios(model, n := NULL, horizon := 1, seed := 1, given := NULL) AS TABLE
WITH _dc_asked(fitted, draws, days, stream, ranges) AS MATERIALIZED (
    SELECT model, n::DOUBLE, horizon::DOUBLE, seed::DOUBLE,
           _dc_with_fields(given, ['series', 'low', 'high'], 'risk_scenarios: given')
               ::STRUCT(series VARCHAR, low DOUBLE, high DOUBLE)[]
), _dc_drawn AS MATERIALIZED (
    SELECT a.fitted.series AS names, _dc_risk_scenarios(
        a.fitted.parameters, a.draws, a.days, a.stream,
        list_transform(a.ranges, lambda _range: CASE
            WHEN NOT coalesce(list_contains(a.fitted.series, _range.series), a.fitted IS NULL)
            THEN error(concat('risk_scenarios: the model has no series ''', _range.series, ''''))
            WHEN isnan(_range.low) OR isnan(_range.high) THEN error('risk_scenarios: given must not hold a NaN')
            ELSE _dc_range(list_position(a.fitted.series, _range.series) - 1, _range.low, _range.high) END),
        _dc_limits()) AS changes
    FROM _dc_asked a
)
SELECT generate_subscripts(s.changes, 1) AS scenario, s.series, unnest(s.changes) AS change
FROM (SELECT unnest(d.names) AS series, unnest(d.changes) AS changes FROM _dc_drawn d WHERE d.changes IS NOT NULL) s;

-- One-day forecasts from a rolling window, each beside what happened. An aggregate that gives a list of {t, alpha,
-- var, es, pnl, status} for every time with a full window before it. The P&L is the exposure of the time before, times
-- expm1(change) if change_kind is log, or times the change if it is absolute.
-- Example: SELECT unnest(risk_backtest(date, series, log_return, 1e6, window_days := 250), recursive := true)
--   FROM market_returns WHERE series IN ('SP500', 'NASDAQ') AND date >= '2017-12-01'
CREATE MACRO risk_backtest(
    moment, series, change, exposure, change_kind := 'log', volatility := 'gjr', copula := 'empirical', dynamic := true,
    window_days := 1000, alphas := [0.01, 0.025], refit_every := 1, n_sims := 10000, seed := 1
) AS list_transform([{
        'names': _dc_sorted_distinct(series::VARCHAR, moment),
        'times': _dc_sorted_distinct(moment, series),
        'run': _dc_risk_backtest(
            list(_dc_change_row(moment, series, change, exposure, CASE lower(change_kind)
                WHEN 'log' THEN 1 WHEN 'absolute' THEN 0
                ELSE error(concat('risk_backtest: change_kind must be log or absolute; got ''', change_kind, '''')) END)),
            _dc_or_empty(list_transform(_dc_sorted_distinct(series::VARCHAR, moment), lambda _name: _dc_series_key(_name))),
            _dc_design(volatility, copula, dynamic), window_days, _dc_alphas(alphas, 'risk_backtest'), refit_every, n_sims, seed,
            _dc_limits())
    }], lambda _in: list_transform(_in.run.status, lambda _text, _i: {
        't': _in.times[_in.run.day[_i]], 'alpha': _in.run.alpha[_i], 'var': _in.run.var[_i], 'es': _in.run.es[_i],
        'pnl': _in.run.pnl[_i], 'status': replace(_text, '{series}', _dc_note(
            _text, _in.names[_in.run.factor[_i]], _in.times[_in.run.noted_day[_i]::BIGINT]).label)
    }))[1];

-- Engle's DCC, by Gaussian likelihood, on a list of standardised residuals for each time. An aggregate that gives
-- {a, b, next_correlation, loglik, n, status}, or NULL below 20 rows. Above 30 series the likelihood is
-- a sum over neighbouring pairs.
-- Example: SELECT dcc_fit(i, [norm_quantile(u), norm_quantile(v)]) FROM copula_sample(copula('t', 0.5, 5), 500)
CREATE MACRO dcc_fit(moment, zs) AS
    list_transform([{
        'days': _dc_or_empty(list({'time': _dc_timed(moment, {'place': 0::DOUBLE}), 'zs': zs::DOUBLE[]})), 'limits': _dc_limits()
    }], lambda _in:
        _dc_dcc_fit(list_transform(_in.days, lambda _row, _i: {'t': _row.time.t, 'tick': _row.time.tick, 'place': _i::DOUBLE}),
                    list_transform(_in.days, lambda _row: _row.zs), _in.limits))[1];

-- The driver of forecasts. One kernel runs the three stages of scenarios.sql, values.sql and groups.sql, so that no
-- position's scenarios pass through SQL; tests/books shows that the public pieces give the same numbers.

-- The usual models have a kernel of their own, so that a first call compiles no other model.
CREATE MACRO _dc_forecasts(_inputs) AS CASE
    WHEN _inputs.settings.design.copula IN ${market_risk.scenarios.dependence_models:USUAL_NAMES}
    THEN _dc_book_usual_forecasts(_inputs, _dc_limits())
    ELSE _dc_book_forecasts(_inputs, _dc_limits())
END;

-- A row for each group and alpha. A request that cannot be valued has only its book's rows, with the reason.
CREATE MACRO _dc_book_figures(_requests, _legs, _groups) AS TABLE
WITH _dc_dated AS MATERIALIZED (
    FROM _dc_calendars(_requests, _legs)
), numbered AS MATERIALIZED (
    SELECT row_number() OVER () AS number, r.calendar, g.*
    FROM query_table(_groups) g JOIN _dc_placed('_dc_dated') r ON r.request = g.request
), members AS (
    SELECT g.calendar, list({
        'request': g.request::DOUBLE, 'group': g.number::DOUBLE,
        'scope': list_position(${market_risk.books.groups:SCOPES}, g.scope) - 1::DOUBLE, 'member': g.member}) AS members
    FROM (SELECT g.calendar, g.request, g.number, g.scope, unnest(g.members) AS member FROM numbered g) g
    GROUP BY g.calendar
), _dc_results AS MATERIALIZED (
    SELECT unnest(_dc_forecasts(i.inputs))
    FROM (SELECT {'market': m.market, 'settings': m.simulation, 'alphas': m.alphas, 'legs': l.legs, 'members': g.members} AS inputs
          FROM _dc_markets('_dc_dated', _legs) m
          JOIN _dc_calendar_legs('_dc_dated', _legs) l ON l.calendar = m.calendar
          JOIN members g ON g.calendar = m.calendar) i
), cells AS (
    SELECT unnest(c.figures.group) AS number, unnest(c.figures.alpha) AS alpha, unnest(c.figures.var) AS var,
           unnest(c.figures.es) AS es, unnest(c.figures.var_contribution) AS var_contribution,
           unnest(c.figures.es_contribution) AS es_contribution, unnest(c.figures.std_error) AS std_error,
           unnest(c.figures.es_std_error) AS es_std_error, unnest(c.figures.expected_pnl) AS expected_pnl
    FROM _dc_results c
), outcomes AS MATERIALIZED (
    FROM _dc_outcomes(_requests, _legs, '_dc_dated', '_dc_results')
)
SELECT g.request, o.as_of, g.level, g.desk, g.position, g.name, c.* EXCLUDE (number), o.window_days, o.digest, o.status
FROM cells c
JOIN numbered g ON g.number = c.number
JOIN outcomes o ON o.request = g.request
UNION ALL BY NAME
SELECT o.request, o.as_of, 'book' AS level, unnest(o.missed_alphas) AS alpha, o.status FROM outcomes o;

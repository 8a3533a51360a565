-- The driver of forecasts. One kernel runs the three stages of scenarios.sql, values.sql and groups.sql, so that no
-- position's scenarios pass through SQL; tests/books shows that the public pieces give the same numbers.

-- The usual models have a kernel of their own, so that a first call compiles no other model.
CREATE MACRO _dc_forecasts(_inputs) AS CASE
    WHEN _inputs.settings.design.copula IN ${market_risk.scenarios.dependence_models:USUAL_NAMES}
    THEN _dc_book_usual_forecasts(_inputs, _dc_limits())
    ELSE _dc_book_forecasts(_inputs, _dc_limits())
END;

-- A row for each group and alpha. A request that cannot be valued has only its book's rows, with the reason.
CREATE MACRO _dc_book_figures(_requests, _legs, _needs, _groups) AS TABLE
WITH _dc_dated AS MATERIALIZED (
    FROM _dc_calendars(_requests, _legs, _needs)
), numbered AS MATERIALIZED (
    SELECT row_number() OVER () AS number, r.calendar, g.*
    FROM query_table(_groups) g JOIN _dc_placed('_dc_dated') r ON r.request = g.request
), members AS (
    SELECT g.calendar, _dc_member_rows(g) AS members
    FROM (SELECT g.calendar, g.request, g.number, g.scope, unnest(g.members) AS member FROM numbered g) g
    GROUP BY g.calendar
), _dc_results AS MATERIALIZED (
    SELECT unnest(_dc_forecasts(i.inputs))
    FROM (SELECT {'market': m.market, 'settings': m.simulation, 'alphas': m.alphas, 'book': b.book, 'members': g.members} AS inputs
          FROM _dc_markets('_dc_dated', _needs) m
          JOIN _dc_calendar_books('_dc_dated', _legs, _needs) b ON b.market = m.calendar
          JOIN members g ON g.calendar = m.calendar) i
), outcomes AS MATERIALIZED (
    FROM _dc_outcomes(_requests, _legs, _needs, '_dc_dated', '_dc_results')
)
SELECT g.request, o.as_of, g.level, g.desk, g.position, g.name, c.* EXCLUDE (number), o.window_days, o.digest, o.status
FROM _dc_figure_rows('_dc_results') c
JOIN numbered g ON g.number = c.number
JOIN outcomes o ON o.request = g.request
UNION ALL BY NAME
SELECT o.request, o.as_of, 'book' AS level, unnest(o.missed_alphas) AS alpha, o.status FROM outcomes o;

-- The same rows for one request (request, as_of, next_date, settings, shocks) in which only the shocked series move.
CREATE MACRO _dc_held_figures(_requests, _legs, _needs, _groups) AS TABLE
WITH numbered AS MATERIALIZED (
    SELECT row_number() OVER () AS number, g.* FROM query_table(_groups) g SEMI JOIN query_table(_requests) r ON r.request = g.request
), _dc_held_results AS MATERIALIZED (
    SELECT unnest(_dc_book_held_stress(b.dated, _dc_shock_rows(r.shocks), r.settings.alphas, g.members, _dc_limits()))
    FROM _dc_dated_books(_requests, _legs, _needs) b, query_table(_requests) r,
         (SELECT _dc_member_rows(g) AS members FROM (SELECT g.*, unnest(g.members) AS member FROM numbered g) g) g
    WHERE NOT EXISTS (FROM query_table(_legs) l WHERE l.problem IS NOT NULL)
), notes AS (
    SELECT n.note FROM _dc_leg_notes(_requests, _legs, '_dc_held_results') n
    UNION ALL
    SELECT _dc_problem_note(CASE WHEN count(*) = 0 THEN _dc_holds_nothing() ELSE min(l.problem) END) FROM query_table(_legs) l
)
SELECT r.request, r.as_of, g.level, g.desk, g.position, g.name, c.* EXCLUDE (number) REPLACE (coalesce(c.alpha, r.settings.alphas[1]) AS alpha), s.status
FROM numbered g
LEFT JOIN _dc_figure_rows('_dc_held_results') c ON c.number = g.number
CROSS JOIN query_table(_requests) r
CROSS JOIN (SELECT _dc_group_status(n.note) AS status FROM notes n) s
WHERE r.book IS NOT NULL;

-- The third stage: the groups whose risk is measured, as rows (request, level, desk, position, name, scope, members).
-- The members of the scope `holdings` are holdings, and those of `factors` are the keys of the only series that move.
-- The scope `cross` is what the groups of factors leave of the `whole`.

CREATE MACRO _dc_level_order(_level) AS coalesce(list_position(['book', 'desk', 'position'], _level), 4);

CREATE MACRO _dc_whole_books(_requests) AS TABLE
SELECT r.request, 'book' AS level, NULL::VARCHAR AS desk, NULL::VARCHAR AS position, NULL::VARCHAR AS name,
       'whole' AS scope, [0::DOUBLE] AS members
FROM query_table(_requests) r;

CREATE MACRO _dc_desks_and_positions(_legs) AS TABLE
SELECT l.request, 'desk' AS level, l.desk, NULL::VARCHAR AS position, NULL::VARCHAR AS name, 'holdings' AS scope,
       list(l.holding::DOUBLE) AS members
FROM query_table(_legs) l WHERE l.number = l.holding GROUP BY l.request, l.desk
UNION ALL
SELECT l.request, 'position', l.desk, l.position, NULL, 'holdings', [l.holding::DOUBLE]
FROM query_table(_legs) l WHERE l.number = l.holding;

CREATE VIEW _dc_position_tags AS SELECT t.book, t.position, t.tag, t.value, t.desk, t.valid_from, t.valid_to FROM position_tags t;

-- The tags that a caller asks for, as a column `tag`. The levels that every result has are no tags.
CREATE MACRO _dc_tags_asked(_group_by, _caller) AS TABLE
SELECT DISTINCT CASE WHEN g.tag = 'risk_type' OR list_contains(k.known, g.tag) THEN g.tag ELSE error(format(
    '{}: no position has the tag ''{}''; group_by takes {}. The text columns of a positions file become tags',
    _caller, coalesce(g.tag, 'NULL'), array_to_string(list_sort(['risk_type'] || coalesce(k.known, [])), ', '))) END AS tag
FROM (SELECT lower(trim(unnest(_dc_items(_group_by)))) AS tag) g,
     (SELECT list(DISTINCT lower(t.tag)) AS known FROM _dc_position_tags t) k
WHERE NOT coalesce(g.tag IN ('book', 'desk', 'position'), false);

-- A group for each value of each of these tags, and one named NULL for the positions that lack it. Of a position's
-- rows in position_tags, one that names its desk wins, and then the one that starts last.
CREATE MACRO _dc_tag_groups(_requests, _legs, _tags) AS TABLE
WITH candidates AS (
    SELECT l.request, l.holding, l.position, g.tag, t.value
    FROM query_table(_requests) r
    JOIN query_table(_legs) l ON l.request = r.request AND l.number = l.holding
    JOIN query_table(_tags) g ON g.tag <> 'risk_type'
    LEFT JOIN _dc_position_tags t
      ON t.book = l.own_book AND t.position = l.position AND lower(t.tag) = g.tag AND (t.desk IS NULL OR t.desk = l.own_desk)
     AND r.held_on BETWEEN coalesce(t.valid_from, r.held_on) AND coalesce(t.valid_to, r.held_on)
    QUALIFY rank() OVER (PARTITION BY l.request, l.holding, g.tag ORDER BY t.desk NULLS LAST, t.valid_from DESC NULLS LAST) = 1
), tagged AS (
    SELECT c.request, c.holding, c.tag, CASE WHEN min(c.value) < max(c.value) THEN error(format(
        'position_tags gives ''{}'' two values of {} on one day, ''{}'' and ''{}''; end one with valid_to',
        c.position, c.tag, min(c.value), max(c.value))) ELSE min(c.value) END AS name
    FROM candidates c GROUP BY c.request, c.holding, c.position, c.tag
)
SELECT t.request, t.tag AS level, NULL::VARCHAR AS desk, NULL::VARCHAR AS position, t.name, 'holdings' AS scope,
       list(t.holding::DOUBLE) AS members
FROM tagged t GROUP BY t.request, t.tag, t.name;

-- If the tags hold risk_type: a group for each type among a request's series, and the cross term.
CREATE MACRO _dc_risk_type_groups(_needs, _tags) AS TABLE
WITH typed AS MATERIALIZED (
    SELECT t.* FROM _dc_risk_types(_needs) t JOIN query_table(_tags) g ON g.tag = 'risk_type'
)
SELECT t.request, 'risk_type' AS level, NULL::VARCHAR AS desk, NULL::VARCHAR AS position, t.risk_type AS name,
       'factors' AS scope, list(_dc_series_key(t.series)) AS members
FROM typed t GROUP BY t.request, t.risk_type
UNION ALL
SELECT t.request, 'risk_type', NULL, NULL, 'cross', 'cross', [0::DOUBLE] FROM typed t GROUP BY t.request;

-- The book, its desks, its positions, and the groups of these tags.
CREATE MACRO _dc_all_groups(_requests, _legs, _needs, _tags) AS TABLE
FROM _dc_whole_books(_requests)
UNION ALL FROM _dc_desks_and_positions(_legs)
UNION ALL FROM _dc_tag_groups(_requests, _legs, _tags)
UNION ALL FROM _dc_risk_type_groups(_needs, _tags);

-- The members of groups that have a `number`, as the kernels take them. An aggregate of a group's row and one member.
CREATE MACRO _dc_member_rows(_group) AS list({
    'request': _group.request::DOUBLE, 'group': _group.number::DOUBLE,
    'scope': list_position(${market_risk.books.groups:SCOPES}, _group.scope) - 1::DOUBLE, 'member': _group.member});

-- A row for each group's number and alpha in the column `figures` that a kernel gave.
CREATE MACRO _dc_figure_rows(_computed) AS TABLE
SELECT unnest(c.figures.group) AS number, unnest(c.figures.alpha) AS alpha, unnest(c.figures.var) AS var,
       unnest(c.figures.es) AS es, unnest(c.figures.var_contribution) AS var_contribution,
       unnest(c.figures.es_contribution) AS es_contribution, unnest(c.figures.std_error) AS std_error,
       unnest(c.figures.es_std_error) AS es_std_error, unnest(c.figures.expected_pnl) AS expected_pnl,
       unnest(c.figures.value) AS value
FROM query_table(_computed) c;

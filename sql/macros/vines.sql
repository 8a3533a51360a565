CREATE MACRO _dc_as_vine(_vine) AS
    _vine::STRUCT(variables DOUBLE[], partners DOUBLE[], families VARCHAR[], rotations DOUBLE[], params DOUBLE[][]);

-- Selects a regular vine for the ranks of xs, a list of numbers per row. An aggregate that gives
-- {vine, loglik, aic, n, status}. NULL families means independence, gaussian, t, clayton, gumbel, frank and joe, and
-- ['all'] adds the BB families and tawn. The criterion is aic, bic or mbicv. trees truncates the vine. given lists the
-- variables, by position, that vine_sample must be able to fix together.
-- Example: SELECT vine_fit(us).aic FROM mvcopula_sample(mvcopula('t', [[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]], 5), 500)
CREATE MACRO vine_fit(xs, families := NULL, criterion := 'aic', trees := NULL, given := NULL) AS
    _dc_vine_fit(
        list(_dc_observation('vine_fit', xs)),
        CASE WHEN len(_dc_items(families)) = 0
            THEN error('vine_fit: families is empty; name at least one, or pass NULL for the usual ones')
            ELSE _dc_items(families)
        END,
        criterion::VARCHAR, trees::DOUBLE, _dc_levels(given), _dc_limits());

-- The vine's log density at the list of uniforms us.
-- Example: SELECT vine_logpdf(vine_fit([u, v]).vine, [0.3, 0.6]) FROM copula_sample(copula('gumbel', 2), 200)
CREATE MACRO vine_logpdf(v, us) AS _dc_vine_logpdf(_dc_as_vine(v), us::DOUBLE[], _dc_limits());

-- vine_logpdf at each us in a list of points. It reads and checks the vine once, so prefer it for a large one.
-- Example: SELECT vine_logpdfs(vine_fit([u, v]).vine, [[0.3, 0.6], [0.9, 0.8]]) FROM copula_sample(copula('gumbel', 2), 200)
CREATE MACRO vine_logpdfs(v, points) AS _dc_vine_logpdfs(_dc_as_vine(v), points::DOUBLE[][], _dc_limits());

-- The Rosenblatt transform, which makes the vine's draws independent uniforms: each variable's cdf given those that
-- follow it in v.variables.
-- Example: SELECT vine_rosenblatt(vine_fit([u, v]).vine, [0.3, 0.6]) FROM copula_sample(copula('gumbel', 2), 200)
CREATE MACRO vine_rosenblatt(v, us) AS _dc_vine_rosenblatt(_dc_as_vine(v), us::DOUBLE[], _dc_limits());

CREATE MACRO _dc_edges_before(_tree, _dimension) AS (_tree - 1) * (2 * _dimension - _tree) // 2;

-- A row (tree, a, b, given, copula, tau) for each edge: the copula of the variables a and b, given those in the list.
-- Example: FROM vine_edges((SELECT vine_fit([u, v, u - v]).vine FROM copula_sample(copula('gumbel', 2), 200)))
CREATE MACRO vine_edges(v) AS TABLE
WITH _dc_request(_vine) AS MATERIALIZED (
    SELECT _dc_as_vine(v)
), _dc_measured AS MATERIALIZED (
    SELECT r._vine, _dc_vine_edges(r._vine, _dc_limits()) AS _edges FROM _dc_request r
)
SELECT unnest(list_transform(m._edges.tree, lambda _tree, _edge: {
    'tree': _tree,
    'a': m._vine.variables[m._edges.place[_edge]]::BIGINT,
    'b': m._vine.partners[_edge]::BIGINT,
    'given': list_sort(list_transform(range(1, _tree), lambda _below:
        m._vine.partners[_dc_edges_before(_below, len(m._vine.variables)) + m._edges.place[_edge]]::BIGINT)),
    'copula': {
        'family': lower(m._vine.families[_edge]), 'rotation': m._vine.rotations[_edge]::INTEGER,
        'params': list_filter(m._vine.params[_edge], lambda _value: _value IS NOT NULL)
    },
    'tau': m._edges.tau[_edge]
}), max_depth := 2)
FROM _dc_measured m;

-- n draws from the vine, as rows (i, us). given is a list of {variable, low, high} in u: low = high fixes a variable,
-- and NULL leaves an end open. The draws are exact, or the query is refused with the remedy.
-- Example: FROM vine_sample((SELECT vine_fit([u, v]).vine FROM copula_sample(copula('clayton', 2), 200)), 3,
--   given := [{variable: 1, high: 0.01}])
CREATE MACRO vine_sample(v, n, seed := 1, given := NULL) AS TABLE
WITH _dc_request(_vine, _rows, _seed, _given) AS MATERIALIZED (
    SELECT _dc_as_vine(v), n::DOUBLE, seed::DOUBLE, _dc_given_rows(given, 'vine_sample: given')
), _dc_blocks AS (
    SELECT r.*, unnest(range(_dc_vine_blocks(r._vine, r._rows, r._given, _dc_limits()))) AS _block FROM _dc_request r
), _dc_draws AS (
    SELECT b._rows,
        unnest(range(2048 * b._block + 1, 2048 * b._block + 2049)) AS _row,
        unnest(_dc_vine_block(b._vine, b._block::DOUBLE, b._seed, b._given, _dc_limits())) AS _draw
    FROM _dc_blocks b
)
SELECT d._row AS i, d._draw AS us FROM _dc_draws d WHERE d._row <= d._rows AND d._draw IS NOT NULL;

CREATE MACRO _dc_pair_json(_family, _rotation, _params) AS
    list_transform([list_filter(_params, lambda _value: _value IS NOT NULL)], lambda _values: {
        'fam': _family, 'll': NULL::DOUBLE, 'nobs': 0, 'npars': len(_values)::DOUBLE,
        'par': {'data': nullif(_values, []), 'shape': [len(_values), least(len(_values), 1)]},
        'rot': _rotation, 'vt': ['c', 'c']
    })[1];

-- The vine in vinecopulib's JSON, which pyvinecopulib reads with Vinecop.from_json.
-- Example: SELECT vine_to_json(vine_fit([u, v]).vine) FROM copula_sample(copula('gumbel', 2), 200)
CREATE MACRO vine_to_json(v) AS list_transform([_dc_vine_to_json(_dc_as_vine(v))], lambda _w:
    list_transform([list_transform(range(1, _w.trees + 1), lambda _tree:
        range(_dc_edges_before(_tree, len(_w.variables)) + 1, _dc_edges_before(_tree + 1, len(_w.variables)) + 1))
    ], lambda _trees: CASE WHEN _w IS NOT NULL THEN to_json({
        'loglik': NULL::DOUBLE,
        'nobs_': 0,
        'pair copulas': map_from_entries(list_transform(_trees, lambda _edges, _tree: (
            'tree' || _tree - 1,
            map_from_entries(list_transform(_edges, lambda _edge, _place: (
                'pc' || _place - 1, _dc_pair_json(_w.families[_edge], _w.rotations[_edge], _w.params[_edge]))))))),
        'structure': {
            'array': {
                'd': len(_w.variables),
                'data': list_transform(_trees, lambda _edges: list_select(_w.places, _edges)),
                't': _w.trees
            },
            'order': _w.variables
        },
        'threshold': 0::DOUBLE,
        'var_types': list_transform(_w.variables, lambda _variable: 'c')
    })::VARCHAR END)[1])[1];

-- The parts of the file that make the vine. One of the wrong type is NULL.
CREATE MACRO _dc_vine_document(_text) AS CASE
    WHEN strlen(_text) > 20_000_000 THEN error('vine_from_json: the text is longer than the fixed limit of 20 MB; truncate the vine')
    WHEN NOT json_valid(_text) THEN error('vine_from_json: the text is not JSON')
    ELSE from_json(_text, '{
        "structure": {"array": {"d": "DOUBLE", "t": "DOUBLE", "data": [["DOUBLE"]]}, "order": ["DOUBLE"]},
        "pair copulas": "MAP(VARCHAR, MAP(VARCHAR, STRUCT(fam VARCHAR, rot DOUBLE, par STRUCT(data DOUBLE[]))))"}')
END;

CREATE MACRO _dc_vine_of_pairs(_order, _places, _pairs) AS CASE
    WHEN len(list_filter(_pairs, lambda _pair: _pair.fam IS NULL OR _pair.rot IS NULL)) > 0
    THEN error('vine_from_json: the vine''s structure is broken: an edge has no pair copula with fam and rot')
    ELSE _dc_vine_from_json(
        _order, _places,
        list_transform(_pairs, lambda _pair: _pair.fam),
        list_transform(_pairs, lambda _pair: _pair.rot),
        list_transform(_pairs, lambda _pair: coalesce(len(_pair.par.data), 0)::DOUBLE),
        list_transform(_pairs, lambda _pair: [_pair.par.data[1], _pair.par.data[2], _pair.par.data[3]]))
END;

CREATE MACRO _dc_vine_of_document(_order, _array, _copulas, _is_blank) AS CASE
    WHEN _order IS NULL OR _array.data IS NULL
    THEN error('vine_from_json: the text is not a vine of vinecopulib: it lacks structure.order or structure.array.data')
    WHEN _array.d IS DISTINCT FROM len(_order) OR _array.t IS DISTINCT FROM len(_array.data)
        OR len(list_filter(_array.data, lambda _row, _tree: len(_row) IS DISTINCT FROM len(_order) - _tree)) > 0
    THEN error('vine_from_json: the vine''s structure is broken: its array does not have the shape that d and t give')
    WHEN len(_order) > 2000 OR len(flatten(_array.data)) > 20_000
    THEN error('vine_from_json: the vine is past the limit of 2,000 variables and 20,000 edges, which is fixed; truncate it')
    -- vinecopulib writes null for a structure whose copulas are all independence.
    WHEN _is_blank THEN _dc_vine_of_pairs(_order, flatten(_array.data), list_transform(flatten(_array.data), lambda _partner:
        {'fam': 'Independence', 'rot': 0::DOUBLE, 'par': {'data': []::DOUBLE[]}}))
    WHEN list_sum(list_transform(map_values(_copulas), lambda _tree: cardinality(_tree))) <> len(flatten(_array.data))
    THEN error('vine_from_json: the vine''s structure is broken: it must have one pair copula for each edge')
    ELSE _dc_vine_of_pairs(_order, flatten(_array.data), flatten(list_transform(_array.data, lambda _row, _tree:
        list_transform([_copulas['tree' || _tree - 1]], lambda _pairs:
            list_transform(_row, lambda _partner, _place: _pairs['pc' || _place - 1]))[1])))
END;

-- The vine in a text of vinecopulib's JSON, such as Vinecop.to_json gives. Its nonparametric family is refused.
-- Example: SELECT vine_from_json(vine_to_json(vine_fit([u, v]).vine)) FROM copula_sample(copula('gumbel', 2), 200)
CREATE MACRO vine_from_json(text) AS
    list_transform(list_filter([text::VARCHAR], lambda _text: _text IS NOT NULL), lambda _text:
        list_transform([_dc_vine_document(_text)], lambda _file:
            _dc_vine_of_document(
                _file.structure."order", _file.structure."array", _file."pair copulas",
                json_type(_text, '$."pair copulas"') = 'NULL'))[1])[1];

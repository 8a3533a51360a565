"""Makes long calls of any catalogue entry, so that a new function needs no case of its own.

It records the arguments that the entry gets from the examples of the reference, and then enlarges them.
"""

import contextlib
import functools
import re
from unittest import mock

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import duckcop
from duckcop.bindings.arrow.udf import Udf
from duckcop.compiler.annotations import annotations_of, is_record
from duckcop.database import sqlfiles
from duckcop.functions import catalogue
from duckcop.runtime.limits import SIZE_GROWTH
from duckcop.runtime.types import Array, OneOf, Role, Size, Within
from tests.support import load_small_demo

ROWS = 1_000_000
MOST_NUMBERS = 4_000_000
UNBOUNDED = 1e15
NO_SIZES = ("seed", "substream", "block", "rotation", "shape", "trade_date")
BEYOND_THE_EXAMPLES = (
    "FROM book_risk('sim_fund', model := 'vine')",
    "FROM book_stress('sim_fund', [{series: 'sim_swap_10y', move: 0.01}], others := 'hold')",
)


def _reach(definition, definitions):
    """The text of a definition and of all that it uses."""
    texts, pending = {}, [definition]
    while pending:
        found = pending.pop()
        if found.name not in texts:
            texts[found.name] = found.body
            pending += [definitions[name] for name in re.findall(r"\w+", found.body) if name in definitions]
    return "".join(texts.values())


def recorded_arguments():
    """For each entry, the first row of arguments that it accepted in an example, as Arrow arrays."""
    recorded, evaluate = {}, Udf._evaluate

    def recording(udf, columns, **more):
        result = evaluate(udf, columns, **more)
        valid = pc.indices_nonzero(result.column(0).is_valid()).to_pylist()
        if valid and udf.entry.name not in recorded:
            chosen = columns[: len(udf.entry.arguments)]
            recorded[udf.entry.name] = [pa.array([c[valid[0]].as_py()], c.type) for c in chosen]
        return result

    definitions = {d.name: d for d in sqlfiles.definitions()}
    public = sorted((d for d in definitions.values() if d.is_public), key=lambda d: not d.example)
    with duckcop.connect() as con, mock.patch.object(Udf, "_evaluate", recording):
        load_small_demo(con)
        for definition in public:
            text = _reach(definition, definitions) + definition.example
            if any(e.name not in recorded and f"{e.sql_name}(" in text for e in walked_entries()):
                con.sql(definition.example or f"FROM {definition.name}").fetchall()
        for query in BEYOND_THE_EXAMPLES:
            con.sql(query).fetchall()
    return recorded


def _sizes(name, annotation):
    """The paths of the whole numbers in an argument that may say how much to do, with their ranges."""
    if is_record(annotation.base) and Role.ROWS not in annotation.notes:
        for field, part in annotations_of(annotation.base).items():
            yield from (((name, *path), limits) for path, limits in _sizes(field, part))
    elif annotation.base is int and not (
        annotation.note(OneOf) or annotation.note(Array) or name in NO_SIZES
    ):
        yield (name,), annotation.note(Within) or Within()


def sizes_of(entry):
    return [found for name, annotation in entry.arguments.items() for found in _sizes(name, annotation)]


@functools.cache
def walked_entries():
    return [entry for entry in catalogue() if entry.heavy or sizes_of(entry)]


def _with_number(column, path, number):
    if not path:
        return pa.array([float(number)])
    fields = {field.name: column.field(field.name) for field in column.type}
    fields[path[0]] = _with_number(fields[path[0]], path[1:], number)
    return pa.StructArray.from_arrays(list(fields.values()), list(fields))


def _repeated(values, copies, name):
    """Times go on rising, whole numbers recur, and other numbers move a little, to avoid ties."""
    if pa.types.is_struct(values.type):
        fields = [_repeated(values.field(field.name), copies, field.name) for field in values.type]
        return pa.StructArray.from_arrays(fields, [field.name for field in values.type])
    if pa.types.is_list(values.type):
        lengths = np.tile(values.value_lengths().fill_null(0).to_numpy(), copies)
        offsets = pa.array(np.concatenate([[0], np.cumsum(lengths)]), pa.int32())
        return pa.ListArray.from_arrays(offsets, _repeated(values.flatten(), copies, ""))
    if not pa.types.is_floating(values.type):
        return pa.concat_arrays([values] * copies)
    numbers = values.to_numpy(zero_copy_only=False)
    repeated = np.tile(numbers, copies)
    if name in ("t", "times"):
        ranks = np.unique(numbers, return_inverse=True)[1]
        repeated = np.tile(ranks, copies) + np.repeat(np.arange(copies) * (ranks.max() + 1.0), len(numbers))
    elif not (numbers % 1 == 0).all():
        repeated *= 1 - 1e-3 * np.random.default_rng(1).random(len(repeated))
    return pa.array(repeated, from_pandas=True)


def _longest_list(column):
    if pa.types.is_struct(column.type):
        return max(_longest_list(column.field(i)) for i in range(column.type.num_fields))
    if not pa.types.is_list(column.type) or not len(column):
        return 0
    return max(pc.max(column.value_lengths()).as_py() or 0, _longest_list(column.flatten()))


def _lengthened(column, length, copies, name):
    """Repeat each list of this length, however deep it lies."""
    if _longest_list(column) != length:
        return column
    if pa.types.is_struct(column.type):
        fields = [_lengthened(column.field(f.name), length, copies, f.name) for f in column.type]
        return pa.StructArray.from_arrays(fields, [field.name for field in column.type])
    lists = [
        _repeated(row.values, copies, name)
        if len(row) == length
        else _lengthened(row.values, length, copies, "")
        for row in column
    ]
    return pa.ListArray.from_arrays(np.cumsum([0, *map(len, lists)], dtype=np.int32), pa.concat_arrays(lists))


def with_largest_sizes(entry, columns, raised=False, beyond=False):
    """For each size among the arguments, its name and a table of one row with it at or beyond its cap."""
    given = dict(zip(entry.arguments, columns, strict=True))
    for (name, *path), limits in sizes_of(entry):
        if isinstance(limits, Size) or not (raised or beyond):
            size = min(limits.high, UNBOUNDED) * (SIZE_GROWTH if raised else 1) + beyond
            label = ".".join([name, *path]) + " raised" * raised + " beyond" * beyond
            yield label, pa.table(given | {name: _with_number(given[name], path, size)})


def with_longer_data(entry, columns):
    """Tables of one row in which the longest lists are repeated: to a million items, then to fewer."""
    length = max(map(_longest_list, columns))
    if entry.heavy and length > 1:
        copies = min(ROWS // length, 8 * MOST_NUMBERS // sum(column.nbytes for column in columns))
        while copies > 1:
            given = zip(entry.arguments, columns, strict=True)
            yield pa.table({name: _lengthened(column, length, copies, name) for name, column in given})
            copies //= 12


@contextlib.contextmanager
def query_of(con: duckdb.DuckDBPyConnection, entry, table, repeats=1):
    con.from_arrow(table).create("arguments")
    arguments = [f'a."{name}"' for name in entry.arguments] + ["_dc_limits()"] * entry.heavy
    # The condition keeps DuckDB from evaluating the one row of arguments only once.
    arguments[0] = f"CASE WHEN r.i >= 0 THEN {arguments[0]} END"
    call = f"{entry.sql_name}({', '.join(arguments)})"
    try:
        yield f"SELECT count({call}) FROM range({repeats}) r(i), arguments a"
    finally:
        con.execute("DROP TABLE arguments")

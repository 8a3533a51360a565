"""Turns a macro's example into a lateral call, in which every argument is a column of another table."""

import re

from duckcop.database import sqlfiles

_TOKEN = re.compile(r"'[^']*'|\w+|.", re.DOTALL)
_TABLE_NAMES = ("loans",)  # DuckDB needs a constant


def _split(text, separator):
    """At each separator outside brackets, up to a bracket that was opened before the text."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth < 0:
            break
        if token == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return parts


def _arguments(text, name):
    """Those of the first call of `name`, as (parameter or empty, value)."""
    items = _split(re.split(rf"\b{name}\(", text, maxsplit=1)[1], ",")
    return [re.fullmatch(r"\s*(?:(\w+) := )?(.*)", item, re.DOTALL).groups("") for item in items if item]


def _plain_and_lateral(macro):
    values = {parameter or value: value for parameter, value in _arguments(macro.signature, macro.name)}
    for position, (parameter, value) in enumerate(_arguments(macro.example, macro.name)):
        values[parameter or list(values)[position]] = value
    columns = ", ".join(f"{value} AS given_{name}" for name, value in values.items())
    references = (value if name in _TABLE_NAMES else f"given_{name}" for name, value in values.items())
    plain, lateral = (f"{macro.name}({', '.join(items)})" for items in (values.values(), references))
    if macro.is_table_macro:
        return f"FROM {plain}", f"SELECT found.* FROM (SELECT {columns}), {lateral} found"
    source = "".join(f"FROM {rest}" for rest in _split(macro.example, "FROM")[1:])
    return (
        f"SELECT {plain} AS found {source}",
        f"SELECT found FROM (SELECT {columns} {source}), (SELECT {lateral} AS found)",
    )


def _reads_many_rows(name):
    used = sqlfiles.names_used_by(name)
    return re.search(r"\b(list|count)\(", sqlfiles.declared()[name].body) or any(map(_reads_many_rows, used))


def lateral_calls():
    """For each macro but the aggregates, two queries that must agree. The defaults are passed too."""
    return {
        macro.name: _plain_and_lateral(macro)
        for macro in sqlfiles.definitions()
        if macro.is_public
        and macro.kind == "MACRO"
        and _arguments(macro.signature, macro.name)
        and (macro.is_table_macro or not _reads_many_rows(macro.name))
    }

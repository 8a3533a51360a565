"""Writes the catalogue as C data for the bridge."""

from collections.abc import Iterator, Sequence

from duckcop.bindings.driver import driver_of
from duckcop.bindings.marshalling import reading, writing
from duckcop.bindings.precompile import CALLED_BY_PYTHON
from duckcop.compiler.annotations import symbol_of
from duckcop.compiler.target import CpuLevel
from duckcop.functions.entry import Entry, SqlType
from duckcop.runtime import record
from duckcop.runtime.types import TEXTS

_CONSTANTS = {
    record: "ROWS PROBLEM REFUSED_NUMBER REFUSED_TEXT REFUSED_TEXT_LENGTH HEADER_WORDS "
    "QUERY IS_CANCELLED CANCEL OUT_OF_MEMORY SHOWN_TEXT_BYTES",
    reading: "VALUES VALIDITY INPUT_NODE_WORDS",
    writing: "CELLS VALID OUTPUT_NODE_WORDS",
}


def _string(text: str) -> str:
    escaped = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in text.encode())
    return '"{}"'.format("".join(escaped))


def _type(sql_type: SqlType, field: str = "") -> str:
    """A `Type` initialiser, with its children and names inline."""
    children = ", ".join(_type(child, name) for name, child in sql_type.children.items())
    names = ", ".join(map(_string, sql_type.names))
    parts = (
        f"TYPE_{sql_type.kind}",
        _string(field),
        str(len(sql_type.children)),
        f"(const Type[]){{{children}}}" if children else "NULL",
        str(len(sql_type.names)),
        f"(const char *const[]){{{names}}}" if names else "NULL",
    )
    return f"{{{', '.join(parts)}}}"


def _lines(entries: Sequence[Entry], levels: Sequence[CpuLevel]) -> Iterator[str]:
    drivers = {entry: driver_of(entry) for entry in entries}  # writing a driver declares its messages
    for module, names in _CONSTANTS.items():
        yield from (f"#define {name} {getattr(module, name)}LL" for name in names.split())
    yield "static const Level LEVELS[] = {"
    yield from (f"    {{{_string(level.name)}, {level.rank}}}," for level in levels)
    yield "};"
    symbols = [*(driver.symbol for driver in drivers.values()), *map(symbol_of, CALLED_BY_PYTHON)]
    yield from (f"extern Driver {level.symbol(symbol)};" for symbol in symbols for level in levels)
    yield "static const Kernel KERNELS[] = {"
    for symbol in symbols:
        versions = ", ".join(level.symbol(symbol) for level in levels)
        yield f"    {{{_string(symbol)}, (Driver *const[]){{{versions}}}}},"
    yield "};"
    yield "static const Text TEXTS[] = {"
    yield from (f"    {{{code}LL, {_string(text)}}}," for code, text in sorted(TEXTS.items()))
    yield "};"
    yield "static const Function FUNCTIONS[] = {"
    for i, entry in enumerate(drivers):
        arguments = SqlType("STRUCT", {str(i): found for i, found in enumerate(entry.argument_types)})
        inputs, outputs = len(list(arguments.walk())) - 1, len(list(entry.result_type.cells()))
        names = f"{_string(entry.sql_name)}, {_string(entry.error_prefix)}, &KERNELS[{i}], {entry.heavy:d}"
        yield f"    {{{names}, {inputs}, {outputs}, {_type(arguments)}, {_type(entry.result_type)}}},"
    yield "};"


def catalogue_header(entries: Sequence[Entry], levels: Sequence[CpuLevel]) -> str:
    return "\n".join(_lines(entries, levels)) + "\n"

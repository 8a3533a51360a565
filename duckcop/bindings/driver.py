"""Writes each entry's driver: the compiled loop that reads a chunk, checks it and calls the kernel.

Both bindings only describe their columns in a call record and hand it to the driver, so NULLs,
checks and messages cannot differ between them.
"""

import functools
import linecache
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from duckcop.bindings.marshalling.reading import INPUT_NODE_WORDS
from duckcop.bindings.marshalling.writing import OUTPUT_NODE_WORDS
from duckcop.compiler.annotations import Annotation, annotations_of, is_record, symbol_of
from duckcop.compiler.units import Unit
from duckcop.functions.entry import Entry, sql_type
from duckcop.runtime.limits import Limits, size_cap
from duckcop.runtime.record import HEADER_WORDS
from duckcop.runtime.types import Array, OneOf, Role, Size, Within, problem

_LARGEST_WHOLE = 2.0**53
_PRELUDE = """\
from math import inf
import numpy as np
from duckcop.runtime import calls, limits, machine, record, threads
from duckcop.runtime.language import kernel
from duckcop.bindings.marshalling import reading, runs, writing
from duckcop.runtime.types import MISSING, Call
"""


@dataclass(frozen=True)
class Driver:
    unit: Unit
    drive: Callable[[int], None]

    @property
    def symbol(self) -> str:
        return symbol_of(self.drive)


def _input_words(annotation: Annotation) -> int:
    return INPUT_NODE_WORDS * len(list(sql_type(annotation, is_result=False).walk()))


def _describe(limits: Within, whole: bool) -> str:
    low, high = (f"{end:.16g}" for end in (limits.low, limits.high))
    if whole and limits.ends == "[]":
        return f"a whole number from {low} to {high}"
    if limits.low == -math.inf and limits.high == math.inf:
        return "finite"
    if limits.high == math.inf:
        bound = f"above {low}" if limits.ends[0] == "(" else f"at least {low}"
        return bound + (" and finite" if limits.ends[1] == ")" else "")
    return f"{'a whole number ' if whole else ''}in {limits.ends[0]}{low}, {high}{limits.ends[1]}"


class _Source:
    """The statements of one driver, by stage."""

    def __init__(self) -> None:
        self.constants: dict[str, Any] = {}
        self.null_tests: list[str] = []
        self.reads: list[str] = []
        self.breaks: list[str] = []

    def constant(self, value: Any) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants[name] = value
        return name

    def assign(self, expression: str) -> str:
        variable = f"value_{len(self.reads)}"
        self.reads.append(f"{variable} = {expression}")
        return variable

    def check(self, checker: str, value: str, name: str, annotation: Annotation) -> None:
        limits, whole = annotation.note(Within), annotation.base is int
        is_size = isinstance(limits, Size)
        if whole:
            limits = limits or Within()
            limits = Within(max(limits.low, -_LARGEST_WHOLE), min(limits.high, _LARGEST_WHOLE), limits.ends)
        if limits:
            low = math.nextafter(limits.low, math.inf) if limits.ends[0] == "(" else limits.low
            high = math.nextafter(limits.high, -math.inf) if limits.ends[1] == ")" else limits.high
            message = f"{name} must be {_describe(limits, whole)}; got {{value}}"
            checks = [f"{low}, {math.inf if is_size else high}, {whole}, {problem(message)}"]
            if is_size:
                checks.append(f"-inf, limits.largest_size(call, {high}), False, {size_cap(message)}")
            self.reads += [f"reading.{checker}(call, {value}, reading.Check({check}))" for check in checks]

    def read(self, name: str, annotation: Annotation, node: int, required: bool = True) -> str:
        """Add the statements that read one argument, and return the expression for its value."""
        # list() of no rows is NULL. Read as empty, it lets the other arguments be checked.
        required = required and not {Role.NULLABLE, Role.ROWS}.intersection(annotation.notes)
        array, choice = annotation.note(Array), annotation.note(OneOf)
        is_number = Role.COLUMN in annotation.notes or not (array or choice or is_record(annotation.base))
        if required:
            test = "np.isnan(reading.read_number({}))" if is_number else "reading.is_null({})"
            self.null_tests.append(test.format(f"call, {node}, row"))
        if is_record(annotation.base):
            return self._read_record(annotation, node, required)
        if choice:
            return self._read_choice(name, choice, node, many=bool(array))
        if Role.COLUMN in annotation.notes:
            self.breaks.append(f"runs.break_at_gaps(call, {node}, breaks)")
            value = self.assign(f"reading.read_elements(call, {node}, row, length)")
            self.check("check_numbers", value, name, annotation)
            return value
        if array:
            return self._read_array(name, annotation, array, node)
        self.breaks.append(f"runs.break_at_new_number(call, {node}, breaks)")
        value = self.assign(f"reading.read_number(call, {node}, row)")
        self.check("check_number", value, name, annotation)
        if annotation.base is int:
            return f"(int({value}) if {value} == {value} else MISSING)"
        return f"(abs({value}) > 0)" if annotation.base is bool else value

    def _read_choice(self, name: str, choice: OneOf, node: int, many: bool) -> str:
        packed = b"".join(bytes([len(text)]) + text.lower().encode() for text in choice.names)
        names = self.constant(np.frombuffer(packed, np.uint8))
        code = problem(
            f"{name} must be {'among' if many else 'one of'} {', '.join(choice.names)}; got {{value}}"
        )
        self.breaks.append("breaks.fill(True)" if many else f"runs.break_at_new_text(call, {node}, breaks)")
        return self.assign(f"reading.read_name{'s' if many else ''}(call, {node}, row, {names}, {code})")

    def _read_array(self, name: str, annotation: Annotation, array: Array, node: int) -> str:
        self.breaks.append(f"runs.break_at_new_list(call, {node}, {array.dimensions}, breaks)")
        if array.dimensions == 1:
            value = elements = self.assign(f"reading.read_vector(call, {node}, row)")
        else:
            ragged = problem(f"the lists in {name} must all have one length; got another of length {{value}}")
            value = self.assign(f"reading.read_matrix(call, {node}, row, {ragged})")
            elements = f"np.frombuffer({value}, np.float64)"  # Numba's ravel needs Python
        self.check("check_numbers", elements, name, annotation)
        return value

    def _read_record(self, annotation: Annotation, node: int, required: bool) -> str:
        fields = annotations_of(annotation.base)
        values = []
        if Role.ROWS in annotation.notes:
            self.breaks.append("breaks.fill(True)")
            complete = self.assign(f"reading.complete_rows(call, {node}, row, {len(fields)})")
            for index, (name, part) in enumerate(fields.items()):
                values.append(self.assign(f"reading.read_field(call, {node}, row, {index}, {complete})"))
                self.check("check_numbers", values[-1], name, part)
        else:
            self.breaks.append(f"runs.break_at_nulls(call, {node}, breaks)")
            node += INPUT_NODE_WORDS
            for name, part in fields.items():
                values.append(self.read(name, part, node, required))
                node += _input_words(part)
        return f"{self.constant(annotation.base)}({', '.join(values)})"


def _indent(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _writes(value: str, annotation: Annotation, node: int) -> list[str]:
    place, array = f"call, {node}, row", annotation.note(Array)
    variable = f"result_{node}"
    if is_record(annotation.base):
        lines = [f"writing.write_cell({place}, 0, True)"]
        node += OUTPUT_NODE_WORDS
        for name, part in annotations_of(annotation.base).items():
            lines += _writes(f"{variable}.{name}", part, node)
            node += OUTPUT_NODE_WORDS * len(list(sql_type(part, is_result=True).cells()))
    elif array:
        writer = "write_vector" if array.dimensions == 1 else "write_matrix"
        lines = [f"writing.{writer}({place}, {variable})"]
    else:
        lines = [
            f"writing.{'write_number' if annotation.base is float else 'write_integer'}({place}, {variable})"
        ]
    if annotation.optional:
        lines = [f"if {variable} is not None:", *_indent(lines)]
    return [f"{variable} = {value}", *lines]


def _generate(entry: Entry) -> tuple[str, dict[str, Any]]:
    """The driver's source and the constants that it names."""
    source = _Source()
    values = ["call"] if entry.takes_call else []
    node = HEADER_WORDS
    for name, annotation in entry.arguments.items():
        values.append(source.read(name, annotation, node))
        node += _input_words(annotation)
    output = node + (_input_words(Annotation(Limits)) if entry.heavy else 0)
    target = source.constant(entry.kernel)

    body = [f"if {' or '.join(source.null_tests) or False}:", "    return", *source.reads]
    body += ["if call[record.PROBLEM] != 0:", "    return"]
    if entry.takes_columns:
        parameters = "call: Call, row: int, length: int"
        body.append(f"{target}({', '.join(values)}, writing.output_column(call, {output}, row, length))")
        body.append(f"writing.finish_column(call, {output}, row, length)")
        loop = ["breaks = np.zeros(rows, np.bool_)", *source.breaks, "row = 0"]
        loop += [
            "while row < len(breaks) and not calls.stopped(call):",
            "    length = runs.run_length(breaks, row)",
        ]
        loop += ["    task(call, row, length)", "    row += length"]
    else:
        parameters = "call: Call, row: int"
        body += _writes(f"{target}({', '.join(values)})", entry.result, output)
        loop = ["for row in range(rows):", "    task(call, row)"]
        if entry.heavy:
            loop = ["calls.parallel_for(call, task, rows, ())"]
    words = output + OUTPUT_NODE_WORDS * len(list(entry.result_type.cells()))
    start = [f"call = machine.words_at(address, {words})"]
    if entry.heavy:
        fields = range(node + INPUT_NODE_WORDS, output, INPUT_NODE_WORDS)
        numbers = ", ".join(f"reading.read_number(call, {field}, 0)" for field in fields)
        start.append(f"limits.set_limits(call, limits.Limits({numbers}))")
    start.append("machine.hand_over(threads.run_call, loop, call[record.ROWS], (call,))")
    lines = [_PRELUDE, "@kernel", f"def task({parameters}) -> None:", *_indent(body)]
    lines += ["@kernel", "def loop(call: Call, rows: int) -> None:", *_indent(loop)]
    lines += ["@kernel", "def drive(address: int) -> None:", *_indent(start), ""]
    return "\n".join(lines), source.constants


@functools.cache
def driver_of(entry: Entry) -> Driver:
    source, constants = _generate(entry)
    name = f"driver.{entry.name}"
    filename, scope = f"<{name}>", {"__name__": name, **constants}
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    exec(compile(source, filename, "exec"), scope)
    return Driver(Unit(name, scope), scope["drive"])

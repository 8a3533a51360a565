"""One declaration of the catalogue, and the SQL types that follow from its kernel's annotations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from duckcop.compiler.annotations import Annotation, annotations_of, is_record
from duckcop.runtime.limits import Limits
from duckcop.runtime.types import Array, OneOf, Role


@dataclass(frozen=True, eq=False)
class SqlType:
    kind: str  # DOUBLE, BIGINT, INTEGER, BOOLEAN, VARCHAR, LIST or STRUCT
    children: dict[str, "SqlType"] = field(default_factory=dict)
    names: tuple[str, ...] = ()  # the texts of a VARCHAR by position; empty for a status

    def __str__(self) -> str:
        if self.kind == "LIST":
            return f"{self.element}[]"
        if self.kind == "STRUCT":
            return "STRUCT({})".format(
                ", ".join(f'"{name}" {child}' for name, child in self.children.items())
            )
        return self.kind

    @property
    def element(self) -> "SqlType":
        return self.children["element"]

    def walk(self) -> Iterator["SqlType"]:
        """This type and all inside it, parents first: the order of a call's input nodes."""
        yield self
        for child in self.children.values():
            yield from child.walk()

    def cells(self) -> Iterator["SqlType"]:
        """The same, but a list is one node: the order of a call's output nodes."""
        yield self
        if self.kind == "STRUCT":
            for child in self.children.values():
                yield from child.cells()


def _list_of(element: SqlType) -> SqlType:
    return SqlType("LIST", {"element": element})


def sql_type(annotation: Annotation, is_result: bool) -> SqlType:
    """All numeric arguments are DOUBLE, to which DuckDB casts any number without rounding a fraction away."""
    if is_record(annotation.base):
        fields = annotations_of(annotation.base)
        if Role.ROWS in annotation.notes:
            return _list_of(SqlType("STRUCT", {name: SqlType("DOUBLE") for name in fields}))
        return SqlType("STRUCT", {name: sql_type(part, is_result) for name, part in fields.items()})
    array, choice = annotation.note(Array), annotation.note(OneOf)
    element = {"float64": float, "int64": int}[array.dtype] if array else annotation.base
    if choice or Role.STATUS in annotation.notes:
        found = SqlType("VARCHAR", names=choice.names if choice else ())
    elif not is_result:
        found = SqlType("DOUBLE")
    elif Role.INT32 in annotation.notes:
        found = SqlType("INTEGER")
    else:
        found = SqlType({float: "DOUBLE", int: "BIGINT", bool: "BOOLEAN"}[element])
    if array and Role.COLUMN not in annotation.notes:
        for _ in range(array.dimensions):
            found = _list_of(found)
    return found


@dataclass(frozen=True)
class Entry:
    """Makes `kernel` the SQL function `_dc_<name>`. docs/architecture.md has the rules."""

    name: str
    kernel: Callable[..., Any]
    heavy: bool = False
    reported_as: str = ""
    warning: str = ""  # which the Arrow binding gives whenever a result is not NULL

    @property
    def sql_name(self) -> str:
        return f"_dc_{self.name}"

    @property
    def error_prefix(self) -> str:
        return f"{self.reported_as or self.name}: "

    @cached_property
    def _parameters(self) -> dict[str, Annotation]:
        return {name: found for name, found in annotations_of(self.kernel).items() if name != "return"}

    @property
    def takes_call(self) -> bool:
        return any(Role.CALL in found.notes for found in self._parameters.values())

    @property
    def takes_columns(self) -> bool:
        return any(Role.COLUMN in found.notes for found in self._parameters.values())

    @cached_property
    def arguments(self) -> dict[str, Annotation]:
        """The kernel's parameters that SQL supplies."""
        supplied = [item for item in self._parameters.items() if Role.CALL not in item[1].notes]
        return dict(supplied[:-1] if self.takes_columns else supplied)

    @cached_property
    def result(self) -> Annotation:
        return Annotation(float) if self.takes_columns else annotations_of(self.kernel)["return"]

    @cached_property
    def argument_types(self) -> list[SqlType]:
        limits = [Annotation(Limits)] if self.heavy else []
        return [sql_type(found, is_result=False) for found in (*self.arguments.values(), *limits)]

    @cached_property
    def result_type(self) -> SqlType:
        return sql_type(self.result, is_result=True)

"""Reads the annotations of kernels and of the records that they exchange."""

import functools
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

Note = TypeVar("Note")


@dataclass(frozen=True)
class Annotation:
    """An annotation without its `Annotated` and `| None` wrappers."""

    base: Any
    notes: tuple[Any, ...] = ()
    optional: bool = False

    def note(self, kind: type[Note]) -> Note | None:
        """The outermost note of this kind."""
        return next((note for note in reversed(self.notes) if isinstance(note, kind)), None)


def unwrap(hint: Any) -> Annotation:
    if get_origin(hint) is Annotated:
        inner = unwrap(hint.__origin__)
        return Annotation(inner.base, inner.notes + hint.__metadata__, inner.optional)
    if get_origin(hint) in (Union, types.UnionType):
        (present,) = (choice for choice in get_args(hint) if choice is not type(None))
        inner = unwrap(present)
        return Annotation(inner.base, inner.notes, optional=True)
    return Annotation(hint)


def is_record(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields")


@functools.cache
def annotations_of(owner: Any) -> dict[str, Annotation]:
    """The fields of a record, or the parameters of a function followed by its "return"."""
    return {name: unwrap(hint) for name, hint in get_type_hints(owner, include_extras=True).items()}


def symbol_of(kernel: Callable[..., Any]) -> str:
    return f"{kernel.__module__.replace('.', '_')}__{kernel.__name__}"

"""The marks that tell the compiler how to treat a function.

They leave the function as it is, so a kernel also runs, slowly, as plain Python.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Mark:
    kind: Literal["kernel", "inline", "primitive", "switch"]
    reorders_sums: bool = False
    branches: tuple[Callable[..., Any], ...] = ()


def mark_of(value: object) -> Mark | None:
    mark = getattr(value, "__duckcop__", None)
    return mark if isinstance(mark, Mark) else None


def _marked(function: Function, mark: Mark) -> Function:
    function.__dict__["__duckcop__"] = mark
    return function


def kernel(function: Function) -> Function:
    """Compile a top-level function once, with its annotations as its signature."""
    return _marked(function, Mark("kernel"))


def summing_kernel(function: Function) -> Function:
    """A kernel whose own arithmetic may be reordered and fused, so that its sums vectorise."""
    return _marked(function, Mark("kernel", reorders_sums=True))


def inline(function: Function) -> Function:
    """Compile a function into each caller, for the argument types of that call.

    For the bodies of vectorised loops, closures, and functions that take a function.
    """
    return _marked(function, Mark("inline"))


def primitive(function: Function) -> Function:
    """A function that the compiler replaces with machine instructions."""
    return _marked(function, Mark("primitive"))


def switch(branches: Sequence[Callable[..., Any]]) -> Callable[..., Any]:
    """Build `f(index, *args)`, which calls `branches[index](*args)`. The index must be in range."""
    choices = tuple(branches)

    def chosen(index: int, *args: Any) -> Any:
        return choices[index](*args)

    return _marked(chosen, Mark("switch", branches=choices))

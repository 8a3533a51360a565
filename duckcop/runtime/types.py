"""The annotations that give a kernel its machine signature and, in the catalogue, its SQL types."""

import math
import zlib
from dataclasses import dataclass
from enum import Enum
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Array:
    """A C-contiguous array."""

    dtype: str
    dimensions: int = 1


@dataclass(frozen=True)
class Within:
    """The values that SQL may pass; any other is refused before the kernel runs."""

    low: float = -math.inf
    high: float = math.inf
    ends: str = "[]"  # a round bracket leaves that end out


@dataclass(frozen=True)
class Size(Within):
    """The range of a count in a heavy function, whose `high` the user can raise as for `over_size`."""


@dataclass(frozen=True)
class OneOf:
    """Text in SQL, of any case; its position in `names` in the kernel."""

    names: tuple[str, ...]


class Role(Enum):
    CALL = "the running call"
    COLUMN = "a DOUBLE in SQL; the values of a run of rows in the kernel"
    NULLABLE = "NULL arrives as NaN, an empty array or MISSING, and does not make the result NULL"
    ROWS = "a list of structs in SQL; one Vector per field in the kernel, without the incomplete rows"
    INT32 = "an INTEGER result"
    STATUS = "a code from status(), which SQL shows as its text"


Vector: TypeAlias = Annotated[NDArray[np.float64], Array("float64")]
Matrix: TypeAlias = Annotated[NDArray[np.float64], Array("float64", 2)]
IntVector: TypeAlias = Annotated[NDArray[np.int64], Array("int64")]
IntMatrix: TypeAlias = Annotated[NDArray[np.int64], Array("int64", 2)]
Int32Vector: TypeAlias = Annotated[NDArray[np.int32], Array("int32")]
WordVector: TypeAlias = Annotated[NDArray[np.uint64], Array("uint64")]
BoolVector: TypeAlias = Annotated[NDArray[np.bool_], Array("boolean")]

Call: TypeAlias = Annotated[IntVector, Role.CALL]
Column: TypeAlias = Annotated[Vector, Role.COLUMN]
Int32: TypeAlias = Annotated[int, Role.INT32]
Status: TypeAlias = Annotated[int, Role.STATUS]

Probability: TypeAlias = Annotated[float, Within(0, 1)]
OpenProbability: TypeAlias = Annotated[float, Within(0, 1, "()")]
Positive: TypeAlias = Annotated[float, Within(0, math.inf, "()")]
Finite: TypeAlias = Annotated[float, Within(-math.inf, math.inf, "()")]

MISSING = -(2**63)
"""An integer, name or status that SQL shows as NULL."""


class PairColumns(NamedTuple):
    x: Vector
    y: Vector


Pairs: TypeAlias = Annotated[PairColumns, Role.ROWS]

TEXTS: dict[int, str] = {}


def _code_of(text: str) -> int:
    # A checksum, not a counter: separately compiled files must agree whatever the import order.
    code = zlib.crc32(text.encode()) + 1
    if TEXTS.setdefault(code, text) != text:
        raise ValueError(f"{text!r} and {TEXTS[code]!r} share a code; reword one")
    return code


def status(text: str) -> int:
    """Declare, at module level, a value of a result's `status` field."""
    return _code_of(text)


def problem(message: str) -> int:
    """Declare, at module level, a SQL error for `refuse`. `{value}` stands for the refused number."""
    return _code_of(message)


OK = status("ok")

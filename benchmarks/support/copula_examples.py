"""The parameters at which each family is tested, and a way to run SQL over them."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from duckcop.kernels.dependence.copulas.families import FAMILIES

ROTATIONS = (0, 90, 180, 270)
TAU_999 = math.sin(0.999 * math.pi / 2)

# Each list runs from near independence to |tau| >= 0.999, or to the end of the family's range.
SWEEP = {
    "independence": [()],
    "comonotone": [()],
    "countermonotone": [()],
    "mixture": [(1e-9,), (0.4,), (0.9993,)],
    "gaussian": [(1e-9,), (0.1,), (-0.6,), (0.95,), (-0.9995,), (TAU_999,)],
    "t": [(0.0, 4.0), (0.6, 4.5), (-0.3, 0.3), (0.9, 1.0), (-0.99, 300.0), (TAU_999, 30.0), (-TAU_999, 2.5)],
    "clayton": [(1e-9,), (1e-3,), (0.3,), (2.0,), (40.0,), (2000.0,)],
    "gumbel": [(1 + 1e-9,), (1.001,), (1.3,), (2.0,), (20.0,), (1000.0,)],
    "frank": [(1e-9,), (-1e-3,), (1.0,), (-5.0,), (80.0,), (-700.0,), (4000.0,)],
    "joe": [(1 + 1e-9,), (1.001,), (1.5,), (3.0,), (40.0,), (2000.0,)],
    "fgm": [(1e-9,), (0.5,), (-1.0,), (1.0,)],
    "joe_clayton": [
        (1e-9, 1e-200),
        (0.5, 0.3),
        (0.0, 0.6),
        (0.6, 0.0),
        (0.99, 0.1),
        (0.1, 0.9997),
        (0.9997, 0.9997),
    ],
    "bb1": [(1e-9, 1 + 1e-9), (0.0, 2.0), (2.0, 1.0), (0.5, 1.5), (7.0, 7.0), (0.01, 300.0), (60.0, 40.0)],
    "bb6": [(1 + 1e-9, 1 + 1e-9), (1.0, 2.0), (3.0, 1.0), (1.5, 1.3), (6.0, 8.0), (60.0, 40.0)],
    "bb7": [(1 + 1e-9, 1e-9), (1.0, 2.0), (3.0, 0.0), (1.7, 0.6), (6.0, 20.0), (2000.0, 2000.0)],
    "bb8": [(3.0, 1e-9), (1.001, 0.5), (3.0, 0.8), (8.0, 1.0), (5e4, 1e-4), (8.0, 1 - 1e-9), (3000.0, 0.9)],
    "tawn": [
        (0.3, 0.9, 1 + 1e-9),
        (1e-4, 0.5, 60.0),
        (0.3, 0.9, 4.0),
        (1.0, 0.4, 2.0),
        (0.4, 1.0, 60.0),
        (1.0, 1.0, 2.0),
        (0.9999, 0.9997, 2000.0),
    ],
}
SWEEP["sjc"] = SWEEP["joe_clayton"]

MODERATE = {
    "independence": (),
    "comonotone": (),
    "countermonotone": (),
    "mixture": (0.4,),
    "gaussian": (0.6,),
    "t": (0.6, 4.5),
    "clayton": (2.0,),
    "gumbel": (2.0,),
    "frank": (-5.0,),
    "joe": (3.0,),
    "fgm": (0.5,),
    "joe_clayton": (0.5, 0.3),
    "sjc": (0.5, 0.3),
    "bb1": (0.8, 1.5),
    "bb6": (1.8, 1.6),
    "bb7": (1.7, 0.9),
    "bb8": (3.0, 0.8),
    "tawn": (0.5, 0.9, 3.0),
}

HAS_DENSITY = {family.name: family.has_density for family in FAMILIES}


class Example(NamedTuple):
    family: str
    rotation: int
    params: tuple[float, ...]

    def __str__(self):
        numbers = "".join(f"p{slot} := '{value!r}'::DOUBLE, " for slot, value in enumerate(self.params, 1))
        return f"copula('{self.family}', {numbers}rotation := {self.rotation})"


def rotations_of(family, parameter_sets):
    return [Example(family, rotation, params) for params in parameter_sets for rotation in ROTATIONS]


def evaluate(con, examples, expressions, **columns):
    """Each expression in `c` and the columns, as an array with a row per example. NULL comes back as NaN."""
    points = {name: np.ravel(values) for name, values in columns.items()}
    size = len(next(iter(points.values()))) if points else 1
    copulas = pa.array(
        [
            {"family": e.family, "rotation": e.rotation, "params": [float(p) for p in e.params]}
            for e in examples
        ],
        pa.struct({"family": pa.string(), "rotation": pa.int32(), "params": pa.list_(pa.float64())}),
    )
    rows = {name: np.tile(values, len(examples)) for name, values in points.items()}
    con.register("points", pa.table({"c": copulas.take(np.repeat(np.arange(len(examples)), size)), **rows}))
    result = con.sql(f"SELECT {', '.join(expressions)} FROM points").to_arrow_table()
    return [column.to_numpy().reshape(len(examples), size) for column in result.columns]


def square(points):
    u, v = np.meshgrid(points, points, indexing="ij")
    return u.ravel(), v.ravel()

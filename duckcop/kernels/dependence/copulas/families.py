"""The list of families, which drives the engine, SQL and the tests. A family's index is its place here."""

import numpy as np

from duckcop.kernels.dependence.copulas.family import Family
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS, PLAIN, Parameter

# isort: off
from duckcop.kernels.dependence.copulas import (  # noqa: F401
    independence,
    comonotone,
    countermonotone,
    mixture,
    gaussian,
    student,
    clayton,
    gumbel,
    frank,
    joe,
    fgm,
    joe_clayton,
    sjc,
    bb1,
    bb6,
    bb7,
    bb8,
    tawn,
)
# isort: on

FAMILIES: tuple[Family, ...] = tuple(m.FAMILY for m in list(globals().values()) if hasattr(m, "FAMILY"))
"""Of the files imported above, in that order."""
NAMES = tuple(family.name for family in FAMILIES)
FAMILY_COUNT = len(FAMILIES)

INDEPENDENCE = NAMES.index("independence")
COMONOTONE = NAMES.index("comonotone")
COUNTERMONOTONE = NAMES.index("countermonotone")
MIXTURE = NAMES.index("mixture")
GAUSSIAN = NAMES.index("gaussian")
STUDENT = NAMES.index("t")
CLAYTON = NAMES.index("clayton")
GUMBEL = NAMES.index("gumbel")
FRANK = NAMES.index("frank")
JOE = NAMES.index("joe")
FGM = NAMES.index("fgm")
JOE_CLAYTON = NAMES.index("joe_clayton")
SJC = NAMES.index("sjc")

# The traits again as arrays by index, for kernels.
PARAMETER_COUNT = np.array([len(family.parameters) for family in FAMILIES])
HAS_DENSITY = np.array([family.has_density for family in FAMILIES])
SIGNED = np.array([family.signed for family in FAMILIES])
RADIALLY_SYMMETRIC = np.array([family.radially_symmetric for family in FAMILIES])
EXCHANGEABLE = np.array([family.is_exchangeable for family in FAMILIES])
ROTATION_COUNT = np.array([len(family.rotations) for family in FAMILIES])
"""The first 1, 2 or 4 of the rotations 0, 90, 180 and 270 reach all of a family's copulas."""

_UNUSED = Parameter("unused", PLAIN, 0.0, 0.0)
SLOTS = [(family.parameters + (_UNUSED,) * MOST_PARAMETERS)[:MOST_PARAMETERS] for family in FAMILIES]
LOWEST = np.array(
    [[p.low if p.ends[0] == "[" else np.nextafter(p.low, p.high) for p in row] for row in SLOTS]
)
HIGHEST = np.array(
    [[p.high if p.ends[1] == "]" else np.nextafter(p.high, p.low) for p in row] for row in SLOTS]
)
"""The extreme valid doubles, by family and parameter. A parameter that a family lacks is 0."""

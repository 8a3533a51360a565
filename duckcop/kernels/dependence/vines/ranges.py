"""The families that vinecopulib shares with us: its names, and the ranges that it allows them."""

import numpy as np

from duckcop.kernels.dependence.copulas.families import HIGHEST, LOWEST, NAMES

_SHARED: dict[str, tuple[str, list[tuple[float, float]]]] = {
    "independence": ("Independence", []),
    "gaussian": ("Gaussian", [(-1, 1)]),
    "t": ("Student", [(-1, 1), (2, 50)]),
    "clayton": ("Clayton", [(1e-10, 28)]),
    "gumbel": ("Gumbel", [(1, 50)]),
    "frank": ("Frank", [(-35, 35)]),
    "joe": ("Joe", [(1, 30)]),
    "bb1": ("BB1", [(0, 7), (1, 7)]),
    "bb6": ("BB6", [(1, 6), (1, 8)]),
    "bb7": ("BB7", [(1, 6), (0.01, 25)]),
    "bb8": ("BB8", [(1, 8), (1e-4, 1)]),
    "tawn": ("Tawn", [(0, 1), (0, 1), (1, 60)]),
}

THEIR_NAMES = tuple(theirs for theirs, _ in _SHARED.values())
OUR_FAMILY = np.array([NAMES.index(ours) for ours in _SHARED])
THEIR_FAMILY = np.array([list(_SHARED).index(name) if name in _SHARED else -1 for name in NAMES])

THEIR_LOWEST, THEIR_HIGHEST = LOWEST.copy(), HIGHEST.copy()
for _family, (_, _ranges) in zip(OUR_FAMILY, _SHARED.values(), strict=True):
    for _slot, (_low, _high) in enumerate(_ranges):
        THEIR_LOWEST[_family, _slot] = max(_low, LOWEST[_family, _slot])
        THEIR_HIGHEST[_family, _slot] = min(_high, HIGHEST[_family, _slot])

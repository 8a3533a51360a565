"""Vines built in pyvinecopulib."""

import numpy as np
import pyvinecopulib as pv

F = pv.BicopFamily
PAIRS = [
    (F.tawn, 90, [0.4, 0.9, 2.5]),
    (F.student, 0, [0.5, 4.0]),
    (F.clayton, 270, [1.2]),
    (F.bb1, 180, [0.5, 1.3]),
    (F.gumbel, 90, [1.5]),
    (F.tawn, 180, [0.9, 0.5, 2.0]),
    (F.joe, 180, [1.6]),
    (F.frank, 0, [-3.0]),
    (F.bb7, 90, [1.3, 0.5]),
    (F.gaussian, 0, [0.4]),
    (F.bb8, 0, [2.5, 0.8]),
    (F.indep, 0, []),
    (F.bb6, 270, [1.2, 1.2]),
    (F.tawn, 270, [0.7, 0.3, 2.0]),
]


def pair(family, rotation, params):
    return pv.Bicop(family, rotation, np.array(params, float)[:, None]) if params else pv.Bicop()


def random_vine(dimension, seed, trees=None):
    """A random structure, with every family and rotation in turn."""
    structure = pv.RVineStructure.sample(dimension, seeds=[seed])
    trees = dimension - 1 if trees is None else trees
    structure.truncate(trees)
    turn = iter(range(3 * seed, 10**6))
    copulas = [
        [pair(*PAIRS[next(turn) % len(PAIRS)]) for _ in range(dimension - 1 - tree)] for tree in range(trees)
    ]
    return pv.Vinecop.from_structure(structure=structure, pair_copulas=copulas)

"""The list of ways to join the factors, which drives the models and SQL."""

import numpy as np

from duckcop.kernels.scenarios import elliptical, empirical, vine
from duckcop.runtime.language import switch

JOINS = (
    empirical.JOIN,
    elliptical.STUDENT,
    elliptical.GAUSSIAN,
    vine.JOIN,
)
NAMES = tuple(join.name for join in JOINS)
IS_PARAMETRIC = np.array([join.parametric for join in JOINS])

join_estimate = switch([join.estimate for join in JOINS])
join_sample = switch([join.sample for join in JOINS])
join_draw = switch([join.draw for join in JOINS])

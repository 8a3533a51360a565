"""The lower Frechet bound, V = 1 - U: C = max(u + v - 1, 0).

The engine evaluates it as the comonotone copula, rotated by 90 degrees.
"""

from dataclasses import replace

from duckcop.kernels.dependence.copulas.comonotone import FAMILY as COMONOTONE

FAMILY = replace(COMONOTONE, name="countermonotone", display_name="Countermonotone")

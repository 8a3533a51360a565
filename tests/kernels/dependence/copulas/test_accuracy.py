"""A short version of benchmarks/accuracy.py, and checks on the oracle itself."""

import numpy as np
import pytest
import pyvinecopulib as pv

from benchmarks.support.copula_errors import grid, worst_errors
from benchmarks.support.copula_examples import MODERATE, SWEEP, Example, evaluate, rotations_of, square
from duckcop.kernels.dependence.copulas.families import NAMES


def test_every_family_has_examples():
    assert set(SWEEP) == set(MODERATE) == set(NAMES)


@pytest.mark.parametrize("family", NAMES)
def test_matches_mpmath_at_both_extremes(con, family):
    examples = rotations_of(family, dict.fromkeys([SWEEP[family][0], SWEEP[family][-1]]))
    if family in ("gaussian", "t", "frank"):  # slow oracles, and these rotations only negate the parameter
        examples = [example for example in examples if example.rotation <= 90]
    errors = worst_errors(con, examples, *grid([1e-10, 0.25], [3e-4]))
    assert errors.allowance_used <= 1
    assert errors.log_pdf <= 1e-9


@pytest.mark.parametrize(
    ("family", "params", "peer_family", "peer_params", "rotations"),
    [
        ("gaussian", (0.6,), "gaussian", [0.6], [0]),
        ("t", (-0.4, 5.0), "student", [-0.4, 5.0], [0]),
        ("frank", (-5.0,), "frank", [-5.0], [0]),
        ("clayton", (2.0,), "clayton", [2.0], [0, 90, 180, 270]),
        ("gumbel", (2.0,), "gumbel", [2.0], [0, 90, 180, 270]),
        ("joe", (3.0,), "joe", [3.0], [0, 90, 180, 270]),
        ("joe_clayton", (2 - 2**0.5, 0.5), "bb7", [2.0, 1.0], [0, 90, 180, 270]),
        ("bb1", (0.8, 1.5), "bb1", [0.8, 1.5], [0, 90, 180, 270]),
        ("bb6", (1.8, 1.6), "bb6", [1.8, 1.6], [0, 90, 180, 270]),
        ("bb7", (1.7, 0.9), "bb7", [1.7, 0.9], [0, 90, 180, 270]),
        ("bb8", (3.0, 0.8), "bb8", [3.0, 0.8], [0, 90, 180, 270]),
        ("tawn", (0.3, 0.9, 4.0), "tawn", [0.3, 0.9, 4.0], [0, 180]),
        ("tawn", (0.3, 0.9, 4.0), "tawn", [0.9, 0.3, 4.0], [90, 270]),  # the peer transposes these
    ],
)
def test_conventions_match_pyvinecopulib(con, family, params, peer_family, peer_params, rotations):
    u, v = square([0.02, 0.3, 0.55, 0.9])
    names = {"cdf": "cdf", "pdf": "pdf", "h1": "hfunc1", "h2": "hfunc2", "hinv1": "hinv1", "hinv2": "hinv2"}
    for rotation in rotations:
        peer = pv.Bicop(getattr(pv.BicopFamily, peer_family), rotation, np.array(peer_params)[:, None])
        example = Example(family, rotation, params)
        ours = evaluate(con, [example], [f"copula_{name}(c, u, v)" for name in names], u=u, v=v)
        for values, method in zip(ours, names.values(), strict=True):
            assert values[0] == pytest.approx(getattr(peer, method)(np.column_stack([u, v])), abs=1e-8)


def test_t_density_is_the_same_in_long_and_short_runs(con):
    u, v = square([1e-10, 1e-5, 0.01, 0.3, 0.5, 0.8, 0.999, 1 - 1e-7])
    examples = [Example("t", 0, params) for params in SWEEP["t"]]
    (together,) = evaluate(con, examples, ["copula_logpdf(c, u, v)"], u=u, v=v)
    (few,) = evaluate(con, examples, ["copula_logpdf(c, u, v)"], u=u[::3], v=v[::3])
    assert together[:, ::3] == pytest.approx(few, rel=1e-11, abs=1e-11)

import mpmath
import numpy as np
import pytest

from duckcop.kernels.numerics.unguarded import (
    FAINTEST,
    TANH_REACH,
    exp_and_expm1,
    half_tanh_ratio,
    log_with_excess,
)

SIZES = np.geomspace(1e-18, 1, 120).tolist()


def close_to(function, x, rel):
    with mpmath.workdps(40):
        return pytest.approx(float(function(mpmath.mpf(x))), rel=rel, abs=0)


@pytest.mark.parametrize("end", [FAINTEST, -3, 3, 707])
def test_exp_and_expm1(end):
    for x in (end * size for size in SIZES):
        rel = 4e-16 + 1e-16 * abs(x)
        assert exp_and_expm1(x) == (close_to(mpmath.exp, x, rel), close_to(mpmath.expm1, x, rel))
    assert exp_and_expm1(-1e9) == exp_and_expm1(FAINTEST)


def test_log_with_excess():
    for excess in (end * size for end in (-0.5, 2) for size in SIZES):
        assert log_with_excess(1 + excess, excess) == close_to(mpmath.log1p, excess, 5e-16)
    for x in np.geomspace(1e-306, 1e306, 200).tolist():
        assert log_with_excess(x, x - 1) == close_to(mpmath.log, x, 5e-16)


def test_half_tanh_ratio():
    for x in np.linspace(-TANH_REACH, TANH_REACH, 200).tolist():
        assert x * half_tanh_ratio(x) == close_to(lambda y: mpmath.tanh(y / 2), x, 7e-16)

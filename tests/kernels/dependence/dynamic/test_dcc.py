import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from benchmarks.support.samples import correlation_of, dcc_sample
from tests.support import one


def loglik_and_next(zs, a, b):
    q = target = zs.T @ zs / len(zs)
    correlations = []
    for z in zs:
        correlations.append(correlation_of(q))
        q = (1 - a - b) * target + a * np.outer(z, z) + b * q
    squares = np.sum(zs * np.linalg.solve(correlations, zs[..., None])[..., 0])
    return -0.5 * (
        np.linalg.slogdet(correlations)[1].sum() + squares + zs.size * np.log(2 * np.pi)
    ), correlation_of(q)


def dcc_fit(con, zs):
    con.register("days", pd.DataFrame({"t": range(len(zs)), "zs": list(zs)}).sample(frac=1, random_state=1))
    return one(con, "SELECT dcc_fit(t, zs) FROM days")


def test_it_finds_the_peak_that_scipy_finds(con):
    zs = dcc_sample(500, 4, 0.05, 0.9, seed=1)
    found = dcc_fit(con, zs)
    best = optimize.minimize(
        lambda x: -loglik_and_next(zs, *x)[0], [0.04, 0.9], method="Nelder-Mead", tol=1e-6
    )
    assert (found["a"], found["b"]) == pytest.approx(best.x, abs=1e-5)
    loglik, following = loglik_and_next(zs, found["a"], found["b"])
    assert (found["loglik"], found["n"], found["status"]) == (pytest.approx(loglik, rel=1e-12), 500, "ok")
    np.testing.assert_allclose(found["next_correlation"], following, atol=1e-12)


@pytest.mark.parametrize("size", [5, 40])
def test_known_parameters_are_recovered(con, size):
    found = dcc_fit(con, dcc_sample(4000, size, 0.03, 0.95, seed=2))
    assert found["a"] == pytest.approx(0.03, abs=0.004) and found["b"] == pytest.approx(0.95, abs=0.008)


def test_unusable_data_gets_a_status_or_null(con):
    zs = dcc_sample(200, 2, 0.05, 0.9, seed=1)
    assert dcc_fit(con, zs[:19]) is None
    assert dcc_fit(con, np.vstack([zs, [np.nan, 1]]))["n"] == 200
    assert dcc_fit(con, zs / 100)["status"].startswith("warning: the zs are far from")
    assert dcc_fit(con, zs[:, [0, 1, 0]])["status"].startswith("failed: a series is constant or repeats")
    assert dcc_fit(con, np.vstack([zs, [np.inf, 1]]))["status"] == "failed: a value is infinite"
    with pytest.raises(duckdb.Error, match="dcc_fit: two rows have the time 1"):
        one(con, "SELECT dcc_fit(1, [i, -i]) FROM range(30) t(i)")

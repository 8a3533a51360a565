"""A small part of `python -m benchmarks.sweeps.run`."""

import pytest

from benchmarks.sweeps.run import ESTIMATORS, TOLERANCE

SEEDS = {
    "garch": range(27),
    "gjr": [*range(27), 810, 10019],
    "tv_gaussian": range(10),
    "tv_sjc": range(7, 10),
    "cir": range(14),
}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.slow
def test_no_ok_fit_is_beaten_by_a_slow_search(con, estimator):
    trials = [ESTIMATORS[estimator](con, seed, 12) for seed in SEEDS[estimator]]
    shortfalls = [trial.shortfall for trial in trials if trial.status == "ok"]
    assert abs(max(shortfalls)) <= TOLERANCE

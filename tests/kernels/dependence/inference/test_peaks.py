"""A short version of benchmarks/copula_peaks.py."""

import pytest

from benchmarks import copula_peaks
from tests.kernels.dependence.inference.support import aggregate, draw, pseudo

SAMPLES = {"select": 9, "mv_t": 9, "bb6": 60, "bb8": 40, "tawn": 30}  # the last three are seldom off a bound


@pytest.mark.parametrize("estimator", [*copula_peaks.FITTED, "select", "mv_gaussian", "mv_t"])
@pytest.mark.slow
def test_no_slow_search_beats_a_fit_that_is_ok(con, estimator):
    outcome = copula_peaks.sweep(con, estimator, SAMPLES.get(estimator, 18))
    assert outcome.gaps
    assert not outcome.beaten


@pytest.mark.parametrize("family", ["joe_clayton", "sjc", "bb7"])
def test_a_rough_likelihood_is_searched_further_or_not_called_ok(con, family):
    copula_peaks.store_pairs(con, [13, 20, 96, 166, 173, 194, 216, 419, 509, 571, 620, 714, 797, 915])
    outcome = copula_peaks.sweep_family(con, family)
    assert outcome.statuses["not sure to be the best"] and not outcome.beaten


def test_logliks_are_sums_of_log_densities(con):
    u, v = map(pseudo, draw(con, "copula('bb1', 1, 1.5)", 200))
    sums = [f"sum(copula_logpdf(copula('bb1', {p}, 90), x, y))" for p in ("1, 1.5", "0.2, 3")]
    found = aggregate(con, "copula_logliks(x, y, 'bb1', [[1, 1.5], [0.2, 3]], 90)", u, v)
    assert found == pytest.approx(aggregate(con, f"[{', '.join(sums)}]", u, v), rel=1e-12)


def test_a_tawn_fit_to_weak_dependence_is_not_called_ok(con):
    query = """SELECT copula_fit(u, v, 'tawn').status
               FROM copula_sample(copula('tawn', 0.4, 0.8, p3 := 2), 600) GROUP BY i % 20"""
    assert {status.split(":")[0] for (status,) in con.sql(query).fetchall()} == {
        "on a bound",
        "not sure to be the best",
    }

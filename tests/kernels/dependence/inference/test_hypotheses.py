import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats

from benchmarks import calibration
from tests.kernels.dependence.inference.support import aggregate, below, draw, normal_pair, pseudo
from tests.support import REFERENCE


@pytest.mark.parametrize("corner", ["low_low", "low_high", "high_low", "high_high"])
@pytest.mark.parametrize(("n", "q"), [(316, 0.1), (101, 0.3)])
def test_exceedances_are_counted_at_the_sample_quantiles(con, corner, n, q):
    x, y = normal_pair(n, rho=-0.3)
    signed = [
        values if side == "low" else -values for values, side in zip((x, y), corner.split("_"), strict=True)
    ]
    count = np.all([values <= np.quantile(values, q) for values in signed], axis=0).sum()
    law = stats.binom(n, q * q)
    expected = {
        "count": count,
        "expected": law.mean(),
        "std_dev": law.std(),
        "p_value": law.sf(count - 1),
        "n": n,
    }
    assert aggregate(con, f"joint_exceedance_test(x, y, '{corner}', {q})", x, y) == pytest.approx(expected)


def test_a_tail_enlarged_by_ties_is_not_taken_for_dependence(con):
    x, y = normal_pair(5000, rho=0)
    result = aggregate(con, "joint_exceedance_test(x, y, 'low_low')", np.maximum(x, 0), y)
    assert result["expected"] == pytest.approx(0.1 * (x <= 0).sum())
    assert result["p_value"] > 0.05


def test_draijers_exceedance_tables_are_reproduced(con):
    table = pd.read_csv(REFERENCE / "draijer_exceedances.csv")
    assert len(table) == 44
    for n, count, kind, p_value, sd in table[["n", "count", "type", "p_value", "sd"]].itertuples(index=False):
        # Moving all but `count` of the lowest x to the middle leaves that many in the low_high corner.
        x = np.arange(n, dtype=float)
        y = -x
        x[count : n // 4] += n / 2 + 0.5
        sign, corner = (1, "low_high") if kind == 1 else (-1, "high_low")
        result = aggregate(con, f"joint_exceedance_test(x, y, '{corner}')", sign * x, sign * y)
        assert result["count"] == count
        assert (result["p_value"], result["std_dev"]) == pytest.approx((p_value, sd), abs=5e-5)


def test_draijers_deviations_of_rank_correlations_are_reproduced(con):
    table = pd.read_csv(REFERENCE / "draijer_rank_sd.csv", dtype={"table": str})
    assert len(table) == 44
    for row in table.itertuples():
        call = "[kendall_test(x, y).std_error, spearman_test(x, y).std_error]"
        tau_error, rho_error = aggregate(con, call, *normal_pair(row.n))
        misrounded = (row.table, row.name) == ("4.11", "AT&T")
        assert tau_error == pytest.approx(row.sd_tau, abs=6e-5 if misrounded else row.sd_tol)
        # The thesis prints 1 / sqrt(n) where the exact value is 1 / sqrt(n - 1).
        assert rho_error == pytest.approx(row.sd_rho_exact, rel=1e-10)
        assert rho_error * np.sqrt(1 - 1 / row.n) == pytest.approx(row.sd_rho, abs=row.sd_tol)


def test_symmetry_statistics_match_their_definitions(con):
    x, y = normal_pair(150)
    r, s = stats.rankdata(x), stats.rankdata(y)
    for test, image in [("exchangeability", (s, r)), ("radial_symmetry", (151 - r, 151 - s))]:
        expected = ((below(r, s, r, s) - below(*image, r, s)) ** 2).sum() / 150**2
        assert aggregate(con, f"{test}_test(x, y, 9).statistic", x, y) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("test", ["exchangeability", "radial_symmetry"])
def test_a_symmetric_sample_has_statistic_0(con, test):
    x, y = normal_pair(60, decimals=1)
    mirrored = (np.r_[x, y, -x, -y], np.r_[y, x, -y, -x])
    assert aggregate(con, f"{test}_test(x, y, 19)", *mirrored) == {"statistic": 0, "p_value": 1, "n": 240}


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_gof_statistic_matches_the_double_sum(con, rotation):
    x, y = (np.round(side, 2) for side in draw(con, f"copula('clayton', 1.5, rotation := {rotation})", 200))
    theta = aggregate(con, f"copula_fit(x, y, 'clayton', rotation := {rotation}).copula.params", x, y)
    peer = pv.Bicop(family=pv.BicopFamily.clayton, rotation=rotation, parameters=np.array([theta]))
    u = pseudo(x)
    e = peer.hfunc1(np.column_stack([u, pseudo(y)]))
    pairs = ((1 - np.maximum.outer(u, u)) * (1 - np.maximum.outer(e, e))).sum()
    expected = 200 / 9 - ((1 - u**2) * (1 - e**2)).sum() / 2 + pairs / 200
    result = aggregate(con, f"copula_gof(x, y, 'clayton', rotation := {rotation}, n_boot := 199)", x, y)
    assert result["statistic"] == pytest.approx(expected, rel=1e-9)
    assert result["p_value"] > 0.01


def test_gof_finishes_when_resamples_have_the_wrong_sign(con):
    u, v = draw(con, "copula_from_tau('clayton', 0.05)", 100)
    assert 0.01 < aggregate(con, "copula_gof(x, y, 'clayton').p_value", u, v) <= 1


def test_the_smallest_p_value_is_one_over_replicates_plus_one(con):
    assert aggregate(con, "copula_gof(x, y, 'independence', n_boot := 99).p_value", *normal_pair(300)) == 0.01


@pytest.mark.parametrize(
    ("family", "method"), [("gumbel", "mpl"), ("clayton", "itau"), ("frank", "irho"), ("t", "mpl")]
)
def test_intervals_cover_the_truth(con, family, method):
    assert all(0.92 <= share <= 0.98 for share in calibration.coverage(con, family, method, samples=1000))


@pytest.mark.parametrize("ties", ["none", "stale"])
@pytest.mark.parametrize(
    "test",
    [calibration.goodness_of_fit("gaussian"), calibration.EXCHANGEABILITY, calibration.RADIAL_SYMMETRY],
)
def test_a_true_null_is_rejected_at_the_stated_level(con, test, ties):
    copula = calibration.COPULAS["gaussian"]
    assert 0.03 <= calibration.rejection_rate(con, test, copula, ties, samples=1000, n=100) <= 0.07


def test_gof_keeps_its_level_when_ties_hide_the_tail(con):
    test, copula = calibration.goodness_of_fit("clayton"), calibration.COPULAS["clayton"]
    assert calibration.rejection_rate(con, test, copula, "floored", samples=100, n=1000) <= 0.1


@pytest.mark.parametrize("ties", ["none", "stale"])
@pytest.mark.parametrize(("test", "copula"), calibration.FALSE_NULLS)
def test_a_clearly_false_null_is_rejected(con, test, copula, ties):
    assert calibration.rejection_rate(con, test, copula, ties, samples=10, n=600) >= 0.9

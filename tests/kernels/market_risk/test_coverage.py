import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import REFERENCE, one


def kupiec(con, violations, days, alpha):
    return one(con, "SELECT kupiec_test(i < ?, ?) FROM range(?) t(i)", violations, alpha, days)


def test_no_violations(con):
    expected = {"statistic": 5.025167927, "p_value": 0.024981503, "n": 250, "violations": 0, "expected": 2.5}
    assert kupiec(con, 0, 250, 0.01) == pytest.approx(expected, abs=1e-9)
    result = one(con, "SELECT christoffersen_test(i, false, 0.01) FROM range(250) t(i)")
    assert (result["independence_statistic"], result["independence_p_value"]) == (0, 1)
    assert result["statistic"] == pytest.approx(5.025167927, abs=1e-9)


def test_nothing_but_violations(con):
    result = one(con, "SELECT christoffersen_test(i, true, 0.05) FROM range(10) t(i)")
    assert (result["statistic"], result["independence_statistic"]) == (pytest.approx(-20 * np.log(0.05)), 0)


def test_regions_of_huang_and_so(con):
    for row in pd.read_csv(REFERENCE / "huang_so_kupiec.csv").itertuples():
        region = one(con, "SELECT kupiec_region(?, ?)", row.days, row.alpha)
        assert region == {"lower": row.lower_calc, "upper": row.upper_calc}
        counts = (row.lower, row.upper, row.lower - 1, row.upper + 1)
        ratios = [row.lr_at_lower, row.lr_at_upper, row.lr_below_lower, row.lr_above_upper]
        assert [kupiec(con, count, row.days, row.alpha)["statistic"] for count in counts] == pytest.approx(
            ratios, abs=1e-10
        )


@pytest.mark.parametrize("days", [1, 2, 30, 250, 100_000])
@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.5, 0.99])
def test_region_holds_the_accepted_counts(con, days, alpha):
    counts = np.arange(days + 1)
    ratios = 2 * (stats.binom.logpmf(counts, days, counts / days) - stats.binom.logpmf(counts, days, alpha))
    accepted = counts[ratios <= stats.chi2.ppf(0.95, 1)]
    assert one(con, "SELECT kupiec_region(?, ?)", days, alpha) == {
        "lower": accepted[0],
        "upper": accepted[-1],
    }


def test_independence_is_the_g_test_of_the_transitions(con):
    flags = np.convolve(np.random.default_rng(5).uniform(size=600) < 0.02, [1, 1], "same") > 0
    store(con, violation=flags)
    result = one(con, "SELECT christoffersen_test(t, violation, 0.05) FROM (FROM sample ORDER BY hash(t))")
    table = pd.crosstab(flags[:-1], flags[1:])
    expected = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    assert result["independence_statistic"] == pytest.approx(expected.statistic, rel=1e-11)
    assert result["independence_p_value"] == pytest.approx(expected.pvalue, rel=1e-9, abs=0)
    both = expected.statistic + kupiec(con, int(flags.sum()), 600, 0.05)["statistic"]
    assert result["p_value"] == pytest.approx(stats.chi2.sf(both, 2), rel=1e-9, abs=0)


def test_basel_zones(con):
    lights = one(con, "SELECT list(traffic_light(i, 250) ORDER BY i) FROM range(251) t(i)")
    assert lights == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 241
    assert one(con, "SELECT [traffic_light(0, 3), traffic_light(0, 0), traffic_light(NULL, 9)]") == [
        "green",
        None,
        None,
    ]


@pytest.mark.parametrize(
    "call, message",
    [
        ("kupiec_test(2, 0.01)", "kupiec_test: violation is 2"),
        ("christoffersen_test(1, 0.5, 0.01)", "christoffersen_test: violation is 0.5"),
        ("kupiec_region(-1, 0.01)", "kupiec_region: days"),
        ("kupiec_region(250, 0)", "kupiec_region: alpha"),
        ("traffic_light(9, 5)", "traffic_light: violations is 9"),
    ],
)
def test_refuses_bad_arguments(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT {call}").fetchall()

"""Lending networks, their study and its views."""

import math

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import REFERENCE, one

REFERENCE_NETWORKS = {
    "gaussian_control": ("none", "exponential"),
    "full": ("full", "exponential"),
    "series": ("series", "exponential"),
    "full_uniform": ("full", "uniform"),
}


def revenues(con, arguments):
    """Operating revenue, total revenue and risk premium, each by scenario and firm."""
    rows = con.sql(f"FROM network_revenues({arguments})").df()
    columns = ("operating_revenue", "total_revenue", "risk_premium")
    return [rows.pivot(index="scenario", columns="firm", values=column).to_numpy() for column in columns]


def lend(con, loans):
    con.execute("CREATE OR REPLACE TABLE my_loans (borrower VARCHAR, lender VARCHAR, share DOUBLE)")
    for loan in loans:
        con.execute("INSERT INTO my_loans VALUES (?, ?, ?)", loan)


def test_the_full_network_passes_on_operating_revenue(con):
    v, a, premium = revenues(con, "'FULL', 6, 20, principal := 30, maturity := 5")
    assert a == pytest.approx(v + 0.5 * (v.cumsum(axis=1) - v))
    assert premium == pytest.approx(np.log(30 / (5 * a)) / 5)


def test_the_series_network_passes_on_total_revenue(con):
    v, a, _ = revenues(con, "'series', 6, 20")
    assert a[:, 0] == pytest.approx(v[:, 0])
    assert a[:, 1:] == pytest.approx(v[:, 1:] + 0.5 * a[:, :-1])


def test_the_star_network(con):
    v, a, _ = revenues(con, "'star', NULL, 4000")
    assert v.mean(axis=0) == pytest.approx([1] * 7 + [5] * 2 + [1] * 3, rel=0.06)
    assert (a[:, :7] == v[:, :7]).all()
    assert np.allclose(a[:, 7:9], v[:, 7:9] + 0.5 * a[:, :7].sum(axis=1, keepdims=True))
    assert np.allclose(a[:, 9:], v[:, 9:] + 0.5 * a[:, 7:9].sum(axis=1, keepdims=True))


@pytest.mark.parametrize("rho", [0.5, -0.3])
@pytest.mark.parametrize(
    ("margin", "law"),
    [
        ("exponential", stats.expon()),
        ("uniform", stats.uniform()),
        ("gamma", stats.gamma(3, scale=1 / 3)),
        ("quadratic", stats.powerlaw(2)),
        ("cubic", stats.powerlaw(3)),
    ],
)
def test_margins_and_their_gaussian_copula(con, margin, law, rho):
    v, _, _ = revenues(con, f"'none', 3, 5000, '{margin}', {rho}, shape := 3")
    assert stats.kstest(v, law.cdf).pvalue.min() > 1e-3
    correlation = np.corrcoef(stats.norm.ppf(law.cdf(v)).T)
    assert correlation[np.triu_indices(3, 1)] == pytest.approx(rho, abs=0.04)


def test_a_users_loans_with_cycles_and_repeats(con):
    lend(con, [("a", "b", 0.5), ("b", "c's", 1.5), ("c's", "a", 0.4), ("a", "b", 0.25), ("b", "b", 0.1)])
    shares = np.array([[0, 0.75, 0], [0, 0.1, 1.5], [0.4, 0, 0]])
    v, a, _ = revenues(con, "'custom', NULL, 10, loans := 'my_loans'")
    assert a == pytest.approx(v + a @ shares)
    names = "SELECT list(name ORDER BY firm) FROM network_revenues('custom', 3, 1, loans := 'my_loans')"
    assert one(con, names) == ["a", "b", "c's"]


def test_a_table_of_the_series_loans_gives_the_series_study(con):
    con.execute("CREATE TABLE chain AS FROM network_loans('series', 11) ORDER BY borrower DESC")
    study = "SELECT * EXCLUDE (topology) FROM network_study({}, 11, 100, n_boot := 9)"
    own = study.format("'custom'").replace("9)", "9, loans := 'chain')")
    assert con.sql(own).fetchall() == con.sql(study.format("'series'")).fetchall()


@pytest.mark.parametrize("function", ["network_revenues", "network_study"])
@pytest.mark.parametrize(
    ("loans", "message"),
    [
        ([("a", "b", 1), ("b", "a", 1), ("b", "c", 0.1)], "no solution: .* firm b .* cycle"),
        ([("a", "b", 2), ("b", "c", 2), ("c", "a", 0.3)], "no solution"),
        ([("a", "b", -0.5)], "not negative, not -0.5"),
        ([("a", "b", math.inf)], "finite"),
        ([("a", "b", 1e200), ("b", "c", 1e200)], "overflows"),
        ([("a", "b", 0.5), ("a", None, 0.5)], "1 of the loans lack"),
        ([("a", "b", None)], "1 of the loans lack"),
        ([], "holds no loans"),
    ],
)
def test_loans_that_cannot_be_solved(con, function, loans, message):
    lend(con, loans)
    with pytest.raises(duckdb.Error, match=f"{function}: .*{message}"):
        con.sql(f"FROM {function}('custom', NULL, loans := 'my_loans')").fetchall()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'ring', 5", "full, series, star, none or custom, not 'ring'"),
        ("'custom', 5", "goes with loans"),
        ("'star', 5", "has 12 firms"),
        ("'full', 1", "from 2 to 500"),
        ("'full', 2.5", "whole number"),
        ("'full', 1e12", "from 2 to 500"),
        ("'full', 5, 0", "scenarios"),
        ("'full', 5, 1e9", "at most"),
        ("'full', 5, margin := 'normal'", "exponential, uniform, gamma, quadratic, cubic"),
        ("'full', 5, rho := -0.5", "above -1 / .* -0.25"),
        ("'full', 5, rho := 1", "rho"),
    ],
)
def test_wrong_arguments(con, arguments, message):
    with pytest.raises(duckdb.Error, match=f"network_study: .*{message}"):
        con.sql(f"FROM network_study({arguments})").fetchall()


def test_the_study_is_the_public_functions_on_the_premia(con):
    study = con.sql(
        """
        SELECT df, loglik_t, loglik_gaussian, p_gaussian, p_t
        FROM network_study('full', 6, 200, seed := 4, n_boot := 30)"""
    )
    by_hand = con.sql("""
        SELECT mvcopula_fit(xs, 't').copula.df, mvcopula_fit(xs, 't').loglik,
            mvcopula_fit(xs, 'gaussian').loglik,
            mvcopula_gof(xs, 'gaussian', 30, 4).p_value, mvcopula_gof(xs, 't', 30, 4).p_value
        FROM (SELECT list(risk_premium ORDER BY firm) AS xs
              FROM network_revenues('full', 6, 200, seed := 4) GROUP BY scenario)""")
    assert study.fetchall() == by_hand.fetchall()


def test_too_few_scenarios_get_a_status(con):
    [(df, p_t, status)] = con.sql("SELECT df, p_t, status FROM network_study('full', 50, 50)").fetchall()
    assert (df, p_t) == (None, None)
    assert status.startswith("too few rows")


def test_medians_over_seeds_lie_within_the_reference_spread(con):
    query = """
        SELECT median(1 / s.df), median(s.gain)
        FROM range(1, 21) seeds(k), network_study('{}', {}, margin := '{}', seed := seeds.k, n_boot := 0) s"""
    for row in pd.read_csv(REFERENCE / "network_t_fit.csv").itertuples():
        topology, margin = REFERENCE_NETWORKS[row.network]
        [(inverse_df, gain)] = con.sql(query.format(topology, row.m, margin)).fetchall()
        assert 1 / row.nu_p90 <= inverse_df <= 1 / row.nu_p10, row
        assert row.gain_p10 <= gain <= row.gain_p90, row


def test_the_views_follow_the_settings(con):
    settings = {"topologies": "Full, star", "firms": "3, 10", "scenarios": "400", "n_boot": "19", "seed": "2"}
    for name, value in settings.items():
        con.execute("INSERT OR REPLACE INTO duckcop_settings VALUES (?, ?)", [f"network_{name}", value])
    grid = con.sql("FROM study_network").fetchall()
    cells = [("full", 3), ("full", 10), ("star", 12)]
    single = "FROM network_study(?, ?, 400, seed := 2, n_boot := 19)"
    assert grid == [con.execute(single, cell).fetchall()[0] for cell in cells]
    shortfalls = con.sql("""
        SELECT any_value(s.gain) - max(p.gain)
        FROM study_network s JOIN study_network_profile p USING (topology, firms)
        WHERE topology = 'star' OR firms = 10 GROUP BY topology""").fetchall()
    assert len(shortfalls) == 2
    assert all(0 <= shortfall < 1 for (shortfall,) in shortfalls)

"""What the report says, checked against the stored results."""

import re

import numpy as np
import pytest
from scipy import stats

from duckcop import __version__
from duckcop.report import charts, wording
from duckcop.report.canvas import panels
from duckcop.report.stored import Results
from duckcop.report.studies import STUDIES, var, var_plots
from duckcop.studies import results
from tests.report.support import AWKWARD_NAMES, MARKET_STUDIES, prose
from tests.support import one


def number(cell):
    return float(cell.replace("−", "-").replace(",", ""))


def test_every_study_has_a_section_that_opens_with_its_finding(demo):
    assert {*STUDIES, "book"} == set(results.studies())
    for study in STUDIES:
        assert demo.section(study).h3.find_next_sibling()["class"] == ["finding"]
        assert re.search(r"\d", demo.finding(study))
    assert not re.search(r"\b(nan|None|NaT|inf)\b", demo.page.body.get_text(" "))
    assert demo.path.stat().st_size < 5e6


@pytest.mark.parametrize(
    ("study", "title", "label"),
    [
        ("var", "VaR against realised returns", "violation"),
        ("var", "Time-varying tail dependence", "lower tail (SJC)"),
        ("credit_spread", "Tau by rating", "Baa (2)"),
        ("credit_spread", "Monthly ranks", "fitted density"),
        ("cds_volatility", "Daily ranks", "Simulated bank"),
        ("cds_volatility", "Q-Q plots", "Sample K(z)"),
        ("wrong_way", "CVA with and without", "sim_bank_cds"),
        ("wrong_way", "IPI sensitivities", "Swap rate, %"),
        ("wrong_way", "Ranks of the returns", "sim_bank_cds"),
        ("counterparties", "Exposure of the netting sets", "PFE at 97.5%"),
        ("credit_portfolio", "The tail of the loss", "t, df 4"),
        ("network", "Likelihood profiles", "5 firms"),
    ],
)
def test_plots(demo, study, title, label):
    assert label in map(prose, demo.block(study, title).select("svg text"))


def test_var_finding_is_of_the_method_listed_first_whatever_its_record(demo):
    violations, days = demo.con.execute(
        """
        SELECT count(*) FILTER (realized < -var), count(var)
        FROM result_var_backtest WHERE portfolio = 'equities' AND alpha = 0.01 AND method = 'historical'
        """
    ).fetchone()
    var_, es = demo.con.execute(
        "SELECT var, es FROM result_var_tomorrow "
        "WHERE portfolio = 'equities' AND alpha = 0.01 AND method = 'historical'"
    ).fetchone()
    assert f"For equities, the 1% VaR (historical) is {var_:.2%} and the ES {es:.2%}" in demo.finding("var")
    assert f"had {violations} violations in {days} days" in demo.finding("var")
    for listed, first in (("normal, historical", "normal"), ("", "historical")):
        stored = Results(demo.con, "var", {"methods": listed}, simulated=False)
        assert set(var.strictest_scores(stored).drop_duplicates("portfolio").method) == {first}


def test_the_marked_violations_are_the_losses_beyond_the_var(demo):
    stored = Results(demo.con, "var", {}, simulated=False)
    score = var.strictest_scores(stored).iloc[0]
    entries = var_plots.draw_backtest(stored, panels(1, 1, 2)[1][0], score)
    returns, limit, marks = (np.asarray(line.get_ydata()) for line, _ in entries)
    assert len(marks) == score.violations > 0
    assert marks.tolist() == returns[returns < limit].tolist()


def test_every_portfolio_has_its_es_split_by_asset(demo):
    shown = {(row["Portfolio"], row["Series"]) for row in demo.rows("var", "Each asset's part")}
    assert shown == set(demo.con.execute("SELECT portfolio, series FROM portfolios").fetchall())


def test_findings_quote_the_results(demo):
    low, high = demo.con.execute("SELECT min(tau), max(tau) FROM result_cds_volatility").fetchone()
    assert re.search(rf"from {low:.2f} .* to {high:.2f} ", demo.finding("cds_volatility"))
    worst = one(demo.con, "SELECT max(stress_spread_bp) FROM result_credit_spread_stress WHERE alpha = 0.01")
    assert f"may reach {worst:.0f} bp (a month's widening: " in demo.finding("credit_spread")
    assert "barely depend" in demo.finding("credit_spread")
    wins = one(demo.con, "SELECT count(*) FROM result_network WHERE loglik_t - 1 > loglik_gaussian")
    assert f"by AIC in {wins} of 7 networks" in demo.finding("network")


def test_prices_are_in_basis_points_of_the_notional_that_was_run(demo):
    name, without, with_dependence = demo.con.execute(
        "SELECT series, cva_independent / 100, cva_wrong_way / 100 FROM result_wrong_way_cva "
        "ORDER BY abs(wrong_way_addon) DESC"
    ).fetchone()
    assert f"{name}, from {without:.1f} to {with_dependence:.1f} bp" in demo.finding("wrong_way")
    first = demo.rows("wrong_way", "CVA and insurance")[0]
    assert number(first["CVA with dependence"]) == pytest.approx(with_dependence, abs=0.05)


@pytest.mark.parametrize("study", ["cds_volatility", "wrong_way"])
def test_the_plotted_points_have_the_fitted_tau(demo, study):
    key, rows = ("cds", "family = 'frank'") if study == "cds_volatility" else ("series", "regime = 'all'")
    taus = demo.con.execute(f"SELECT {key}, tau FROM result_{study} WHERE {rows}").fetchall()
    assert len(taus) == 6
    for name, tau in taus:
        points = Results(demo.con, study, {}, simulated=True).read("points", **{key: name})
        assert stats.kendalltau(points.u, points.v).statistic == pytest.approx(tau, abs=1e-12)


def test_contours_are_the_density_with_normal_margins(con):
    def density(family, p1, rotation=0):
        return charts.score_density(con, charts.Scatter(None, "", "", "", 0, family, (p1, np.nan), rotation))

    grid = np.dstack(np.meshgrid(charts.SCORES, charts.SCORES))
    expected = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).pdf(grid)
    np.testing.assert_allclose(density("gaussian", 0.6), expected, rtol=1e-9)
    lower_right, upper_left = density("gumbel", 2, rotation=270)[[4, -5], [-5, 4]]
    assert lower_right > 2 * upper_left


def test_the_last_table_tells_how_each_study_ran(demo):
    rows = {row["id"]: [prose(cell) for cell in row("td")] for row in demo.page.select("#runs tbody tr")}
    finished = one(demo.con, "SELECT finished_at FROM duckcop_runs WHERE study = 'var'")
    assert rows["run-var"][1:5] == [f"{finished:%Y-%m-%d %H:%M}", __version__, "1", "current"]
    assert "window_days = 250" in rows["run-var"][5]


def marks(element):
    """Whether each place that should say `simulated` does."""
    found = [element.select_one(".tag.simulated") is not None]
    found += ["SIMULATED DATA" in svg.get_text() for svg in element("svg")]
    return found + [prose(row("td")[-1]) == "simulated" for row in element.select("tbody tr")]


def test_the_demo_marks_its_simulated_studies_and_no_other(demo):
    for study in STUDIES:
        found = {mark for e in demo.section(study).select(".finding, figure, .table") for mark in marks(e)}
        assert found == {study not in ("var", "credit_spread")}
    for book in ("trading", "sim_credit"):
        found = {mark for e in demo.section(book).select("figure, .table") for mark in marks(e)}
        assert found == {book == "sim_credit"}


def test_real_and_simulated_series_never_share_a_sentence_table_or_plot(awkward):
    for study in MARKET_STUDIES:
        assert [marks(finding) for finding in awkward.section(study).select(".finding")] == [[False], [True]]
    for element in awkward.page.select(".finding, figure, .table"):
        if "sim_firm" in element.get_text():
            assert all(marks(element))
        if "<script>" in element.get_text():
            assert not any(marks(element))


def test_findings_admit_a_short_history(demo, awkward):
    assert "too few to tell" in awkward.finding("var")
    assert "highest value seen" in awkward.finding("credit_spread")
    assert "highest value seen" not in demo.finding("credit_spread")


def test_names_stay_text(awkward):
    assert awkward.page.select("script, img") == []
    assert {row["CDS"] for row in awkward.rows("wrong_way", "CVA and insurance")} == set(AWKWARD_NAMES)
    assert "_calm $x$" in map(prose, awkward.block("wrong_way", "Tau by regime").select("text"))


@pytest.mark.slow
def test_with_a_hundred_series_tables_are_whole_and_plots_say_what_they_leave_out(crowded):
    assert len(crowded.rows("credit_spread", "Dependence and the selected copula")) == 100
    assert len(crowded.rows("wrong_way", "CVA and insurance")) == 100
    assert "6 of 100 pairs" in prose(crowded.block("credit_spread", "Monthly ranks").p)
    assert "4 of 5 portfolios" in prose(crowded.block("var", "against realised returns").p)
    figure = crowded.block("wrong_way", "CVA with and without")
    assert "25 of 100 names" in prose(figure.p)
    assert len({prose(label) for label in figure("text") if "…" in label.get_text()}) == 25
    assert all(len(crowded.finding(study)) < 500 for study in MARKET_STUDIES)
    assert crowded.path.stat().st_size < 5e6


def test_ratings_run_from_best_to_worst():
    ratings = ["AAA", "Aa1", "AA", "AA-", "A+", "a3", "BBB+", "Baa2", "BB", "Ba3", "B-", "CCC", "D", "NR"]
    assert sorted(ratings[7:] + ratings[:7], key=wording.rating_order) == ratings


def test_long_names_that_differ_only_in_the_middle_keep_distinct_labels():
    names = [f"Consolidated Widget {middle} Holdings Senior 5Y" for middle in ("Europe", "Asia")]
    assert len(set(wording.distinct_labels(names))) == 2

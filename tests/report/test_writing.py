"""Missing, stale and unusable results, and the file itself."""

import matplotlib
import pytest

import duckcop
from duckcop.cli import main
from duckcop.errors import DuckcopError
from duckcop.report import blocks, page, write_report
from duckcop.studies import results
from tests.report.support import (
    DAYS,
    MARKET_STUDIES,
    MONTHS,
    add_market,
    add_portfolio,
    add_series,
    prose,
    reported,
)

ONE_NETWORK = {"network_topologies": "series", "network_firms": 2, "network_n_boot": 0}


def absence(report, study):
    assert report.section(study) is None
    return prose(report.page.select_one(f"#run-{study} .absence"))


def test_says_why_a_study_has_nothing_to_show(con, tmp_path):
    report = reported(con, tmp_path / "r.html", MARKET_STUDIES)
    assert "has not been run" in absence(report, "network")
    for study in MARKET_STUDIES:
        assert results.why_empty(con, study) in absence(report, study)
    con.execute("DROP TABLE result_var_summary")
    assert "lack result_var_summary" in absence(reported(con, tmp_path / "r.html"), "var")


def test_results_stored_with_other_columns_ask_for_a_new_run(con, tmp_path):
    reported(con, tmp_path / "r.html", ["credit_spread"])
    con.execute("ALTER TABLE result_credit_spread DROP COLUMN tau")
    assert "lack result_credit_spread.tau" in absence(reported(con, tmp_path / "r.html"), "credit_spread")


@pytest.mark.parametrize(("column", "is_needed"), [("p_ks", True), ("se_mu", False)])
def test_a_forked_view_may_lack_a_column(con, tmp_path, column, is_needed):
    add_market(con, ["a", "b"], stocks=2)
    add_portfolio(con, "p", "a stock")
    con.execute("CREATE TABLE mine AS FROM study_var_margins")
    con.execute(f"CREATE OR REPLACE VIEW study_var_margins AS SELECT * EXCLUDE ({column}) FROM mine")
    section = prose(reported(con, tmp_path / "r.html", ["var"]).page.body)
    assert (f"lack result_var_margins.{column}" in section) == is_needed != ("Daily deviation" in section)


def test_series_too_short_or_constant_are_explained(con, tmp_path):
    add_series(con, "index", "equity_index", MONTHS, range(1, 37))
    add_series(con, "spread", "credit_spread", MONTHS, 0.01)
    add_series(con, "cds", "cds", DAYS[:5], 0.01, entity="firm")
    add_series(con, "stock", "stock", DAYS[:5], 50, entity="firm")
    add_series(con, "swap", "swap_rate", DAYS, 0.03)
    add_series(con, "bill", "treasury_yield", DAYS, 0.01)
    add_portfolio(con, "book", "stock")
    report = reported(con, tmp_path / "r.html", MARKET_STUDIES)
    assert "share 4 returns" in report.finding("var")
    assert "never moves" in report.finding("credit_spread")
    assert "too few or constant stock prices" in report.finding("cds_volatility")
    assert "too few returns" in report.finding("wrong_way")
    assert report.page("svg") == []


def test_one_unusable_series_does_not_hide_the_others(con, tmp_path):
    add_market(con, ["sound"], stocks=1)
    add_series(con, "flat", "credit_spread", MONTHS, 0.01)
    add_series(con, "short", "cds", DAYS[:5], 0.01, entity="sound")
    add_series(con, "new stock", "stock", DAYS[:5], 50)
    add_portfolio(con, "alone", "sound stock")
    add_portfolio(con, "young", "sound stock", "new stock")
    con.execute("INSERT INTO market_regimes VALUES ('long ago', '1990-01-01', '1990-12-31')")
    report = reported(con, tmp_path / "r.html", MARKET_STUDIES)
    assert "For alone" in report.finding("var") and "1 other portfolio" in report.finding("var")
    assert "for sound bond against index" in report.finding("credit_spread")
    assert "for sound / sound stock" in report.finding("cds_volatility")
    assert "1 of 1 name" in report.finding("wrong_way")
    assert [row["Tau"] for row in report.rows("credit_spread", "Dependence")][1:] == ["–"]


def test_stale_results_are_flagged(con, tmp_path):
    path = tmp_path / "r.html"
    assert reported(con, path, ["network"], **ONE_NETWORK).page.select(".tag.stale") == []
    report = reported(con, path, **ONE_NETWORK, network_seed=2)
    assert "Stale settings changed" in prose(report.page.select_one("#runs"))
    assert "seed = 1" in prose(report.page.select_one("#runs"))
    assert "The settings changed after" in prose(report.page.select_one(".warning"))
    add_series(con, "index", "equity_index", MONTHS, 100)
    assert "The data changed after network" in prose(
        reported(con, path, **ONE_NETWORK, network_seed=1).page.select_one(".warning")
    )


def test_real_data_gets_no_simulation_unasked_and_no_plot_of_what_is_not_given(con, tmp_path):
    add_market(con, ["a"], stocks=1)
    con.execute("UPDATE market_series SET rating = NULL, sector = NULL, tenor_years = NULL")
    report = reported(con, tmp_path / "r.html", ["network", "credit_spread", "cds_volatility"], **ONE_NETWORK)
    assert report.section("network") and report.section("cds_volatility")
    assert "not given" not in prose(report.page)
    con.execute("UPDATE duckcop_runs SET settings = 'network_seed=1' WHERE study = 'network'")  # as it ships
    assert "none of your data" in absence(reported(con, tmp_path / "r.html"), "network")
    assert 'id="network"' in page.render(con, everything=True)


def test_a_cut_table_says_so(con, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks.Table, "MAX_ROWS", 1)
    report = reported(con, tmp_path / "r.html", ["network"], **ONE_NETWORK | {"network_firms": "2, 3"})
    assert len(report.rows("network", "fits")) == 1
    assert "Only the first 1 rows" in prose(report.block("network", "fits"))


@pytest.mark.parametrize("failure", [KeyboardInterrupt, RuntimeError])
def test_a_failure_leaves_the_earlier_report(con, tmp_path, monkeypatch, failure):
    path = reported(con, tmp_path / "r.html", ["network"], **ONE_NETWORK).path
    earlier = path.read_bytes()

    def fail(*_):
        raise failure

    monkeypatch.setattr(page, "as_svg", fail)
    with pytest.raises(failure):
        write_report(con, path)
    assert path.read_bytes() == earlier
    assert list(tmp_path.iterdir()) == [path]


def test_the_users_matplotlib_settings_are_neither_used_nor_changed(con, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        report = reported(con, tmp_path / "r.html", ["network"], **ONE_NETWORK)
        assert matplotlib.rcParams["text.usetex"]
    assert "2 firms" in map(prose, report.page.select("svg text"))


def test_refuses_places_that_cannot_hold_a_report(con, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(DuckcopError, match="is not a file"):
        write_report(con, tmp_path)
    with pytest.raises(DuckcopError, match="cannot write"):
        write_report(con, tmp_path / "file" / "r.html")


def test_command(tmp_path, capsys):
    database = str(tmp_path / "desk.duckdb")
    assert main(["report", database]) == 1
    assert "there is no database" in capsys.readouterr().err
    duckcop.connect(database).close()
    assert main(["report", database]) == 1
    assert "`duckcop run` stores them" in capsys.readouterr().err
    assert main(["run", database, "credit_spread"]) == 0
    assert main(["report", database, "-o", database]) == 1
    assert "is a database" in capsys.readouterr().err
    assert main(["report", database]) == 0
    assert main(["report", database, "-o", str(tmp_path / "new" / "r.html")]) == 0
    for path in (tmp_path / "report.html", tmp_path / "new" / "r.html"):
        assert "Database desk" in path.read_text(encoding="utf-8")

"""The five answers and the detail of a book, each against the query that gives it."""

import numpy as np
import pandas as pd
import pytest

import duckcop
from benchmarks.support.samples import add_quotes, add_series
from duckcop.report import wording
from duckcop.report.books.details import draw_history
from duckcop.report.books.stored import stored_books
from duckcop.report.quality import suspect_quotes
from tests.books.support import hold, prices
from tests.report.support import prose, reported
from tests.support import one

TRADING = "FROM book_risk('trading')"


def cash(value, sign=""):
    return f"{value:{sign},.0f}".replace("-", "−") if round(value) else "0"


def test_the_page_runs_from_the_answers_to_the_provenance(demo):
    assert demo.page.main.find(True)["id"] == "overview"
    assert [h2["id"] for h2 in demo.page("h2")] == ["books", "credit", "studies", "method"]
    assert [prose(cell.a) for cell in demo.page.select("#overview tbody th")] == [
        "trading",
        "sim_credit",
        "sim_fund",
    ]
    text = prose(demo.page.body)
    assert [text.count(prose(found)[-60:]) for found in demo.page.select(".finding")] == [1] * 8
    unfolded = {fold.parent.get("id") for fold in demo.page.select(".fold[open]")}
    assert unfolded == {None, "credit_portfolio", "counterparties"}


def test_the_loss_and_its_change_are_those_of_book_risk(demo):
    def figure(column, alpha, day="2018-12-31"):
        query = f"SELECT {column} FROM book_risk('trading', ?, alphas := [?]) WHERE level = 'book'"
        return one(demo.con, query, day, alpha)

    var, before = figure("var", 0.01), figure("var", 0.01, "2018-12-28")
    assert demo.answer("trading", "loss")[1:4] == [
        f"VaR {cash(var)}",
        "At 99%, over one day",
        f"ES 97.5%: {cash(figure('es', 0.025))}",
    ]
    undone = "[{series: 'NASDAQ', measure: 'value', amount: 2e6}]"  # that day's only trade
    untraded = one(demo.con, f"SELECT var_after FROM book_what_if('trading', {undone}, alphas := [0.01])")
    assert demo.answer("trading", "change")[1:4] == [
        f"Down {cash(before - var)}",
        f"{cash(100 * (var / before - 1))}% from {cash(before)} on 2018-12-28",
        f"Trades {cash(var - untraded, '+')}, market {cash(untraded - before, '+')}",
    ]


def test_contributions_and_limits_are_those_of_book_risk(demo):
    risk = demo.con.sql(TRADING).df().set_index(["alpha", "level"]).sort_index()
    for level, title in (("desk", "by desk"), ("position", "by position")):
        shown = {row[level.capitalize()]: row for row in demo.rows("trading", f"Contributions {title}")}
        for alpha, heading, column in ((0.01, "VaR 99%", "var"), (0.025, "Part of ES", "es_contribution")):
            for _, row in risk.loc[alpha, level].iterrows():
                assert shown[row[level]][heading] == cash(row[column])
    equities = risk.loc[0.01, "desk"].set_index("desk")["var"]["equities"]
    use = f"{equities / 650_000:.0%}"
    assert demo.answer("trading", "limits")[:3] == [
        "watch",
        "Yes, but close",
        f"equities, VaR 99%: {use} of 650,000",
    ]
    assert [demo.rows("trading", "Limits")[0][key] for key in ("Risk", "Use")] == [cash(equities), use]


def test_the_backtest_and_its_exceptions_are_those_of_book_backtest(demo):
    query = "SELECT date, var, pnl FROM book_backtest('trading', 60, alphas := [0.01]) WHERE violation"
    broken = demo.con.sql(f"{query} ORDER BY date DESC").fetchall()
    assert demo.answer("trading", "backtest")[1:3] == [
        "VaR green, ES too low",
        "1 exception in 60 days; 0.6 expected",
    ]
    query = "SELECT es_test(pnl, var, es, 0.025).zone FROM book_backtest('trading', 60, alphas := [0.025])"
    assert demo.answer("trading", "backtest")[3] == f"ES test {one(demo.con, query)}" != "ES test green"
    rows = demo.rows("trading", "Exceptions")
    assert [(r["Date"], r["VaR 99%"], r["Hypothetical P&L"]) for r in rows] == [
        (str(date), cash(var), cash(pnl)) for date, var, pnl in broken
    ]
    position, pnl = demo.con.execute(
        "SELECT position, pnl FROM book_pnl('trading', $1, $1) ORDER BY pnl", [broken[0][0]]
    ).fetchone()
    assert rows[0]["Largest losses"].startswith(f"{position} {cash(pnl)}; ")
    days = stored_books(demo.con, suspect_quotes(demo.con))[-1].history.query("alpha == 0.01")
    assert list(draw_history(days, "").axes[0].lines[2].get_ydata()) == pytest.approx([broken[0][2]])


def test_the_data_and_the_stress_are_those_of_their_queries(demo):
    assert one(demo.con, "SELECT max(date)::VARCHAR FROM market_values WHERE series = 'WTI'") == "2018-12-28"
    assert demo.answer("trading", "data") == ["watch", "1 quote missing", "Last level carried: WTI"]
    assert demo.answer("sim_credit", "data")[:3] == ["good", "Yes", "6 of 6 series quoted"]
    run, day = demo.rows("trading", "Stress")[:2]
    for row in (run, day):
        dates = row["Dates"].split(" to ")
        query = "SELECT pnl FROM book_replay('trading', ?, ?) WHERE level = 'book'"
        assert row["P&L"] == cash(one(demo.con, query, dates[0], dates[-1]))
    assert demo.answer("trading", "loss")[-1] == f"A repeat of {day['Dates']} loses {day['P&L'][1:]}"


def test_counterparties_add_up_their_cva(demo):
    assert cash(
        one(demo.con, "SELECT sum(cva_wrong_way) FROM result_wrong_way_netting_sets")
    ) in demo.finding("counterparties")


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """One book for each thing that can go wrong, named after it."""
    names = ["sound", "breach", "misspelt", "late", "young", "split", "corrected", "red", "closed", "abroad"]
    quotes = prices([*names, "fx", "new", "lagging"], days=420)
    dates, names = quotes.index, [*names, "lagging"]
    quotes.loc[dates[-1], "lagging"] = np.nan
    quotes.loc[dates[-3] :, "late"] = quotes.loc[: dates[-10], "young"] = np.nan
    quotes.loc[: dates[200], "new"] = np.nan
    quotes.loc[dates[-50] :, "split"] /= 2
    with duckcop.connect() as con:
        add_series(con, quotes)
        for name in names:
            hold(
                con,
                name,
                "value",
                1e6,
                name,
                desk="<script>",
                valid_to=dates[-9] if name == "closed" else None,
            )
        hold(con, "new", "shares", -400_000, "abroad", fx_series="1/fx", position="=1+1")
        hold(con, "sound", "gamma", -9, "abroad", fx_series="fx")
        con.execute(
            """
            INSERT INTO risk_factors (series, proxy) VALUES ('new', 'sound');
            INSERT INTO risk_models (model, based_on, window_days) VALUES ('short', 'historical', 100);
            INSERT INTO market_regimes VALUES
                ('spring', '2015-03-01', '2015-12-31'), ('before', '2001-01-01', '2001-02-01');
            INSERT INTO risk_limits (book, desk, amount) VALUES
                ('sound', NULL, 1e6), ('breach', '<script>', 10),
                ('misspelt', 'scripts', 10), ('young', NULL, 10);
            INSERT INTO actual_pnl SELECT 'red', NULL, date, if(day(date) <= 2, -1e6, 0)
            FROM market_data WHERE series = 'red';
            """
        )
        path = tmp_path_factory.mktemp("troubled") / "report.html"
        reported(con, path, ["book"], book_model="short", book_backfill_days=250)
        con.execute(
            "UPDATE market_data SET value = value + 1 WHERE series = 'corrected' AND date = ?", [dates[-1]]
        )
        yield reported(con, path, ["book"], book_backfill_days=250)


@pytest.mark.parametrize(
    ("book", "question", "tone", "headline"),
    [
        ("sound", "limits", "good", "Yes"),
        ("sound", "data", "good", "Yes"),
        ("breach", "limits", "bad", "No: 1 of 1 breached"),
        ("misspelt", "limits", "watch", "Check the limits"),
        ("lagging", "data", "watch", "A day behind"),
        ("late", "data", "bad", "No: out of date"),
        ("young", "loss", "bad", "No forecast"),
        ("young", "limits", "bad", "Not known"),
        ("young", "change", "plain", "Not known"),
        ("split", "data", "watch", "Suspect quotes"),
        ("corrected", "data", "bad", "No: since corrected"),
        ("red", "backtest", "bad", "No: red zone"),
        ("closed", "data", "good", "Yes"),
    ],
)
def test_trouble_reaches_the_first_screen(troubled, book, question, tone, headline):
    assert troubled.answer(book, question)[:2] == [tone, headline]


def test_books_in_trouble_come_first_and_names_stay_text(troubled):
    order = [prose(cell.a) for cell in troubled.page.select("#overview tbody th")]
    assert (order[0], order[-1]) == ("young", "closed")
    rows = troubled.page.select("#overview tbody tr")[:-1]
    alarms = [(len(row.select("td.bad")), len(row.select("td.watch"))) for row in rows]
    assert alarms == sorted(alarms, reverse=True) and len(set(alarms)) > 2
    assert prose(troubled.page.select_one("#tally")).startswith(
        "10 books: 1 without a forecast, 2 over a limit"
    )
    assert troubled.page("script") == []
    assert troubled.rows("breach", "Limits")[0]["Desk"] == "<script>"
    assert troubled.rows("split", "Data problems")[0]["Problem"] == "likely split"
    count = one(
        troubled.con,
        "SELECT exceptions FROM result_book_backtest WHERE book = 'red' AND level = 'book' AND alpha = 0.01",
    )
    assert troubled.answer("red", "backtest")[2] == f"{count} exceptions in 250 days"
    assert "nan" not in troubled.page.body.get_text(" ").split()


def test_replays_with_a_proxy_and_currencies_are_those_of_book_replay(troubled):
    rows = troubled.con.sql("FROM result_book_stress WHERE book = 'abroad' AND level = 'book'").df()
    assert rows.kind.value_counts().to_dict() == {"worst day": 5, "regime": 2, "worst ten days": 1}
    for row in rows.drop_duplicates(["kind", "regime"]).itertuples():
        query = "SELECT pnl FROM book_replay('abroad', ?, ?, model := 'short') WHERE level = 'book'"
        exact = one(troubled.con, query, row.start_date, row.end_date)
        assert np.isnan(row.pnl) if row.regime == "before" else row.pnl == pytest.approx(exact, rel=1e-9)
    assert "spans of before cannot be replayed" in prose(troubled.block("abroad", "Stress"))


def test_the_worst_days_are_the_worst_of_all_days(troubled):
    level = troubled.con.sql("SELECT date, value FROM market_values WHERE series = 'sound' ORDER BY 1").df()
    worst = (1e6 * level.set_index("date").value.pct_change()).nsmallest(5)
    shown = [row for row in troubled.rows("sound", "Stress") if row["Scenario"] == "one day"]
    assert [(r["Dates"], r["P&L"]) for r in shown] == [
        (f"{d:%Y-%m-%d}", cash(pnl)) for d, pnl in worst.items()
    ]


def test_a_book_that_has_not_run_and_a_stale_one_are_named_at_the_top(con, tmp_path):
    quotes = prices("a", days=300)
    add_series(con, quotes[:-1])
    hold(con, "a", "value", 1e6)
    assert "no forecast here for b." in prose(reported(con, tmp_path / "r.html").page.main.find(True))
    report = reported(con, tmp_path / "r.html", ["book"], book_model="historical", book_backfill_days=0)
    assert [report.answer("b", key)[1] for key in ("change", "limits", "backtest")] == [
        "Not known",
        "No limits set",
        "Not yet tested",
    ]
    add_quotes(con, quotes[-1:])
    report = reported(con, tmp_path / "r.html", book_backfill_days=0)
    assert "The data changed after book ran" in prose(report.page.main.find(True))
    report = reported(con, tmp_path / "r.html", ["book"], book_backfill_days=5)
    assert report.answer("b", "backtest")[:2] == ["plain", "Too early to say"]


def test_a_limit_just_passed_does_not_round_to_its_limit():
    assert [wording.use(use) for use in (0.9999, 1, 1.0001, 0.5, pd.NA)] == [
        "99.9%",
        "100%",
        "100.1%",
        "50%",
        "–",
    ]

"""The ledger of forecasts, night by night."""

import shutil

import pandas as pd
import pytest

import duckcop
from benchmarks.support.samples import add_quotes, add_series
from duckcop.nightly.ledger import Night, append_missing
from duckcop.nightly.night import book_nights
from duckcop.studies import results
from tests.books.support import headline, hold, prices
from tests.support import one

LEVELS = prices(["X", "Y", "Z", "OWN"], 330)
DAYS = LEVELS.index
FIRST_NIGHT, LATE_NIGHT = 300, 310


@pytest.fixture
def new_database(templates, tmp_path):
    """The ledger is written from Python, so one binding is enough."""

    def opened(name, backfill_days):
        con = duckcop.connect(shutil.copy(templates / "empty.duckdb", tmp_path / f"{name}.duckdb"))
        con.execute(
            "UPDATE duckcop_settings SET value = ? WHERE name = 'book_backfill_days'", [backfill_days]
        )
        return con

    return opened


def open_books(con):
    hold(con, "X", "shares", 1000, desk="one")
    hold(con, "Y", "value", -5e4, desk="two")
    hold(con, "OWN", "value", 1e5, book="other")


def trade(con, night):
    """A new series, a change of size, and a desk that closes."""
    today, yesterday = DAYS[night], DAYS[night - 1]
    if night == 305:
        hold(con, "Z", "value", 8e4, desk="two", valid_from=today)
    if night == 315:
        con.execute("UPDATE positions SET valid_to = ? WHERE series = 'X'", [yesterday])
        hold(con, "X", "shares", 2500, desk="one", valid_from=today)
    if night == 322:
        con.execute("UPDATE positions SET valid_to = ? WHERE desk = 'two'", [yesterday])


def filled(con, backfill=None):
    add_series(con, LEVELS)
    open_books(con)
    for night in range(FIRST_NIGHT, len(DAYS)):
        trade(con, night)
    append_missing(con, Night(backfill))
    return con


def ledger(con, leave_out="backfilled, run_id"):
    forecasts = con.sql(f"SELECT * EXCLUDE ({leave_out}) FROM risk_forecasts ORDER BY ALL").fetchall()
    return forecasts, con.sql("FROM risk_forecast_parts ORDER BY ALL").fetchall()


def test_thirty_nights_equal_one_backfill_and_never_change(new_database):
    con = new_database("nightly", 5)
    add_series(con, LEVELS[:FIRST_NIGHT])
    open_books(con)
    before = set()
    for night in range(FIRST_NIGHT, len(DAYS)):
        trade(con, night)
        quotes = LEVELS[night : night + 1]
        add_quotes(con, quotes.drop(columns="OWN") if night == LATE_NIGHT else quotes)
        if night == LATE_NIGHT + 1:
            add_quotes(con, LEVELS[["OWN"]][LATE_NIGHT:night])
        append_missing(con, Night())
        now = set(con.sql("FROM risk_forecasts").fetchall())
        assert before < now
        before = now
        if night == LATE_NIGHT:
            assert [found.stale for found in book_nights(con, None)] == [False, True]
    assert append_missing(con, Night()) == 0 and one(con, "SELECT count(*) FROM risk_runs") == 30
    assert ledger(con) == ledger(filled(new_database("at_once", 34)))
    late = con.sql(
        "SELECT DISTINCT book, as_of FROM risk_forecasts WHERE backfilled AND run_id > 1"
    ).fetchall()
    assert late == [("other", DAYS[LATE_NIGHT].date())]
    assert one(con, "SELECT count(*) FROM risk_affected") == 0

    con.execute("UPDATE market_data SET value = 1.05 * value WHERE series = 'Z' AND date = ?", [DAYS[312]])
    assert append_missing(con, Night()) == 0 and set(con.sql("FROM risk_forecasts").fetchall()) == before
    affected = con.sql(
        "SELECT DISTINCT book, as_of, prices_changed, positions_changed FROM risk_affected"
    ).fetchall()
    assert sorted(affected) == [("b", day.date(), True, False) for day in DAYS[312:322]]
    assert append_missing(con, Night(restate=True)) == 20 and append_missing(con, Night(restate=True)) == 0
    assert before < set(con.sql("FROM risk_forecasts").fetchall())
    query = "SELECT var FROM risk_ledger WHERE book = 'b' AND alpha = 0.01 AND as_of = ? AND "
    issued, latest = (one(con, query + flag, DAYS[313]) for flag in ("is_issued", "is_latest"))
    assert latest == headline(con, f"'{DAYS[313].date()}'")[0] != issued


def test_a_late_quote_of_one_series_is_carried_and_then_shows_as_a_change(new_database):
    con = new_database("late", 1)
    add_series(con, LEVELS.assign(Y=LEVELS.Y[:-1]))
    open_books(con)
    append_missing(con, Night())
    assert [(night.carried, night.stale) for night in book_nights(con, DAYS[-1].date())][0] == (["Y"], True)
    add_quotes(con, LEVELS[["Y"]][-1:])
    assert one(con, "SELECT list(DISTINCT as_of) FROM risk_affected") == [DAYS[-1].date()]
    assert [night.inputs_changed for night in book_nights(con, None)] == [True, False]
    con.execute("UPDATE positions SET amount = 2e5 WHERE book = 'other'")
    assert one(con, "SELECT count(*) FROM risk_affected WHERE positions_changed AND NOT prices_changed") == 4


def test_each_row_leads_to_its_run_and_an_outage_is_filled(new_database):
    con = filled(new_database("outage", 2), DAYS[319].date())
    assert one(
        con, "SELECT list(as_of ORDER BY as_of) FROM risk_forecasts WHERE book = 'b' AND alpha = 0.01"
    ) == list(DAYS[317:320].date)
    assert append_missing(con, Night()) == 2 * 2 * 10
    run = con.sql("FROM risk_ledger WHERE NOT backfilled AND run_id = 2").df().iloc[0]
    assert (run.model, run.volatility, run.window_days, run.seed) == ("house", "gjr", 1000, 1)
    assert run.version == duckcop.__version__ and len(run.market_digest) == len(run.positions_digest) == 16


def test_one_bad_book_does_not_stop_the_others_and_is_tried_again(new_database):
    con = new_database("bad", 1)
    add_series(con, LEVELS.assign(Z=LEVELS.Z[-100:]))
    open_books(con)
    hold(con, "Z", "value", 1, book="young"), hold(con, "X", "dv01", 1, book="unsuited")
    hold(con, "NOWHERE", "value", 1, book="unknown")
    con.execute("INSERT INTO risk_limits VALUES ('other', NULL, 'var', 0.01, 250, 1)")
    con.execute("UPDATE risk_models SET n_sims = 1e7")
    results.run_study(con, "book")
    statuses = {night.book: night.status for night in book_nights(con, None)}
    assert statuses.pop("b") == "ok" and all(status.startswith("failed") for status in statuses.values())
    assert (
        "the limit is" in statuses["other"]
        and "dv01" in statuses["unsuited"]
        and "NOWHERE" in statuses["unknown"]
    )
    assert append_missing(con, Night()) == 0
    con.execute("INSERT INTO risk_factors (series, proxy) VALUES ('Z', 'X')")
    assert append_missing(con, Night()) == 4
    assert one(con, "SELECT bool_and(is_issued = (var IS NOT NULL)) FROM risk_ledger WHERE book = 'young'")


def test_a_move_in_var_splits_into_trades_and_market(new_database):
    con = filled(new_database("moves", 20))
    moves = (
        con.sql("FROM risk_moves WHERE book = 'b' AND level = 'book' AND alpha = 0.01")
        .df()
        .set_index("as_of")
    )
    assert list(moves.due_to_trades + moves.due_to_market) == pytest.approx(list(moves.change))
    assert sorted(moves.index[moves.due_to_trades != 0]) == list(DAYS[[315, 322]])
    con.execute("DELETE FROM positions WHERE amount = 2500; UPDATE positions SET valid_to = NULL")
    assert (moves["var"] - moves.due_to_trades)[DAYS[315]] == headline(con, f"'{DAYS[315].date()}'")[0]


def test_the_study_scores_the_ledger_and_names_the_causes(new_database):
    con = new_database("study", 20)
    levels = LEVELS.copy()
    levels.iloc[320:, 0] *= 0.9
    add_series(con, levels)
    open_books(con)
    con.execute("""
        INSERT INTO risk_limits VALUES
            ('b', NULL, 'var', 0.01, 1, 1e6), ('b', 'two', 'es', 0.05, 10, 100),
            ('b', 'tow', 'var', 0.01, 1, 100);
        UPDATE risk_models SET n_sims = 500""")
    con.execute("INSERT INTO actual_pnl SELECT 'b', 'one', unnest(?::DATE[]), 0", [list(DAYS[-18:].date)])
    results.run_study(con, "book")

    history = con.sql("FROM result_book_history WHERE book = 'b' AND level = 'book' AND alpha = 0.01").df()
    backtest = con.sql("FROM book_backtest('b', 20, alphas := [0.01])").df()
    pd.testing.assert_frame_equal(history[list(backtest)], backtest)
    scores = con.sql("FROM result_book_backtest WHERE book = 'b' AND alpha = 0.01").df()
    assert list(scores.desk.fillna("")) == ["", "one", "two"] and list(scores.actual_exceptions[:2]) == [2, 2]
    assert scores.hypothetical_exceptions[0] == backtest.violation.sum() > 0
    cause = con.execute("FROM result_book_exceptions WHERE book = 'b' AND date = ?", [DAYS[320]]).df().iloc[0]
    assert (cause.position, cause["rank"]) == ("X", 1)
    assert cause.position_pnl == pytest.approx(1000 * levels.X.diff().iloc[320])

    limits = con.sql("FROM result_book_limits").df().set_index("desk")
    own = one(
        con,
        "SELECT es FROM book_risk('b', alphas := 0.05, horizon := 10) WHERE level = 'desk' AND desk = 'two'",
    )
    assert (limits.use.two, limits.breached.two, limits.breaches_in_year.two) == (own / 100, True, 21)
    assert not limits.breached.iloc[0] and "no desk of this name" in limits.status.tow

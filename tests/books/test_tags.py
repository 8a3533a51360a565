"""Risk by tag and by risk type, against books that hold only one group, and against pandas."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from benchmarks.support.samples import add_series
from tests.books.support import headline, hold, prices, risk, var_and_es

HISTORICAL = "model := 'historical'"
SECTORS = {"A": "Banks", "B": "Banks", "C": "Oil", "D": "O'Brien; --", "E": None}


def tag(con, position, name, value, desk=None, valid_from=None, valid_to=None, book="b"):
    row = [book, position, name, value, desk, valid_from, valid_to]
    con.execute("INSERT INTO position_tags VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def by_name(rows, level, alpha):
    return rows[(rows.level == level) & (rows.alpha == alpha)].fillna({"name": "none"}).set_index("name")


@pytest.fixture
def levels(con):
    """Five stocks on two desks, one of them foreign; a rate, a spread and a volatility."""
    levels = prices([*SECTORS, "EURUSD", "RATE", "CDS", "VOL"])
    add_series(con, levels[list(SECTORS)])
    add_series(con, levels[["EURUSD", "VOL"]], "other")
    add_series(con, levels[["RATE"]], "swap_rate", "bp")
    add_series(con, levels[["CDS"]], "cds", "bp")
    for place, (series, sector) in enumerate(SECTORS.items()):
        terms = {"desk": "xy"[place % 2], "fx_series": "EURUSD" if series == "A" else None}
        for book in ("b", sector or "none"):
            hold(
                con,
                series,
                "shares",
                (place - 2.5) * (1 if series == "A" else 100),
                book.replace("'", ""),
                **terms,
            )
        if sector:
            tag(con, series, "Sector", sector)
    for book in ("b", "none"):
        (
            hold(con, "RATE", "dv01", 90, book),
            hold(con, "CDS", "cs01", -70, book),
            hold(con, "VOL", "vega", 40, book),
        )
    return levels


def test_a_sectors_own_risk_is_that_of_a_book_of_that_sector(con, levels):
    rows = risk(con, f"{HISTORICAL}, group_by := ['SECTOR']")
    var, es = by_name(rows, "sector", 0.01)["var"], by_name(rows, "sector", 0.025).es
    assert set(var.index) == {"Banks", "Oil", "O'Brien; --", "none"}
    for name in var.index:
        assert (var[name], es[name]) == pytest.approx(
            headline(con, HISTORICAL, name.replace("'", ""))[:2], rel=1e-12
        )


@pytest.mark.parametrize(
    ("model", "horizon"),
    [("historical", 1), ("filtered", 5), ("filtered_dcc", 5), ("copula_t", 1), ("vine", 2), ("house", 1)],
)
def test_contributions_add_up_under_each_tag_and_change_no_other_row(con, levels, model, horizon):
    con.execute("UPDATE risk_models SET n_sims = 500")
    for series in "ACE":
        tag(con, series, "region", series < "D")
    arguments = f"model := '{model}', horizon := {horizon}"
    rows = risk(con, f"{arguments}, group_by := ['sector', 'region', 'risk_type', 'desk', 'sector']")
    sums = rows.groupby(["level", "alpha"])[["var_contribution", "es_contribution"]].sum()
    np.testing.assert_allclose(sums, np.tile(rows[rows.level == "book"][["var", "es"]], (6, 1)), rtol=1e-10)
    plain = rows[rows.level.isin(["book", "desk", "position"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        plain.drop(columns="name"), risk(con, arguments).drop(columns="name"), check_exact=True
    )


def test_each_risk_type_moves_only_its_own_series(con, levels):
    today, moves = levels.iloc[-1], (levels.iloc[-1] * levels.pct_change()).dropna()
    foreign = -2.5 * moves.A
    pnl = {
        "equity": foreign * today.EURUSD + moves[list("BCDE")] @ [-150, -50, 50, 150],
        "fx": -2.5 * today.A * moves.EURUSD,
        "cross": foreign * moves.EURUSD,
        "rates": -90 * levels.RATE.diff().dropna(),
        "credit": 70 * levels.CDS.diff().dropna(),
        "volatility": 40 * moves.VOL,
    }
    rows = risk(con, f"{HISTORICAL}, group_by := 'risk_type'")
    var, es = by_name(rows, "risk_type", 0.01)["var"], by_name(rows, "risk_type", 0.025).es
    assert set(var.index) == set(pnl)
    for name, own in pnl.items():
        assert (var[name], es[name]) == pytest.approx(var_and_es(own), rel=1e-8), name


def test_a_book_with_no_cross_terms_has_a_cross_of_zero(con, levels):
    cross = by_name(risk(con, "group_by := ['risk_type']", "none"), "risk_type", 0.01).loc["cross"]
    assert (cross["var"], cross.es, cross.es_contribution) == (0, 0, 0)


def test_a_tag_holds_for_its_days_and_a_desks_own_wins(con, levels):
    day = levels.index[-10].date()
    hold(con, "C", "shares", 7, desk="z")
    tag(con, "C", "sector", "Gas", valid_from=day), tag(con, "C", "sector", "Coal", desk="z", valid_to=day)

    def sectors_of_c(date):
        rows = risk(con, f"'{date}', {HISTORICAL}, group_by := 'sector'")
        return set(by_name(rows, "sector", 0.01).index) - {"Banks", "O'Brien; --", "none"}

    assert [sectors_of_c(date.date()) for date in levels.index[-11:-8]] == [
        {"Oil", "Coal"},
        {"Gas", "Coal"},
        {"Gas"},
    ]


def test_a_stress_is_split_in_the_same_way(con, levels):
    query = "FROM book_stress('b', [{series: 'RATE', move: 0.0003}], group_by := ['sector', 'risk_type'])"
    rows = con.sql(query).df()
    assert list(rows.groupby("level").expected_pnl.sum()) == pytest.approx([rows.expected_pnl[0]] * 5)
    assert by_name(rows, "risk_type", 0.01).expected_pnl.rates == pytest.approx(-270)


def test_an_unknown_tag_and_two_values_at_once_are_refused(con, levels):
    with pytest.raises(
        duckdb.Error, match="no position has the tag 'sektor'; group_by takes risk_type, sector"
    ):
        risk(con, "group_by := ['sektor']")
    tag(con, "A", "sector", "Insurers")
    with pytest.raises(
        duckdb.Error, match="gives 'A' two values of sector on one day, 'Banks' and 'Insurers'"
    ):
        risk(con, "group_by := ['sector']")
    assert headline(con)[2] == "ok"

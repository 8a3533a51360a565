"""Curves from stored series, and the study of a book's default loss."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import one

DAYS = pd.bdate_range("2015-01-05", "2024-05-15")


def add_series(con, name, kind, unit, values, entity=None, tenor=None):
    """The values end on the last of DAYS."""
    con.execute(
        "INSERT INTO market_series (series, kind, unit, entity, tenor_years) VALUES (?, ?, ?, ?, ?)",
        [name, kind, unit, entity, tenor],
    )
    rows = pd.DataFrame({"series": name, "date": DAYS[-len(values) :], "value": values})
    con.from_df(rows).insert_into("market_data")


def add_quotes(con):
    for tenor, rate in [(1 / 12, 5.32), (2, 4.66), (10, 4.0)]:
        add_series(con, f"SOFR{tenor:.2f}", "swap_rate", "percent", [rate + 0.1, rate, None], "USD", tenor)
    add_series(con, "EUR5", "swap_rate", "percent", [2.5] * 3, "EUR", 5)
    for entity, quotes in {
        "Acme": {0.5: 20, 5: 90},
        "Bolt": {1: 2000, 5: 100},
        "Twice": {5: 50, 5.001: 60},
    }.items():
        for tenor, quote in quotes.items():
            add_series(con, f"{entity}{tenor}", "cds", "bp", [quote + 1, quote], entity, tenor)
    add_series(con, "acme10", "cds", "bp", [130], "ACME", 10)
    add_series(con, "NoTenor", "cds", "bp", [100])


def test_views_build_curves_by_tenor(db):
    add_quotes(db)
    db.execute("INSERT INTO credit_recoveries VALUES ('acme', 0.25)")
    curves = db.sql("FROM hazard_curves() WHERE NOT simulated").df().set_index("entity")
    assert curves.status.to_dict() == {
        "ACME": "ok",
        "Bolt": "the quote at 5Y is too low: it needs a negative hazard",
        "NoTenor": "a CDS series has no tenor; give it one with duckcop series --tenor",
        "Twice": "the tenor 60M is repeated",
    }
    discount = "discount_curve(DATE '2024-05-15', ['1M', '2Y', '10Y'], [0.0532, 0.0466, 0.04], 'par')"
    expected = one(db, f"SELECT hazard_curve({discount}, [0.5, 5, 10], [0.002, 0.009, 0.013], 0.25).hazards")
    history = "SELECT list(hazard.hazards ORDER BY date) FROM market_hazard_curves WHERE entity = 'ACME'"
    earlier, latest = one(db, history)
    assert len(earlier) == 2 and latest == approx(expected, rel=1e-12)
    assert curves.rates["ACME"] == "USD swap_rate"
    counts = "SELECT histogram(rates) FROM market_discount_curves WHERE NOT simulated"
    assert one(db, counts) == {"EUR swap_rate": 3, "USD swap_rate": 2}


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("rates := 'eur swap_rate'", "ok"),
        ("rates := 'GBP'", "no GBP with a tenor by this date"),
        ("'2024-07-01'", "quotes over 14 days old"),
    ],
)
def test_the_choice_of_rates_and_day(db, arguments, status):
    add_quotes(db)
    assert one(db, f"SELECT status FROM hazard_curves({arguments}) WHERE entity = 'ACME'") == status


def test_a_rate_without_a_tenor_is_named(db):
    add_quotes(db)
    add_series(db, "SOFR30", "swap_rate", "percent", [3.7], "USD")
    status = one(db, "SELECT status FROM hazard_curves() WHERE entity = 'ACME'")
    assert status == "the curve leaves out SOFR30, which has no tenor"
    add_series(db, "SOFR40", "swap_rate", "percent", [3.7], "USD")
    status = one(db, "SELECT status FROM hazard_curves() WHERE entity = 'ACME'")
    assert status == "the curve leaves out SOFR30, SOFR40, which have no tenor"


def test_correlations_and_tails_are_recovered_from_stocks(db):
    random, loadings = np.random.default_rng(1), np.linspace(0.3, 0.8, 8)
    weeks = len(DAYS) // 5
    scores = random.normal(size=(weeks, 1)) * loadings + random.normal(size=(weeks, 8)) * np.sqrt(
        1 - loadings**2
    )
    prices = np.exp(0.02 * np.cumsum(scores / np.sqrt(random.chisquare(5, (weeks, 1)) / 5), axis=0))
    for k in range(8):
        add_series(
            db, f"S{k}", "stock", "level", np.repeat(prices[(200 if k == 0 else 0) :, k], 5), f"Firm {k}"
        )
        db.execute(
            "INSERT INTO credit_exposures (book, entity, exposure, pd) VALUES ('b', ?, 1, 0.01)",
            [f"FIRM {k}"],
        )
    names = db.sql("FROM credit_portfolio_names(years := 10) WHERE book = 'b'").df()
    assert list(names.rho_source) == [f"S{k}" for k in range(8)]
    assert np.sqrt(names.rho.to_numpy()) == approx(loadings, abs=0.1)
    assert 3.5 < names.fitted_df[0] < 7.5
    assert not names.simulated.any()


def test_each_name_says_where_its_inputs_came_from(db):
    add_quotes(db)
    db.execute("""INSERT INTO credit_exposures VALUES
        ('b', 'Acme', 10, NULL, NULL, 0.3), ('b', 'acme', -4, 0.5, NULL, NULL),
        ('b', 'Bolt', 5, NULL, NULL, NULL), ('b', 'Loan', 8, 0.25, 0.01, NULL),
        ('b', 'Short', -3, NULL, 0.02, 0.1), ('b', 'Unknown', 1, NULL, NULL, NULL)""")
    names = db.sql("FROM credit_portfolio_names(horizon := 2) WHERE book = 'b'").df().set_index("entity")
    survival = one(db, "SELECT survival_probability(hazard, 2) FROM hazard_curves() WHERE entity = 'ACME'")
    assert list(names.loc["Acme", ["exposure", "loss", "pd", "rho"]]) == approx([6, 4, 1 - survival, 0.3])
    assert list(names.loc["Loan", ["loss", "pd", "rho"]]) == approx([2, 1 - 0.99**2, 0.192784], abs=1e-6)
    assert names.loss["Short"] == 0 and "hedged" in names.status["Short"]
    assert names.status["Bolt"].startswith("left out: the quote at 5Y")
    assert names.status["Unknown"] == "left out: no pd and no CDS quotes"
    risk = db.sql("FROM credit_portfolio_study([0.001], [], horizon := 2) WHERE book = 'b'").df().iloc[0]
    assert (risk.names, risk.status) == (3, "names left out for want of a pd: 2")
    assert risk.expected_loss == approx((names.pd * names.loss).sum())


def test_the_demo_shows_what_the_copula_does_to_the_tail(db):
    db.execute("UPDATE duckcop_settings SET value = '10' WHERE name = 'credit_portfolio_capital_df'")
    risks = db.sql("FROM study_credit_portfolio WHERE alpha = 0.001 AND copula <> 'fitted t'").df()
    assert risks.simulated.all() and list(risks.status) == ["ok"] * 3
    assert 1 == risks.es_over_gaussian[0] < risks.es_over_gaussian[1] < risks.es_over_gaussian[2]
    names = db.sql("FROM study_credit_portfolio_names").df()
    assert names.capital.sum() == approx(risks.es[1] - risks.expected_loss[1])
    assert names.pd_source.value_counts().to_dict() == {"given": 94, "cds": 6}


@pytest.mark.parametrize(
    "argument", ["horizon := 0", "correlate := 'bonds'", "years := 0", "recovery := 40", "alphas := [0.999]"]
)
def test_mistakes(db, argument):
    with pytest.raises(duckdb.Error, match=f"{argument.partition(' ')[0].removesuffix('s')}s? (must|is)"):
        db.execute(f"FROM credit_portfolio_study({argument})").fetchall()

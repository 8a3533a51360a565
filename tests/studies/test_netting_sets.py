import pytest
from pytest import approx

from tests.support import one


@pytest.fixture
def quick(db):
    """Only the carmaker and the bank have a copula to fit."""
    db.execute("DELETE FROM market_series WHERE kind = 'cds' AND series NOT SIMILAR TO '.*(bank|carmaker).*'")
    db.execute("DELETE FROM market_regimes")
    change_setting(db, "paths", 512)
    return db


def change_setting(con, name, value):
    assert (
        one(con, "UPDATE duckcop_settings SET value = ? WHERE name = ?", str(value), f"wrong_way_{name}") == 1
    )


def test_the_views_agree_with_the_functions(quick):
    change_setting(quick, "own_entity", "simulated bank")
    sets = quick.sql("FROM study_wrong_way_netting_sets").df().set_index("counterparty")
    assert list(sets.status) == ["ok", "ok"] and sets.simulated.all()
    assert (sets.cva_independent < sets.cva_wrong_way).all() and (
        sets.cva_wrong_way < sets.cva_worst_case
    ).all()
    assert (sets.ipi_price < sets.cva_wrong_way).all()
    car = sets.loc["Simulated carmaker"]
    history = """SELECT sigma_from_history(date, value, 10, 0.03) FROM market_values
                 WHERE series = 'sim_swap_10y' AND date >= '2008-12-30'"""
    assert car.sigma == approx(one(quick, history))
    query = """SELECT netting_set_cva(
            [swap('receiver', 50e6, 0.034, -788 / 365, 2864 / 365),
             swap('payer', 30e6, 0.033, -224 / 365, 872 / 365),
             swap('receiver', 25e6, 0.029, -29 / 365, 2528 / 365, 0.25)],
            d, hazard_curve(d, [5], [0.039293]), 0.03, ?,
            own_hazard := hazard_curve(d, [5], [0.016489]), paths := 512)
        FROM (SELECT discount_curve(DATE '2011-12-30', ['10Y'], [0.02947], 'par') AS d)"""
    by_hand = one(quick, query, car.sigma)
    assert [car.value, car.cva_independent, car.dva] == approx(
        [by_hand[key] for key in ("value", "cva", "dva")]
    )
    parts = quick.sql("FROM study_wrong_way_swaps").df().set_index("trade")
    assert parts.groupby("counterparty").contribution.sum().to_dict() == approx(sets.cva_wrong_way.to_dict())
    assert list(parts.contribution < 0) == list(parts.side == "payer")


def test_the_fitted_copula_is_right_way_for_a_payer(quick):
    quick.execute("UPDATE swap_trades SET side = 'payer'")
    assert one(quick, "SELECT bool_and(cva_wrong_way < cva_independent) FROM study_wrong_way_counterparties")


def test_trouble_in_one_set_leaves_the_others(quick):
    quick.execute("""INSERT INTO swap_trades BY NAME
        SELECT *, 'X' AS trade, 'payer' AS side, 1e6 AS notional, 0.03 AS strike,
               DATE '2005-01-01' AS start_date
        FROM (VALUES ('Nobody', 'main', DATE '2015-01-01'), ('Simulated bank', 'old', DATE '2010-01-01'))
            t(counterparty, netting_set, maturity_date)""")
    sums = quick.sql("FROM study_wrong_way_counterparties").df()
    assert list(sums.status) == ["the counterparty has no CDS quotes", "every swap has matured", "ok"]
    assert list(sums.cva_wrong_way > 0) == [False, True, True]
    assert one(quick, "SELECT max(pfe) FROM study_wrong_way_exposure WHERE counterparty = 'Nobody'") > 0
    statuses = "SELECT list(status ORDER BY counterparty) FROM study_wrong_way_swaps WHERE trade = 'X'"
    assert one(quick, statuses) == ["its set has no price", "matured"]


def test_swaps_far_beyond_the_curve_are_flagged(quick):
    quick.execute("UPDATE swap_trades SET maturity_date = '2045-01-15' WHERE trade = 'B3'")
    assert ["longest rate" in text for text in one(quick, "SELECT list(status) FROM netting_sets()")] == [
        True,
        False,
    ]


def test_a_lognormal_volatility_is_named(quick):
    change_setting(quick, "rate_volatility", 0.4)
    query = """SELECT bool_and(status LIKE '%lognormal%' AND cva_independent IS NULL)
               FROM study_wrong_way_netting_sets"""
    assert one(quick, query)

import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests.support import load_market_file, one


def monthly(con, series):
    values = con.execute("SELECT date, value FROM market_data WHERE series = ? ORDER BY date", [series]).df()
    return values.set_index("date").value.resample("ME").last()


def sample_months(con, transform):
    spread = monthly(con, "BAA_AAA")
    spread = spread.diff().round(10) if transform == "change" else spread
    return pd.DataFrame({"x": np.log(monthly(con, "SP500")).diff(), "y": spread}).dropna()


def frank_cdf(u, v, theta):
    return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta


def fgm_cdf(u, v, theta):
    return u * v * (1 + theta * (1 - u) * (1 - v))


@pytest.mark.parametrize("transform", ["level", "change"])
def test_dependence_matches_pandas_and_scipy(demo_con, transform):
    months = sample_months(demo_con, transform)
    found = demo_con.sql(f"FROM credit_spread_study('SP500', '{transform.upper()}')").df().set_index("family")
    tau = stats.kendalltau(months.x, months.y).statistic
    assert set(found.n) == {len(months)}
    np.testing.assert_allclose(found.tau, tau, atol=1e-12)
    np.testing.assert_allclose(found.rho, stats.spearmanr(months.x, months.y).statistic, atol=1e-12)
    assert tau < 0
    assert found.admissible.to_dict() == {"clayton": False, "fgm": True, "frank": True, "gumbel": False}
    assert found.theta["fgm"] == pytest.approx(4.5 * tau)
    assert list(found.index[found.selected]) == [found.l2_distance.idxmin()]


def test_stress_solves_its_equations(demo_con):
    months = sample_months(demo_con, "change")
    row = demo_con.sql("FROM credit_spread_stress('SP500', [0.1], 'change')").df().iloc[0]
    cdf = {"frank": frank_cdf, "fgm": fgm_cdf}[row.family]
    diagonal = optimize.brentq(lambda q: 0.9 - cdf(q, q, row.theta) / q, 0.5, 0.9999, xtol=1e-14)
    stress = optimize.brentq(lambda v: 0.9 - cdf(0.1, v, row.theta) / 0.1, 0.5, 0.9999, xtol=1e-14)
    assert [row.diagonal_quantile, row.stress_quantile] == pytest.approx([diagonal, stress], abs=1e-10)
    returns = np.quantile(months.x, [diagonal, 0.1], method="inverted_cdf")
    spreads = 100 * np.quantile(months.y, [diagonal, stress], method="inverted_cdf")
    assert [row.diagonal_return, row.stress_return] == pytest.approx(returns)
    assert [row.diagonal_spread_bp, row.stress_spread_bp] == pytest.approx(spreads)


def test_units_do_not_matter(demo_con):
    query = "FROM credit_spread_stress('SP500', transform := 'change')"
    in_percent = demo_con.sql(query).fetchall()
    demo_con.execute("UPDATE market_data SET value = value * 100 WHERE series = 'BAA_AAA'")
    demo_con.execute("UPDATE market_series SET unit = 'bp' WHERE series = 'BAA_AAA'")
    assert demo_con.sql(query).fetchall() == in_percent


def test_no_return_spans_a_missing_month(demo_con):
    query = "SELECT max(n) FROM credit_spread_study('SP500')"
    before = one(demo_con, query)
    demo_con.execute("DELETE FROM market_data WHERE series = 'SP500' AND last_day(date) = '2008-10-31'")
    assert one(demo_con, query) == before - 2


def test_a_spread_without_shared_months_is_counted_not_dropped(demo_con):
    demo_con.execute(
        "INSERT INTO market_series (series, kind, unit) VALUES ('it''s old', 'credit_spread', 'bp')"
    )
    demo_con.execute("INSERT INTO market_data VALUES ('it''s old', '1950-01-31', 80)")
    found = demo_con.sql(
        "SELECT DISTINCT n, tau, selected FROM study_credit_spread WHERE series = 'it''s old'"
    )
    assert found.fetchall() == [(0, None, False)]
    stress = demo_con.sql("SELECT DISTINCT stress_spread_bp FROM study_credit_spread_stress WHERE n = 0")
    assert stress.fetchall() == [(None,)]


def test_views_follow_the_settings(demo_con):
    for name, value in {"market": "NASDAQ", "transform": "change", "start_date": "2010-01-01"}.items():
        demo_con.execute(
            "UPDATE duckcop_settings SET value = ? WHERE name = ?", [value, f"credit_spread_{name}"]
        )
    direct = demo_con.sql("FROM credit_spread_study('NASDAQ', 'change', '2010-01-01')").fetchall()
    assert demo_con.sql("SELECT * EXCLUDE (transform) FROM study_credit_spread").fetchall() == direct
    assert one(demo_con, "SELECT count(*) FROM study_credit_spread_points") == 108


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("credit_spread_study('SPX')", "no series 'SPX'"),
        ("credit_spread_study('SP500', 'log')", "transform must be one of level, change; got 'log'"),
        ("credit_spread_stress('SP500', [5])", r"alphas must be in \(0, 1\); got 5"),
    ],
)
def test_wrong_arguments(demo_con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        demo_con.sql(f"FROM {call}").fetchall()


def test_baa_spread_of_the_nineties(con, shared):
    folder = shared / "data" / "market"
    load_market_file(con, folder / "sp500_daily.csv", "equity_index", "level")
    load_market_file(con, folder / "moodys_yields_daily.csv", "corporate_yield", "percent", ["DBAA"])
    load_market_file(con, folder / "treasury_cmt_daily.csv", "treasury_yield", "percent", ["DGS10"])
    con.execute("UPDATE market_series SET tenor_years = 10 WHERE unit = 'percent'")
    study = "credit_spread_study('SP500', start_date := '1991-05-01', end_date := '2000-11-30')"
    ((series, n, tau, rho),) = con.sql(f"SELECT series, n, tau, rho FROM {study} WHERE selected").fetchall()
    assert (series, n) == ("DBAA - DGS10", 115)
    assert [tau, rho] == pytest.approx([-0.025613866, -0.025109953], abs=1e-9)


def test_fifteen_bofa_spreads(con, shared):
    folder = shared / "data" / "market"
    market = load_market_file(con, folder / "sp500_daily.csv", "equity_index", "level")
    spreads = load_market_file(con, folder / "bofa_oas_daily.csv", "credit_spread", "percent")
    found = con.sql("FROM credit_spread_study('SP500', 'change') WHERE selected").df().set_index("series")
    changes = spreads.resample("ME").last().diff().round(10).dropna()
    returns = np.log(market.SP500.resample("ME").last()).diff()[changes.index]
    taus = {name: stats.kendalltau(returns, changes[name]).statistic for name in changes}
    assert len(found) == 15
    assert found.tau.to_dict() == pytest.approx(taus, abs=1e-12)

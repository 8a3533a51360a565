"""A caller's slips: an alias, a confidence level as alpha, one value for a list, another database."""

import shutil
import warnings

import duckdb
import pytest

import duckcop
from tests.support import one

ROWS = "(SELECT i, sin(i) AS a, cos(3 * i) AS b, (i * 7 % 31 + 1) / 32 AS p FROM range(30) t(i))"
LEVELS = [
    "value_at_risk(a, {})",
    "expected_shortfall(a, {})",
    "ewma_var(i, a, {})",
    "kupiec_test(a > 0.9, {})",
    "christoffersen_test(i, a > 0.9, {})",
    "kupiec_region(count(*), {})",
]


@pytest.mark.parametrize(
    ("call", "aliases"),
    [
        ("value_at_risk(a)", "r"),
        ("expected_shortfall(a, alpha := 0.1)", "r"),
        ("ewma_var(i, a)", "tr"),
        ("kendall_tau(a, b)", "xy"),
        ("spearman_rho(i, b)", "xy"),
        ("copula_fit(a, b, 'frank')", "xy"),
        ("garch_fit(i, a, 'normal')", "tr"),
        ("christoffersen_test(i, a > 0.9, 0.1)", "t"),
        ("ks_uniform_test(p)", "u"),
        ("cir_fit(i, p)", "tx"),
    ],
)
def test_a_table_may_have_a_parameters_name(db, call, aliases):
    query = f"SELECT {call} OVER (ORDER BY i ROWS 24 PRECEDING) FROM {ROWS} {{}} ORDER BY i DESC LIMIT 1"
    for alias in aliases:
        assert one(db, query.format(alias)) == one(db, query.format("other")) is not None


@pytest.mark.parametrize(
    ("named", "plain"),
    [
        ("value_at_risk(r := a, alpha := 0.1)", "value_at_risk(a, 0.1)"),
        ("kendall_tau(x := a, y := b)", "kendall_tau(a, b)"),
        ("kendall_tau(i, y := b)", "kendall_tau(i, b)"),
        ("ewma_var(i, r := a)", "ewma_var(i, a)"),
    ],
)
def test_the_released_names_still_work(db, named, plain):
    assert one(db, f"SELECT {named} = {plain} FROM {ROWS}") is True


def test_a_file_of_an_old_format_gets_the_plain_macros(tmp_path):
    duckdb.connect().execute(f"ATTACH '{tmp_path / 'old.duckdb'}' (STORAGE_VERSION 'v1.0.0')").close()
    with duckcop.connect(tmp_path / "old.duckdb") as con:
        assert one(con, "SELECT kendall_tau(i, i) FROM range(3) t(i)") == 1


@pytest.mark.parametrize(
    "call", ["value_at_risk(sin(i))", "jarque_bera_test(sin(i))", "kupiec_test(i % 99 = 0)"]
)
def test_a_whole_table_as_the_window_is_not_copied_for_each_row(con, call):
    con.execute("SET memory_limit = '300MB'")
    query = "SELECT {} FROM range(20000) t(i)"
    assert one(con, query.format(f"DISTINCT {call} OVER ()")) == one(con, query.format(call))


@pytest.mark.parametrize("call", [*LEVELS, "traffic_light(3, count(*), {})"])
def test_confidence_is_one_less_alpha(con, call):
    query = f"SELECT {call} AS found, found AS again FROM {ROWS}"
    with warnings.catch_warnings(action="error"):
        assert (
            con.sql(query.format("confidence := 0.9")).fetchall() == con.sql(query.format("0.1")).fetchall()
        )
    for wrong in ("confidence := 0.01", "confidence := 99", "0.05, confidence := 0.99"):
        with pytest.raises(duckdb.Error, match=call.partition("(")[0] + ": .*confidence"):
            con.sql(query.format(wrong)).fetchall()


def test_a_confidence_level_picks_the_order_statistic_of_its_alpha(db):
    assert one(db, "SELECT value_at_risk(i, confidence := 0.9999) FROM range(1, 10001) t(i)") == -1


@pytest.mark.parametrize("call", LEVELS)
def test_python_warns_of_a_confidence_level_as_alpha(db, binding, call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert one(db, f"SELECT {call.format(0.975)} FROM {ROWS}") is not None
    assert any("tail probability" in str(warning.message) for warning in caught) == (binding == "arrow")


def test_traffic_light_refuses_a_confidence_level_as_alpha(con):
    with pytest.raises(duckdb.Error, match="traffic_light: alpha is the tail probability.* 0.99"):
        one(con, "SELECT traffic_light(12, 250, 0.99)")


@pytest.mark.parametrize(
    "call",
    [
        "var_forecast('equities', 'normal', {})",
        "var_backtest('equities', 'normal', {}, days := 3)",
        "credit_spread_stress('SP500', {})",
    ],
)
def test_a_study_takes_one_level_and_says_when_it_is_a_confidence(db, call):
    def rows(level):
        return db.sql(
            f"FROM {call.replace('{}, days := 3', 'days := 3, {}') if ':=' in level else call}".format(level)
        ).df()

    expected = rows("[0.1]")
    assert set(expected.status) == {"ok"}
    assert rows("0.1").equals(expected) and rows("confidence := 0.9").equals(expected)
    assert set(rows("0.9").status) == {"alpha is the tail probability: for this confidence level, pass 0.1"}


@pytest.mark.parametrize(
    ("query", "item"),
    [
        (f"SELECT copula_select(a, b, {{}}) FROM {ROWS}", "'frank'"),
        (f"SELECT mvcopula_profile([a, b], {{}}) FROM {ROWS}", "4"),
        ("FROM wrong_way_stale_quotes('sim_swap_10y', 'sim_treasury_6m', {})", "5"),
    ],
)
def test_one_value_stands_for_a_list(db, query, item):
    assert db.sql(query.format(item)).fetchall() == db.sql(query.format(f"[{item}]")).fetchall() != []


def test_a_study_of_an_attached_database_reads_it_or_refuses(demo_con, templates, tmp_path):
    demo_con.execute(f"ATTACH '{shutil.copy(templates / 'demo.duckdb', tmp_path)}' AS o")
    demo_con.execute("UPDATE o.portfolios SET weight = 2 * weight")
    for call in [
        "o.var_forecast('equities')",
        "\"o\".main.VAR_BACKTEST ('equities')",
        "o.copula_garch_study('equities')",
        "o.credit_spread_study('SP500')",
        "o.cds_volatility_qq()",
        "o.book_risk('trading')",
        "o.wrong_way_returns('sim_swap_10y', 'sim_treasury_6m')",
    ]:
        with pytest.raises(duckdb.Error, match="reads the current database"):
            demo_con.sql(f"FROM {call}").fetchall()
    query = "SELECT DISTINCT var FROM {} WHERE method = 'normal' AND alpha = 0.01"
    here = one(demo_con, query.format("demo.main.var_forecast('equities', 'normal')"))
    there = one(demo_con, query.format("(FROM o.study_var_tomorrow WHERE portfolio = 'equities')"))
    demo_con.execute("USE o")
    assert (
        there
        == pytest.approx(2 * here)
        == one(demo_con, query.format("o.var_forecast('equities', 'normal')"))
    )

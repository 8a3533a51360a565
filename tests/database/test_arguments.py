"""Arguments as users write them: familiar column names, subqueries, and mistakes made on no data."""

import duckdb
import pytest

from tests.support import load_small_demo, one

RATES = "'sim_swap_10y', 'sim_treasury_6m', step := 20"
PORTFOLIOS = ["'equities'", "'equities_and_oil'"]
DATES = ["DATE '2009-12-31'", "DATE '2010-12-31'"]

# Each column, and most aliases, are also used inside the macro.
LATERAL_CALLS = [
    ("var_backtest({}, ['historical'], [0.05], start_date := '2016-06-01')", "p.portfolio", PORTFOLIOS),
    (
        "var_backtest('equities', ['normal'], [0.05], start_date := {})",
        "v.date",
        ["'2016-06-01'", "'2016-07-01'"],
    ),
    ("var_forecast({}, ['historical'], [0.05])", "p.portfolio", PORTFOLIOS),
    ("var_forecast('equities', ['normal'], [{}])", "a.alpha", ["0.01", "0.05"]),
    ("copula_garch_margins({}, start_date := '2018-06-01')", "p.portfolio", PORTFOLIOS),
    ("copula_garch_study({}, start_date := '2018-09-01')", "p.portfolio", PORTFOLIOS),
    ("credit_spread_study({})", "s.series", ["'SP500'", "'NASDAQ'"]),
    ("credit_spread_stress({})", "m.series", ["'SP500'", "'NASDAQ'"]),
    ("cds_volatility_data(start_date := {})", "v.date", DATES),
    ("cds_volatility_study(end_date := {})", "r.date", DATES),
    ("cds_volatility_qq(start_date := {})", "v.date", DATES),
    (f"wrong_way_returns({RATES}, start_date := {{}})", "a.to_date", DATES),
    (f"wrong_way_study({RATES}, n_boot := 9, seed := {{}})", "m.x", ["2", "3"]),
    (f"wrong_way_fits({RATES}, n_boot := 3, seed := {{}})", "f.rotation", ["2", "3"]),
    (f"wrong_way_cva({RATES}, end_date := {{}})", "v.date", DATES),
    (f"wrong_way_cva({RATES}, notional := {{}})", "i.n", ["100", "200"]),
    ("wrong_way_recovery(30, seed := {})", "s.run", ["2", "3"]),
    ("wrong_way_recovery_sample(30, seed := {})", "c.run", ["2", "3"]),
    ("network_study('full', 3, 50, rho := {}, n_boot := 0)", "f.rho", ["0.2", "0.3"]),
    ("network_study('series', {}, 50, n_boot := 0)", "c.firms", ["2", "3"]),
    ("network_revenues('full', 3, 2, principal := {})", "c.firm", ["2", "3"]),
    ("network_loans('full', {})", "c.gaps", ["2", "3"]),
    ("ipi_sensitivity(copula_from_tau('mixture', {}), 0.03, 0.01, 0.02, 0.4, 1)", "b.tau", ["0.2", "0.3"]),
    ("ipi_replication(copula('mixture', 0.2), 0.03, {}, 0.02, 0.4, 2)", "p.strike", ["0.001", "0.002"]),
    ("copula_sample(copula('frank', 2), {})", "t.i", ["2", "3"]),
    ("mvcopula_sample(mvcopula('t', [[1, 0.5], [0.5, 1]], 4), {})", "d.i", ["2", "3"]),
    ("cir_path({}, 1, 0.03, 0.1, 3)", "t.x", ["0.01", "0.02"]),
]


def rows_of(con, query):
    return sorted(map(repr, con.execute(query).fetchall()))


@pytest.mark.parametrize(("call", "column", "values"), LATERAL_CALLS)
@pytest.mark.slow
def test_a_lateral_call_gives_what_separate_calls_give(demo_con, call, column, values):
    apart = [rows_of(demo_con, f"FROM {call.format(value)}") for value in values]
    assert apart[0] and apart[1] and apart[0] != apart[1]
    alias, name = column.split(".")
    source = f"(VALUES ({values[0]}), ({values[1]})) {alias}({name})"
    together = rows_of(demo_con, f"SELECT result.* FROM {source}, {call.format(name)} result")
    assert together == sorted(apart[0] + apart[1])


def test_a_qualified_column_of_portfolios_picks_one_portfolio(demo_con):
    query = """SELECT p.portfolio, count(*) FROM (SELECT DISTINCT portfolio FROM portfolios) p,
               var_forecast(p.portfolio, ['normal'], [0.05]) GROUP BY ALL ORDER BY ALL"""
    assert demo_con.execute(query).fetchall() == [("equities", 2), ("equities_and_oil", 3)]


@pytest.mark.parametrize("table", ["assets", "runs", "days", "samples", "months", "fits"])
@pytest.mark.slow
def test_a_subquery_reads_the_users_table_whatever_its_name(demo_con, table):
    demo_con.execute(f"CREATE TABLE {table} AS SELECT 0.05 AS level, 3 AS size")
    for call, column, value in [
        ("var_forecast('equities', ['normal'], [{}])", "level", "0.05"),
        ("credit_spread_stress('SP500', [{}])", "level", "0.05"),
        (f"wrong_way_study({RATES}, n_boot := {{}})", "size", "3"),
    ]:
        given = rows_of(demo_con, f"FROM {call.format(f'(SELECT {column} FROM {table})')}")
        assert given == rows_of(demo_con, f"FROM {call.format(value)}")


@pytest.mark.parametrize(
    ("call", "value"),
    [("garch_filter(i, u, {})", "'normal'"), ("dynamic_copula_fit(i, u, v, {})", "'gaussian'")],
)
def test_time_series_functions_take_subqueries(con, call, value):
    query = f"SELECT {call} FROM copula_sample(copula('gaussian', 0.5), 60)"
    assert one(con, query.format(f"(SELECT {value})")) == one(con, query.format(value)) is not None


@pytest.mark.parametrize("minutes", [7, 30])
def test_instants_keep_their_order_when_the_clocks_go_back(con, minutes):
    con.execute("SET TimeZone = 'America/New_York'")
    query = "SELECT ewma_var({}, u - 0.5) FROM copula_sample(copula('independence'), 30)"
    instant = f"TIMESTAMPTZ '2020-11-01 04:00:00+00' + to_minutes(i * {minutes})"
    assert one(con, query.format(instant)) == one(con, query.format("i")) is not None


@pytest.mark.parametrize(
    ("call", "right", "wrong"),
    [
        ("copula_fit(x, x, {})", "'t'", "'student'"),
        ("copula_select(x, x, criterion := {})", "'bic'", "'best'"),
        ("copula_distance(x, x, copula('frank', 2), {})", "'l2'", "'l3'"),
        ("copula_gof(x, x, 't', n_boot := {})", "9", "-1"),
        ("joint_exceedance_test(x, x, {})", "'low_low'", "'low'"),
        ("exchangeability_test(x, x, {})", "9", "-1"),
        ("radial_symmetry_test(x, x, {})", "9", "-1"),
        ("mvcopula_fit([x, x], {})", "'t'", "'frank'"),
        ("mvcopula_gof([x, x], {})", "'t'", "'frank'"),
        ("mvcopula_profile([x, x], {})", "[4]", "[-4]"),
        ("garch_fit(x, x, {})", "'t'", "'student'"),
        ("garch_filter(x, x, {})", "'t'", "'student'"),
        ("dynamic_copula_fit(x, x, x, {})", "'sjc'", "'frank'"),
        ("ljung_box_test(x, x, {})", "1", "0"),
        ("value_at_risk(x, {})", "0.05", "5"),
        ("expected_shortfall(x, {})", "0.05", "5"),
        ("ewma_var(x, x, {})", "0.05", "5"),
        ("kupiec_test(x, {})", "0.05", "5"),
        ("christoffersen_test(x, x, {})", "0.05", "5"),
        ("cir_fit(x, x, {})", "0.1", "-1"),
    ],
)
def test_an_aggregate_over_no_rows_still_checks_its_arguments(con, call, right, wrong):
    query = f"SELECT {call} FROM range(0) t(x)"
    assert one(con, query.format(right)) is None
    with pytest.raises(duckdb.Error, match=call.partition("(")[0] + ": "):
        one(con, query.format(wrong))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("credit_spread_study('b')", "credit_spread_study: there is no series 'b'"),
        ("credit_spread_stress('a', transform := 'log')", "credit_spread_stress: transform .* 'log'"),
        ("cds_volatility_study(dist := 'student')", "cds_volatility_study: dist .* 'student'"),
        ("copula_garch_study('q')", "copula_garch_study: there is no portfolio 'q'"),
        ("var_backtest('p', ['historic'])", "var_backtest: methods .*historic"),
        ("var_backtest('p', ['normal', NULL])", "var_backtest: methods .*NULL"),
        ("var_backtest('p', alphas := [0.01, NULL])", "var_backtest: .*alphas .*NULL"),
        ("var_forecast('p', alphas := [5])", "var_forecast: alphas .* 5"),
        ("wrong_way_study('a', 'a', n_boot := -1)", "wrong_way_study: n_boot .* -1"),
        ("wrong_way_fits('a', 'a', recovery := 40)", "wrong_way_fits: recovery is 40"),
        ("wrong_way_recovery(n_boot := 0.5)", "wrong_way_recovery: n_boot .* 0.5"),
        ("network_study('full', 3, n_boot := 100001)", "network_study: n_boot .* 100001"),
    ],
)
def test_a_study_without_data_still_checks_its_arguments(con, call, message):
    con.execute("INSERT INTO market_series (series, kind, unit) VALUES ('a', 'equity_index', 'level')")
    con.execute("INSERT INTO portfolios VALUES ('p', 'a', 1)")
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"FROM {call}").fetchall()


@pytest.mark.parametrize(
    "call",
    ["cds_volatility_study(dist := NULL)", "ipi_sensitivity(copula('mixture', 0.2), 0.03, NULL, 0.02, 0.4)"],
)
def test_a_null_argument_gives_no_rows(demo_con, call):
    assert rows_of(demo_con, f"FROM {call}") == []


@pytest.mark.parametrize(
    ("name", "value", "view"),
    [
        ("var_window_days", "55o", "study_var_backtest"),
        ("var_alphas", "0.01; 0.05", "study_var_tomorrow"),
        ("var_start_date", "last year", "study_var_margins"),
        ("credit_spread_alphas", "1%", "study_credit_spread_stress"),
        ("cds_volatility_end_date", "2020-13-01", "study_cds_volatility"),
        ("network_firms", "2, five", "study_network"),
        ("network_rho", "0,5", "study_network"),
        ("wrong_way_recovery", "40%", "study_wrong_way"),
    ],
)
@pytest.mark.slow
def test_a_mistyped_setting_is_named(con, name, value, view):
    load_small_demo(con)
    con.execute("UPDATE duckcop_settings SET value = ? WHERE name = ?", [value, name])
    with pytest.raises(duckdb.Error, match=f"the setting {name} must be .*; got '{value}'"):
        con.execute(f"FROM {view}").fetchall()


def test_a_regime_named_all_is_scored_apart_and_overlaps_count_once(con):
    load_small_demo(con)
    con.execute("""
        UPDATE duckcop_settings SET value = 'historical' WHERE name = 'var_methods';
        DELETE FROM market_regimes;
        INSERT INTO market_regimes
        VALUES ('all', '2018-12-03', '2018-12-12'), ('all', '2018-12-10', '2018-12-14')""")
    chosen = "WHERE portfolio = 'equities' AND alpha = 0.05"
    days = dict(con.execute(f"SELECT regime, days FROM study_var_summary {chosen}").fetchall())
    assert days == {"all": one(con, f"SELECT count(*) FROM study_var_backtest {chosen}"), "all (as named)": 9}


@pytest.mark.parametrize(
    "query",
    [
        "SELECT value_at_risk(i, {0}), expected_shortfall(i, {0}) FROM range(100) t(i)",
        "SELECT joint_exceedance_test(i, i, 'low_low', {0}) FROM range(99) t(i)",
        "FROM var_forecast('equities', ['historical'], [{0}], window_days := 100)",
        "FROM credit_spread_stress('SP500', [{0}])",
    ],
)
def test_a_float_level_picks_the_same_order_statistic(demo_con, query):
    expected = rows_of(demo_con, query.format("0.05::DOUBLE"))
    assert rows_of(demo_con, query.format("0.05::FLOAT")) == expected not in ([], ["(None,)"])


def test_a_return_across_a_long_gap_is_flagged(demo_con):
    demo_con.execute("DELETE FROM market_data WHERE series = 'NASDAQ' AND year(date) = 2017")
    query = (
        "SELECT date::VARCHAR, status FROM var_backtest('equities', ['normal'], [0.05]) WHERE status <> 'ok'"
    )
    first, *later = demo_con.execute(query).fetchall()
    assert first == ("2018-01-02", "gap: the return spans 368 days (NASDAQ)")
    assert {status.partition(":")[0] for _, status in later} == {"outlier"}

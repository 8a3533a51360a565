import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from benchmarks.support.samples import add_portfolio, garch_returns
from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

VIEWS = "margins copulas copula_paths backtest summary tomorrow stressed pairs tau_paths".split()
RETURNS = garch_returns(400, seed=11, assets=3, rho=0.6)


@pytest.fixture
def dates(con):
    settings = {
        "var_window_days": "250",
        "var_refit_every": "50",
        "var_n_sims": "500",
        "var_alphas": "0.05,0.1",
        "var_methods": "historical, copula_garch_t, copula_garch_frank",
    }
    con.executemany("INSERT OR REPLACE INTO duckcop_settings VALUES (?, ?)", list(settings.items()))
    add_portfolio(con, "three", RETURNS, [0.3, 0.3, 0.4])
    add_portfolio(con, "sim_young", RETURNS[:10, :2], [1, 1])
    return add_portfolio(con, "two", RETURNS[:, :2], [0.5, 0.5])


@pytest.mark.parametrize("view", VIEWS)
def test_views_are_flat_and_empty_without_data(con, view):
    relation = con.sql(f"FROM study_var_{view}")
    assert relation.fetchall() == []
    assert not {kind.id for kind in relation.types} & {"list", "struct"}


def test_backtest_view_follows_the_settings(con, dates):
    view = con.sql("""SELECT date, method, alpha, var, es, realized, violation, status, note
        FROM study_var_backtest WHERE portfolio = 'two' ORDER BY date, method, alpha""").fetchall()
    methods = ["historical", "copula_garch_t", "copula_garch_frank"]
    assert view == con.execute("FROM var_backtest('two', ?, [0.05, 0.1], 250, 50, 500)", [methods]).fetchall()
    assert con.sql("SELECT DISTINCT window_days, refit_every, n_sims FROM study_var_backtest").fetchall() == [
        (250, 50, 500)
    ]


def test_summary_scores_each_regime(con, dates):
    spans = [(dates[260], dates[299]), (dates[290], dates[309]), (dates[350], dates[399])]
    con.executemany("INSERT INTO market_regimes VALUES ('storm', ?, ?)", spans)
    summary = con.sql("FROM study_var_summary").df().set_index(["portfolio", "method", "alpha", "regime"])
    assert (
        len(summary) == 2 * 3 * 2 * 2 + 3 * 2
        and summary.loc["sim_young"].status.str.startswith("failed").all()
    )
    daily = con.sql(
        "FROM study_var_backtest WHERE portfolio = 'two' AND method = 'historical' AND alpha = 0.1"
    ).df()
    flags = daily.violation[daily.date.isin([*dates[260:310], *dates[350:]])].to_numpy()
    store(con, violation=flags)
    expected = one(con, "SELECT christoffersen_test(t, violation, 0.1) FROM sample")
    storm = summary.loc["two", "historical", 0.1, "storm"]
    assert (storm.days, storm.violations, storm.kupiec_lower, storm.kupiec_upper) == (100, flags.sum(), 5, 16)
    assert (storm.kupiec_accepts, storm.status) == (storm.p_kupiec > 0.05, "ok")
    assert storm.p_conditional_coverage == expected["p_value"]
    assert storm.traffic_light == one(con, "SELECT traffic_light(?, 100, 0.1)", int(flags.sum()))
    assert summary.loc["two", "historical", 0.1, "all"].days == 150
    unfit = summary.loc["three", "copula_garch_frank", 0.1, "all"]
    assert (unfit.days, unfit.days_unscored) == (0, 150) and "two assets" in unfit.status


def test_tomorrow_covers_every_portfolio(con, dates):
    rows = con.sql("FROM study_var_tomorrow WHERE method = 'copula_garch_t' AND alpha = 0.05").df()
    assert rows.portfolio.value_counts().to_dict() == {"three": 3, "two": 2, "sim_young": 2}
    assert list(rows.simulated) == list(rows["var"].isna()) == list(rows.portfolio == "sim_young")
    three = rows[rows.portfolio == "three"]
    assert (three.as_of == dates[-1]).all()
    assert three.es_contribution.sum() == pytest.approx(three.es.iloc[0])


def test_margins_describe_returns_and_residuals(con, dates):
    margin = one(con, "SELECT margins[1] FROM copula_garch_study('two') WHERE selected")
    returns = RETURNS[:, 0]
    store(con, r=returns)
    days = con.sql("SELECT unnest(garch_filter(t, r), recursive := true) FROM sample").df()
    expected = {
        "mean": returns.mean(),
        "skewness": stats.skew(returns, bias=False),
        "excess_kurtosis": stats.kurtosis(returns, bias=False),
        "jarque_bera": stats.jarque_bera(returns).statistic,
        "beta": one(con, "SELECT garch_fit(t, r).beta FROM sample"),
        "p_ljung_box_3": acorr_ljungbox(days.z, [3]).lb_pvalue.iloc[0],
        "p_ljung_box_squared_5": acorr_ljungbox(days.z**2, [5]).lb_pvalue.iloc[0],
        "p_ks": stats.kstest(days.u, "uniform").pvalue,
    }
    assert {name: margin[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert one(con, "SELECT m FROM study_var_margins m WHERE series = 'two_0'").items() >= margin.items()


def test_copulas_are_ranked_by_aic(con, dates):
    fits = con.sql("FROM study_var_copulas").df().set_index(["portfolio", "family"]).sort_index()
    two, three = fits.loc["two"], fits.loc["three"]
    assert list(two.aic_rank) == list(two.aic.rank()) and list(two.selected) == list(two.aic_rank == 1)
    assert two.loglik["tv_sjc"] >= two.loglik["sjc"] and two.loglik["tv_gaussian"] >= two.loglik["gaussian"]
    assert (two.p1["t"], three.p1["t"]) == pytest.approx((0.6, 0.6), abs=0.1)
    assert three.selected["t"] and 3 < three.p2["t"] < 15
    assert three.status.str.contains("exactly two assets").sum() == 6
    assert fits.loc["sim_young"].status.str.startswith("failed").all()


def test_paths_have_a_row_for_each_day(con, dates):
    paths = con.sql("FROM study_var_copula_paths").df()
    assert set(paths.portfolio) == {"two"} and list(paths.date) == 2 * list(dates)
    assert np.allclose(paths[:400].rho.mean(), 0.6, atol=0.1) and paths[:400].lower_tail.isna().all()
    assert paths[400:].upper_tail.between(0, 1).all() and paths[400:].lower_tail.between(0, 1).all()


def test_the_stressed_period_is_the_first_with_the_highest_shortfall(con, dates):
    con.execute("UPDATE duckcop_settings SET value = '0.05,0.1,0.95' WHERE name = 'var_alphas'")
    stressed = con.sql("FROM study_var_stressed").df().set_index(["portfolio", "alpha"])
    assert len(stressed) == 3 * 2 and stressed.loc["sim_young"].status.str.contains("fewer than 250").all()
    losses = -np.sort(np.lib.stride_tricks.sliding_window_view(RETURNS @ [0.3, 0.3, 0.4], 250))[:, :13]
    worst, found = losses.mean(axis=1).argmax(), stressed.loc["three", 0.05]
    assert (found.first_date, found.last_date, found.status) == (dates[worst], dates[worst + 249], "ok")
    assert list(found[["var", "es", "latest_var", "latest_es"]]) == pytest.approx(
        [losses[worst, -1], losses[worst].mean(), losses[-1, -1], losses[-1].mean()], rel=1e-9
    )


def test_pairs_and_tau_paths_agree_with_scipy(con, dates):
    pairs = con.sql("FROM study_var_pairs").df().set_index(["portfolio", "a", "b"])
    assert len(pairs) == 3 + 1 + 1
    x, y, found = RETURNS[:, 1], RETURNS[:, 2], pairs.loc["three", "three_1", "three_2"]
    expected = stats.kendalltau(x, y), stats.spearmanr(x, y), stats.kendalltau(x[-250:], y[-250:])
    assert list(found[["n", "tau", "rho", "latest_tau"]]) == pytest.approx([400, *(e[0] for e in expected)])
    path = con.sql("FROM study_var_tau_paths").df()
    assert set(path.portfolio) == {"two"} and list(path.date) == list(dates[249:])
    expected = [stats.kendalltau(*RETURNS[day : day + 250, :2].T).statistic for day in range(151)]
    assert list(path.tau) == pytest.approx(expected)


def test_a_series_with_no_recent_returns_keeps_its_own_pairs(con, dates):
    con.execute("UPDATE market_data SET value = 0 WHERE series = 'three_0' AND date >= ?", [dates[100]])
    pairs = con.sql("SELECT a, b, n, latest_tau FROM study_var_pairs WHERE portfolio = 'three'").fetchall()
    latest = pytest.approx(stats.kendalltau(*RETURNS[-250:, 1:].T).statistic)
    assert pairs == [
        ("three_0", "three_1", 100, None),
        ("three_0", "three_2", 100, None),
        ("three_1", "three_2", 400, latest),
    ]

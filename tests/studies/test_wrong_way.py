import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.wrong_way_real import CDS_FILES, DOWNTURN, load_quotes
from tests.kernels.papers.ipi.oracles import study_returns
from tests.support import one

RATES = "'sim_swap_10y', 'sim_treasury_6m'"
SPANS = {"all": ((None, None),), "downturn": DOWNTURN}


def decimals(db, series):
    rows = db.execute("SELECT date, value FROM market_values WHERE series = ? ORDER BY date", [series]).df()
    return rows.set_index("date").value


def returns_of(db, series, regime, step=1):
    quotes = (decimals(db, name) for name in (series, "sim_swap_10y", "sim_treasury_6m"))
    return study_returns(*quotes, SPANS[regime], step)


def keep_only(db, *firms):
    kept = [f"sim_{firm}_cds" for firm in firms]
    db.execute("DELETE FROM market_series WHERE kind = 'cds' AND NOT list_contains(?, series)", [kept])


def study(db, options="n_boot := 0"):
    return db.sql(f"FROM wrong_way_study({RATES}, {options})").df().set_index(["series", "regime"])


def setting(db, name, value):
    db.execute("UPDATE duckcop_settings SET value = ? WHERE name = ?", [value, f"wrong_way_{name}"])


@pytest.mark.parametrize("step", [1, 5])
def test_statistics_match_pandas_and_scipy(db, step):
    keep_only(db, "bank", "brewer")
    db.sql("DELETE FROM market_data WHERE hash(series, date) % 15 = 0")
    found = study(db, f"step := {step}, n_boot := 0").drop("outside_downturn", level="regime")
    assert len(found) == 4
    for (series, regime), row in found.iterrows():
        moves = returns_of(db, series, regime, step)
        low, high = moves <= moves.quantile(0.1), moves >= moves.quantile(0.9)
        body = moves[~(low | high).any(axis=1)]
        assert (row.n, row.body_n) == (len(moves), len(body))
        assert row.pd_up_rate_down_count == (high.x & low.y).sum()
        assert row.pd_down_rate_up_count == (low.x & high.y).sum()
        assert row.stale_pd_share == pytest.approx((moves.x == 0).mean())
        for prefix, sample in (("", moves), ("body_", body)):
            for name, test in (("tau", stats.kendalltau), ("rho", stats.spearmanr)):
                ours = row[prefix + name], row[f"{prefix}{name}_p_value"]
                exact = {"method": "exact"} if name == "tau" and len(sample) < 50 else {}
                assert ours == pytest.approx(tuple(test(sample.x, sample.y, **exact)), 1e-9, 0)


def test_the_stored_unit_makes_no_difference(db):
    keep_only(db, "brewer")
    results = []
    for unit, scale in (("bp", 1e4), ("percent", 100), ("decimal", 1)):
        db.sql(
            f"""UPDATE market_data d SET value = v.value * {scale} FROM market_values v
                WHERE d.series = v.series AND d.date = v.date AND v.simulated AND v.unit <> 'level';
                UPDATE market_series SET unit = '{unit}' WHERE series LIKE 'sim%' AND unit <> 'level'"""
        )
        calls = (f"wrong_way_study({RATES}, n_boot := 9)", f"wrong_way_cva({RATES}, frequency := 1)")
        results.append([db.sql(f"FROM {call}").fetchall() for call in calls])
    assert results[0] == results[1] == results[2]


def test_fits_find_the_simulated_families_with_tails_in_the_wrong_way_corner(db):
    keep_only(db, "bank", "insurer", "airline")
    fits = db.sql(f"FROM wrong_way_fits({RATES}, n_boot := 39)").df()
    whole = fits[fits.regime == "all"].set_index(["series", "family"])
    assert set(whole.index[whole.selected]) >= {("sim_bank_cds", "t"), ("sim_insurer_cds", "gumbel")}
    assert (whole.model_tau < 0).all() and whole.gof_p_value["sim_airline_cds", "joe"] < 0.05
    assert (fits[fits.family.isin(["clayton", "gumbel", "joe"])].wrong_way_tail > 0).all()


def test_bad_data_gives_counts_and_statuses(db):
    db.sql(
        """UPDATE market_data SET value = -0.1 WHERE series = 'sim_swap_10y' AND date = '2008-03-04';
           UPDATE market_data SET value = 0 WHERE series = 'sim_swap_10y' AND date = '2008-04-01';
           UPDATE market_data SET value = -0.3 WHERE series = 'sim_treasury_6m' AND year(date) = 2011;
           DELETE FROM market_data WHERE series = 'sim_treasury_6m'
               AND date BETWEEN '2008-06-02' AND '2008-06-13';
           UPDATE market_data SET value = 16000 WHERE series = 'sim_bank_cds' AND date = '2008-05-06';
           UPDATE market_data SET value = 0 WHERE series = 'sim_bank_cds' AND date = '2011-12-30';
           DELETE FROM market_data WHERE series = 'sim_insurer_cds' AND date > '2008-01-08';
           DELETE FROM market_data WHERE series = 'sim_airline_cds';
           UPDATE market_data SET value = 100 WHERE series = 'sim_brewer_cds';
           UPDATE market_series SET unit = 'decimal' WHERE series = 'sim_carmaker_cds'"""
    )
    found = study(db, "n_boot := 3")
    bank = found.loc["sim_bank_cds", "all"]
    counts = ["n_quotes", "n_unmatched", "n_lost_to_rates", "n_lost_to_quotes", "n_gaps", "n"]
    assert bank[counts].to_list() == [1043, 10, 4, 3, 1, 1025]
    assert found.xs("all", level="regime").status.to_list() == [
        "no quotes",
        "ok",
        "constant quotes",
        "spread or discount rate out of range; check the units",
        "too few returns",
        "ok",
    ]
    setting(db, "n_boot", "3")
    fits = db.sql("FROM study_wrong_way_fits").df()
    assert len(fits) == 6 * len(found) and fits.selected.sum() == (found.status == "ok").sum()
    prices = db.sql("FROM study_wrong_way_cva").df().set_index("series")
    assert list(prices.index[prices.cva_wrong_way.notna()]) == ["sim_retailer_cds"]
    assert (prices.status == "ok").to_list() == [False] * 5 + [True]
    assert one(db, "SELECT list(DISTINCT series) FROM study_wrong_way_sensitivity") == ["sim_retailer_cds"]


def test_a_negative_latest_swap_rate_is_not_priced(db):
    keep_only(db, "airline")
    db.sql("UPDATE market_data SET value = -0.2 WHERE series = 'sim_swap_10y' AND date > '2011-12-01'")
    found = db.sql("SELECT tau < 0, cva_wrong_way, status FROM study_wrong_way_cva").fetchall()
    assert found == [(True, None, "latest swap rate at or below zero")]


def test_overlapping_spans_count_each_day_once(db):
    keep_only(db, "bank")
    db.sql(
        """INSERT INTO market_regimes VALUES
               ('all', '2009-01-01', '2009-06-30'), ('all', '2009-03-01', '2009-03-31'),
               ('all', '2009-06-01', '2009-12-31'), ('year', '2009-01-01', '2009-12-31')"""
    )
    n = study(db).n["sim_bank_cds"]
    assert (n["all"], n["all (as named)"], n["year"]) == (1042, 260, 260)


def test_stale_quotes_fade_with_the_step(db):
    shares = one(
        db,
        """SELECT list(stale_spread_share ORDER BY step) FROM study_wrong_way_stale_quotes
           WHERE series = 'sim_brewer_cds' AND regime = 'all'""",
    )
    assert shares == pytest.approx([0.4, 0.4**2, 0.4**5], abs=0.03)


@pytest.mark.parametrize("side", ["receiver", "payer"])
def test_prices_use_the_copula_of_rates_and_default_time(db, side):
    setting(db, "side", side)
    setting(db, "frequency", "1")
    prices = db.sql("FROM study_wrong_way_cva_by_regime WHERE regime = 'downturn' AND tau < -0.1").df()
    assert set(prices.family) >= {"t", "gumbel", "clayton", "frank"}
    for row in prices.itertuples():
        db.register("moves", returns_of(db, row.series, "downturn"))
        rotation = 180 if row.family in ("gumbel", "joe") else 0
        terms = f"{row.hazard}, 0.4, frequency := 1, rate := {row.discount_rate}, side := '{side}'"
        expected = db.sql(
            f"""SELECT swap_cva(c, {row.swap_rate}, {terms}), ipi_price(c, {row.swap_rate}, 0.01, {terms}),
                       implied_pd({decimals(db, row.series).iloc[-1]}, rate := {row.discount_rate})
                FROM (SELECT copula_fit(y, -x, '{row.family}', 'mpl', {rotation}).copula AS c FROM moves)"""
        ).fetchall()[0]
        assert (row.cva_wrong_way, row.ipi_price, -np.expm1(-row.hazard)) == pytest.approx(expected, 1e-6)
        assert (row.wrong_way_addon > 0) == (row.cva_mixture > row.cva_independent) == (side == "receiver")


def test_each_names_positions_add_up_to_its_price(db):
    setting(db, "frequency", "1")
    totals = db.sql(
        "SELECT series, sum(value) AS total FROM study_wrong_way_replication GROUP BY 1 ORDER BY 1"
    ).df()
    np.testing.assert_allclose(totals.total, db.sql("FROM study_wrong_way_cva").df().ipi_mixture, rtol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'nope', 'sim_treasury_6m'", "wrong_way_study: there is no series 'nope'"),
        (f"{RATES}, step := 0", "wrong_way_study: step is 0"),
        (f"{RATES}, step := 1.5", "wrong_way_study: step is 1.5"),
        (f"{RATES}, recovery := 40", "recovery is 40"),
        (f"{RATES}, n_boot := -1", "n_boot"),
    ],
)
def test_bad_arguments_are_named(db, arguments, message):
    with pytest.raises(duckdb.Error, match=message):
        db.sql(f"FROM wrong_way_study({arguments})").fetchall()


@pytest.mark.parametrize("source", CDS_FILES)
def test_taus_of_real_quotes_match_pandas_and_scipy(con, shared, source):
    folder, (name, unit) = shared / "data/market", CDS_FILES[source]
    load_quotes(con, folder, source)
    cds, swaps, yields = (
        pd.read_csv(folder / file, index_col="date", parse_dates=True)
        for file in (name, "usd_swap_10y_daily.csv", "treasury_cmt_daily.csv")
    )
    rates = swaps.DSWP10.dropna() / 100, yields.DGS6MO["2000":].dropna() / 100
    found = con.sql("FROM wrong_way_study('DSWP10', 'DGS6MO', n_boot := 0)").df()
    assert len(found) == 2 * cds.shape[1]
    for row in found.itertuples():
        moves = study_returns(cds[row.series] / {"bp": 1e4, "percent": 100}[unit], *rates, SPANS[row.regime])
        assert row.n == len(moves)
        assert row.tau == pytest.approx(moves.x.corr(moves.y, "kendall"), abs=1e-12, nan_ok=True)

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from benchmarks.cds_volatility_real import load_pairs


def paired_by_pandas(db, cds, stock):
    quotes, prices = (
        db.execute("SELECT date, value FROM market_data WHERE series = ? ORDER BY date", [name]).df()
        for name in (cds, stock)
    )
    returns = 100 * np.log(prices.set_index("date").value).diff().dropna()
    sigma = arch_model(returns, rescale=False).fit(disp="off", tol=1e-9).conditional_volatility / 100
    return pd.merge_asof(
        quotes, sigma.rename("sigma").reset_index(), on="date", allow_exact_matches=False
    ).dropna()


def test_volatility_is_the_garch_sigma_before_each_quote(db):
    db.sql("DELETE FROM market_data WHERE hash(series, date) % 10 = 0")
    expected = paired_by_pandas(db, "sim_bank_cds", "sim_bank_stock")
    found = db.sql("FROM cds_volatility_data() WHERE cds = 'sim_bank_cds' ORDER BY date").df().dropna()
    np.testing.assert_allclose(found.volatility, expected.sigma, rtol=1e-4)


def test_fits_and_distances_follow_their_definitions(db):
    period = "'2009-01-01', '2009-12-31'"
    days = db.sql(f"FROM cds_volatility_data({period}) WHERE cds = 'sim_bank_cds'").df()
    fits = db.sql(f"FROM cds_volatility_study({period}) WHERE cds = 'sim_bank_cds'").df().set_index("family")
    points = db.sql(f"FROM cds_volatility_qq({period}) WHERE cds = 'sim_bank_cds'").df()
    x, y = days.spread.values, days.volatility.values
    tau = stats.kendalltau(x, y)[0]
    z = ((x[:, None] > x) & (y[:, None] > y)).sum(axis=1) / (len(x) - 1)
    theta = {"gumbel": 1 / (1 - tau), "clayton": 2 * tau / (1 - tau)}
    model = {
        "gumbel": z - z * np.log(np.maximum(z, 1e-300)) / theta["gumbel"],
        "clayton": z + z * (1 - z ** theta["clayton"]) / theta["clayton"],
    }
    for family, k in model.items():
        row, own = fits.loc[family], points[points.family == family]
        distance = np.mean((k - (z[:, None] >= z).mean(axis=1)) ** 2)
        assert (row.n, row.tau, row.rho, row.pearson, row.theta_itau, row.kendall_distance) == pytest.approx(
            (261, tau, stats.spearmanr(x, y)[0], stats.pearsonr(x, y)[0], theta[family], distance), 1e-10
        )
        assert np.average((own.k_model - own.k_empirical) ** 2, weights=own.n_points) == pytest.approx(
            distance
        )
    assert list(fits.kendall_rank) == list(fits.kendall_distance.rank())
    assert list(fits.aic_rank) == list(fits.aic.rank())


def test_awkward_pairs_get_a_status_and_leave_the_others_alone(db):
    db.sql(
        """DELETE FROM market_data WHERE series = 'sim_airline_cds';
           UPDATE market_data SET value = 1e4 / value WHERE series = 'sim_bank_cds';
           UPDATE market_data SET value = 50 WHERE series IN ('sim_brewer_cds', 'sim_carmaker_stock');
           DELETE FROM market_data WHERE series = 'sim_insurer_cds' AND date > '2008-01-20';
           DELETE FROM market_data WHERE series = 'sim_retailer_stock' AND date > '2011-12-01'"""
    )
    found = db.sql("FROM study_cds_volatility").df()
    assert found[found.family == "frank"].status.to_list() == [
        "no quotes",
        "ok",
        "constant quotes",
        "too few or constant stock prices",
        "too few days",
        "ok",
    ]
    assert found[found.cds == "sim_bank_cds"].admissible.to_list() == [False, True, False]
    assert set(found[found.cds == "sim_retailer_cds"].n_unmatched) == {2 + 11}


@pytest.mark.parametrize("label", ["rating", "sector"])
def test_summaries_count_each_pair_once(db, label):
    fits = db.sql("FROM study_cds_volatility").df()
    best = fits[fits.aic_rank == 1].groupby(label)
    summary = db.sql(f"FROM study_cds_volatility_by_{label} ORDER BY 1").df()
    assert summary.pairs.to_list() == best.size().to_list() and summary.simulated.all()
    assert summary.frank_by_aic.to_list() == best.family.agg(lambda names: sum(names == "frank")).to_list()
    np.testing.assert_allclose(summary.mean_tau, best.tau.mean())


def test_real_pairs_match_arch_and_scipy(con, shared):
    load_pairs(con, shared / "data/market")
    best = con.sql("FROM study_cds_volatility_best").df()
    assert len(best) == 12 and best.best_by_aic.notna().all()
    for row in best.itertuples():
        days = paired_by_pandas(con, row.cds, row.stock)
        assert (row.n, row.tau) == pytest.approx(
            (len(days), stats.kendalltau(days.value, days.sigma)[0]), abs=1e-3
        )


def test_entities_pair_whatever_their_case(demo_con):
    query = "SELECT entity, tau FROM cds_volatility_study() ORDER BY ALL"
    before = demo_con.sql(query).fetchall()
    demo_con.execute("UPDATE market_series SET entity = upper(entity) WHERE kind = 'stock'")
    assert before
    assert demo_con.sql(query).fetchall() == before

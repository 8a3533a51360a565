import duckdb
import numpy as np
import pytest
from scipy import stats

from tests.support import one


@pytest.mark.parametrize(
    ("speed", "mean", "sigma", "dt"), [(1.6, 0.027, 0.18, 1 / 252), (0.5, 0.1, 0.5, 0.001)]
)
def test_cir_steps_follow_the_noncentral_chi_square(db, speed, mean, sigma, dt):
    x = db.sql(f"SELECT x FROM cir_path(0.3, {speed}, {mean}, {sigma}, 20000, {dt}) ORDER BY i").df().x.values
    scale = -(sigma**2) * np.expm1(-speed * dt) / (4 * speed)
    levels = stats.ncx2.cdf(x[1:] / scale, 4 * speed * mean / sigma**2, x[:-1] * np.exp(-speed * dt) / scale)
    assert (len(x), x[0]) == (20001, 0.3)
    assert stats.kstest(levels, "uniform").pvalue > 0.01


def test_cir_fit_is_least_squares_in_any_row_order(db):
    db.sql("CREATE TABLE path AS FROM cir_path(0.4345, 0.7199, 0.2136, 0.3377, 50000)")
    x = db.sql("SELECT x FROM path ORDER BY i").df().x.values
    root = np.sqrt(x[:-1])
    (drift, speed), (squares,), *_ = np.linalg.lstsq(np.c_[1 / root, -root] / 252, np.diff(x) / root)
    fit = one(db, "SELECT cir_fit(i, x, method := 'least_squares') FROM (FROM path ORDER BY hash(i))")
    found = [fit["speed"], fit["mean"], fit["sigma"]]
    assert found == pytest.approx([speed, drift / speed, np.sqrt(squares / 49998 * 252)], 1e-9)
    years, speed, mean, sigma = 50000 / 252, 0.7199, 0.2136, 0.3377
    std_errors = [
        np.sqrt(2 * speed / years),
        sigma * np.sqrt(mean / years) / speed,
        sigma / np.sqrt(2 * 50000),
    ]
    assert np.all(np.abs(np.subtract(found, [speed, mean, sigma])) < 3 * np.array(std_errors))
    assert (fit["n"], fit["status"]) == (50001, "ok")


@pytest.mark.parametrize(
    "path",
    [
        "0.02, 0.1, 0.042, 0.3, 2520",
        "0.0152, 1.6, 0.027, 0.18, 500",
        "1, 100, 1, 3, 300",
        "5, 30, 5, 0.3, 100",
    ],
)
def test_cir_fit_is_the_peak_of_scipys_likelihood(db, path):
    source = f"cir_path({path}, seed := 5)"
    x, fit = db.execute(f"SELECT list(x ORDER BY i), cir_fit(i, x) FROM {source}").fetchone()

    def loglik(speed, mean, sigma):
        scale = -(sigma**2) * np.expm1(-speed / 252) / (4 * speed)
        centres = np.multiply(x[:-1], np.exp(-speed / 252) / scale)
        return stats.ncx2.logpdf(x[1:], 4 * speed * mean / sigma**2, centres, scale=scale).sum()

    found = np.array([fit["speed"], fit["mean"], fit["sigma"]])
    assert (fit["status"], fit["loglik"]) == ("ok", pytest.approx(loglik(*found), abs=1e-6))
    assert all(loglik(*found * (1 + step)) < fit["loglik"] for step in 1e-3 * np.r_[np.eye(3), -np.eye(3)])


def test_values_near_zero_do_not_blow_up_sigma(db):
    query = "SELECT cir_fit(i, x, method := ?) FROM cir_path(0.02, 0.1, 0.042, 0.3, 2520, seed := 5)"
    assert one(db, query, "mle")["sigma"] == pytest.approx(0.308, abs=5e-4)
    assert one(db, query, "least_squares")["status"].startswith("least squares is far off")


def test_cir_fit_refuses_an_infinite_time(con):
    with pytest.raises(duckdb.Error, match="cir_fit: t must be finite; got inf"):
        one(con, "SELECT cir_fit(1 / i, i + 1) FROM range(30) t(i)")


def test_cir_fit_on_unusable_data(db):
    def fit(t, x, n=30):
        return one(db, f"SELECT cir_fit({t}, {x}) FROM range({n}) t(i)")

    assert fit("i", "0.1") is None and fit("i", "i + 1", n=3) is None
    assert fit("i", "sin(i)")["status"] == "a value is zero or negative"
    assert fit("i", "1 / i")["status"] == "a value is infinite"
    assert fit("i", "1.1 ^ i")["status"] == "no reversion to a positive mean"
    with pytest.raises(duckdb.Error, match="cir_fit: two rows have the time 7"):
        fit("greatest(i, 7)", "i + 1")


def test_simulated_returns_have_the_asked_tau(db):
    sample = db.sql("FROM wrong_way_recovery_sample(2000, 0.4)").df()
    assert sample.true_family.value_counts().to_list() == [2000] * 6
    for _, returns in sample.groupby("true_family"):
        assert stats.kendalltau(returns.rate_return, returns.hazard_return)[0] == pytest.approx(0.4, abs=0.04)


def test_simulated_returns_spread_as_those_of_scipys_cir_paths(db):
    paths, steps, speed, mean, sigma = 240, 250, 1.6085, 0.0269, 0.1799
    scale, random = -(sigma**2) * np.expm1(-speed / 252) / (4 * speed), np.random.default_rng(1)
    x = np.full((steps + 1, paths), 0.0152)
    for i in range(steps):
        centre = x[i] * np.exp(-speed / 252) / scale
        x[i + 1] = scale * stats.ncx2.rvs(4 * speed * mean / sigma**2, centre, random_state=random)
    theirs = np.log(np.diff(np.log(x), axis=0).std(axis=0, ddof=1))
    query = f"SELECT ln(stddev(hazard_return)) FROM wrong_way_recovery_sample({steps}, runs := {paths // 6})"
    ours = np.ravel(db.sql(f"{query} GROUP BY true_family, run").fetchall())
    assert abs(ours.mean() - theirs.mean()) < 3 * np.hypot(stats.sem(ours), stats.sem(theirs)) < 0.1


def test_aic_recovers_the_true_family_in_most_runs(db):
    found = dict(
        db.sql(
            """SELECT true_family, avg((family = true_family)::INTEGER)
               FROM wrong_way_recovery(runs := 20) WHERE selected GROUP BY 1"""
        ).fetchall()
    )
    assert min(found[family] for family in ("t", "gaussian", "frank", "gumbel")) >= 0.7


def test_recovery_follows_its_seed_alone(con):
    def run(seed, threads):
        con.sql(f"SET threads = {threads}")
        return con.sql(f"FROM wrong_way_recovery(60, n_boot := 9, seed := {seed})").fetchall()

    assert run(1, 1) == run(1, 2) != run(2, 2)


@pytest.mark.parametrize("arguments", ["n := 5", "runs := 1e12", "tau := -0.4", "runs := 1.5"])
def test_recovery_refuses_bad_arguments(db, arguments):
    with pytest.raises(duckdb.Error, match="wrong_way_recovery: "):
        db.sql(f"FROM wrong_way_recovery({arguments})").fetchall()

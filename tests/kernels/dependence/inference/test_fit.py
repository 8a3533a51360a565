import math

import mpmath
import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats

import duckcop
from benchmarks.support.copula_examples import MODERATE, Example
from duckcop.kernels.dependence.copulas.families import FAMILIES
from tests.kernels.dependence.inference.support import aggregate, draw, normal_pair, pseudo
from tests.support import ROOT, one

PEERS = {
    "gaussian": pv.BicopFamily.gaussian,
    "t": pv.BicopFamily.student,
    "clayton": pv.BicopFamily.clayton,
    "gumbel": pv.BicopFamily.gumbel,
    "frank": pv.BicopFamily.frank,
    "joe": pv.BicopFamily.joe,
    "joe_clayton": pv.BicopFamily.bb7,
}
FITTED = [family for family in FAMILIES if family.has_density and family.parameters]
ROTATIONS = {family.name: family.rotations for family in FAMILIES}


def unrotated(points, rotation):
    return np.where([rotation in (90, 180), rotation >= 180], 1 - points, points)


@mpmath.workdps(60)
def exact_bb7_loglik(points, kappa, gamma):
    kappa, gamma, total = mpmath.mpf(kappa), mpmath.mpf(gamma), 0
    for point in points:
        a, b = (1 - mpmath.mpf(value) for value in point)
        x, y = 1 - a**kappa, 1 - b**kappa
        s = x**-gamma + y**-gamma - 1
        w = s ** (-1 / gamma)
        inner = (1 - w) ** (1 / kappa - 2) * w / s**2 * (kappa * (1 + gamma) * (1 - w) + (kappa - 1) * w)
        total += mpmath.log(inner * (x * y) ** (-gamma - 1) * (a * b) ** (kappa - 1))
    return float(total)


def assert_no_worse_than_peer(con, x, y):
    u = np.asfortranarray(np.column_stack([pseudo(x), pseudo(y)]))
    negative = int(stats.kendalltau(x, y).statistic < 0)
    for family, peer in PEERS.items():
        for rotation in ROTATIONS[family][negative::2] or (0,):
            peer_fit = pv.Bicop(family=peer, rotation=rotation).fit(u)
            theirs = peer_fit.loglik()
            ours = aggregate(con, f"copula_fit(x, y, '{family}', rotation := {rotation})", x, y)
            if family == "joe_clayton" and ours["loglik"] < theirs - 1e-6:
                # The peer's BB7 density cancels in the upper corner, which can overstate its likelihood.
                upper, lower = ours["copula"]["params"]
                exact = exact_bb7_loglik(
                    unrotated(u, rotation), 1 / math.log2(2 - upper), -1 / math.log2(lower)
                )
                assert ours["loglik"] == pytest.approx(exact, abs=1e-8)
                theirs = exact_bb7_loglik(unrotated(u, rotation), *peer_fit.parameters.ravel())
            assert ours["loglik"] >= theirs - 1e-6, (family, rotation)
            assert ours["status"] != "not converged"


@pytest.mark.parametrize("other", ["NASDAQ", "VIX", "WTI"])
def test_fits_to_real_returns_are_as_likely_as_pyvinecopulib(con, other):
    prices = pd.read_csv(ROOT / "data/real/values_daily.csv")[["SP500", other]].dropna()
    assert_no_worse_than_peer(con, *np.log(prices).diff().tail(1000).to_numpy().T)


@pytest.mark.parametrize(
    "copula",
    ["'gaussian', 0.05", "'t', -0.7, 3", "'clayton', 6", "'joe', 1.5, rotation := 270", "'sjc', 0.6, 0.2"],
)
@pytest.mark.parametrize("n", [30, 400])
def test_fits_to_simulated_data_are_as_likely_as_pyvinecopulib(con, copula, n):
    assert_no_worse_than_peer(con, *draw(con, f"copula({copula})", n))


@pytest.mark.parametrize("family", FITTED, ids=lambda family: family.name)
def test_every_family_and_rotation_recovers_its_parameters(con, family):
    # The two parameters of BB8 trade off along a curve, so their estimates need more rows to be near normal.
    truth, n = MODERATE[family.name], 20_000 if family.name == "bb8" else 2000
    for rotation in (0, 90, 180, 270):
        u, v = draw(con, Example(family.name, rotation, truth), n)
        fit = aggregate(con, f"copula_fit(x, y, '{family.name}', rotation := {rotation})", u, v)
        assert (fit["status"], fit["n"], fit["copula"]["rotation"]) == ("ok", n, rotation)
        assert np.all(np.abs(np.subtract(fit["copula"]["params"], truth)) < 4 * np.array(fit["std_errors"]))
        loglik = aggregate(con, f"sum(copula_logpdf({fit['copula']}, x, y))", pseudo(u), pseudo(v))
        assert fit["loglik"] == pytest.approx(loglik, rel=1e-10)
        assert fit["aic"] == pytest.approx(2 * len(truth) - 2 * loglik)
        assert fit["bic"] == pytest.approx(math.log(n) * len(truth) - 2 * loglik)


@pytest.mark.parametrize(
    ("family", "theta"), [("clayton", 500), ("gumbel", 300), ("frank", -900), ("joe", 400)]
)
def test_strong_dependence_is_not_capped(con, family, theta):
    u, v = draw(con, f"copula('{family}', {theta})", 2000)
    fit = aggregate(con, f"copula_fit(x, y, '{family}', ranks := false)", u, v)
    assert fit["status"] == "ok"
    assert abs(fit["copula"]["params"][0] - theta) < 4 * fit["std_errors"][0] < 0.1 * abs(theta)


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("family", ["gaussian", "clayton", "gumbel", "frank", "joe"])
def test_the_estimate_and_its_error_match_the_sandwich_on_pyvinecopulibs_density(con, family, rotation):
    u, v = map(pseudo, draw(con, f"copula('sjc', 0.5, 0.3, rotation := {rotation})", 300))
    fit = aggregate(con, f"copula_fit(x, y, '{family}', rotation := {rotation})", u, v)
    (theta,), step, nudge = fit["copula"]["params"], 1e-4, 1e-6

    def score(theta, u, v):
        points = unrotated(np.column_stack([u, v]), rotation)
        above, below = (
            pv.Bicop(family=PEERS[family], parameters=np.array([[theta + s]])) for s in (step, -step)
        )
        return np.log(above.pdf(points) / below.pdf(points)) / (2 * step)

    influence = score(theta, u, v)
    curvature = np.mean(score(theta + step, u, v) - score(theta - step, u, v)) / (2 * step)
    assert abs(influence.mean() / curvature) < 1e-6
    for w, du, dv in [(u, nudge, 0), (v, 0, nudge)]:
        slopes = (score(theta, u + du, v + dv) - score(theta, u - du, v - dv)) / (2 * nudge)
        influence += np.heaviside(w - w[:, None], 0.5) @ slopes / len(u)
    assert fit["std_errors"] == pytest.approx([stats.sem(influence) / -curvature], rel=1e-4)


@pytest.mark.parametrize("truth", [1.5, 60])
def test_an_error_from_differences_matches_the_exact_sandwich(con, truth):
    u, v = map(pseudo, draw(con, f"copula('joe', {truth})", 300))
    fit = aggregate(con, "copula_fit(x, y, 'joe')", u, v)

    def log_pdf(theta, u, v):
        a, b = (1 - u) ** theta, (1 - v) ** theta
        both = a + b - a * b
        return mpmath.log(both ** (1 / theta - 2) * a * b / ((1 - u) * (1 - v)) * (theta - 1 + both))

    def derivative(*orders):
        points = [(*fit["copula"]["params"], *point) for point in zip(u, v, strict=True)]
        return np.array([mpmath.diff(log_pdf, point, orders) for point in points], float)

    influence = derivative(1, 0, 0)
    for w, slopes in [(u, derivative(1, 1, 0)), (v, derivative(1, 0, 1))]:
        influence += np.heaviside(w - w[:, None], 0.5) @ slopes / len(u)
    assert fit["std_errors"] == pytest.approx([stats.sem(influence) / -derivative(2, 0, 0).mean()], rel=2e-5)


def test_gaussian_standard_errors_match_their_closed_forms(con):
    n, rho = 40_000, 0.6
    u, v = draw(con, f"copula('gaussian', {rho})", n)
    with_ranks = (1 - rho**2) / math.sqrt(n)
    by_tau = math.sqrt((1 - rho**2) * (math.pi**2 / 9 - 4 * math.asin(rho / 2) ** 2) / n)
    for option, expected in [
        ("ranks := true", with_ranks),
        ("ranks := false", with_ranks / math.sqrt(1 + rho**2)),
        ("method := 'itau'", by_tau),
    ]:
        fit = aggregate(con, f"copula_fit(x, y, 'gaussian', {option})", u, v)
        assert fit["std_errors"] == pytest.approx([expected], rel=0.03)


@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
@pytest.mark.slow
def test_standard_errors_match_the_jackknife_on_tied_data_of_another_family(con, method):
    x, y = normal_pair(600, decimals=1)
    call = f"copula_fit(x, y, 'frank', method := '{method}')"
    error = aggregate(con, call, x, y)["std_errors"][0]
    query = f"""
        WITH numbered AS (SELECT *, row_number() OVER () - 1 AS i FROM points)
        SELECT {call}.copula.params[1] FROM numbered, range(600) t(omitted)
        WHERE i <> omitted GROUP BY omitted"""
    assert error == pytest.approx(np.std(con.sql(query).fetchall()) * math.sqrt(599), rel=0.03)


@pytest.mark.parametrize("family", ["gaussian", "clayton", "gumbel", "frank", "joe", "fgm", "mixture"])
@pytest.mark.parametrize(("method", "measure"), [("itau", "tau"), ("irho", "rho")])
def test_inversion_matches_the_rank_correlation(con, family, method, measure):
    x, y = normal_pair(300, rho=-0.25, decimals=1)
    expected = (stats.kendalltau if measure == "tau" else stats.spearmanr)(x, y).statistic
    call = f"copula_{measure}(copula_fit(x, y, '{family}', method := '{method}', rotation := 90).copula)"
    assert aggregate(con, call, x, y) == pytest.approx(expected, abs=1e-9)


def test_t_by_tau_takes_df_from_the_likelihood(con):
    u, v = draw(con, "copula('t', 0.5, 4)", 600)
    controls = pv.FitControlsBicop(parametric_method="itau")
    peer = pv.Bicop(family=PEERS["t"]).fit(
        np.asfortranarray(np.column_stack([pseudo(u), pseudo(v)])), controls
    )
    fit = aggregate(con, "copula_fit(x, y, 't', method := 'ITAU')", u, v)
    assert fit["copula"]["params"][0] == pytest.approx(peer.parameters[0, 0], abs=1e-12)
    assert peer.loglik() - 1e-6 <= fit["loglik"] < peer.loglik() + 0.05


def test_mixture_is_estimated_by_spearmans_rho(con):
    x, y = normal_pair(200)
    fit = aggregate(con, "copula_fit(x, y, 'mixture')", x, y)
    assert fit["copula"]["params"] == pytest.approx([stats.spearmanr(x, y).statistic])
    assert fit["loglik"] is fit["aic"] is None


@pytest.mark.parametrize("method", ["mpl", "itau", "irho"])
@pytest.mark.parametrize(
    ("family", "rho", "bound"), [("clayton", -0.5, 0), ("joe", -0.5, 1), ("fgm", -0.8, -1)]
)
def test_a_fit_on_a_bound_says_so(con, method, family, rho, bound):
    fit = aggregate(con, f"copula_fit(x, y, '{family}', method := '{method}')", *normal_pair(200, rho))
    assert fit["status"].startswith("on a bound")
    assert (fit["copula"]["params"], fit["std_errors"]) == ([bound], [None])


def test_t_reaches_the_gaussian_that_it_nests(con):
    u, v = draw(con, "copula('frank', 2)", 3000, seed=2)
    t, gaussian = aggregate(con, "[copula_fit(x, y, 't'), copula_fit(x, y, 'gaussian')]", u, v + u % 0.1)
    assert t["loglik"] > gaussian["loglik"] - 1e-4
    assert t["std_errors"][0] == pytest.approx(gaussian["std_errors"][0], rel=0.05)


@pytest.mark.parametrize("family", [family.name for family in FITTED])
def test_perfect_dependence_in_one_group_leaves_the_others_fitted(con, family):
    rows = con.sql(f"""
        SELECT copula_fit(u, [v, u, -u, 1][g], '{family}')
        FROM copula_sample(copula('sjc', 0.1, 0.1), 500), range(1, 5) t(g)
        GROUP BY g ORDER BY g""").fetchall()
    alone = aggregate(con, f"copula_fit(x, y, '{family}')", *draw(con, "copula('sjc', 0.1, 0.1)", 500))
    assert rows[0] == (alone,) and alone["loglik"] > 5
    assert [fit and fit["status"] for (fit,) in rows[1:]] == [*["perfect dependence"] * 2, None]


def test_uniforms_of_exactly_0_and_1_give_a_finite_fit(con):
    u, v = draw(con, "copula('gumbel', 2)", 500)
    u[:2], v[:2] = (0, 1), (0, 1)
    for family in FITTED:
        assert math.isfinite(
            aggregate(con, f"copula_fit(x, y, '{family.name}', ranks := false)", u, v)["loglik"]
        )


def test_a_stored_fit_works_after_reopening(tmp_path, binding):
    path, native = str(tmp_path / "fits.duckdb"), binding == "native"
    with duckcop.connect(path, native=native) as con:
        con.execute("""CREATE TABLE fits AS
            SELECT copula_fit(u, v, 'clayton') AS fit FROM copula_sample(copula('clayton', 2), 500)""")
    with duckcop.connect(path, read_only=True, native=native) as con:
        theta = one(con, "SELECT fit.copula.params[1] FROM fits")
        cdf = one(con, "SELECT copula_cdf(fit.copula, 0.3, 0.6) FROM fits")
        assert cdf == pytest.approx((0.3**-theta + 0.6**-theta - 1) ** (-1 / theta), rel=1e-12)
        for source in [
            "fits, copula_sample(fit.copula, 5000)",
            "copula_sample((SELECT fit.copula FROM fits), 5000)",
        ]:
            tau = one(con, f"SELECT kendall_tau(u, v) FROM {source}")
            assert tau == pytest.approx(theta / (theta + 2), abs=0.03)

import functools
import math

import duckdb
import numpy as np
import pytest
from scipy import optimize, special

from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

TRUE_PARAMETERS = {"gaussian": [0.2, 0.9, 0.8], "sjc": [1.5, 1.0, -10.0, 2.5, -1.0, -12.0]}


def joe_clayton_h(u, v, upper, lower):
    k, g = 1 / math.log2(2 - upper), -1 / math.log2(lower)
    log_a, log_b = math.log1p(-((1 - u) ** k)), math.log1p(-((1 - v) ** k))
    log_w = -math.log1p(math.expm1(-g * log_a) + math.expm1(-g * log_b)) / g
    return (-math.expm1(log_w)) ** (1 / k - 1) * math.exp((1 + g) * (log_w - log_a)) * (1 - u) ** (k - 1)


def draw_v(family, u, level, coefficients):
    if family == "gaussian":
        rho = coefficients[0]
        return special.ndtr(rho * special.ndtri(u) + np.sqrt(1 - rho**2) * special.ndtri(level))
    upper, lower = coefficients

    def gap(v):
        return (joe_clayton_h(u, v, upper, lower) + 1 - joe_clayton_h(1 - u, 1 - v, lower, upper)) / 2 - level

    return optimize.brentq(gap, 1e-10, 1 - 1e-10)


def next_coefficients(family, parameters, previous, u, v):
    w, b, a = np.reshape(parameters, (-1, 3)).T
    u, v = np.array(u[-10:]), np.array(v[-10:])
    if family == "gaussian":
        return np.tanh((w + b * previous + a * np.mean(special.ndtri(u) * special.ndtri(v))) / 2)
    return special.expit(w + b * previous + a * np.mean(np.abs(u - v)))


@functools.cache
def simulated(family, days=4000):
    parameters = TRUE_PARAMETERS[family]
    u, v, path = [], [], [np.full(len(parameters) // 3, 0.4)]
    for first, level in np.random.default_rng(3).uniform(size=(days, 2)):
        u.append(first)
        v.append(draw_v(family, first, level, path[-1]))
        path.append(next_coefficients(family, parameters, path[-1], u, v))
    return np.array(u), np.array(v), np.array(path[:-1])


def fit_of(con, family, rotation=0):
    return one(con, "SELECT dynamic_copula_fit(t, u, v, ?, ?) FROM sample", family, rotation)


def path_of(fit):
    return np.array([day["copula"]["params"] for day in fit["path"]])


def loglik_along(con, family, u, v, path):
    store(con, u=u, v=v, p1=path[:, 0], p2=path[:, -1])
    c = "copula('gaussian', p1)" if family == "gaussian" else "copula('sjc', p1, p2)"
    return one(con, f"SELECT sum(copula_logpdf({c}, u, v)) FROM sample")


@pytest.mark.parametrize("family", TRUE_PARAMETERS)
def test_gives_back_a_simulated_path(con, family):
    u, v, truth = simulated(family)
    store(con, u=u, v=v)
    fit = fit_of(con, family)
    assert (fit["status"], fit["n"]) == ("ok", 4000)
    assert fit["aic"] == pytest.approx(2 * len(fit["params"]) - 2 * fit["loglik"])
    errors = np.sqrt(np.mean((path_of(fit) - truth) ** 2, axis=0))
    assert (errors < 0.04).all() and (errors < truth.std(axis=0) / 3).all()
    # The two paths start from different values, which they have forgotten after 20 days.
    fitted, true = (loglik_along(con, family, u[20:], v[20:], path[20:]) for path in (path_of(fit), truth))
    assert fitted >= true


@pytest.mark.parametrize("family", TRUE_PARAMETERS)
def test_path_follows_the_recursion_and_is_a_peak(con, family):
    u, v = (column[:400] for column in simulated(family)[:2])
    store(con, u=u, v=v)
    fit = fit_of(con, family)

    def recursion(parameters):
        path = [path_of(fit)[0]]
        for t in range(1, 401):
            path.append(next_coefficients(family, parameters, path[-1], u[:t], v[:t]))
        return np.array(path)

    np.testing.assert_allclose(
        [*path_of(fit), fit["next_copula"]["params"]], recursion(fit["params"]), atol=1e-10
    )
    assert loglik_along(con, family, u, v, path_of(fit)) == pytest.approx(fit["loglik"], rel=1e-10)
    steps = 1e-3 * np.eye(len(fit["params"]))
    for step in (*steps, *-steps):
        assert loglik_along(con, family, u, v, recursion(fit["params"] + step)[:-1]) < fit["loglik"]


@pytest.mark.parametrize("family", TRUE_PARAMETERS)
@pytest.mark.parametrize(
    "source",
    [
        "'independence'",
        "'clayton', 3",
        "'gumbel', 1.1",
        "'gaussian', -0.5",
        "'gaussian', 0.9999",
        "'t', 0.3, 2",
        "'sjc', 0.99, 0.2",
    ],
)
def test_is_never_worse_than_the_static_fit(con, family, source):
    query = f"""
        WITH draws AS (FROM copula_sample(copula({source}), 1500)),
        fits AS MATERIALIZED (
            SELECT i % 6 AS part, dynamic_copula_fit(i, u, v, $1) AS fit,
                   copula_fit(u, v, $1, ranks := false).loglik AS static
            FROM draws GROUP BY part),
        days AS (SELECT part, fit.loglik, static, unnest(fit.path) AS day FROM fits)
        SELECT loglik, static, sum(copula_logpdf(day.copula, u, v))
        FROM days JOIN draws ON i = day.t GROUP BY part, loglik, static"""
    dynamic, static, along_path = np.array(con.execute(query, [family]).fetchall()).T
    assert len(dynamic) == 6 and (dynamic >= static - 1e-6).all()
    np.testing.assert_allclose(dynamic, along_path, atol=1e-6)


@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_rotation_undoes_a_reflection(con, rotation):
    u, v = (column[:500] for column in simulated("sjc")[:2])
    store(con, u=u, v=v)
    expected = fit_of(con, "sjc")
    store(con, u=1 - u if rotation <= 180 else u, v=1 - v if rotation >= 180 else v)
    fit = fit_of(con, "SJC", rotation)
    assert fit["loglik"] == pytest.approx(expected["loglik"], abs=1e-6)
    assert (fit["next_copula"]["family"], fit["next_copula"]["rotation"]) == ("sjc", rotation)


@pytest.mark.parametrize("family", TRUE_PARAMETERS)
def test_awkward_data(con, family):
    u = np.random.default_rng(0).uniform(size=100)
    store(con, u=u, v=u)
    assert fit_of(con, family)["status"] == "perfect dependence"
    store(con, u=np.r_[u, 0, 1], v=np.r_[u[::-1], 1, 1])
    assert np.isfinite(fit_of(con, family)["loglik"])
    store(con, u=u, v=np.full(100, 0.5))
    assert fit_of(con, family) is None
    store(con, u=u[:19], v=u[19:38])
    assert fit_of(con, family) is None


@pytest.mark.parametrize(
    "call, message",
    [
        ("dynamic_copula_fit(1, 0.5, 0.5, 'clayton')", "sjc.*clayton"),
        ("dynamic_copula_fit(1, 0.5, 1.5, 'sjc')", r"v.*1\.5"),
        ("dynamic_copula_fit(1, 0.5, 0.5, 'sjc', 45)", "rotation.*45"),
        ("_dc_dynamic_copula_fit([0.5, 0.2], [0.5], 'sjc', 0, _dc_limits())", "same length"),
    ],
)
def test_refuses_bad_arguments(con, call, message):
    with pytest.raises(duckdb.Error, match=f"dynamic_copula_fit: .*{message}"):
        con.execute(f"SELECT {call}").fetchall()

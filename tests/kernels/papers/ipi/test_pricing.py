import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.kernels.papers.ipi.oracles import TERMS, arguments, gaussian_price, schedule, simulate_payoff
from tests.support import REFERENCE, one

SIDES = ("receiver", "payer")
DRAWS = 1_000_000
BOUNDS = ["copula('comonotone')", "copula('countermonotone')"]
MIXTURES = [
    *BOUNDS,
    "copula('independence')",
    "copula('mixture', 0.25)",
    "copula('mixture', 0.6, rotation := 90)",
]
SMOOTH = ["copula('t', 0.5, 4)", "copula('gumbel', 2, rotation := 270)", "copula('sjc', 0.5, 0.3)"]


def price(db, copula, **changes):
    return one(db, f"SELECT ipi_price({copula}, {arguments(**changes)})")


def test_reference_prices(db):
    reference = pd.read_csv(REFERENCE / "ipi_reference.csv")
    found = db.from_df(reference).query(
        "t",
        """SELECT value, copula(copula, copula_param) AS c,
                  ipi_price(c, sr, K, h, sigma, maturity, 1 / delta, lgd, r) AS ipi,
                  swap_cva(c, sr, h, sigma, rate := r) AS cva, K FROM t""",
    ).df()  # fmt: skip
    assert len(found) == 40
    np.testing.assert_allclose(found.ipi, found.value, rtol=1e-10)
    np.testing.assert_allclose(found.cva[found.K == 0], found.value[found.K == 0], rtol=1e-10)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(
    ("rho", "changes"),
    [
        (0.5, {}),
        (-0.9, {"rate": -0.005}),
        (0.9999, {"barrier": 0.0, "hazard": 0.3}),
        (-0.5, {"sigma": 4.0}),
        (0.3, {"hazard": 1e-9}),
        (0.7, {"hazard": 3.0, "sigma": 0.05, "barrier": 0.0}),
    ],
)
def test_gaussian_price_matches_conditioning_on_default(db, side, rho, changes):
    expected = gaussian_price(rho, side, **TERMS | changes)
    assert price(db, f"copula('gaussian', {rho})", side=side, **changes) == pytest.approx(expected, 1e-8, 0)


def draw(name):
    rng = np.random.default_rng(6)
    z, v = rng.standard_normal(DRAWS), rng.random(DRAWS)
    if name == "t":
        x = np.array([z, -0.4 * z + np.sqrt(0.84) * rng.standard_normal(DRAWS)])
        u, v = stats.t.cdf(x / np.sqrt(rng.chisquare(4, DRAWS) / 4), 4)
        return stats.norm.ppf(u), v
    if name == "clayton":
        u, v = (1 + rng.exponential(size=(2, DRAWS)) / rng.gamma(0.5, size=DRAWS)) ** -0.5
        return -stats.norm.ppf(u), v
    return z, np.where(rng.random(DRAWS) < 0.6, stats.norm.cdf(z if name == "rising" else -z), v)


@pytest.mark.parametrize(
    ("name", "copula"),
    [
        ("t", "copula('t', -0.4, 4)"),
        ("clayton", "copula('clayton', 2, rotation := 90)"),
        ("rising", "copula('mixture', 0.6)"),
        ("falling", "copula('mixture', 0.6, rotation := 90)"),
    ],
)
def test_both_sides_match_monte_carlo_of_the_payoff(db, name, copula):
    z, v = draw(name)
    for side in SIDES:
        for changes in ({"hazard": 0.05}, {"hazard": 0.2, "barrier": 0.0, "maturity": 7.3, "frequency": 2}):
            mean, error = simulate_payoff(z, v, side, **TERMS | changes)
            assert error < 0.01 * mean
            assert price(db, copula, side=side, **changes) == pytest.approx(mean, abs=3.5 * error)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(
    ("strong", "limit"),
    [
        ("copula('clayton', 1e6)", BOUNDS[0]),
        ("copula('gumbel', 1e6, rotation := 90)", BOUNDS[1]),
        ("copula('frank', -1e7)", BOUNDS[1]),
        ("copula('t', 0.999999999999, 3)", BOUNDS[0]),
        ("copula('frank', 1e-9)", "copula('independence')"),
    ],
)
def test_integral_reaches_the_closed_forms(db, side, strong, limit):
    expected = price(db, limit, side=side, hazard=0.3)
    assert price(db, strong, side=side, hazard=0.3) == pytest.approx(expected, 1e-8, 0)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("copula", MIXTURES + SMOOTH)
def test_positions_add_up_and_are_priced_by_black(db, side, copula):
    terms = {"side": side, "hazard": 0.2, "notional": 1e6, "frequency": 1}
    held = db.sql(f"FROM ipi_replication({copula}, {arguments(**terms)})").df()
    _, _, annuities = schedule(0.02, frequency=1)
    vol, sign = 0.4 * np.sqrt(held.expiry), (1 if side == "receiver" else -1)
    d = np.log(held.strike / 0.03) / vol + vol / 2
    black = sign * (held.strike * stats.norm.cdf(sign * d) - 0.03 * stats.norm.cdf(sign * (d - vol)))
    undiscounted = np.select(
        [held.instrument == name for name in (f"{side}_swaption", "cds", "zero_coupon_bond")],
        [annuities[held.period - 1] * black, -0.6 * np.expm1(-0.2 * held.protection_end), 1.0],
        np.nan,
    )
    np.testing.assert_allclose(held.unit_price, np.exp(-0.02 * held.expiry) * undiscounted, rtol=1e-10)
    np.testing.assert_allclose(held.value, held.quantity * held.unit_price, rtol=1e-15)
    assert held.value.sum() == pytest.approx(price(db, copula, **terms), 1e-11)


def test_random_contracts_replicate_and_stay_within_bounds(db):
    rng = np.random.default_rng(1)
    for _ in range(40):
        copula = rng.choice(MIXTURES + SMOOTH[1:])
        terms = {
            "swap_rate": 10 ** rng.uniform(-4, -0.5),
            "barrier": 10 ** rng.uniform(-6, -1),
            "hazard": 10 ** rng.uniform(-6, 1),
            "sigma": 10 ** rng.uniform(-3, 1),
            "maturity": rng.uniform(0.1, 4),
            "side": str(rng.choice(SIDES)),
        }
        ipi, cva = price(db, copula, **terms), price(db, copula, **terms | {"barrier": 0})
        total = one(
            db, f"SELECT coalesce(sum(value), 0) FROM ipi_replication({copula}, {arguments(**terms)})"
        )
        assert 0 <= ipi <= cva * (1 + 1e-9) < np.inf
        assert total == pytest.approx(ipi, 1e-9, 1e-14 * terms["swap_rate"])


def test_notional_scales_the_price_and_the_barrier_with_it(db):
    assert price(db, SMOOTH[1], notional=1e6) == pytest.approx(1e6 * price(db, SMOOTH[1]), 1e-14)


@pytest.mark.parametrize(
    "changes", [{"sigma": 0}, {"hazard": 0}, {"lgd": 0}, {"barrier": 5}, {"maturity": 0.2}]
)
def test_nothing_to_insure_costs_nothing(db, changes):
    assert [price(db, copula, **changes) for copula in (BOUNDS[0], SMOOTH[0])] == [0, 0]


def test_null_gives_null(db):
    assert db.sql(
        "SELECT ipi_price(NULL, 0.03, 0, 0.01, 0.4), swap_cva(copula('frank', 1), 0.03, NULL, 0.4)"
    ).fetchall() == [(None, None)]
    assert db.sql("FROM ipi_replication(copula('frank', 1), NULL, 0, 0.01, 0.4)").fetchall() == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"swap_rate": 3}, "swap_rate is 3.*percent"),
        ({"swap_rate": -0.001}, "swap_rate is -0.001.*above 0"),
        ({"sigma": 40}, "sigma is 40.*percent"),
        ({"hazard": 152}, "hazard is 152.*basis points"),
        ({"lgd": 60}, "lgd is 60"),
        ({"rate": 2}, "rate is 2.*percent"),
        ({"barrier": -1}, "barrier"),
        ({"barrier": 20000, "notional": 1e6}, "share of the notional"),
        ({"maturity": 1e9}, "maturity"),
        ({"frequency": 0}, "frequency"),
        ({"frequency": 2.5}, "frequency"),
        ({"side": "buyer"}, "buyer"),
        ({"side": "payer", "sigma": 10, "maturity": 30}, "at most 32"),
    ],
)
def test_bad_terms_are_named(db, changes, message):
    with pytest.raises(duckdb.Error, match=f"ipi_price: .*{message}"):
        price(db, SMOOTH[0], **changes)


@pytest.mark.parametrize("copula", ["copula('independence')", "copula('clayton', 1.5, rotation := 90)"])
def test_sensitivity_moves_one_input_at_a_time(db, copula):
    table = db.sql(f"FROM ipi_sensitivity({copula}, {arguments(frequency=1)})").df()
    base = table[table.is_base]
    assert list(base.variable) == ["barrier", "dependence", "hazard", "lgd", "sigma", "swap_rate"]
    assert set(base.ipi) == {price(db, copula, frequency=1)}
    assert table.variable.value_counts().between(9, 10).all()
    for row in table[table.variable != "dependence"].iloc[::4].itertuples():
        moved = {"frequency": 1, row.variable: row.value}
        assert (row.ipi, row.cva) == (
            price(db, copula, **moved),
            price(db, copula, **moved | {"barrier": 0}),
        )
    assert table[table.variable == "dependence"].cva.is_monotonic_increasing

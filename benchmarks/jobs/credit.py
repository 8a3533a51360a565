"""CDS curves beside QuantLib, portfolio loss beside FinancePy, and swap exposure beside ORE."""

from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.job import Job
from benchmarks.outside import ask
from benchmarks.support.quantlib_curves import ql_discount

TENORS = ["6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y"]
SPREADS = np.array([0.002, 0.0026, 0.004, 0.0055, 0.0072, 0.009, 0.0115, 0.0135])
ZERO_RATES = {"1Y": 0.02, "2Y": 0.023, "5Y": 0.028, "10Y": 0.032, "30Y": 0.034}
DISCOUNT = f"discount_curve(DATE '2024-05-15', {list(ZERO_RATES)}, {list(ZERO_RATES.values())})"
CURVES, SAMPLED_CURVES = 10_000, 100
FLAT_RATE = 0.03  # ORE interpolates each simulated curve between a few tenors, which blurs any kink
POOLS, CHECKED_EVERY = 100, 20
FINANCEPY_STEPS = 40  # more bring it no nearer than 1e-6


def _prepare_quotes(con: Any, scale: float) -> tuple[dict[str, Any], np.ndarray]:
    quotes = np.random.default_rng(1).uniform(0.3, 6, (int(CURVES * scale), 1)) * SPREADS
    rows = pd.DataFrame({"name": range(len(quotes)), "spreads": list(quotes)})
    con.from_df(rows).select(f"*, {TENORS} AS tenors, {DISCOUNT} AS discount").create("quotes")
    return con.execute(f"SELECT {DISCOUNT}").fetchone()[0], quotes[:SAMPLED_CURVES]


def _our_survivals(con: Any, _: Any) -> np.ndarray:
    query = """SELECT survival_probability(hazard_curve(discount, tenors, spreads), 5) AS survival
               FROM quotes ORDER BY name"""
    return con.execute(query).fetchnumpy()["survival"]


def _quantlib_survivals(data: tuple[dict[str, Any], np.ndarray]) -> list[float]:
    discount, survivals = ql_discount(data[0]), []
    terms = (1, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), 0.4)
    standard = (True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
    for spreads in data[1]:
        helpers = [
            ql.SpreadCdsHelper(float(spread), ql.Period(tenor), *terms, discount, *standard)
            for tenor, spread in zip(TENORS, spreads, strict=True)
        ]
        curve = ql.PiecewiseFlatHazardRate(discount.referenceDate(), helpers, ql.Actual365Fixed())
        survivals.append(curve.survivalProbability(5.0))
    return survivals


def _check_survivals(ours: np.ndarray, theirs: list[float]) -> None:
    np.testing.assert_allclose(ours[: len(theirs)], theirs, atol=3e-4)  # its knots lie up to 3 days later


def _prepare_pools(con: Any, scale: float) -> dict[str, Any]:
    i, scales = np.arange(125), np.linspace(0.5, 1.5, int(POOLS * scale))
    names = pd.DataFrame({"pd": 0.005 + 0.0008 * i, "loss": 1 + i % 4, "rho": 0.15 + 0.05 * (i % 5)})
    con.from_df(pd.concat(names.assign(pool=k, pd=names.pd * s) for k, s in enumerate(scales))).create(
        "pools"
    )
    question = {"pds": list(names.pd), "losses": names.loss.tolist(), "rhos": list(names.rho)}
    question |= {"scales": list(scales), "steps": FINANCEPY_STEPS, "report_every": CHECKED_EVERY}
    return question


def _our_distributions(con: Any, _: Any) -> np.ndarray:
    query = (
        "SELECT loss_distribution(pd, loss, rho).probabilities AS p FROM pools GROUP BY pool ORDER BY pool"
    )
    return np.stack(con.execute(query).fetchnumpy()["p"])[::CHECKED_EVERY]


def _prepare_swaps(con: Any, scale: float) -> dict[str, Any]:
    random = np.random.default_rng(1)
    starts = random.integers(0, 3, int(20 * scale)) / 2
    swaps = pd.DataFrame(
        {
            "side": np.resize(["payer", "receiver"], len(starts)),
            "notional": 1e6 * random.integers(1, 20, len(starts)),
            "strike": random.uniform(0.02, 0.04, len(starts)).round(4),
            "start": starts,
            "maturity": starts + random.integers(2, 10, len(starts)),
        }
    )
    con.from_df(swaps).create("trades")
    model = {
        "zero_rates": {"1Y": FLAT_RATE, "30Y": FLAT_RATE},
        "a": 0.03,
        "sigma": 0.01,
        "dates": 20,
        "paths": 10_000,
    }
    return model | {"swaps": swaps.to_numpy().tolist()}


def _our_exposure(con: Any, _: Any) -> np.ndarray:
    query = f"""SELECT discounted_ee, discounted_ene FROM exposure_profile(
        (SELECT list(swap(side, notional, strike, start, maturity)) FROM trades),
        discount_curve(DATE '2024-05-15', [1], [{FLAT_RATE}]), 0.03, 0.01,
        times := {[k / 2 for k in range(21)]}, paths := 10000, method := 'paths')"""
    return np.array(con.execute(query).fetchall())


def _check_exposures(ours: np.ndarray, theirs: list[list[float]]) -> None:
    """ORE counts real days. The dates are resets, since between them it takes a fixing from a later date."""
    np.testing.assert_allclose(ours, theirs, atol=0.02 * ours.max())


JOBS = (
    Job(
        "Credit: 10,000 CDS curves of 8 tenors",
        "QuantLib",
        (50, 50),
        _prepare_quotes,
        _our_survivals,
        _quantlib_survivals,
        _check_survivals,
        scales_with_threads=True,
        peer_factor=CURVES / SAMPLED_CURVES,
    ),
    Job(
        "Credit: 100 loss distributions of 125 names",
        "FinancePy",
        (3, 3),
        _prepare_pools,
        _our_distributions,
        lambda question: ask("financepy_losses", question),
        lambda ours, theirs: np.testing.assert_allclose(ours, theirs, atol=1e-6),
        start_peer=lambda question: ask("financepy_losses", question | {"scales": [1]}),
    ),
    Job(
        "Credit: exposure of 20 swaps, 10,000 paths, 20 dates",
        "ORE",
        (50, 50),
        _prepare_swaps,
        _our_exposure,
        lambda question: ask("ore_exposure", question),
        _check_exposures,
        start_peer=lambda question: ask("ore_exposure", question | {"paths": 10}),
    ),
)

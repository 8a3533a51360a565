"""Write the simulated sample data: `python tooling/simulate_sample_data.py [FOLDER]`.

It uses only NumPy and SciPy, so the studies can be checked against dependence that duckcop did not generate.
"""

import csv
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

Floats = NDArray[np.float64]

SEED = 20080828
SOURCE = "simulated by tooling/simulate_sample_data.py"
DAYS = np.arange("2008-01-02", "2012-01-01", dtype="datetime64[D]")
DAYS = DAYS[np.is_busday(DAYS)]
REGIMES = (
    ("downturn", "2008-08-28", "2009-06-04"),
    ("downturn", "2010-04-02", "2010-12-17"),
    ("outside_downturn", "2008-01-02", "2008-08-27"),
    ("outside_downturn", "2009-06-05", "2010-04-01"),
    ("outside_downturn", "2010-12-18", "2011-12-30"),
)
SETTINGS = (("wrong_way_n_boot", "99"), ("credit_portfolio_correlate", "spreads"))
T_DF = 4
LOAN_PDS = (0.0005, 0.002, 0.008, 0.025, 0.07)
POSITIONS = (
    ("sim_credit", "Bank protection sold", "credit", "sim_bank_cds", "cs01", 4500),
    ("sim_credit", "Carmaker protection sold", "credit", "sim_carmaker_cds", "cs01", 2000),
    ("sim_credit", "Airline protection bought", "credit", "sim_airline_cds", "cs01", -1200),
    ("sim_credit", "Bank shares", "equities", "sim_bank_stock", "shares", -20000),
    ("sim_credit", "Retailer shares", "equities", "sim_retailer_stock", "value", 1500000),
    ("sim_credit", "Ten-year receiver", "rates", "sim_swap_10y", "dv01", 9000),
)
INSTRUMENTS: dict[str, dict[str, object]] = {
    "sim_bank_2019": {"kind": "bond", "maturity": "2019-06-15", "coupon": 0.05, "spread": "sim_bank_cds"},
    "sim_payer_2018": {"kind": "swap", "start_date": "2008-03-17", "maturity": "2018-03-17", "coupon": 0.032},
    "sim_airline_cds_2016": {
        "kind": "cds",
        "entity": "Simulated airline",
        "maturity": "2016-12-20",
        "coupon": 0.05,
    },
    "sim_retailer_put": {
        "kind": "option",
        "underlying": "sim_retailer_stock",
        "option_type": "put",
        "exercise": "american",
        "strike": 50,
        "maturity": "2012-06-15",
        "multiplier": 100,
        "volatility": "sim_retailer_volatility",
    },
    "sim_euros": {"kind": "cash", "currency": "EUR"},
}
FUND = (
    ("Bank bond", "credit", "sim_bank_2019", 20_000_000),
    ("Airline protection sold", "credit", "sim_airline_cds_2016", 2_000_000),
    ("Payer swap", "rates", "sim_payer_2018", -10_000_000),
    ("Retailer shares", "equities", "sim_retailer_stock", 100_000),
    ("Retailer puts", "equities", "sim_retailer_put", 500),
    ("Euro deposit", "currencies", "sim_euros", 3_000_000),
)
SWAP_HEADER = "counterparty netting_set trade side notional strike start_date maturity_date period".split()
SWAPS = (
    ("Simulated bank", "sim_collateralised", "B1", "receiver", 100e6, 0.036, "2010-03-15", "2020-03-15", 0.5),
    ("Simulated bank", "sim_collateralised", "B2", "payer", 60e6, 0.028, "2011-08-10", "2016-08-10", 0.5),
    ("Simulated bank", "sim_collateralised", "B3", "receiver", 40e6, 0.031, "2013-01-15", "2028-01-15", 1),
    ("Simulated carmaker", "sim_unsecured", "C1", "receiver", 50e6, 0.034, "2009-11-02", "2019-11-02", 0.5),
    ("Simulated carmaker", "sim_unsecured", "C2", "receiver", 25e6, 0.029, "2011-12-01", "2018-12-01", 0.25),
    ("Simulated carmaker", "sim_unsecured", "C3", "payer", 30e6, 0.033, "2011-05-20", "2014-05-20", 0.5),
)


class Firm(NamedTuple):
    name: str
    sector: str
    rating: str
    spread_bp: float
    family: str  # joins rises of its spread to falls of the swap rate
    tau_outside: float
    tau_downturn: float
    stale_share: float = 0.0


FIRMS = (
    Firm("bank", "financial", "A", 110, "t", 0.20, 0.40),
    Firm("insurer", "financial", "BBB", 190, "gumbel", 0.20, 0.35),
    Firm("carmaker", "industrial", "BB", 420, "clayton", 0.15, 0.30),
    Firm("airline", "industrial", "BB", 560, "frank", 0.15, 0.25),
    Firm("retailer", "consumer", "BBB", 130, "gaussian", 0.10, 0.20),
    Firm("brewer", "consumer", "A", 55, "gaussian", 0.0, 0.0, stale_share=0.4),
)


def conditional_cdf(family: str, tau: Floats, u: Floats, v: Floats) -> Floats:
    """P(V <= v | U = u). The one-sided families have their tail where both are high."""
    rho = np.sin(np.pi * tau / 2)
    if family == "gaussian":
        return stats.norm.cdf((stats.norm.ppf(v) - rho * stats.norm.ppf(u)) / np.sqrt(1 - rho**2))
    if family == "t":
        x, y = stats.t.ppf(u, T_DF), stats.t.ppf(v, T_DF)
        return stats.t.cdf((y - rho * x) / np.sqrt((T_DF + x**2) * (1 - rho**2) / (T_DF + 1)), T_DF + 1)
    if family == "gumbel":
        theta, x, y = 1 / (1 - tau), -np.log(u), -np.log(v)
        norm = (x**theta + y**theta) ** (1 / theta)
        return np.exp(x - norm) * (x / norm) ** (theta - 1)
    if family == "clayton":
        theta = 2 * tau / (1 - tau)
        return 1 - (1 + (1 - u) ** theta * ((1 - v) ** -theta - 1)) ** (-1 - 1 / theta)
    theta = 9 * tau * (1 + 0.81 * tau**2)  # Frank's tau, inverted by its series
    a, b = np.expm1(-theta * u), np.expm1(-theta * v)
    return (a + 1) * b / (np.expm1(-theta) + a * b)


def draw_given(rng: np.random.Generator, family: str, tau: Floats, u: Floats) -> Floats:
    target, low, high = rng.random(len(u)), np.zeros(len(u)), np.ones(len(u))
    for _ in range(40):
        middle = (low + high) / 2
        below = conditional_cdf(family, tau, u, middle) < target
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2


def reverting(shocks: Floats, persistence: float) -> Floats:
    return signal.lfilter([1], [1, -persistence], shocks)


def garch_stock(rng: np.random.Generator, daily_sigma: float) -> tuple[Floats, Floats]:
    """Prices, and each day's volatility as a multiple of its long-run level."""
    alpha, beta = 0.07, 0.92
    shocks = rng.standard_t(8, len(DAYS)) * np.sqrt(6 / 8)
    variance = np.ones(len(DAYS))
    for day in range(1, len(DAYS)):
        variance[day] = 1 - alpha - beta + (alpha * shocks[day - 1] ** 2 + beta) * variance[day - 1]
    return 50 * np.exp(np.cumsum(2e-4 + daily_sigma * np.sqrt(variance) * shocks)), np.sqrt(variance)


def quote_firm(rng: np.random.Generator, firm: Firm, rate_fall: Floats) -> tuple[Floats, Floats]:
    downturn = np.zeros(len(DAYS), dtype=bool)
    for regime, start, end in REGIMES:
        downturn |= (regime == "downturn") & (DAYS >= np.datetime64(start)) & (DAYS <= np.datetime64(end))
    tau = np.where(downturn, firm.tau_downturn, firm.tau_outside)
    shocks = 0.03 * stats.t.ppf(draw_given(rng, firm.family, tau, rate_fall), 6)
    prices, volatility = garch_stock(rng, 0.004 * firm.spread_bp**0.3)
    # The spread follows volatility slowly, so that its daily changes keep the copula of the shocks.
    spreads = firm.spread_bp * np.exp(reverting(shocks + 0.05 * np.log(volatility), 0.96))
    fresh = rng.random(len(DAYS)) >= firm.stale_share
    return spreads[np.maximum.accumulate(np.where(fresh, np.arange(len(DAYS)), 0))], prices


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def write_credit_books(folder: Path) -> None:
    """The six firms, whose pds come from their CDS, among borrowers with a pd of their own."""
    rng = np.random.default_rng(SEED + 1)
    firms = [("sim_loans", f"Simulated {firm.name}", 10**7 * rng.integers(1, 4), "", "") for firm in FIRMS]
    sizes, pds = 10**6 * np.ceil(rng.lognormal(1.3, 0.8, 94)).astype(int), rng.choice(LOAN_PDS, 94)
    loans = [("sim_loans", f"Simulated borrower {k + 1:02}", sizes[k], 0.4, pds[k]) for k in range(94)]
    write_csv(folder / "exposures.csv", ("book", "entity", "exposure", "lgd", "pd"), firms + loans)
    write_csv(
        folder / "positions.csv",
        ("book", "position", "desk", "series", "measure", "amount"),
        [*POSITIONS, *(("sim_fund", *row[:3], "quantity", row[3]) for row in FUND)],
    )
    write_csv(folder / "books.csv", ("book", "currency"), [("sim_credit", "USD"), ("sim_fund", "USD")])
    terms = list(dict.fromkeys(name for instrument in INSTRUMENTS.values() for name in instrument))
    rows = [(name, *(given.get(term, "") for term in terms)) for name, given in INSTRUMENTS.items()]
    write_csv(folder / "instruments.csv", ("instrument", *terms), rows)
    write_csv(folder / "currencies.csv", ("series", "currency"), [("sim_swap_10y", "USD")])
    write_csv(folder / "swaps.csv", SWAP_HEADER, SWAPS)
    header = ("counterparty", "netting_set", "threshold", "own_threshold")
    write_csv(folder / "collateral.csv", header, [(*SWAPS[0][:2], 2_000_000, 2_000_000)])


def write_sample_data(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    rate_fall = rng.random(len(DAYS))
    swap = 3.5 * np.exp(reverting(-0.014 * stats.t.ppf(rate_fall, 6), 0.995))
    treasury = 1.2 * np.exp(reverting(0.015 * rng.standard_normal(len(DAYS)), 0.995))
    columns = {"sim_swap_10y": np.char.mod("%.3f", swap), "sim_treasury_6m": np.char.mod("%.2f", treasury)}
    series = [
        ("sim_swap_10y", "swap_rate", "percent", "", "", "", 10, SOURCE),
        ("sim_treasury_6m", "treasury_yield", "percent", "", "", "", 0.5, SOURCE),
    ]
    for firm in FIRMS:
        spreads, prices = quote_firm(rng, firm, rate_fall)
        labels = (f"Simulated {firm.name}", firm.sector, firm.rating)
        columns[f"sim_{firm.name}_cds"] = np.char.mod("%.2f", spreads)
        columns[f"sim_{firm.name}_stock"] = np.char.mod("%.3f", prices)
        series.append((f"sim_{firm.name}_cds", "cds", "bp", *labels, 5, SOURCE))
        series.append((f"sim_{firm.name}_stock", "stock", "level", *labels, "", SOURCE))
    euro, volatility = np.exp(
        reverting(np.random.default_rng(SEED + 2).normal(size=(2, len(DAYS))) * [[0.006], [0.03]], 0.99)
    )
    for name, levels in {"sim_EURUSD": 1.35 * euro, "sim_retailer_volatility": 28 * volatility}.items():
        columns[name] = np.char.mod("%.4f", levels)
        series.append((name, "other", "level", "", "", "", "", SOURCE))

    folder.mkdir(parents=True, exist_ok=True)
    header = ("series", "kind", "unit", "entity", "sector", "rating", "tenor_years", "source")
    write_csv(folder / "series.csv", header, series)
    write_csv(folder / "values.csv", ("date", *columns), zip(DAYS, *columns.values(), strict=True))
    write_csv(folder / "regimes.csv", ("regime", "start_date", "end_date"), REGIMES)
    write_csv(folder / "settings.csv", ("name", "value"), SETTINGS)
    write_credit_books(folder)


if __name__ == "__main__":
    write_sample_data(
        Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "data/simulated"
    )

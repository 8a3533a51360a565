"""The simulations behind docs/studies/network.md: `python -m benchmarks.network_simulation [PART...]`."""

import argparse
import math
import time

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

import duckcop

SEEDS = range(1, 21)
NETWORKS = (("full", "exponential"), ("series", "exponential"), ("full", "uniform"), ("none", "exponential"))
SIZES = (2, 5, 10, 20)
# With 19 replicates a p-value of 0.05 is attainable, so a calibrated test rejects exactly 5% of the time.
REPLICATES = 19
SIZE_CASES = (
    ("gaussian", 2, 500, 2000),
    ("gaussian", 10, 100, 2000),
    ("gaussian", 10, 500, 2000),
    ("gaussian", 50, 100, 2000),
    ("gaussian", 100, 150, 500),
    ("t", 10, 100, 1000),
    ("t", 50, 100, 300),
)


def equicorrelation(dimension: int, rho: float = 0.5) -> list[list[float]]:
    return (rho + (1 - rho) * np.eye(dimension)).tolist()


def fits_over_seeds(
    con: DuckDBPyConnection, topology: str, margin: str, firms: int, n_boot: int
) -> pd.DataFrame:
    query = "FROM network_study(?, ?, margin := ?, seed := ?, n_boot := ?)"
    return pd.concat(con.execute(query, [topology, firms, margin, seed, n_boot]).df() for seed in SEEDS)


def fits(con: DuckDBPyConnection) -> pd.DataFrame:
    """Median df and log-likelihood gain over 20 seeds of 500 scenarios, and how many seeds reject at 5%."""
    cases = [(*network, firms) for network in NETWORKS for firms in SIZES] + [("star", "exponential", 12)]
    rows = []
    for topology, margin, firms in cases:
        runs = fits_over_seeds(con, topology, margin, firms, REPLICATES)
        rows.append({
            "topology": topology,
            "margin": margin,
            "firms": firms,
            "df": runs.df.median(),
            "gain": runs.gain.median(),
            "gaussian_rejected": (runs.p_gaussian <= 0.05).sum(),
            "t_rejected": (runs.p_t <= 0.05).sum(),
        })  # fmt: skip
    return pd.DataFrame(rows)


def size(con: DuckDBPyConnection) -> pd.DataFrame:
    """How often mvcopula_gof rejects Gaussian data at the 5% level."""
    query = """
        SELECT avg((p <= 0.05)::INTEGER) FROM (
            SELECT mvcopula_gof(us, $family, $replicates, seed := run).p_value AS p
            FROM (SELECT (i - 1) // $n AS run, us
                  FROM mvcopula_sample(mvcopula('gaussian', $matrix), $n * $runs))
            GROUP BY run)"""
    rows = []
    for family, dimension, n, runs in SIZE_CASES:
        arguments = {"family": family, "replicates": REPLICATES, "n": n, "runs": runs}
        [(rate,)] = con.execute(query, arguments | {"matrix": equicorrelation(dimension)}).fetchall()
        rows.append((family, dimension, n, runs, rate, math.sqrt(0.05 * 0.95 / runs)))
    return pd.DataFrame(rows, columns=["family", "dimension", "rows", "runs", "rejected", "std_error"])


def recovery(con: DuckDBPyConnection) -> pd.DataFrame:
    """Fits to 2,000 draws from a t copula with df 6 and correlations 0.5, over 20 seeds."""
    query = "SELECT mvcopula_fit(us, 't').copula FROM mvcopula_sample(mvcopula('t', ?, 6), 2000, ?)"
    rows = []
    for dimension in (5, 50):
        truth, pairs = equicorrelation(dimension), np.triu_indices(dimension, 1)
        copulas = [con.execute(query, [truth, seed]).fetchall()[0][0] for seed in SEEDS]
        dfs = np.array([copula["df"] for copula in copulas])
        errors = np.array([np.subtract(copula["correlation"], truth)[pairs] for copula in copulas])
        rows.append((dimension, dfs.mean(), dfs.std(ddof=1), errors.mean(), errors.std()))
    return pd.DataFrame(rows, columns=["dimension", "df_mean", "df_sd", "rho_bias", "rho_sd"])


def speed(con: DuckDBPyConnection) -> pd.DataFrame:
    """CPU seconds for a t fit to a full network of 900 scenarios, at one thread; the median of five."""
    con.execute("SET threads = 1")
    rows = []
    for firms in (20, 50, 200):
        con.execute(f"""
            CREATE OR REPLACE TABLE premia AS SELECT list(risk_premium ORDER BY firm) AS xs
            FROM network_revenues('full', {firms}, 900) GROUP BY scenario""")
        seconds = []
        for _ in range(5):
            start = time.process_time()
            con.execute("SELECT mvcopula_fit(xs, 't') FROM premia").fetchall()
            seconds.append(time.process_time() - start)
        rows.append((firms, np.median(seconds)))
    con.execute("RESET threads")
    return pd.DataFrame(rows, columns=["firms", "seconds"])


PARTS = {part.__name__: part for part in (fits, recovery, speed, size)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    with duckcop.connect() as con:
        for name in names:
            table = PARTS[name](con).to_string(index=False, float_format="{:.4g}".format)
            print(f"{PARTS[name].__doc__}\n{table}\n", flush=True)


if __name__ == "__main__":
    main()

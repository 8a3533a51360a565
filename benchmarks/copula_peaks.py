"""Looks for `ok` copula fits that a slow search from many starts can beat, on hard, simulated samples.

Usage: python -m benchmarks.copula_peaks [ESTIMATOR...] [--samples N]
An estimator is a family, `select`, `mv_gaussian` or `mv_t`.
"""

import argparse
import itertools
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import ndimage, optimize, special, stats

import duckcop
from duckcop.kernels.dependence.copulas.families import FAMILIES
from duckcop.kernels.dependence.copulas.parameters import Parameter

TOLERANCE = 0.01
FITTED = {family.name: family for family in FAMILIES if family.has_density and family.parameters}
SIZES = (6, 10, 20, 40, 80, 200, 400)
FLAWS = ("none", "outliers", "halt", "stale", "rounded", "flags", "near zero", "crossed", "twins")
NODES = {1: 81, 2: 21, 3: 11}  # of the first grid, by the number of parameters
STARTS, ROUNDS = 5, 24


class Outcome(NamedTuple):
    statuses: Counter[str]
    gaps: dict[int, float]  # how far the slow search beat each `ok` fit

    @property
    def beaten(self) -> dict[int, float]:
        return {seed: gap for seed, gap in self.gaps.items() if gap > TOLERANCE}


def hard_sample(seed: int, dimension: int = 2) -> np.ndarray:
    rng = np.random.default_rng(seed)
    n, flaw = SIZES[seed % len(SIZES)] + dimension - 2, FLAWS[seed % len(FLAWS)]
    loading = rng.choice([0.0, 0.5, 1.0, 2.0, 8.0])
    factor = rng.normal(size=(n, 1)) + rng.choice([-2, 0, 2]) * rng.exponential(size=(n, 1))
    x = (loading * factor + rng.normal(size=(n, dimension))) * rng.choice([1, 1, 1, -1], dimension)
    x /= np.sqrt(rng.chisquare(rng.choice([1, 4, 100]), (n, 1)))
    x /= np.median(np.abs(x))
    some = rng.random(n) < rng.uniform(0.1, 0.6)
    if flaw == "outliers":
        x[:2] = rng.choice([-1e6, 1e6], (2, dimension)) * rng.uniform(1, 2, (2, dimension))
    elif flaw == "halt":
        x[: n // 3] = 0
    elif flaw == "stale":
        x[rng.random(x.shape) < 0.3] = 0
    elif flaw == "rounded":
        x = x.round().clip(-3, 3)
    elif flaw == "flags":
        x[:, 1:] = x[:, 1:] > rng.uniform(0, 1.5)
    elif flaw == "near zero":
        x[some] *= 1e-300
    elif flaw == "crossed":
        x[some, 0] *= -1
    elif flaw == "twins":
        x[some, 0] = x[some, 1]
    return x


def parameter_values(parameter: Parameter, shares: np.ndarray) -> np.ndarray:
    """Spreads [0, 1] over a parameter's range, in its own way, so as not to share the fit's blind spots."""
    if parameter.name == "df":
        return 0.25 + np.minimum((shares / (1.0001 - shares)) ** 2 * 4, 1e6 - 1)
    if parameter.high <= 1:
        values = parameter.low + (parameter.high - parameter.low) * np.sin(0.5 * math.pi * shares) ** 2
        return values.clip(
            parameter.low + 1e-9 * (parameter.ends[0] == "("), 1 - 1e-6 * (parameter.ends[1] == ")")
        )
    if parameter.low < 0:
        return 6 * np.tan(0.9999 * math.pi * (shares - 0.5))
    return np.minimum(parameter.low + 2 * (shares / (1.003 - shares)) ** 2, parameter.searched_up_to)


def logliks(con: Any, name: str, seeds: np.ndarray, rotations: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`shares` has an axis for the samples, for their points and for the parameters."""
    values = np.stack(
        [parameter_values(p, shares[..., k]) for k, p in enumerate(FITTED[name].parameters)], -1
    )
    points = pa.FixedSizeListArray.from_arrays(values.ravel(), values.shape[2])
    tried = pa.table(
        {
            "seed": seeds,
            "rotation": rotations,
            "params": pa.FixedSizeListArray.from_arrays(points, values.shape[1]),
        }
    )
    con.register("tried", tried)
    # The kernel behind copula_logliks, since grouping by the long lists would cost more than the likelihoods.
    query = f"""SELECT _dc_copula_logliks(s.pairs, '{name}', t.params::DOUBLE[][], t.rotation, _dc_limits())
                FROM tried t JOIN samples s USING (seed) ORDER BY seed"""
    found = con.sql(query).to_arrow_table()[0].combine_chunks().flatten().to_numpy(zero_copy_only=False)
    return np.nan_to_num(found, nan=-np.inf).reshape(shares.shape[:2])


def slow_maxima(con: Any, name: str, seeds: np.ndarray, rotations: np.ndarray) -> np.ndarray:
    """A grid, and then a pattern search from each of its best local maxima."""
    count = len(FITTED[name].parameters)
    grid = np.array(list(itertools.product(np.linspace(0, 1, NODES[count]), repeat=count)))
    heights = logliks(con, name, seeds, rotations, np.broadcast_to(grid, (len(seeds), *grid.shape)))
    shaped = heights.reshape(-1, *[NODES[count]] * count)
    is_top = (shaped == ndimage.maximum_filter(shaped, (1, *[3] * count))).reshape(heights.shape)
    centres = grid[np.argsort(-(heights - 1e9 * ~is_top))[:, :STARTS]]
    steps = np.full((len(seeds), STARTS, 1), 0.5 / NODES[count])
    moves = np.array(list(itertools.product((0, -1, 1), repeat=count)))
    for _ in range(ROUNDS):
        tried = (centres[:, :, None] + steps[..., None] * moves).clip(0, 1)
        heights = logliks(con, name, seeds, rotations, tried.reshape(len(seeds), -1, count)).reshape(
            tried.shape[:3]
        )
        best = heights.argmax(axis=2)[..., None]
        centres = np.take_along_axis(tried, best[..., None], axis=2)[:, :, 0]
        steps *= np.where(best == 0, 0.4, 1.2)
    return heights.max(axis=(1, 2))


def store_pairs(con: Any, seeds: Iterable[int]) -> None:
    rows = np.vstack([np.insert(hard_sample(seed), 0, seed, axis=1) for seed in seeds])
    con.register("drawn", pa.table({"seed": rows[:, 0].astype(int), "x": rows[:, 1], "y": rows[:, 2]}))
    con.execute(
        """CREATE OR REPLACE TEMP TABLE samples AS
        SELECT seed, list({'x': x, 'y': y}) AS pairs FROM drawn GROUP BY seed"""
    )


def fits_of(con: Any, call: str) -> tuple[Counter[str], dict[int, dict[str, Any]]]:
    rows = con.sql(f"SELECT seed, {call} FROM drawn GROUP BY seed ORDER BY seed").fetchall()
    statuses = Counter(fit["status"].split(":")[0] if fit else "NULL" for _, fit in rows)
    return statuses, {seed: fit for seed, fit in rows if fit and fit["status"] == "ok"}


def sweep_family(con: Any, name: str) -> Outcome:
    statuses, fits = fits_of(
        con, f"copula_fit(x, y, '{name}', rotation := [0, 180, 0, 90, 180][seed % 5 + 1])"
    )
    if not fits:
        return Outcome(statuses, {})
    rotations = np.array([fit["copula"]["rotation"] for fit in fits.values()])
    best = slow_maxima(con, name, np.array(list(fits)), rotations)
    return Outcome(statuses, {seed: top - fits[seed]["loglik"] for seed, top in zip(fits, best, strict=True)})


def sweep_selection(con: Any) -> Outcome:
    """The gap is in log-likelihood less the number of parameters, over the families of a vine."""
    names = ["gaussian", "t", "clayton", "gumbel", "frank", "joe"]
    statuses, fits = fits_of(con, f"copula_select(x, y, {['independence', *names]})")
    seeds = np.array(list(fits))
    scores = [
        slow_maxima(con, name, seeds, np.full(len(seeds), rotation)) - len(FITTED[name].parameters)
        for name in names
        for rotation in FITTED[name].rotations
    ]
    best = np.max(scores, axis=0).clip(0)
    return Outcome(
        statuses, {seed: top + fits[seed]["aic"] / 2 for seed, top in zip(fits, best, strict=True)}
    )


def elliptical_maximum(x: np.ndarray, dfs: list[float], rng: np.random.Generator) -> float:
    """BFGS on a Cholesky factor, from the moment estimate and from random starts at each df."""
    n, dimension = x.shape
    u, best = stats.rankdata(x, axis=0) / (n + 1), -math.inf

    def loss(entries: np.ndarray, scores: np.ndarray, df: float) -> tuple[float, np.ndarray]:
        rows = entries.reshape(dimension, dimension)
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        root = rows / lengths
        inverse = np.linalg.inv(root)
        white = scores @ inverse.T
        radii = (white**2).sum(axis=1)
        weights = (df + dimension) / (df + radii)
        slope = inverse.T @ (n * np.eye(dimension) - (white.T * weights) @ white)
        slope = (slope - (slope * root).sum(axis=1, keepdims=True) * root) / lengths
        return n * np.linalg.slogdet(root)[1] + 0.5 * (df + dimension) * np.log1p(
            radii / df
        ).sum(), slope.ravel()

    for df in dfs:
        scores = stats.t.ppf(u, df)
        constant = special.gammaln([(df + dimension) / 2, df / 2, (df + 1) / 2]) @ [
            1,
            dimension - 1,
            -dimension,
        ]
        margins = n * constant + 0.5 * (df + 1) * np.log1p(scores**2 / df).sum()
        for start in (np.eye(dimension), *rng.normal(size=(8 if len(dfs) == 1 else 2, dimension, dimension))):
            best = max(
                best, margins - optimize.minimize(loss, start.ravel(), (scores, df), "L-BFGS-B", jac=True).fun
            )
    return best


def sweep_dimensions(con: Any, name: str, samples: int) -> Outcome:
    """In 3 to 6 dimensions, where a sample with heavy ties is never `ok`."""
    outcome = Outcome(Counter(), {})
    for seed in range(samples):
        x = hard_sample(seed, 3 + seed % 4)
        con.register("drawn_rows", pa.table({"xs": pa.FixedSizeListArray.from_arrays(x.ravel(), x.shape[1])}))
        ((fit,),) = con.sql(f"SELECT mvcopula_fit(xs, '{name}') FROM drawn_rows").fetchall()
        outcome.statuses[fit["status"].split(":")[0] if fit else "NULL"] += 1
        if fit and fit["status"] == "ok":
            dfs = [1e7] if name == "gaussian" else [0.5, 0.7, 1, 1.5, 2.5, 4, 8, 30, fit["copula"]["df"]]
            outcome.gaps[seed] = elliptical_maximum(x, dfs, np.random.default_rng(seed)) - fit["loglik"]
    return outcome


def sweep(con: Any, estimator: str, samples: int) -> Outcome:
    if estimator.startswith("mv_"):
        return sweep_dimensions(con, estimator.removeprefix("mv_"), samples)
    store_pairs(con, range(samples))
    return sweep_selection(con) if estimator == "select" else sweep_family(con, estimator)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("estimators", nargs="*", default=[*FITTED, "select", "mv_gaussian", "mv_t"])
    parser.add_argument("--samples", type=int, default=1000)
    arguments = parser.parse_args()
    print("| Estimator | Statuses | `ok` fits beaten | Largest gap |\n|---|---|--:|--:|")
    with duckcop.connect() as con:
        con.execute("SET threads = 1; SET enable_progress_bar = false")
        for estimator in arguments.estimators:
            outcome = sweep(con, estimator, arguments.samples)
            statuses = ", ".join(f"{count} {text}" for text, count in outcome.statuses.most_common())
            seeds = "".join(
                f" (seed {seed}: {gap:.2f})" for seed, gap in itertools.islice(outcome.beaten.items(), 8)
            )
            largest = max(outcome.gaps.values(), default=0.0)
            print(f"| {estimator} | {statuses} | {len(outcome.beaten)}{seeds} | {largest:.1e} |", flush=True)


if __name__ == "__main__":
    main()

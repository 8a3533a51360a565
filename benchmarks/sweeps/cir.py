"""The Cox-Ingersoll-Ross process."""

import math
from typing import Any

import numpy as np
from scipy import optimize, stats

from benchmarks.sweeps.peaks import Trial

KINDS = ("plain", "near zero", "outlier", "halt", "ties", "short", "quick")
DT = 1 / 252


def hard_path(seed: int) -> tuple[str, np.ndarray]:
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    steps = int(random.integers(4, 30) if kind == "short" else random.choice([60, 150, 400]))
    speed, mean = 10 ** random.uniform(*(1.5, 3) if kind == "quick" else (-0.5, 1.5)), 0.03
    df = 10 ** random.uniform(*(-1, 0.3) if kind == "near zero" else (0.3, 2.5))
    scale, x = -mean * math.expm1(-speed * DT) / df, np.full(steps + 1, mean * random.uniform(0.05, 2))
    for t in range(steps):
        x[t + 1] = scale * random.noncentral_chisquare(df, x[t] * math.exp(-speed * DT) / scale)
    day = int(random.integers(steps))
    if kind == "outlier":
        x[day] *= 10 ** random.uniform(-6, 2)
    elif kind == "halt":
        x[day : day + int(random.integers(3, 40))] = x[day]
    elif kind == "ties":
        tick = x.std() * random.uniform(0.1, 1)
        x = tick * np.ceil(x / tick)
    return kind, x


def _minus_loglik(logs: np.ndarray, x: np.ndarray) -> float:
    speed, mean, sigma = np.exp(logs)
    scale = -(sigma**2) * np.expm1(-speed * DT) / (4 * speed)
    value = -stats.ncx2.logpdf(
        x[1:] / scale, 4 * speed * mean / sigma**2, x[:-1] * np.exp(-speed * DT) / scale
    ).sum()
    return value + (len(x) - 1) * np.log(scale) if np.isfinite(value) else 1e10


def trial(con: Any, seed: int, starts: int) -> Trial:
    (kind, x), random = hard_path(seed), np.random.default_rng(0)
    (fit,) = con.execute(
        "SELECT cir_fit(t, x) FROM unnest(?) WITH ORDINALITY x(x, t)", [x.tolist()]
    ).fetchone()
    if fit is None or fit["status"] != "ok":
        return Trial(kind, fit["status"] if fit else "NULL", math.nan)
    centre = np.log([10, x.mean(), np.diff(x).std() / math.sqrt(x.mean() * DT)])
    bounds = [(-12, 8), (centre[1] - 12, centre[1] + 12), (centre[2] - 5, centre[2] + 5)]
    with np.errstate(all="ignore"):
        lowest = min(
            optimize.minimize(
                _minus_loglik, centre + random.normal(0, [2, 0.7, 0.5]), (x,), bounds=bounds
            ).fun
            for _ in range(
                max(starts // 4, 1)
            )  # SciPy's density is slow, and there are only three parameters
        )
        ours = _minus_loglik(np.log([fit["speed"], fit["mean"], fit["sigma"]]), x)
    return Trial(kind, "ok", (ours if ours < 1e10 else -fit["loglik"]) - lowest)

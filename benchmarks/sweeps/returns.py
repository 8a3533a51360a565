"""Simulated returns that are hard to fit."""

import numpy as np

KINDS = ("plain", "no clustering", "outlier", "bad print", "halt", "ties", "near zero", "short", "regimes")


def _clustered(random: np.random.Generator, days: int, reaction: float) -> np.ndarray:
    df, tilt = random.uniform(3, 30), random.uniform(0, 1)
    beta = random.uniform(0.5, 0.995) * (1 - reaction)
    shocks = random.standard_t(df, days) * np.sqrt(1 - 2 / df)
    returns, variance = np.empty(days), 1.0
    for t in range(days):
        returns[t] = np.sqrt(variance) * shocks[t]
        variance = (
            1
            - reaction
            - beta
            + reaction * (1 - tilt * np.sign(shocks[t])) * returns[t] ** 2
            + beta * variance
        )
    return 0.01 * returns


def hard_returns(seed: int) -> tuple[str, np.ndarray]:
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    days = int(random.integers(20, 120) if kind == "short" else random.choice([150, 250, 550, 1000]))
    returns = _clustered(random, days, 0.0 if kind == "no clustering" else random.uniform(0.01, 0.25))
    day, size = int(random.integers(days - 1)), 0.01 * 10 ** random.uniform(0.7, 2.5) * random.choice([-1, 1])
    if kind == "outlier":
        returns[day] = size
    elif kind == "bad print":
        returns[day : day + 2] += size, -size
    elif kind in ("halt", "near zero"):
        length = int(2 ** random.uniform(1, 5.5))
        start = days - length if random.random() < 0.4 else day
        returns[start : start + length] *= 0.0 if kind == "halt" else 10 ** random.uniform(-8, -1)
    elif kind == "ties":
        tick = random.uniform(0.001, 0.012)
        returns = tick * np.round(returns / tick)
    elif kind == "regimes":
        returns[day:] *= 10 ** random.uniform(-1, 1)
    return kind, returns

"""Simulated pairs of uniforms that are hard to fit with a time-varying copula."""

import numpy as np
from scipy import special, stats

KINDS = ("static", "waves", "break", "outlier", "halt", "ties", "near zero", "short")


def hard_uniforms(seed: int) -> tuple[str, np.ndarray]:
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    days = int(random.integers(20, 100) if kind == "short" else random.choice([250, 550, 1500]))
    day, times = int(random.integers(days)), np.arange(days)
    swing = np.sign(times - day) if kind == "break" else np.sin(times / random.uniform(8, 60))
    rho = np.tanh(random.uniform(0.1, 1.2) + (0 if kind == "static" else random.uniform(0.1, 0.9)) * swing)
    first, noise = random.standard_normal((2, days))
    df = random.uniform(4, 30)
    pair = np.array([first, rho * first + np.sqrt(1 - rho**2) * noise]) / np.sqrt(
        random.chisquare(df, days) / df
    )
    uniforms = special.stdtr(df, pair)
    if kind == "outlier":
        uniforms[:, day] = 10 ** random.uniform(-9, -3), 1 - 10 ** random.uniform(-9, -3)
    elif kind == "halt":
        uniforms[: random.integers(1, 3), day : day + random.integers(3, 30)] = 0.5
    elif kind == "ties":
        uniforms = stats.rankdata(np.round(pair / random.uniform(0.1, 1)), axis=1) / (days + 1)
    elif kind == "near zero":
        uniforms[:, day] = 10 ** random.uniform(-15, -4, 2)
    return kind, uniforms

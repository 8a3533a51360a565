"""The time-varying Gaussian and SJC copulas."""

import math
from typing import Any

import numba
import numpy as np
import pandas as pd
from scipy import special

from benchmarks.sweeps.peaks import Trial, highest
from benchmarks.sweeps.uniforms import hard_uniforms


@numba.njit(error_model="numpy")
def _gaussian_loglik(x, data):
    a, b, driver, first = data
    rho, total = first[0], 0.0
    for t in range(len(a)):
        if t > 0:
            rho = math.tanh(min(max(x[0] + x[1] * rho + x[2] * driver[t], -30), 30) / 2)
        squares = rho**2 * (a[t] ** 2 + b[t] ** 2) - 2 * rho * a[t] * b[t]
        total -= (math.log(1 - rho**2) + squares / (1 - rho**2)) / 2
    return total


@numba.njit(error_model="numpy")
def _log_one_minus_exp(x):
    return math.log1p(-math.exp(x)) if x < -1 else math.log(-math.expm1(x))


@numba.njit(error_model="numpy")
def _joe_clayton_pdf(log_x, log_y, upper, lower):
    """At (1 - x, 1 - y)."""
    k, g = 1 / math.log2(2 - upper), -1 / math.log2(lower) if lower else 1e-12
    log_a, log_b = _log_one_minus_exp(k * log_x), _log_one_minus_exp(k * log_y)
    log_w = -math.log1p(math.expm1(-g * log_a) + math.expm1(-g * log_b)) / g
    rest = -math.expm1(log_w)
    logs = (
        (k - 1) * (log_x + log_y)
        - (g + 1) * (log_a + log_b)
        + (1 + 2 * g) * log_w
        + (1 / k - 2) * math.log(rest)
    )
    return math.exp(logs) * (k * (1 + g) * rest + (k - 1) * (1 - rest))


@numba.njit(error_model="numpy")
def _sjc_loglik(x, data):
    logs, _, driver, first = data
    upper, lower, total = first[0], first[1], 0.0
    for t in range(len(driver)):
        if t > 0:
            upper = 1 / (1 + math.exp(-min(x[0] + x[1] * upper + x[2] * driver[t], 16)))
            lower = 1 / (1 + math.exp(-min(x[3] + x[4] * lower + x[5] * driver[t], 16)))
        plain = _joe_clayton_pdf(logs[2, t], logs[3, t], upper, lower)
        total += math.log((plain + _joe_clayton_pdf(logs[0, t], logs[1, t], lower, upper)) / 2)
    return total


def trial(con: Any, seed: int, starts: int, family: str) -> Trial:
    (kind, (u, v)), random = hard_uniforms(seed), np.random.default_rng(0)
    rows = "SELECT unnest($2) AS u, unnest($3) AS v, generate_subscripts($2, 1) AS t"
    query = f"SELECT dynamic_copula_fit(t, u, v, $1) FROM ({rows})"
    (fit,) = con.execute(query, [family, u.tolist(), v.tolist()]).fetchone()
    if fit["status"] != "ok":
        return Trial(kind, fit["status"], math.nan)
    first, is_sjc = np.array(fit["path"][0]["copula"]["params"]), family == "sjc"
    a, b = special.ndtri([u, v])
    driver = pd.Series(np.abs(u - v) if is_sjc else a * b).rolling(10, 1).mean().shift().to_numpy(copy=True)
    data = (np.array([np.log(u), np.log(v), np.log1p(-u), np.log1p(-v)]) if is_sjc else a, b, driver, first)

    def start(level: float) -> list[float]:
        level = max(level, 0.05) if is_sjc else level
        logit, slope = (
            (special.logit(level), level * (1 - level))
            if is_sjc
            else (2 * np.arctanh(level), (1 - level**2) / 2)
        )
        memory, reaction = random.uniform(-1.1, 1.1) / slope, random.normal(0, 5 if is_sjc else 0.5)
        return [logit - memory * level - reaction * driver[1:].mean(), memory, reaction]

    points = [np.concatenate([start(level) for level in first]) for _ in range(starts)]
    found = highest(_sjc_loglik if is_sjc else _gaussian_loglik, data, points, [(-50, 50)] * 3 * len(first))
    return Trial(kind, "ok", found - fit["loglik"])

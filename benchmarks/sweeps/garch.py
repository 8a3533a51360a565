"""GARCH and GJR, with each distribution in turn."""

import math
from typing import Any

import numba
import numpy as np

from benchmarks.sweeps.peaks import Trial, highest
from benchmarks.sweeps.returns import KINDS, hard_returns

DISTRIBUTIONS = ("normal", "t", "skewt")


@numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def _loglik(x, data):
    """x is mu, log omega, alpha + gamma / 2 and beta's share of the rest; then whichever of these it has."""
    returns, first, has_tilt, dist = data
    mu, omega, reaction = x[0], math.exp(x[1]), x[2]
    beta, tilt = (1 - reaction) * x[3], x[4] if has_tilt else 0.0
    df, skew = 1 / x[4 + has_tilt] if dist else 5.0, x[-1] if dist == 2 else 0.0
    c = math.exp(math.lgamma((df + 1) / 2) - math.lgamma(df / 2)) / math.sqrt(math.pi * (df - 2))
    a = 4 * skew * c * (df - 2) / (df - 1)
    b = math.sqrt(1 + 3 * skew**2 - a**2)
    variance, squares, variances, bases, logs = omega + (reaction + beta) * first, 0.0, 1.0, 1.0, 0.0
    for t in range(len(returns)):
        e = returns[t] - mu
        z = e / math.sqrt(variance)
        y = (b * z + a) / (1 - skew if b * z + a < 0 else 1 + skew)
        squares, variances, bases = squares + z * z, variances * variance, bases * (1 + y * y / (df - 2))
        if t % 8 == 7 or t == len(returns) - 1:
            logs += math.log(variances) + ((df + 1) * math.log(bases) if dist else 0.0)
            variances = bases = 1.0
        variance = omega + reaction * (1 + tilt if e < 0 else 1 - tilt) * e * e + beta * variance
    if dist:
        return len(returns) * math.log(b * c) - logs / 2
    return -(logs + squares + len(returns) * math.log(2 * math.pi)) / 2


def best_loglik(returns: np.ndarray, has_tilt: bool, dist: int, starts: int) -> float:
    z, random = (returns - returns.mean()) / returns.std(), np.random.default_rng(0)
    first = np.average(z[:75] ** 2, weights=0.94 ** np.arange(len(z[:75])))
    body = z[np.abs(z) <= 3]
    bounds = [(-10, 10), (math.log(1e-8), math.log(10)), (0, 1), (0, 1)]
    bounds += [(-1, 1)] * has_tilt + [(1 / 500, 1 / 2.05), (-0.999, 0.999)][:dist]

    def start() -> list[float]:
        reaction, carry = random.uniform() ** 3, 1 - random.uniform() ** 3
        omega = body.var() * max((1 - reaction) * (1 - carry), 1e-3) * 10 ** random.uniform(-1, 0.3)
        own = [body.mean() + body.std() * random.normal(0, 0.15), math.log(omega), reaction, carry]
        return own + [random.uniform(low, high) for low, high in bounds[4:]]

    found = highest(_loglik, (z, first, int(has_tilt), dist), [start() for _ in range(starts)], bounds)
    return found - len(z) * math.log(returns.std())


def trial(con: Any, seed: int, starts: int, volatility: str) -> Trial:
    (kind, returns), dist = hard_returns(seed), seed // len(KINDS) % 3
    query = "SELECT garch_fit(t, r, ?, ?) FROM unnest(?) WITH ORDINALITY x(r, t)"
    (fit,) = con.execute(query, [DISTRIBUTIONS[dist], volatility, returns.tolist()]).fetchone()
    if fit is None or fit["status"] != "ok":
        return Trial(kind, fit["status"] if fit else "NULL", math.nan)
    return Trial(kind, "ok", best_loglik(returns, volatility == "gjr", dist, starts) - fit["loglik"])

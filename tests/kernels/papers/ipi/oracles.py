"""Independent prices and study results, from NumPy, SciPy and pandas."""

import numpy as np
import pandas as pd
from scipy import integrate, stats
from scipy.special import ndtr

TERMS = {"swap_rate": 0.03, "barrier": 0.01, "hazard": 0.0152, "sigma": 0.4, "rate": 0.02}


def arguments(**changes):
    """The named SQL arguments for TERMS with some changed; None leaves one out."""
    terms = TERMS | changes
    return ", ".join(f"{name} := {value!r}" for name, value in terms.items() if value is not None)


def schedule(rate, maturity=10, frequency=4):
    """The start, end and remaining annuity of each period."""
    ends = np.arange(maturity, 1e-9, -1 / frequency)[::-1]
    annuities = np.array([np.exp(-rate * (ends[ends > end] - end)).sum() / frequency for end in ends])
    return np.r_[0, ends[:-1]], ends, annuities


def simulate_payoff(z, v, side, swap_rate, barrier, hazard, sigma, rate, **dates):
    """The mean discounted payoff and its error, from the rate's normal scores and default's uniforms."""
    _, ends, annuities = schedule(rate, **dates)
    period = np.minimum(np.searchsorted(ends, -np.log1p(-v) / hazard), len(ends) - 1)
    end = ends[period]
    later_rate = swap_rate * np.exp(sigma * np.sqrt(end) * z - sigma**2 * end / 2)
    loss = 0.6 * annuities[period] * (swap_rate - later_rate) * (1 if side == "receiver" else -1)
    payoff = np.exp(-rate * end) * np.maximum(loss - barrier, 0)
    return payoff.mean(), stats.sem(payoff)


def gaussian_price(rho, side, swap_rate, barrier, hazard, sigma, rate):
    """Given the time of default the rate is still lognormal, so integrate Black's formula over that time."""
    sign, total = (1 if side == "receiver" else -1), 0.0

    def black(y, vol, strike):
        forward = swap_rate * np.exp(vol * rho * y - (vol * rho) ** 2 / 2)
        left = vol * np.sqrt(1 - rho**2)
        d = np.log(strike / forward) / left + left / 2
        legs = strike * ndtr(sign * d) - forward * ndtr(sign * (d - left))
        return sign * legs * np.exp(-y * y / 2) / np.sqrt(2 * np.pi)

    for start, end, annuity in zip(*schedule(rate), strict=True):
        if annuity > 0 and (strike := swap_rate - sign * barrier / (0.6 * annuity)) > 0:
            low, high = np.maximum(stats.norm.ppf(-np.expm1(-hazard * np.array([start, end]))), -12)
            area, _ = integrate.quad(black, low, high, (sigma * np.sqrt(end), strike), epsabs=0, epsrel=1e-11)
            total += 0.6 * annuity * np.exp(-rate * end) * area
    return total


def study_returns(spread, swap, discount, spans=((None, None),), step=1, recovery=0.4):
    """Log returns of pd (x) and the swap rate (y) from three Series of decimals."""
    days = pd.concat({"s": spread, "y": swap, "r": discount}, axis=1, sort=True).dropna().round(12)
    g = np.exp(days.r / 2)
    days["x"] = days.s / ((1 - g / 2) * days.s + (1 - recovery) * g)
    levels = days[["x", "y"]].where((days.x > 0) & (days.x <= 1) & (days.y > 0))
    sampled = (levels.loc[start:end].iloc[::step] for start, end in spans)
    return pd.concat(np.log(part / part.shift()).dropna() for part in sampled).round(12)

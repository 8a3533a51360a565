"""GARCH(1,1) (Bollerslev 1986): variance = omega + alpha e^2 + beta variance.

The search has beta = (1 - alpha) * carry, which turns alpha + beta <= 1 into a plain bound.
"""

import numpy as np

from duckcop.kernels.numerics.linear import identity
from duckcop.kernels.volatility.models.decay import add_decayed_future, add_decayed_past
from duckcop.kernels.volatility.models.model import (
    INTEGRATED,
    MU,
    NO_ALPHA,
    NO_BETA,
    OMEGA,
    OMEGA_RANGE,
    Coordinate,
    VarianceModel,
)
from duckcop.runtime.language import inline, kernel, summing_kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import OK, Matrix, Vector

ALPHA, CARRY = 2, 3

# (alpha, beta). A few hundred days often have separate peaks at short, long and nearly endless memory.
MEMORIES = ((0.08, 0.88), (0.15, 0.35), (0.01, 0.985))
# (omega, alpha, carry, tilt): where outliers, short samples and unclustered series have their peaks.
CORNERS = (
    (0.001, 0.003, 0.995, 0.0),
    (0.002, 0.4, 1.0, -1.0),
    (0.2, 0.95, 0.9, 1.0),
    (0.08, 0.4, 1.0, 0.0),
    (0.01, 0.02, 0.6, -1.0),
    (0.2, 0.7, 0.85, -1.0),
    (2e-5, 0.0, 0.999, 0.0),
    (0.2, 1.0, 0.99, 0.0),
    (0.003, 0.7, 0.85, 1.0),
    (0.9, 0.1, 0.0, 1.0),
    (0.05, 0.02, 0.95, 1.0),
    (0.05, 0.02, 0.95, -1.0),
    (0.14, 0.7, 0.99, 0.0),
    (0.003, 0.7, 0.3, -1.0),
    (0.7, 0.3, 0.0, -1.0),
    (0.01, 0.0, 1.0, 1.0),
    (0.04, 0.15, 0.95, 0.0),
)


@inline
def next_variance(omega: float, alpha: float, beta: float, variance: float, square: float) -> float:
    return fma(beta, variance, omega + alpha * square)


@kernel
def coefficients(x: Vector) -> Vector:
    out = np.empty(3)
    out[0], out[1], out[2] = x[OMEGA], x[ALPHA], (1 - x[ALPHA]) * x[CARRY]
    return out


@kernel
def jacobian(x: Vector) -> Matrix:
    slopes = identity(3)
    slopes[2, 1], slopes[2, 2] = -x[CARRY], 1 - x[ALPHA]
    return slopes


@kernel
def recursion(x: Vector, returns: Vector, start: float, variances: Vector, slopes: Matrix) -> None:
    mu, omega, alpha, carry = x[MU], x[OMEGA], x[ALPHA], x[CARRY]
    beta = (1 - alpha) * carry
    variance, square, residual = start, start, 0.0
    by_mu = by_omega = by_alpha = by_carry = 0.0
    for t in range(len(returns)):
        by_mu = fma(beta, by_mu, -2 * alpha * residual)
        by_omega = fma(beta, by_omega, 1.0)
        by_alpha = fma(beta, by_alpha, square - carry * variance)
        by_carry = fma(beta, by_carry, (1 - alpha) * variance)
        variances[t] = variance = next_variance(omega, alpha, beta, variance, square)
        slopes[MU, t], slopes[OMEGA, t] = by_mu, by_omega
        slopes[ALPHA, t], slopes[CARRY, t] = by_alpha, by_carry
        residual = returns[t] - mu
        square = residual * residual


@kernel
def fill_variances(x: Vector, returns: Vector, start: float, out: Vector) -> None:
    mu, omega, alpha = x[MU], x[OMEGA], x[ALPHA]
    beta = (1 - alpha) * x[CARRY]
    out[0] = next_variance(omega, alpha, beta, start, start)
    for t in range(len(returns) - 1):
        out[t + 1] = fma(alpha, (returns[t] - mu) ** 2, omega)
    add_decayed_past(out, beta)


@summing_kernel
def gradient(
    x: Vector, returns: Vector, start: float, variances: Vector, weights: Vector, out: Vector
) -> None:
    """What is added to one day's variance is passed on to all later days, so it takes their weights too."""
    mu, alpha, carry = x[MU], x[ALPHA], x[CARRY]
    add_decayed_future(weights, (1 - alpha) * carry)
    ones, residuals, squares, past = weights[0], 0.0, weights[0] * start, weights[0] * start
    for t in range(len(returns) - 1):
        weight, residual = weights[t + 1], returns[t] - mu
        ones += weight
        residuals += weight * residual
        squares += weight * residual * residual
        past += weight * variances[t]
    out[MU], out[OMEGA] = -2 * alpha * residuals, ones
    out[ALPHA], out[CARRY] = squares - carry * past, (1 - alpha) * past


@kernel
def opening(fitted: Vector, start: float) -> float:
    return float(fitted[0] + (fitted[1] + fitted[2]) * start)


@kernel
def advance(fitted: Vector, variances: Vector, residuals: Vector) -> None:
    omega, alpha, beta = fitted[0], fitted[1], fitted[2]
    for i in range(len(variances)):
        variances[i] = omega + alpha * residuals[i] ** 2 + beta * variances[i]


@kernel
def memory_status(reaction: float, carry: float) -> int:
    if reaction == 0:
        return NO_ALPHA
    if carry == 1 or reaction == 1:
        return INTEGRATED
    return NO_BETA if carry == 0 else OK


@kernel
def bound_status(x: Vector) -> int:
    return memory_status(x[ALPHA], x[CARRY])


MODEL = VarianceModel(
    name="garch",
    coordinates=(OMEGA_RANGE, Coordinate(0.0, 1.0), Coordinate(0.0, 1.0)),
    starts=(
        *((1 - alpha - beta, alpha, beta / (1 - alpha)) for alpha, beta in MEMORIES),
        *(corner[:3] for corner in CORNERS),
    ),
    coefficients=coefficients,
    jacobian=jacobian,
    recursion=recursion,
    opening=opening,
    advance=advance,
    bound_status=bound_status,
    variances=fill_variances,
    gradient=gradient,
)

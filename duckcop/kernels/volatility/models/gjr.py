"""GJR (Glosten, Jagannathan and Runkle 1993): GARCH whose alpha is higher by gamma after a fall.

The search has reaction = alpha + gamma / 2, tilt = gamma / (2 reaction) and beta = (1 - reaction) * carry. So
alpha >= 0, alpha + gamma >= 0 and alpha + gamma / 2 + beta <= 1 are plain bounds.
"""

import numpy as np

from duckcop.kernels.volatility.models.decay import add_decayed_future, add_decayed_past
from duckcop.kernels.volatility.models.garch import CORNERS, MEMORIES, memory_status, next_variance
from duckcop.kernels.volatility.models.model import MU, OMEGA, OMEGA_RANGE, Coordinate, VarianceModel
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.primitives import fma, where
from duckcop.runtime.types import Matrix, Vector

TILT, CARRY, REACTION = 2, 3, 4


@kernel
def coefficients(x: Vector) -> Vector:
    out = np.empty(4)
    out[0], out[1] = x[OMEGA], x[REACTION] * (1 - x[TILT])
    out[2], out[3] = (1 - x[REACTION]) * x[CARRY], 2 * x[REACTION] * x[TILT]
    return out


@kernel
def jacobian(x: Vector) -> Matrix:
    slopes = np.zeros((4, 4))
    slopes[0, 0] = 1.0
    slopes[1, 1], slopes[1, 3] = -x[REACTION], 1 - x[TILT]
    slopes[2, 2], slopes[2, 3] = 1 - x[REACTION], -x[CARRY]
    slopes[3, 1], slopes[3, 3] = 2 * x[REACTION], 2 * x[TILT]
    return slopes


@kernel
def recursion(x: Vector, returns: Vector, start: float, variances: Vector, slopes: Matrix) -> None:
    mu, omega, tilt, carry, reaction = x[MU], x[OMEGA], x[TILT], x[CARRY], x[REACTION]
    beta = (1 - reaction) * carry
    # The day before the first is as likely a fall as a rise.
    variance, square, residual, fall = start, start, 0.0, 0.0
    by_mu = by_omega = by_tilt = by_carry = by_reaction = 0.0
    for t in range(len(returns)):
        weight = 1 + tilt * fall
        by_mu = fma(beta, by_mu, -2 * reaction * weight * residual)
        by_omega = fma(beta, by_omega, 1.0)
        by_tilt = fma(beta, by_tilt, reaction * fall * square)
        by_carry = fma(beta, by_carry, (1 - reaction) * variance)
        by_reaction = fma(beta, by_reaction, weight * square - carry * variance)
        variances[t] = variance = next_variance(omega, reaction * weight, beta, variance, square)
        slopes[MU, t], slopes[OMEGA, t], slopes[TILT, t] = by_mu, by_omega, by_tilt
        slopes[CARRY, t], slopes[REACTION, t] = by_carry, by_reaction
        residual = returns[t] - mu
        square, fall = residual * residual, where(residual < 0, 1.0, -1.0)


@kernel
def fill_variances(x: Vector, returns: Vector, start: float, out: Vector) -> None:
    mu, omega, reaction = x[MU], x[OMEGA], x[REACTION]
    beta, to_fall, to_rise = (1 - reaction) * x[CARRY], reaction * (1 + x[TILT]), reaction * (1 - x[TILT])
    out[0] = next_variance(omega, reaction, beta, start, start)
    for t in range(len(returns) - 1):
        residual = returns[t] - mu
        out[t + 1] = fma(where(residual < 0, to_fall, to_rise), residual * residual, omega)
    add_decayed_past(out, beta)


@summing_kernel
def gradient(
    x: Vector, returns: Vector, start: float, variances: Vector, weights: Vector, out: Vector
) -> None:
    mu, tilt, carry, reaction = x[MU], x[TILT], x[CARRY], x[REACTION]
    add_decayed_future(weights, (1 - reaction) * carry)
    ones, squares, past = weights[0], weights[0] * start, weights[0] * start
    residuals = signed_squares = 0.0
    for t in range(len(returns) - 1):
        weight, residual = weights[t + 1], returns[t] - mu
        ones += weight
        residuals += weight * (residual - tilt * abs(residual))
        squares += weight * residual * residual
        signed_squares += weight * residual * abs(residual)
        past += weight * variances[t]
    out[MU], out[OMEGA], out[TILT] = -2 * reaction * residuals, ones, -reaction * signed_squares
    out[CARRY], out[REACTION] = (1 - reaction) * past, squares - tilt * signed_squares - carry * past


@kernel
def opening(fitted: Vector, start: float) -> float:
    return float(fitted[0] + (fitted[1] + 0.5 * fitted[3] + fitted[2]) * start)


@kernel
def advance(fitted: Vector, variances: Vector, residuals: Vector) -> None:
    omega, alpha, beta, gamma = fitted[0], fitted[1], fitted[2], fitted[3]
    for i in range(len(variances)):
        reaction = where(residuals[i] < 0, alpha + gamma, alpha)
        variances[i] = next_variance(omega, reaction, beta, variances[i], residuals[i] * residuals[i])


@kernel
def bound_status(x: Vector) -> int:
    """A tilt of 1, where only falls raise the variance, is usual for stocks and gets no mention."""
    return memory_status(x[REACTION], x[CARRY])


MODEL = VarianceModel(
    name="gjr",
    coordinates=(OMEGA_RANGE, Coordinate(-1.0, 1.0, 0.5), Coordinate(0.0, 1.0), Coordinate(0.0, 1.0)),
    starts=(
        *((1 - reaction - beta, 0.0, beta / (1 - reaction), reaction) for reaction, beta in MEMORIES),
        *((omega, tilt, carry, reaction) for omega, reaction, carry, tilt in CORNERS),
    ),
    coefficients=coefficients,
    jacobian=jacobian,
    recursion=recursion,
    opening=opening,
    advance=advance,
    bound_status=bound_status,
    variances=fill_variances,
    gradient=gradient,
    # With little reaction the tilt has little slope, so a search does not reach these by itself.
    last_starts=((0.0015, -1.0, 1.0, 0.004), (0.85, -0.4, 0.0, 0.15)),
)

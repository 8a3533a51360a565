"""The copula kernels as SQL calls them, with their arguments checked."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.copulas.construction import FlatCopula, checked_flat
from duckcop.kernels.dependence.copulas.engine import (
    Tails,
    cdfs,
    diagonal_quantile,
    exceedance,
    from_tau,
    h1s,
    hinv1s,
    kendall_cdf,
    log_pdfs,
    rho,
    sample_given,
    stress_quantile,
    tails,
    tau,
    transposed,
)
from duckcop.kernels.dependence.copulas.parameters import LARGEST_PARAMETER
from duckcop.kernels.dependence.copulas.sampling import inside
from duckcop.kernels.dependence.copulas.value import (
    CopulaValue,
    FamilyIndex,
    check_density,
    check_rotation,
    checked,
    to_value,
)
from duckcop.kernels.numerics.elementary import exp
from duckcop.kernels.numerics.random import fill_uniform, new_stream
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Column, IntVector, Probability, Size, Vector, Within, problem

MOST_DRAWS = 10**9
SAMPLE_BLOCK = 1024

Probabilities: TypeAlias = Annotated[Column, Within(0, 1)]
DrawCount: TypeAlias = Annotated[int, Size(0, MOST_DRAWS)]

EMPTY_RANGE = problem("u_min must not exceed u_max, but it is {value}")


class Draws(NamedTuple):
    i: IntVector
    u: Vector
    v: Vector


@kernel
def copula_from_tau(
    call: Call,
    family: FamilyIndex,
    tau: Annotated[float, Within(-1, 1)],
    rotation: int,
    df: Annotated[float, Within(1 / LARGEST_PARAMETER, LARGEST_PARAMETER)],
) -> CopulaValue | None:
    if not check_rotation(call, rotation):
        return None
    c = from_tau(family, rotation, tau, df)
    if math.isnan(c.params[0]):
        return None
    return to_value(c)


@kernel
def copula_cdf(call: Call, c: FlatCopula, u: Probabilities, v: Probabilities, out: Column) -> None:
    cdfs(checked_flat(call, c), u, v, out)


@kernel
def copula_logpdf(call: Call, c: FlatCopula, u: Probabilities, v: Probabilities, out: Column) -> None:
    copula = checked_flat(call, c)
    check_density(call, copula.family)
    log_pdfs(copula, u, v, out)


@kernel
def copula_pdf(call: Call, c: FlatCopula, u: Probabilities, v: Probabilities, out: Column) -> None:
    copula_logpdf(call, c, u, v, out)
    for i in range(len(out)):
        out[i] = exp(out[i])


@kernel
def copula_h1(call: Call, c: FlatCopula, u: Probabilities, v: Probabilities, out: Column) -> None:
    h1s(checked_flat(call, c), u, v, out)


@kernel
def copula_h2(call: Call, c: FlatCopula, u: Probabilities, v: Probabilities, out: Column) -> None:
    h1s(transposed(checked_flat(call, c)), v, u, out)


@kernel
def copula_hinv1(call: Call, c: FlatCopula, u: Probabilities, p: Probabilities, out: Column) -> None:
    hinv1s(checked_flat(call, c), u, p, out)


@kernel
def copula_hinv2(call: Call, c: FlatCopula, p: Probabilities, v: Probabilities, out: Column) -> None:
    hinv1s(transposed(checked_flat(call, c)), v, p, out)


@kernel
def copula_tau(call: Call, c: CopulaValue) -> float:
    return tau(checked(call, c))


@kernel
def copula_rho(call: Call, c: CopulaValue) -> float:
    return rho(checked(call, c))


@kernel
def copula_tail(call: Call, c: CopulaValue) -> Tails:
    return tails(checked(call, c))


@kernel
def copula_kendall_cdf(call: Call, c: CopulaValue, z: Probability) -> float:
    return kendall_cdf(checked(call, c), z)


@kernel
def copula_exceedance(call: Call, c: CopulaValue, u: Probability, v: Probability) -> float:
    return exceedance(checked(call, c), u, v)


@kernel
def copula_stress_quantile(call: Call, c: CopulaValue, u: Probability, p: Probability) -> float:
    return stress_quantile(checked(call, c), u, p)


@kernel
def copula_diagonal_quantile(call: Call, c: CopulaValue, alpha: Probability) -> float:
    return diagonal_quantile(checked(call, c), alpha)


@kernel
def sample_blocks(n: DrawCount) -> IntVector:
    """The blocks that hold n draws. There is always one, so that the other arguments are checked."""
    blocks = np.empty(max(1, (n + SAMPLE_BLOCK - 1) // SAMPLE_BLOCK), np.int64)
    for block in range(len(blocks)):
        blocks[block] = block
    return blocks


@kernel
def sample_block(
    call: Call,
    c: CopulaValue,
    n: DrawCount,
    seed: int,
    u_min: Probability,
    u_max: Probability,
    block: DrawCount,
) -> Draws:
    """A block has its own stream and is always drawn whole, so row i depends on neither n nor threads."""
    if u_min > u_max:
        refuse(call, EMPTY_RANGE, u_min)
    numbers, u, v = np.empty(SAMPLE_BLOCK, np.int64), np.empty(SAMPLE_BLOCK), np.empty(SAMPLE_BLOCK)
    stream = new_stream(seed, block)
    fill_uniform(stream, u)
    for row in range(SAMPLE_BLOCK):
        numbers[row] = block * SAMPLE_BLOCK + row + 1
        u[row] = inside(min(u_min + (u_max - u_min) * u[row], u_max))
    sample_given(checked(call, c), stream, u, v)
    count = min(max(n - block * SAMPLE_BLOCK, 0), SAMPLE_BLOCK)
    return Draws(numbers[:count], u[:count], v[:count])

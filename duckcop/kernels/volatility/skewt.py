"""Hansen's (1994) skewed t distribution, with mean 0 and variance 1.

Each side of the mode is a Student t, stretched by 1 - skew on the left and 1 + skew on the right.
"""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.student import t_cdf, t_cdfs, t_logpdf, t_peak, t_quantile, t_quantiles
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Probability, Vector, Within

Df: TypeAlias = Annotated[float, Within(2, math.inf, "()")]
Skew: TypeAlias = Annotated[float, Within(-1, 1, "()")]


class SkewT(NamedTuple):
    df: float
    skew: float
    a: float  # Hansen's constants: the mode is at -a / b, where the density is b * c
    b: float
    c: float
    t_scale: float  # the standard deviation of Student's t


@kernel
def skewed_t(df: float, skew: float) -> SkewT:
    t_scale = math.sqrt(df / (df - 2))
    c = t_peak(df) * t_scale
    a = 4 * skew * c * ((df - 2) / (df - 1))
    return SkewT(df, skew, a, math.sqrt(1 + 3 * skew * skew - a * a), c, t_scale)


@inline
def _to_student(shape: SkewT, x: float) -> float:
    centred = shape.b * x + shape.a
    return centred * shape.t_scale / (1 - shape.skew if centred < 0 else 1 + shape.skew)


@inline
def _from_tail(shape: SkewT, student: float, tail: float) -> float:
    return (1 - shape.skew) * tail if student < 0 else 1 - (1 + shape.skew) * tail


@inline
def _to_tail(shape: SkewT, p: float) -> float:
    """The Student probability beyond the quantile, on its own side of the mode."""
    return min(p / (1 - shape.skew), (1 - p) / (1 + shape.skew))


@inline
def _from_student(shape: SkewT, p: float, tail_quantile: float) -> float:
    stretch = 1 - shape.skew if 2 * p < 1 - shape.skew else -1 - shape.skew
    return (stretch * tail_quantile / shape.t_scale - shape.a) / shape.b


@kernel
def cdf(shape: SkewT, x: float) -> float:
    student = _to_student(shape, x)
    return _from_tail(shape, student, t_cdf(-abs(student), shape.df))


@kernel
def quantile(shape: SkewT, p: float) -> float:
    return _from_student(shape, p, t_quantile(_to_tail(shape, p), shape.df))


@kernel
def cdfs(shape: SkewT, x: Vector, out: Vector) -> None:
    students = np.empty(len(x))
    for i in range(len(x)):
        students[i] = -abs(_to_student(shape, x[i]))
    t_cdfs(students, shape.df, out)
    for i in range(len(x)):
        out[i] = _from_tail(shape, shape.b * x[i] + shape.a, out[i])


@kernel
def quantiles(shape: SkewT, p: Vector, out: Vector) -> None:
    tails = np.empty(len(p))
    for i in range(len(p)):
        tails[i] = _to_tail(shape, p[i])
    t_quantiles(tails, shape.df, out)
    for i in range(len(p)):
        out[i] = _from_student(shape, p[i], out[i])


@kernel
def tail_mean(shape: SkewT, p: float) -> float:
    """The mean of the values below the p-quantile."""
    student = t_quantile(_to_tail(shape, p), shape.df)
    moment = (shape.df + student * student) / (shape.df - 1) * math.exp(t_logpdf(student, shape.df))
    if 2 * p < 1 - shape.skew:
        return -((1 - shape.skew) ** 2 * moment / shape.t_scale + shape.a * p) / (shape.b * p)
    # The whole mean is 0, so the part below the quantile cancels the part above.
    return -((1 + shape.skew) ** 2 * moment / shape.t_scale - shape.a * (1 - p)) / (shape.b * p)


@kernel
def skewt_pdf(x: float, df: Df, skew: Skew) -> float:
    shape = skewed_t(df, skew)
    return shape.b * shape.t_scale * math.exp(t_logpdf(_to_student(shape, x), df))


@kernel
def skewt_cdf(x: float, df: Df, skew: Skew) -> float:
    return cdf(skewed_t(df, skew), x)


@kernel
def skewt_quantile(x: Probability, df: Df, skew: Skew) -> float:
    return quantile(skewed_t(df, skew), x)

"""The normal and t distributions as SQL calls them."""

from typing import Annotated, TypeAlias

from duckcop.kernels.numerics.normal import norm_cdfs, norm_quantiles
from duckcop.kernels.numerics.student import t_cdf, t_quantile
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Column, Probability, Within

Df: TypeAlias = Annotated[float, Within(0, ends="(]")]


@kernel
def norm_cdf_column(x: Column, out: Column) -> None:
    norm_cdfs(x, out)


@kernel
def norm_quantile_column(p: Annotated[Column, Within(0, 1)], out: Column) -> None:
    norm_quantiles(p, out)


# These take the exact route, not the batch, so that a value never depends on the rows around it.
@kernel
def checked_t_cdf(x: float, df: Df) -> float:
    return t_cdf(x, df)


@kernel
def checked_t_quantile(p: Probability, df: Df) -> float:
    return t_quantile(p, df)

"""A model of many factors as a value."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.scenarios import dependence_models
from duckcop.kernels.market_risk.scenarios.correlation import Dependence
from duckcop.kernels.market_risk.scenarios.dependence_models import IS_PARAMETRIC
from duckcop.kernels.market_risk.scenarios.margins import CONSTANT, VOLATILITIES, Margins
from duckcop.kernels.volatility.models.models import COEFFICIENT_COUNT
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, OneOf, Vector

Volatility: TypeAlias = Annotated[int, OneOf(VOLATILITIES)]
Copula: TypeAlias = Annotated[int, OneOf(dependence_models.NAMES)]


class Design(NamedTuple):
    volatility: Volatility
    copula: Copula
    dynamic: bool


class Model(NamedTuple):
    volatility: Volatility
    copula: Copula
    copula_parameters: Vector
    margins: Margins
    dependence: Dependence


@kernel
def assembled_model(
    design: Design, margins: Margins, copula_parameters: Vector, dependence: Dependence
) -> Model:
    # Without a parametric copula the shocks come from `dependence`, and a second copy would double the value.
    residuals = margins.residuals if IS_PARAMETRIC[design.copula] else np.empty((len(margins.sigma), 0))
    kept = Margins(
        margins.sigma, margins.coefficients, margins.variance_cap, margins.df, margins.skew, residuals
    )
    return Model(design.volatility, design.copula, copula_parameters, kept, dependence)


@kernel
def no_model(design: Design) -> Model:
    none, nothing = np.empty(0), np.empty((0, 0))
    dependence = Dependence(none, nothing, nothing, nothing, nothing, 1.0, 0.0, 0.0)
    return Model(
        design.volatility, design.copula, none, Margins(none, nothing, none, none, none, nothing), dependence
    )


@kernel
def _has_shape(matrix: Matrix, rows: int, columns: int) -> bool:
    return bool(matrix.shape[0] == rows and (rows == 0 or matrix.shape[1] == columns))


@kernel
def is_whole(model: Model) -> bool:
    """Whether a value that came through SQL has the shapes that the other kernels rely on."""
    margins, fitted = model.margins, model.dependence
    size, components, days = len(margins.sigma), len(fitted.loadings), fitted.rest.shape[1]
    width = 0 if model.volatility == CONSTANT else COEFFICIENT_COUNT[model.volatility]
    is_moving = _has_shape(fitted.scores, components, days) and _has_shape(
        fitted.state, components, components
    )
    return bool(
        size > 0
        and len(margins.variance_cap) == len(margins.df) == len(margins.skew) == len(fitted.spread) == size
        and len(margins.residuals) == len(fitted.rest) == size
        and _has_shape(margins.coefficients, size, width)
        and _has_shape(fitted.loadings, components, size)
        and (margins.residuals.shape[1] if IS_PARAMETRIC[model.copula] else days) > 0
        and (not fitted.a > 0 or (components > 0 and is_moving))
    )

"""Forecasts under the usual dependence models. A file of their own, so that they compile no other."""

from duckcop.kernels.market_risk.books.forecasts import (
    Forecasts,
    Inputs,
    Job,
    forecast,
    forecast_block,
    job_from_sql,
)
from duckcop.kernels.market_risk.scenarios.dependence_models import USUAL_MODELS, switches
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector

estimate, start, step = switches(USUAL_MODELS)


@kernel
def run_block(call: Call, block: int, starts: IntVector, job: Job) -> None:
    forecast_block(call, starts[block], starts[block + 1], job, estimate, start, step)


@kernel
def book_forecasts(call: Call, inputs: Inputs) -> Forecasts | None:
    return forecast(call, job_from_sql(call, inputs), run_block)

"""Expected, negative and potential future exposure, date by date; and the paths themselves."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.exposure.closed_form import (
    mean_layer,
    profile_of,
    reset_count,
    upper_quantile,
)
from duckcop.kernels.credit_risk.exposure.model import risk_neutral_mean
from duckcop.kernels.credit_risk.exposure.paths import Paths, net_of_collateral, simulated, standard_error
from duckcop.kernels.credit_risk.exposure.request import (
    REPLICATES,
    NettingSet,
    Request,
    netting_set_of,
    obstacle_to,
    regular_times,
)
from duckcop.kernels.credit_risk.exposure.valuation import terms_of
from duckcop.kernels.credit_risk.loss.measures import accepts_alpha
from duckcop.kernels.numerics.sorting import sorted_copy
from duckcop.kernels.pricing.curves.curve import factor
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, Status, Vector


class Exposure(NamedTuple):
    time: Vector
    discounted_ee: Vector
    discounted_ene: Vector
    pfe: Vector
    std_error: Vector
    status: Status


class Scenarios(NamedTuple):
    time: Vector
    value: Matrix
    net: Matrix
    discount: Matrix
    status: Status


@kernel
def is_exact(netting: NettingSet, date: int, most_resets: int) -> bool:
    return netting.may_be_exact and reset_count(terms_of(netting.priced, date)) <= most_resets


@kernel
def needs_paths(netting: NettingSet, most_resets: int) -> bool:
    for date in range(netting.dates):
        if not is_exact(netting, date, most_resets):
            return True
    return False


@kernel
def exact_layer(netting: NettingSet, date: int, sign: float, low: float, high: float) -> float:
    """The discounted mean of the part of sign * value between two levels."""
    time, model = netting.priced.times[date], netting.model
    return factor(model.discount, time) * mean_layer(
        model, time, terms_of(netting.priced, date), sign, low, high
    )


@kernel
def _estimate(netting: NettingSet, paths: Paths, date: int, alpha: float, out: Exposure) -> None:
    net, discounts = net_of_collateral(netting, paths, date), paths.discounts[date]
    means, mean, negative = np.zeros(REPLICATES), 0.0, 0.0
    for replicate in range(REPLICATES):
        positive = 0.0
        for i in range(replicate * netting.paths, (replicate + 1) * netting.paths):
            positive += discounts[i] * max(net[i], 0.0)
            negative += discounts[i] * max(-net[i], 0.0)
        means[replicate], mean = positive / netting.paths, mean + positive / len(net)
    for replicate in range(REPLICATES):
        means[replicate] -= mean
    out.discounted_ee[date], out.discounted_ene[date] = mean, negative / len(net)
    out.pfe[date] = max(sorted_copy(net)[len(net) - 1 - int(alpha * len(net))], 0.0)
    out.std_error[date] = standard_error(means)


@kernel
def _fill_date(call: Call, date: int, netting: NettingSet, paths: Paths, alpha: float, out: Exposure) -> None:
    if is_exact(netting, date, 0):
        time, model = netting.priced.times[date], netting.model
        profile = profile_of(model, time, terms_of(netting.priced, date), risk_neutral_mean(model, time))
        out.pfe[date] = min(upper_quantile(profile, alpha), netting.threshold)
    else:
        _estimate(netting, paths, date, alpha, out)
    if is_exact(netting, date, 1):
        out.discounted_ee[date] = exact_layer(netting, date, 1.0, 0.0, netting.threshold)
        out.discounted_ene[date] = exact_layer(netting, date, -1.0, 0.0, netting.own_threshold)
        out.std_error[date] = 0.0


@kernel
def exposure_profile(call: Call, request: Request, alpha: float) -> Exposure:
    code = obstacle_to(call, request)
    times = regular_times(request) if code == OK and accepts_alpha(call, alpha) else np.empty(0)
    blank = np.full(len(times), math.nan)
    out = Exposure(times, blank.copy(), blank.copy(), blank.copy(), blank, code)
    if len(times) > 0:
        netting = netting_set_of(call, request, times)
        paths = simulated(call, netting, not stopped(call) and needs_paths(netting, 0), False)
        parallel_for(call, _fill_date, len(times), (netting, paths, alpha, out))
    return out


@kernel
def exposure_paths(call: Call, request: Request) -> Scenarios:
    code, none = obstacle_to(call, request), np.empty((0, 0))
    if code != OK:
        return Scenarios(np.empty(0), none, none, none, code)
    times = regular_times(request)
    netting = netting_set_of(call, request, times)
    paths = simulated(call, netting, not stopped(call), False)
    net = np.empty(paths.discounts.shape)
    for date in range(len(times)):
        row = net_of_collateral(netting, paths, date)
        for i in range(len(row)):
            net[date, i] = row[i]
    return Scenarios(times, paths.values[: len(times)], net, paths.discounts, code)

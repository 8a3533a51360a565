"""Value at risk, expected shortfall and their backtests."""

from duckcop.functions.entry import Entry
from duckcop.kernels.market_risk.backtests.coverage import (
    christoffersen_test,
    kupiec_region,
    kupiec_test,
    traffic_light,
)
from duckcop.kernels.market_risk.measures.rolling import rolling_risk
from duckcop.kernels.market_risk.measures.sample import ewma_var, sample_risk
from duckcop.kernels.numerics.tail_probability import upper_level
from duckcop.kernels.papers.copula_garch_var.backtest import var_forecasts

ENTRIES = (
    Entry("value_at_risk", sample_risk),
    Entry("expected_shortfall", sample_risk),
    Entry(
        "upper_level",
        upper_level,
        warning="alpha is above 0.5, but it is the tail probability: for 99%, pass 0.01",
    ),
    Entry("rolling_value_at_risk", rolling_risk, heavy=True),
    Entry("rolling_expected_shortfall", rolling_risk, heavy=True),
    Entry("ewma_var", ewma_var),
    Entry("kupiec_test", kupiec_test),
    Entry("christoffersen_test", christoffersen_test),
    Entry("kupiec_region", kupiec_region),
    Entry("traffic_light", traffic_light),
    Entry("var_forecasts", var_forecasts, heavy=True, reported_as="var_backtest"),
    Entry("var_forecast", var_forecasts, heavy=True),
)

"""Models of many factors, their scenarios, and the risk of books."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.dynamic.dcc import dcc_fit
from duckcop.kernels.market_risk.backtests import scores
from duckcop.kernels.market_risk.books.forecasts import book_forecasts
from duckcop.kernels.market_risk.books.tables import risk_backtest, risk_model_fit
from duckcop.kernels.market_risk.scenarios.paths import risk_scenarios

ENTRIES = (
    Entry("risk_model_fit", risk_model_fit, heavy=True),
    Entry("risk_scenarios", risk_scenarios, heavy=True),
    Entry("risk_backtest", risk_backtest, heavy=True),
    Entry("dcc_fit", dcc_fit, heavy=True),
    Entry("book_forecasts", book_forecasts, heavy=True, reported_as="book_risk"),
    Entry("es_test", scores.es_test, heavy=True),
    Entry("fz_loss", scores.fz_loss),
    Entry("diebold_mariano_test", scores.diebold_mariano_test, heavy=True),
    Entry("basel_backtest", scores.basel_backtest),
)

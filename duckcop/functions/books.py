"""Models of many factors, their scenarios, and the risk of books."""

from duckcop.functions.entry import Entry
from duckcop.kernels.books import judging
from duckcop.kernels.books.forecasts import book_forecasts
from duckcop.kernels.books.tables import risk_backtest, risk_model_fit
from duckcop.kernels.multivariate.dcc import dcc_fit
from duckcop.kernels.scenarios.paths import risk_scenarios

ENTRIES = (
    Entry("risk_model_fit", risk_model_fit, heavy=True),
    Entry("risk_scenarios", risk_scenarios, heavy=True),
    Entry("risk_backtest", risk_backtest, heavy=True),
    Entry("dcc_fit", dcc_fit, heavy=True),
    Entry("book_forecasts", book_forecasts, heavy=True, reported_as="book_risk"),
    Entry("es_test", judging.es_test, heavy=True),
    Entry("fz_loss", judging.fz_loss),
    Entry("diebold_mariano_test", judging.diebold_mariano_test, heavy=True),
    Entry("basel_backtest", judging.basel_backtest),
)

"""Models of many factors, their scenarios, and the risk of books."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.dynamic.dcc import dcc_fit
from duckcop.kernels.market_risk.backtests import scores
from duckcop.kernels.market_risk.books import by_any_model, by_usual_model, workings
from duckcop.kernels.market_risk.books.bumps import book_bumps
from duckcop.kernels.market_risk.books.held import book_held_stress
from duckcop.kernels.market_risk.books.replays import book_replays
from duckcop.kernels.market_risk.books.steps import book_steps
from duckcop.kernels.market_risk.books.tables import risk_backtest
from duckcop.kernels.market_risk.scenarios.fitted import risk_model_fit, risk_scenarios
from duckcop.kernels.market_risk.scenarios.windows import book_windows

ENTRIES = (
    Entry("risk_model_fit", risk_model_fit, heavy=True),
    Entry("risk_scenarios", risk_scenarios, heavy=True),
    Entry("risk_backtest", risk_backtest, heavy=True),
    Entry("dcc_fit", dcc_fit, heavy=True),
    Entry("book_forecasts", by_any_model.book_forecasts, heavy=True, reported_as="book_risk"),
    Entry("book_usual_forecasts", by_usual_model.book_forecasts, heavy=True, reported_as="book_risk"),
    Entry("book_windows", book_windows, heavy=True, reported_as="book_risk"),
    Entry("book_changes", workings.book_changes, heavy=True),
    Entry("book_scenarios", workings.book_scenarios, heavy=True),
    Entry("book_steps", book_steps, heavy=True, reported_as="book_pnl"),
    Entry("book_bumps", book_bumps, heavy=True, reported_as="book_sensitivities"),
    Entry("book_held_stress", book_held_stress, heavy=True, reported_as="book_stress"),
    Entry("book_replays", book_replays, heavy=True, reported_as="book_replay"),
    Entry("es_test", scores.es_test, heavy=True),
    Entry("fz_loss", scores.fz_loss),
    Entry("diebold_mariano_test", scores.diebold_mariano_test, heavy=True),
    Entry("basel_backtest", scores.basel_backtest),
)

"""Reads the stored results of the study book, one book at a time."""

from dataclasses import dataclass
from functools import cached_property

import duckdb
import pandas as pd

from duckcop.report.stored import frame

VAR_ALPHA, ES_ALPHA = 0.01, 0.025
_DAYS_PER_QUOTE = 365.25 / 252
_QUERIES = {
    "risk": "FROM result_book",
    "limits": "FROM result_book_limits",
    "moves": "FROM result_book_moves WHERE horizon = 1",
    "history": "FROM result_book_history WHERE level = 'book'",
    "backtest": "FROM result_book_backtest",
    "exceptions": "FROM result_book_exceptions",
    "stress": "FROM result_book_stress",
    "series": "FROM result_book_series",
}
_MODELS = """
    SELECT DISTINCT model, volatility, copula, dynamic, window_days, refit_every, n_sims
    FROM risk_ledger SEMI JOIN result_book USING (book, model, as_of) WHERE is_latest ORDER BY ALL
"""


@dataclass(frozen=True)
class Book:
    """A book's rows of each result_book* table."""

    name: str
    risk: pd.DataFrame
    limits: pd.DataFrame
    moves: pd.DataFrame
    history: pd.DataFrame
    backtest: pd.DataFrame
    exceptions: pd.DataFrame
    stress: pd.DataFrame
    series: pd.DataFrame
    quality: pd.DataFrame  # market_quality, of every series

    @cached_property
    def daily(self) -> pd.DataFrame:
        """The whole book's one-day figures, by alpha."""
        rows = self.risk[(self.risk.level == "book") & (self.risk.horizon == 1)]
        return rows.set_index("alpha", drop=False).sort_index()

    @cached_property
    def var_alpha(self) -> float:
        return VAR_ALPHA if VAR_ALPHA in self.daily.index else float(self.daily.index[0])

    @cached_property
    def es_alpha(self) -> float:
        return ES_ALPHA if ES_ALPHA in self.daily.index else self.var_alpha

    @cached_property
    def today(self) -> pd.Series:
        """The row of the headline VaR, with the book's as_of, currency, model and status."""
        return self.daily.loc[self.var_alpha]

    @property
    def has_forecast(self) -> bool:
        return bool(pd.notna(self.today["var"]))

    @property
    def simulated(self) -> bool:
        return bool(self.today.simulated)

    @property
    def is_closed(self) -> bool:
        return bool(self.series.closed.any())

    @cached_property
    def window_start(self) -> pd.Timestamp:
        """About the first day that the model reads."""
        days = 0 if self.series.empty else self.series.window_days.max()
        return self.today.as_of - pd.Timedelta(days=round(_DAYS_PER_QUOTE * days))

    @cached_property
    def suspects(self) -> pd.DataFrame:
        """The suspect quotes that can have entered the forecast."""
        found = self.quality[self.quality.series.isin(self.series.series)]
        return found[(found.end_date >= self.window_start) & (found.start_date <= self.today.as_of)]


def stored_books(con: duckdb.DuckDBPyConnection, quality: pd.DataFrame) -> list[Book]:
    tables = {name: frame(con, query) for name, query in _QUERIES.items()}
    places = {name: rows.groupby("book").indices for name, rows in tables.items()}
    return [
        Book(book, quality=quality, **{n: rows.iloc[places[n].get(book, [])] for n, rows in tables.items()})
        for book in places["risk"]
    ]


def models(con: duckdb.DuckDBPyConnection) -> pd.DataFrame:
    """The models behind the latest forecasts, with their settings as they were."""
    return frame(con, _MODELS)

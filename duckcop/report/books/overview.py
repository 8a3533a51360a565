"""The books in the order in which they need attention."""

from dataclasses import dataclass

import duckdb
import pandas as pd

from duckcop.database.schema import foreign_tables
from duckcop.report import wording
from duckcop.report.blocks import Block, Column, Table
from duckcop.report.books import details
from duckcop.report.books.answers import Answer, Tone, answers
from duckcop.report.books.stored import Book, models, stored_books

STUDY = "book"
MOST_IN_FULL = 4  # books whose whole answers fit on the first screen
MOST_PLOTS = 8
METHOD = (
    "Each position is revalued in the scenarios of the model named in the setting book_model. A VaR at 99% "
    "is the loss that is exceeded on 1 day in 100, and expected shortfall (ES) is the mean loss beyond the "
    "VaR of its level. The backtest judges the forecasts as the ledger first recorded them, over the last "
    "250 days. A backfilled forecast was worked out on a later night, from the prices up to its day."
)
_TALLIES = {
    "loss": "without a forecast",
    "limits": "over a limit or unchecked",
    "backtest": "failing the backtest",
    "data": "with unsound data",
}


@dataclass(frozen=True)
class Entry:
    book: Book
    answers: dict[str, Answer]
    blocks: list[Block]


def _urgency(book: Book, said: dict[str, Answer]) -> tuple[bool, bool, int, int, str]:
    tones = [answer.tone for answer in said.values()]
    return book.is_closed, book.simulated, -tones.count(Tone.BAD), -tones.count(Tone.WATCH), book.name


def entries(con: duckdb.DuckDBPyConnection, quality: pd.DataFrame) -> list[Entry]:
    answered = [(book, answers(book)) for book in stored_books(con, quality)]
    return [
        Entry(book, said, list(details.blocks(book, with_plot=place < MOST_PLOTS)))
        for place, (book, said) in enumerate(sorted(answered, key=lambda pair: _urgency(*pair)))
    ]


def tally(shown: list[Entry]) -> str:
    """For more books than a screen holds."""
    held = [entry for entry in shown if not entry.book.is_closed]
    counts = (
        f"{sum(e.answers[key].tone == Tone.BAD for e in held)} {text}" for key, text in _TALLIES.items()
    )
    return f"{wording.counted(len(held), 'book')}: {', '.join(counts)}. Worst first."


def books_left_out(con: duckdb.DuckDBPyConnection, shown: list[Entry]) -> list[str]:
    """Those with positions and no stored forecast."""
    if "positions" in foreign_tables(con):
        return []
    held = {name for (name,) in con.execute("SELECT DISTINCT book FROM positions").fetchall()}
    return sorted(held - {entry.book.name for entry in shown})


def model_table(con: duckdb.DuckDBPyConnection) -> Table:
    rows = models(con)
    return Table(
        "The books' model",
        "As it was when the latest forecasts were made.",
        rows.assign(correlation=rows.dynamic.map({True: "dynamic", False: "static"})),
        (
            *(Column(key.capitalize(), key) for key in ("model", "volatility", "copula", "correlation")),
            Column("Window, days", "window_days", wording.whole),
            Column("Refit every", "refit_every", wording.whole),
            Column("Draws, if simulated", "n_sims", wording.whole),
        ),
    )

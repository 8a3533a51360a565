"""The section on books."""

from collections.abc import Iterator

import pandas as pd

from duckcop.report import wording
from duckcop.report.blocks import STATUS, Block, Column, Table
from duckcop.report.stored import Results

PLACE = 10
TITLE = "Books"
MAIN_TABLE = ""
METHOD = (
    "Each position is revalued in scenarios from the book's model. VaR and expected shortfall (ES) are "
    "losses in money, and backtests judge the forecasts as the ledger recorded them."
)

_MOST_BOOKS = 3
_BOOK, _DESK, _POSITION = Column("Book", "book"), Column("Desk", "desk"), Column("Position", "position")
_DAYS, _ALPHA = Column("Days", "horizon", wording.whole), Column("Alpha", "alpha", wording.level)
_RISK = (
    Column("VaR", "var", wording.whole),
    Column("ES", "es", wording.whole),
    Column("Part of ES", "es_contribution", wording.whole),
)


def _sentence(row: pd.Series) -> str:
    if pd.isna(row["var"]):
        return f"{row.book} has no forecast for the day after {wording.day(row.as_of)}."
    return (
        f"For the day after {wording.day(row.as_of)}, {row.book} has a {wording.level(row.alpha)} VaR of "
        f"{wording.whole(row['var'])} and an ES of {wording.whole(row.es)}."
    )


def finding(results: Results) -> str:
    books = results.read(level="book", horizon=1).sort_values("alpha").drop_duplicates("book")
    largest = books.sort_values("var", ascending=False, na_position="first").head(_MOST_BOOKS)
    rest = f" There are {wording.counted(len(books), 'book')}." if len(books) > len(largest) else ""
    return "\n".join(_sentence(row) for _, row in largest.iterrows()) + rest


def blocks(results: Results) -> Iterator[Block]:
    risk = results.read()
    yield Table(
        "VaR and ES by desk",
        "VaR and ES are each desk's on its own. The desks' parts add up to the book's ES.",
        risk[risk.level != "position"],
        (_BOOK, Column("Currency", "currency"), _DESK, _DAYS, _ALPHA, *_RISK, STATUS),
    )
    yield Table(
        "Limits",
        "Use is the risk as a share of its limit.",
        results.read("limits"),
        (
            *(_BOOK, _DESK, Column("Measure", "measure"), _DAYS, _ALPHA),
            *(Column(key.capitalize(), key, wording.whole) for key in ("limit", "risk")),
            Column("Use", "use", wording.percent),
        ),
    )
    yield Table(
        "Backtest of the last 250 days",
        "A day that lacks its VaR or P&L counts as an exception.",
        results.read("backtest"),
        (
            *(_BOOK, _DESK, _ALPHA),
            *(Column(key.capitalize(), key, wording.whole) for key in ("days", "exceptions")),
            Column("Expected", "expected", wording.one_place),
            Column("Basel zone", "zone", wording.zone),
            Column("p, ES", "p_es", wording.p_value),
        ),
    )
    yield Table(
        "VaR and ES by position",
        "Largest part first.",
        risk[risk.level == "position"].sort_values("es_contribution", ascending=False),
        (_BOOK, _DESK, _POSITION, _DAYS, _ALPHA, *_RISK),
        folded=True,
    )

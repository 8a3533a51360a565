"""What a study's part of the report is made of: tables and plots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from duckcop.report import wording

_LONG_CELL = 30  # characters; longer text may wrap
_TEXT_FORMATS = (wording.text, wording.family, wording.method, wording.day, wording.zone, wording.problem)


class Column(NamedTuple):
    heading: str
    key: str
    shown: wording.Format = wording.text
    is_optional: bool = False  # results stored by an older version may lack it

    @property
    def aligns_left(self) -> bool:
        return self.shown in _TEXT_FORMATS

    def style(self, cell: str) -> str:
        """A cell's CSS classes."""
        if self.shown is wording.zone:
            return f"text zone-{cell}"
        if self.aligns_left:
            return "text long" if len(cell) > _LONG_CELL else "text"
        return ""


SECTOR = Column("Sector", "sector")
RATING = Column("Rating", "rating")
TAU = Column("Tau", "tau", wording.three_places)
RHO = Column("Rho", "rho", wording.three_places)
STATUS = Column("Status", "status")
NOTE = Column("Note", "note", is_optional=True)


@dataclass(frozen=True)
class Table:
    MAX_ROWS: ClassVar[int] = 1000

    title: str
    note: str
    rows: pd.DataFrame
    columns: Sequence[Column]
    folded: bool = False  # detail that stays closed until it is asked for
    simulated: bool = False  # even in a study of real data
    most: int | None = None  # rows shown, if fewer than MAX_ROWS
    rest: str = "duckcop export"  # the command that gives every row

    @property
    def shown_count(self) -> int:
        return min(len(self.rows), self.most or self.MAX_ROWS)

    def telling_columns(self) -> list[Column]:
        """Leaves out the columns that are empty, or that only say `ok`."""
        stored = (c for c in self.columns if c.key in self.rows or not c.is_optional)
        return [c for c in stored if any(pd.notna(cell) and cell != "ok" for cell in self.rows[c.key])]

    def cells(self, columns: Sequence[Column]) -> list[list[str]]:
        records = self.rows.head(self.shown_count).to_dict("records")
        return [[column.shown(record[column.key]) for column in columns] for record in records]


@dataclass(frozen=True)
class Plot:
    title: str
    note: str
    draw: Callable[[], Figure]


Block = Table | Plot

"""What an import read and did, as data and as text."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from duckcop.runtime.terminal import plain_table

_MAX_LINES = 60


@dataclass(frozen=True)
class SeriesSummary:
    series: str
    column: str
    kind: str | None
    unit: str | None
    first_date: datetime.date | None
    first_value: float | None
    last_date: datetime.date | None
    last_value: float | None
    count: int
    missing: int
    new: int
    replaced: int


@dataclass(frozen=True, repr=False)
class ImportSummary:
    series: list[SeriesSummary]
    notes: list[str]
    dry_run: bool

    def __repr__(self) -> str:
        return self.text(_MAX_LINES)

    def text(self, max_series: int | None = None) -> str:
        header = [
            "series",
            "column",
            "kind",
            "unit",
            "from",
            "first",
            "to",
            "last",
            "values",
            "missing",
            "new",
        ]
        rows = [
            [
                *(one.series, one.column, one.kind, one.unit),
                *(one.first_date, one.first_value, one.last_date, one.last_value),
                *(one.count, one.missing, one.new),
            ]
            for one in self.series[:max_series]
        ]
        lines = [format_table(header, rows)]
        if len(rows) < len(self.series):
            lines.append(f"... and {len(self.series) - len(rows):,} more series")
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes), self._totals()])

    def _totals(self) -> str:
        count, new, replaced = (
            sum(getattr(one, name) for one in self.series) for name in ("count", "new", "replaced")
        )
        totals = (
            f"{count:,} values in {sum(one.count > 0 for one in self.series):,} series: {new:,} new, "
            f"{replaced:,} replaced, {count - new - replaced:,} already stored."
        )
        return f"Dry run, nothing stored. Read {totals}" if self.dry_run else f"Imported {totals}"


def format_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Aligned columns, with numbers to the right."""

    def shown(value: object) -> str:
        return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)

    right = [any(isinstance(row[index], int | float) for row in rows) for index in range(len(header))]
    return plain_table(header, [[shown(value) for value in row] for row in rows], right)

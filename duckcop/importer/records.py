"""Reads tables with known column names, such as metadata, portfolios and positions."""

import difflib
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from duckcop.errors import DuckcopError
from duckcop.importer.reading import words
from duckcop.importer.reading.files import read_grids
from duckcop.importer.reading.model import UNREADABLE, Grid, ReadOptions, errors_from, listing, texts
from duckcop.importer.reading.numbers import looks_like_number
from duckcop.importer.reading.words import clean_label, word

_SYNONYMS = {
    "ticker": "series",
    "symbol": "series",
    "tenor": "tenoryears",
    "start": "startdate",
    "end": "enddate",
    "maturity": "maturitydate",
    "fixedrate": "strike",
    "tradeid": "trade",
    "obligor": "entity",
    "ead": "exposure",
    "from": "validfrom",
    "to": "validto",
    "limit": "amount",
    "pl": "pnl",
    "actualpnl": "pnl",
}
_SCALE = re.compile(r"\b(?:thousands|millions|billions|000s)\b|[($€£'’]000\b(?![,.']\d)", re.I)


class NoHeader(DuckcopError):
    def __init__(self, origin: str, columns: str) -> None:
        super().__init__(f"{origin}: it needs a header row with the columns {columns}.")
        self.origin = origin


@dataclass
class Records:
    """The rows under a header. Cells are as the source has them, and an absent column is left out."""

    origin: str
    columns: dict[str, list[str]]
    # The columns whose names were not asked for, by their labels.
    others: dict[str, list[str]]
    # The source's number of each row, from 1.
    lines: list[int]
    options: ReadOptions
    separator: str | None = None
    # The cells of the header and above it.
    titles: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def labels(self, name: str) -> list[str]:
        return [clean_label(cell) for cell in self.columns.get(name, [""] * len(self.lines))]

    def refusal(self, index: int, problem: str) -> DuckcopError:
        return DuckcopError(f"{self.origin}: row {self.lines[index]}: {problem}")

    def note_unread(self, read: Collection[str] = ()) -> None:
        if unread := [label for label in self.others if label not in read]:
            self.notes.append(f"columns not read: {listing(unread)}")

    def with_columns(self, names: Collection[str], synonyms: Mapping[str, str]) -> "Records":
        """With these columns read too, out of the others. A synonym counts only where its name is absent."""
        known, columns, others = {word(name): name for name in names}, dict(self.columns), dict(self.others)
        for spellings in (known, synonyms):
            for label in list(others):
                if (name := spellings.get(word(label))) in names and name not in columns:
                    columns[str(name)] = others.pop(label)
        return replace(self, columns=columns, others=others)

    def only(self, rows: Sequence[int]) -> "Records":
        def picked(columns: dict[str, list[str]]) -> dict[str, list[str]]:
            return {name: [cells[row] for row in rows] for name, cells in columns.items()}

        lines = [self.lines[row] for row in rows]
        return replace(self, columns=picked(self.columns), others=picked(self.others), lines=lines)


def _names(row: list[str], known: dict[str, str]) -> list[str | None]:
    """A synonym counts only where the name itself is absent."""
    labels = [word(re.sub(rf"\((?:{words.CURRENCY_PATTERN})\)$", "", cell)) for cell in row]
    synonyms = {synonym: name for synonym, name in _SYNONYMS.items() if name not in labels}
    return [known.get(label) or known.get(synonyms.get(label, "")) for label in labels]


def _under_header(
    grid: Grid, origin: str, options: ReadOptions, required: Sequence[str], optional: Sequence[str]
) -> Records | None:
    known = {word(name): name for name in (*required, *optional)}
    for number, header in enumerate(grid.head):
        names = _names(header, known)
        if not set(required) <= set(names):
            continue
        if repeated := {name for name in names if name and names.count(name) > 1}:
            raise DuckcopError(f"{origin}: several columns are called {listing(sorted(repeated))}.")
        start = max(0, number + 1 - grid.label_rows)
        columns = [texts(column[start:]) for column in grid.columns]
        records = Records(
            origin,
            {name: cells for name, cells in zip(names, columns, strict=True) if name},
            {label: cells for label, name, cells in zip(header, names, columns, strict=True) if not name},
            list(range(start + 1, start + 1 + len(columns[0]))),
            options,
            grid.separator,
            [cell for row in grid.head[: number + 1] for cell in row if cell],
            list(grid.notes),
        )
        records.others.pop("", None)
        rows = []
        # Row numbers may stand, unnamed, before the first name.
        first = next(index for index, label in enumerate(header) if label)
        for index, raw in enumerate(zip(*columns, strict=True)):
            cells = [clean_label(cell) for cell in raw]
            if any(cell and not label for cell, label in zip(cells[first:], header[first:], strict=True)):
                raise DuckcopError(
                    f"{origin}: row {records.lines[index]} has more cells than the header has names. "
                    "If numbers hold the separator, as in 1,234.5, they need quotes."
                )
            if any(cells[first:]) and cells != header:
                rows.append(index)
        if grid.encoding_doubt and any(UNREADABLE in "".join(cells) for cells in records.columns.values()):
            raise DuckcopError(f"{origin}: {grid.encoding_doubt}")
        return records.only(rows)
    return None


def _grid_sets(source: Any, options: ReadOptions) -> Iterator[list[Grid]]:
    if not isinstance(source, str | os.PathLike):
        from duckcop.importer.reading.frames import read_frame

        with errors_from("data frame"):
            grid = read_frame(source, "data frame", None)
        yield [grid]
        return
    path = Path(source).expanduser()
    yield (grids := read_grids(path, options))
    # Without dates to go by, the commas in numbers can pass for the separator. The header settles it.
    if grids and grids[0].separator and not options.separator:
        for separator in ",;\t|".replace(grids[0].separator, ""):
            if any(separator in cell for row in grids[0].head for cell in row):
                yield read_grids(path, replace(options, separator=separator))


def find_records(
    source: Any, required: Sequence[str], optional: Sequence[str], options: ReadOptions
) -> list[Records]:
    """The table of a file or frame, or of each sheet that has the required columns."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "data frame"
    for grids in _grid_sets(source, options):
        origins = [f"{name}, sheet {grid.sheet}" if len(grids) > 1 else name for grid in grids]
        found = [
            records
            for grid, origin in zip(grids, origins, strict=True)
            if (records := _under_header(grid, origin, options, required, optional))
        ]
        if found:
            return found
    raise NoHeader(name, ", ".join(required))


def read_records(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> list[dict[str, str]]:
    """The rows of a small table that has no other columns, as text. Absent cells are empty."""
    records, names = find_records(path, required, optional, ReadOptions())[0], (*required, *optional)
    if records.others:
        raise DuckcopError(f"{path}: unknown columns {listing(records.others)}. Use {', '.join(names)}.")
    return [dict(zip(names, row, strict=True)) for row in zip(*map(records.labels, names), strict=True)]


def read_export(
    source: Any,
    required: Sequence[str],
    optional: Sequence[str],
    options: ReadOptions,
    reads_others: bool = False,
) -> Records:
    """A table of money from another system, which may have more columns, totals and footers.

    The last of the required columns holds the money. A caller that `reads_others` calls `note_unread` itself.
    """
    records, *more = find_records(source, required, optional, options)
    if more:
        sheets = listing(one.origin.rpartition(", sheet ")[2] for one in (records, *more))
        raise DuckcopError(f"Several sheets hold such a table: {sheets}. Choose one with --sheet.")
    if scale := next(filter(_SCALE.search, records.titles), None):
        raise DuckcopError(f"{records.origin}: {scale!r} scales the numbers. Write them in full, without it.")
    absent = {word(name): name for name in optional if name not in records.columns}
    for label in records.others:
        if close := difflib.get_close_matches(word(label), absent, 1, 0.85):
            raise DuckcopError(
                f"{records.origin}: the column {label!r} is nearly {absent[close[0]]!r}. "
                "Call it that, or something else if it is not to be read."
            )
    if not reads_others:
        records.note_unread()
    records = _without_remarks(records, required)
    if not records.lines:
        raise DuckcopError(f"{records.origin}: it has no rows under its header, as after a failed export.")
    return records


def _without_remarks(records: Records, required: Sequence[str]) -> Records:
    """Leaves out totals, headings, rows of units and footers. A row cut short stays, to be refused."""
    columns = [*records.columns.values(), *records.others.values()]
    kept, skipped = [], []
    for index, (*keys, amount) in enumerate(zip(*map(records.labels, required), strict=True)):
        cells = [text for column in columns if (text := clean_label(column[index]))] or [""]
        named = [key for key in keys if key]
        is_total = any(map(words.is_total, cells)) and len(named) <= 1 and all(map(words.is_total, named))
        is_prose = len(cells) == 1 and not amount and (not named or _is_prose(cells[0]))
        is_comment = cells[0].startswith("#") and not looks_like_number(amount) and not named[1:]
        if (is_total and keys) or is_prose or is_comment or all(map(words.is_unit, cells)):
            skipped.append(f"{records.lines[index]} ({cells[0][:30]!r})")
        else:
            kept.append(index)
    if skipped:
        more = f" and {len(skipped) - 3:,} more" if len(skipped) > 3 else ""
        records.notes.append(f"skipped rows: {', '.join(skipped[:3])}{more}")
    return records.only(kept)


def _is_prose(text: str) -> bool:
    return len(text.split()) > 2 or ": " in text or not word(text)

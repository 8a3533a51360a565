"""Reads the series of a file or frame, from wide and long tables alike."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.importer.reading import words
from duckcop.importer.reading.body import check_undated_rows, find_roles
from duckcop.importer.reading.dates import NO_DATE, read_dates, spelling
from duckcop.importer.reading.files import read_grids
from duckcop.importer.reading.headers import (
    Heading,
    choose_headings,
    header_unit,
    is_price,
    main_row,
    read_headings,
)
from duckcop.importer.reading.keys import Key, find_key, joined, key_of, slots
from duckcop.importer.reading.layout import find_column, find_tables
from duckcop.importer.reading.model import (
    Grid,
    NoTableError,
    ReadOptions,
    Series,
    Table,
    errors_from,
    listing,
    to_date,
)
from duckcop.importer.reading.numbers import NumberReader, Numbers

_PLACEHOLDERS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


@dataclass
class Reading:
    """The series of one file, sheet or frame. A series that has no name there has an empty one."""

    origin: str
    default_name: str | None
    series: list[Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _TableReader:
    def __init__(self, table: Table, grid: Grid, options: ReadOptions, notes: list[str]) -> None:
        self.table, self.grid, self.options, self.notes = table, grid, options, notes
        self.labels = main_row(table)
        self.all_days = read_dates(table.columns[table.date_index], options.date_format, notes)
        self.dated = self.all_days != NO_DATE
        self.days, self.columns = self.all_days, table.columns
        if not self.dated.all():
            mask = pa.array(self.dated)
            self.days, self.columns = self.days[self.dated], [column.filter(mask) for column in table.columns]
        first_date = spelling(str(self.columns[table.date_index][0])) if len(self.days) else None
        comma_country = grid.separator == ";" or bool(first_date and first_date.dotted)
        self.numbers = NumberReader(self.columns, options, comma_country)

    def _row(self, index: int) -> int:
        return self.table.first_row + int(np.flatnonzero(self.dated)[index])

    def _column_name(self, column: int) -> str:
        labels = (row[column] for row in (self.labels, *self.table.header))
        return next(filter(None, labels), str(self.table.positions[column]))

    def _cell(self, column: int, index: int) -> str:
        return f"row {self._row(index)}, column {self._column_name(column)!r}"

    def read(self) -> list[Series]:
        table, options = self.table, self.options
        roles = find_roles(
            table, self.columns if len(self.days) else table.columns, self.labels, self.numbers
        )
        given = [
            find_column(name, table.header, table.positions, "--series-column")
            for name in options.series_column
        ]
        # Asking for a column overrules its look: a cell that is no number is then reported.
        asked = [index for index in roles.others if self.labels[index] in options.columns]
        values = sorted(index for index in roles.values + asked if index not in given)
        self.notes += check_undated_rows(table, self.all_days, values, self.numbers)
        if not len(self.days) or not set(values) - roles.empty:
            if table.beside_others:
                self.notes.append(f"no values beside the dates in column {table.positions[table.date_index]}")
                return []
            text = [f"{self._column_name(index)}: {sample[0][:30]}" for index, sample in roles.others.items()]
            raise NoTableError(
                "it has dates but no numbers" + (f", only text ({listing(text, 3)})." if text else ".")
            )
        if given:
            key, used = reduce(joined, (key_of(self.columns[index]) for index in given)), given
        else:
            others = {index: sample for index, sample in roles.others.items() if index not in asked}
            key, used = find_key(self.columns, self.labels, others, self.days)
        headings = read_headings(table, values)
        chosen = choose_headings(headings, table, list(options.columns), roles.empty)
        self._check_names(chosen, headings)
        unread = {*values, *roles.others} - {heading.index for heading in chosen} - set(used)
        if unread and not options.columns:
            labels = {heading.index: heading.label for heading in headings}
            names = dict.fromkeys(labels.get(index) or self._column_name(index) for index in sorted(unread))
            self.notes.append(f"columns not read: {listing(names)}")
        if not used and len(chosen) == 1:
            for index, sample in roles.others.items():
                if 1 < len(set(sample)) <= len(sample) / 2 and not words.is_remark(self._column_name(index)):
                    self.notes.append(
                        f"if {self._column_name(index)!r} names series, pass it to --series-column"
                    )
        unit_column = next((i for i in roles.others if words.word(self.labels[i]) in words.UNIT_WORDS), None)
        units = None if unit_column is None else key_of(self.columns[unit_column])
        groups = self._groups(key)
        named_by_key = bool(used) and len(chosen) == 1
        return [
            one
            for heading in chosen
            for one in self._series(heading, groups, bool(used), named_by_key, units)
        ]

    def _check_names(self, chosen: list[Heading], headings: list[Heading]) -> None:
        nameless = [heading for heading in chosen if not heading.label]
        if nameless and any(heading.label for heading in headings):
            raise DuckcopError(
                f"column {self.table.positions[nameless[0].index]} has numbers but no name. "
                "If numbers hold the separator, as in 1,234.5, they need quotes. "
                "Otherwise name the column, or choose others with --column."
            )
        counts = Counter(heading.name() for heading in chosen if heading.label)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise DuckcopError(
                f"several columns are called {listing(repeated)}. Rename them, choose the row of names with "
                "--header-row, or choose one by its number with --column."
            )

    def _groups(self, key: Key) -> list[tuple[str, np.ndarray]]:
        """The rows of each series, by date."""
        order = np.argsort(slots(key.codes, self.days), kind="stable").astype(np.int32)
        ends = np.cumsum(np.bincount(key.codes, minlength=len(key.names)))
        return list(zip(key.names, np.split(order, ends[:-1]), strict=True))

    def _series(
        self,
        heading: Heading,
        groups: list[tuple[str, np.ndarray]],
        is_long: bool,
        alone: bool,
        units: Key | None,
    ) -> Iterator[Series]:
        numbers = self.numbers.read(self.columns[heading.index], partial(self._cell, heading.index))
        if (placeholders := numbers.values[np.isin(numbers.values, _PLACEHOLDERS)]).size:
            mark = f"{placeholders[0]:g}"
            self.notes.append(f"{mark} is read as a value; if it marks missing ones, pass --missing={mark}")
        unit = header_unit(self.table, heading)
        for key, all_rows in groups:
            rows = all_rows[~np.isnan(numbers.values[all_rows])]
            if is_long and not key:
                if rows.size:
                    raise DuckcopError(f"row {self._row(rows.min())} has a value but no series name.")
                continue
            # In a long table the only column of values adds nothing to the names.
            name = key if alone else heading.name(key)
            if (
                heading.needs_field
                and not (key or heading.instrument)
                and words.word(heading.field) in words.FIELDS
            ):
                name = f"{self.grid.default_name or ''} {name}".strip()
            missing = len(all_rows) - len(rows)
            rows = self._without_repeats(name or heading.label, rows, numbers.values)
            stated = self._cell_unit(heading, rows, numbers) or self._column_unit(name, rows, units) or unit
            days, values = self.days[rows], numbers.values[rows]
            yield Series(
                name, self.grid.origin, heading.label, days, values, missing, stated, is_price(heading)
            )

    def _without_repeats(self, name: str, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        repeats = np.flatnonzero(np.diff(self.days[rows]) == 0)
        if not repeats.size:
            return rows
        clashes = repeats[values[rows[repeats]] != values[rows[repeats + 1]]]
        if clashes.size:
            first, second = rows[clashes[0] : clashes[0] + 2]
            raise DuckcopError(
                f"{name!r} has conflicting values for {to_date(self.days[first])}: {values[first]} in row "
                f"{self._row(first)} and {values[second]} in row {self._row(second)} ({clashes.size:,} such "
                "in all). A series has one value a day. If a column tells series apart, pass --series-column."
            )
        self.notes.append("repeated rows with the same value were read once")
        return np.delete(rows, repeats)

    def _cell_unit(self, heading: Heading, rows: np.ndarray, numbers: Numbers) -> str | None:
        for unit, marked in numbers.units.items():
            if marked[rows].any():
                if (bare := rows[~marked[rows] & (numbers.values[rows] != 0)]).size:
                    raise DuckcopError(
                        f"{self._cell(heading.index, bare[0])}: other values of the series are marked as "
                        f"{unit} and this one is not, so its unit is unclear. Write them all alike."
                    )
                return unit
        return None

    @staticmethod
    def _column_unit(name: str, rows: np.ndarray, units: Key | None) -> str | None:
        if units is None:
            return None
        spelled = [units.names[code] for code in np.unique(units.codes[rows]) if units.names[code]]
        stated = {
            "decimal" if text.lower() == "decimal" else words.stated_unit(text.lower()) for text in spelled
        }
        if len(stated) > 1:
            raise DuckcopError(f"{name!r} is given in several units: {listing(spelled)}.")
        return stated.pop() if stated else None


def _read_grid(grid: Grid, options: ReadOptions) -> Reading:
    reading = Reading(grid.origin, grid.default_name, notes=grid.notes)
    with errors_from(grid.origin):
        for table in find_tables(grid, options):
            reading.series += _TableReader(table, grid, options, reading.notes).read()
        if not any(len(series.days) for series in reading.series):
            raise NoTableError("the columns to read hold no values.")
    reading.notes = list(dict.fromkeys(reading.notes))
    return reading


def _read_sheets(grids: list[Grid], options: ReadOptions, path: Path) -> list[Reading]:
    """Every sheet that holds a table."""
    readings, skipped = {}, []
    for grid in grids:
        try:
            readings[str(grid.sheet)] = _read_grid(grid, options)
        except NoTableError:
            if options.sheet:
                raise
            skipped.append(str(grid.sheet))
        except DuckcopError as error:
            sheets = listing((str(other.sheet) for other in grids), 30)
            raise DuckcopError(
                f"{error}\nTo read only some sheets, pass --sheet. They are {sheets}."
            ) from None
    if not readings:
        raise DuckcopError(f"{path.name}: no sheet has rows with a date and a value. Try --date-column.")
    if skipped:
        next(iter(readings.values())).notes.append(f"sheets without a dated table: {listing(skipped)}")
    if len(readings) > 1:
        for sheet, reading in readings.items():
            reading.default_name = sheet
    return list(readings.values())


def read_file(path: Path, options: ReadOptions) -> list[Reading]:
    grids = read_grids(path, options)
    readings = [_read_grid(grids[0], options)] if len(grids) == 1 else _read_sheets(grids, options, path)
    del grids
    # The text of a large file would otherwise stay in memory while DuckDB builds its index.
    pa.default_memory_pool().release_unused()
    return readings


def read_data_frame(frame: Any, options: ReadOptions) -> Reading:
    from duckcop.importer.reading.frames import read_frame

    with errors_from("data frame"):
        grid = read_frame(frame, "data frame", None)
    return _read_grid(grid, options)

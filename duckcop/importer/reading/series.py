"""Reads the series of a file or frame: from each sheet, the tables that it holds."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.importer.reading.files import read_grids
from duckcop.importer.reading.layout import find_tables
from duckcop.importer.reading.model import (
    AnotherTableError,
    Grid,
    NoTableError,
    ReadOptions,
    Series,
    errors_from,
    listing,
    rows_of,
)
from duckcop.importer.reading.tables import TableReader


@dataclass
class Reading:
    """The series of one file, sheet or frame. A series that has no name there has an empty one."""

    origin: str
    default_name: str | None
    series: list[Series] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _read_tables(grid: Grid, options: ReadOptions, notes: list[str]) -> list[Series]:
    try:
        tables = find_tables(grid, options)
    except NoTableError:
        if not grid.rows_above or options.date_column:
            raise
        # Below another table, a first column of bare years needs no label.
        tables = find_tables(grid, replace(options, date_column="1"))
    return [one for table in tables for one in TableReader(table, grid, options, notes).read()]


def _read_stacked(grid: Grid, options: ReadOptions, notes: list[str]) -> list[Series]:
    """The first of the tables that stand below each other, or the one asked for."""
    wanted, number = options.table or 1, 1
    # A table above the wanted one is read only to find its end.
    passing = ReadOptions(date_format=options.date_format, decimal=options.decimal, missing=options.missing)
    while True:
        own: list[str] = []
        try:
            series = _read_tables(grid, options if number == wanted else passing, own)
        except AnotherTableError as below:
            if below.continues and not options.table:
                raise DuckcopError(
                    f"{below}. Read one at a time, with --table 1, --table 2 and so on."
                ) from None
            cut = below.row - 1 - (grid.rows_above or 0)
            if number == wanted:
                notes.append(f"{below}, which is not read; --table {number + 1} reads it")
                grid = rows_of(grid, 0, cut)
            else:
                grid, number = rows_of(grid, cut), number + 1
            continue
        if number < wanted:
            raise DuckcopError(f"--table: there is no table {wanted}; the last is table {number}.")
        notes += own
        return series


def _read_grid(grid: Grid, options: ReadOptions) -> Reading:
    reading = Reading(grid.origin, grid.default_name, notes=grid.notes)
    with errors_from(grid.origin):
        try:
            reading.series = _read_stacked(grid, options, reading.notes)
        except NoTableError:
            if grid.encoding_doubt:
                raise DuckcopError(grid.encoding_doubt) from None
            raise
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

"""Gives a column of dates to grids that have none. Each function returns None for other shapes."""

from dataclasses import replace

import pyarrow as pa

from duckcop.importer.reading import words
from duckcop.importer.reading.dates import MONTHS, is_date, number_style
from duckcop.importer.reading.model import Grid, ReadOptions, grid_of, texts
from duckcop.importer.reading.numbers import looks_like_number
from duckcop.importer.reading.words import word


def _columns_below(grid: Grid, row: int) -> list[list[str]]:
    return [texts(column[max(0, row + 1 - grid.label_rows) :]) for column in grid.columns]


def _with_rows(grid: Grid, rows: list[list[str]], note: str) -> Grid:
    grid.notes.append(note)
    return replace(grid_of(grid.origin, grid.default_name, rows), separator=grid.separator, rows_above=None)


def join_date_parts(grid: Grid) -> Grid | None:
    """Columns for the year and the quarter, or for the year, the month and perhaps the day."""
    parts = (words.YEAR_WORDS, words.MONTH_WORDS, words.DAY_WORDS, ("quarter",))
    for number, row in enumerate(grid.head[: grid.label_rows or None]):
        labels = [word(cell) for cell in row]
        year, month, day, quarter = (next((i for i, x in enumerate(labels) if x in p), None) for p in parts)
        period = quarter if month is None else month
        if year is None or period is None:
            continue
        years, periods = texts(grid.columns[year]), texts(grid.columns[period])
        days = ["1"] * len(years) if day is None else texts(grid.columns[day])
        dates = []
        for y, p, d in zip(*(map(str.strip, part) for part in (years, periods, days)), strict=True):
            rest = f"Q{p.lstrip('Qq')}" if month is None else f"{MONTHS.get(word(p), p)}-{d}"
            dates.append(f"{y}-{rest}" if y.isdigit() else y)
        head = [list(cells) for cells in grid.head]
        for index in range(number, len(head)):
            head[index][year] = "date" if index == number else dates[index - grid.label_rows]
        columns = list(grid.columns)
        columns[year] = pa.chunked_array([dates], pa.string())
        keep = [index for index in range(len(row)) if index not in (month, day, quarter)]
        return replace(
            grid, head=[[cells[i] for i in keep] for cells in head], columns=[columns[i] for i in keep]
        )
    return None


def stack_months(grid: Grid) -> Grid | None:
    """A row for each year, and a column for each month."""
    for number, row in enumerate(grid.head[:-1]):
        months = {index: MONTHS[word(cell)] for index, cell in enumerate(row) if word(cell) in MONTHS}
        if len(months) < 3 or number_style(grid.head[number + 1][0]) != "year":
            continue
        rows = [["date", "value"]]
        for cells in zip(*_columns_below(grid, number), strict=True):
            year = cells[0].strip()
            rows += [[f"{year}-{month}" if year.isdigit() else year, cells[i]] for i, month in months.items()]
        return _with_rows(grid, rows, "the months run across the columns, and are read as one series")
    return None


def transpose(grid: Grid, options: ReadOptions) -> Grid | None:
    """A row for each series, and a column for each date or year."""
    for number, row in enumerate(grid.head[:-1]):
        years = [index for index, cell in enumerate(row) if number_style(cell) == "year"]
        yearly = len(years) > 2 and abs(int(row[years[-1]][:4]) - int(row[years[0]][:4])) == len(years) - 1
        dated = years if yearly else [i for i, cell in enumerate(row) if is_date(cell, options.date_format)]
        if len(dated) < 2 or len({row[i] for i in dated}) < len(dated):
            continue
        if not any(looks_like_number(below[i]) for below in grid.head[number + 1 :] for i in dated):
            continue
        rows = [[label, *cells] for label, cells in zip(row, _columns_below(grid, number), strict=True)]
        if dated[0] and not any(word(cell) in words.IDENTIFIER_WORDS for cell in row[: dated[0]]):
            rows[0][0] = "series"
        if yearly:
            rows.insert(dated[0], ["year"])
        return _with_rows(grid, rows, "the dates run across the columns, and each row is read as a series")
    return None

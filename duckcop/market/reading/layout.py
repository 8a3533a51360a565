"""Finds the dated tables in a grid: which columns hold dates, and where the header ends."""

import re
from dataclasses import replace

import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.market.reading import words
from duckcop.market.reading.dates import MONTHS, is_date, number_style
from duckcop.market.reading.model import Grid, NoTableError, ReadOptions, Table, grid_of, listing, texts
from duckcop.market.reading.numbers import looks_like_number
from duckcop.market.reading.words import is_date_word, word


def find_column(label: str, header: list[list[str]], positions: list[int], option: str) -> int:
    """The column with this label in any header row, or else with this number."""
    for same in (str.__eq__, lambda a, b: word(a) == word(b) != ""):
        for row in reversed(header):
            for index, cell in enumerate(row):
                if same(cell, label):
                    return index
    if label.isdecimal() and int(label) in positions:
        return positions.index(int(label))
    named = next((row for row in reversed(header) if sum(map(bool, row)) > 1), [])
    raise DuckcopError(
        f"{option}: there is no column {label!r}. The columns are {listing(filter(None, named), 20)}."
    )


def _spelled_dates(cells: list[str], date_format: str | None) -> list[int]:
    # Most cells of a wide table are plain numbers, which this turns away cheaply.
    plain = re.compile(r"-?\d*\.?\d*").fullmatch
    return [
        row
        for row, cell in enumerate(cells)
        if (date_format or not plain(cell)) and is_date(cell, date_format)
    ]


def _numeric_dates(cells: list[str], is_first: bool, chosen: bool) -> list[int]:
    """A number counts as a date only under a label that says so, or as 20200131 in the first column."""
    labelled = next((row for row, cell in enumerate(cells) if cell and is_date_word(cell)), None)
    if labelled is None and not (is_first or chosen):
        return []
    styles = {row: number_style(cells[row]) for row in range(labelled or 0, len(cells))}
    if labelled is None and not chosen:
        rows = [row for row, style in styles.items() if style in ("compact", "month")]
        return rows if len(rows) > 0.8 * sum(map(looks_like_number, cells)) else []
    return [row for row, style in styles.items() if style]


def _dated_rows(grid: Grid, options: ReadOptions) -> dict[int, list[int]]:
    """For each column that holds dates, the rows of the head where it does."""
    top = options.header_row or grid.label_rows
    cells = [list(column) for column in zip(*grid.head, strict=True)]
    chosen = None
    if options.date_column:
        chosen = find_column(
            options.date_column, grid.head[::-1], list(range(1, len(cells) + 1)), "--date-column"
        )
    found: dict[int, list[int]] = {}
    for index in range(len(cells)) if chosen is None else [chosen]:
        rows = _spelled_dates(cells[index], options.date_format)
        numeric = _numeric_dates(cells[index], index == 0, chosen is not None)
        if numeric and (len(numeric) > len(rows) or number_style(cells[index][numeric[0]]) == "serial"):
            rows = sorted({*rows, *numeric})
        rows = [row for row in rows if row >= top]
        # A start date in a header row does not make its column one of dates.
        if rows and 2 * len(rows) >= sum(map(looks_like_number, cells[index][rows[0] :])):
            found[index] = rows
    return found


def _first_data_row(grid: Grid, column: int, dated: list[int], options: ReadOptions) -> int | None:
    head = grid.head
    if grid.label_rows:
        return grid.label_rows
    labels = [
        row
        for row in range(dated[-1])
        if is_date_word(head[row][column]) and not any(map(is_date, head[row][column : column + 2]))
    ]
    # Whatever is dated above the label 'Date' is a title, unless it is a first page of the same table.
    if labels and sum(row < labels[0] for row in dated) <= 2:
        dated = [row for row in dated if row > labels[0]]

    def has_numbers(row: int) -> bool:
        return any(looks_like_number(cell) for index, cell in enumerate(head[row]) if index != column)

    start = next((row for row in dated if has_numbers(row)), None)
    if start is None:
        if len(dated) < 2 and not labels:
            return None
        start = dated[-1]
    for row in range(start - 1, (options.header_row or 0) - 1, -1):
        cell = head[row][column]
        # Values whose date is damaged or absent belong to the body, which reports them.
        damaged = len(re.findall(r"\d", cell)) >= 4 and not cell.startswith("#")
        absent = (not word(cell) or cell.lower() in words.MISSING_MARKS) and labels and labels[0] < row
        if row in dated or ((damaged or absent) and has_numbers(row)):
            start = row
        elif any(head[row]) and not any(earlier < row and has_numbers(earlier) for earlier in dated):
            break
    return start


def _join_date_parts(grid: Grid) -> Grid:
    """Makes one date column of columns for the year, the month and perhaps the day."""
    for number, row in enumerate(grid.head):
        labels = [word(cell) for cell in row]
        parts = (words.YEAR_WORDS, words.MONTH_WORDS, words.DAY_WORDS)
        year, month, day = (
            next((i for i, label in enumerate(labels) if label in part), None) for part in parts
        )
        if year is None or month is None:
            continue
        years, months = texts(grid.columns[year]), texts(grid.columns[month])
        days = ["1"] * len(years) if day is None else texts(grid.columns[day])
        dates = [
            f"{y.strip()}-{MONTHS.get(word(m), m.strip())}-{d.strip()}" if y.strip().isdigit() else y
            for y, m, d in zip(years, months, days, strict=True)
        ]
        head = [list(cells) for cells in grid.head]
        for index in range(number, len(head)):
            head[index][year] = "date" if index == number else dates[index - grid.label_rows]
        columns = list(grid.columns)
        columns[year] = pa.chunked_array([dates], pa.string())
        keep = [index for index in range(len(row)) if index not in (month, day)]
        return replace(
            grid, head=[[cells[i] for i in keep] for cells in head], columns=[columns[i] for i in keep]
        )
    return grid


def _transposed(grid: Grid, options: ReadOptions) -> Grid | None:
    """The grid turned on its side, if its dates run across a row."""
    for number, row in enumerate(grid.head[:-1]):
        spelled = _spelled_dates(row, options.date_format)
        years = [index for index, cell in enumerate(row) if number_style(cell) == "year"]
        consecutive = (
            len(years) > 2 and abs(int(row[years[-1]][:4]) - int(row[years[0]][:4])) == len(years) - 1
        )
        dated = years if consecutive else spelled
        if len(dated) < 2 or len({row[i] for i in dated}) < len(dated):
            continue
        if not any(looks_like_number(below[i]) for below in grid.head[number + 1 :] for i in dated):
            continue
        first = max(0, number + 1 - grid.label_rows)
        rows = [[label, *texts(column[first:])] for label, column in zip(row, grid.columns, strict=True)]
        if dated[0] and not any(word(cell) in words.IDENTIFIER_WORDS for cell in row[: dated[0]]):
            rows[0][0] = "series"
        if consecutive:
            rows.insert(dated[0], ["year"])
        grid.notes.append("dates run across the columns, so rows and columns are swapped in messages")
        return replace(grid_of(grid.origin, grid.default_name, rows), separator=grid.separator)
    return None


def _label(grid: Grid, column: int, start: int) -> str:
    labels = [row[column] for row in grid.head[:start] if row[column]]
    return next((label for label in labels if is_date_word(label)), labels[-1] if labels else "")


def _table(grid: Grid, indices: range, date_column: int, start: int, options: ReadOptions) -> Table:
    skipped = start - grid.label_rows
    return Table(
        header=[[row[index] for index in indices] for row in grid.head[:start]],
        columns=[grid.columns[index][skipped:] for index in indices],
        date_index=indices.index(date_column),
        first_row=skipped + 1,
        positions=[index + 1 for index in indices],
        name_row=options.header_row - 1 if options.header_row and options.header_row <= start else None,
        beside_others=len(indices) < len(grid.columns),
    )


def _side_by_side(grid: Grid, starts: dict[int, int], labels: dict[int, str]) -> bool:
    """Whether each date column heads a table of its own, as for series with different calendars."""
    if any(column + 1 in starts or column + 1 == len(grid.columns) for column in starts):
        return False
    kinds = {re.sub(r"\d+$", "", word(label)) for label in labels.values()}
    names_over_dates = not any(_label(grid, column + 1, start) for column, start in starts.items())
    named_alike = all(
        word(label).replace("date", "", 1) in word(_label(grid, column + 1, starts[column]))
        for column, label in labels.items()
    )
    return len(kinds) == 1 or names_over_dates or named_alike


def _main_date_column(labels: dict[int, str], dated: dict[int, list[int]], grid: Grid) -> int:
    def rank(column: int) -> tuple[bool, int]:
        label = word(labels[column])
        constant = len({grid.head[row][column] for row in dated[column]}) == 1
        if label in words.CALENDAR_WORDS:
            return constant, 2
        return constant, 0 if is_date_word(label) else 1 if not label else 3

    named = [column for column in labels if rank(column)[1] == 0] or list(labels)
    best = [column for column in named if rank(column) == min(map(rank, named))]
    first = best[0]
    if any(
        dated[c] != dated[first] or any(grid.head[r][c] != grid.head[r][first] for r in dated[c])
        for c in best
    ):
        names = listing(labels[column] or str(column + 1) for column in best)
        raise DuckcopError(f"several columns hold dates: {names}. Choose one with --date-column.")
    return first


def _starts(grid: Grid, dated: dict[int, list[int]], options: ReadOptions) -> dict[int, int]:
    starts = {c: row for c in dated if (row := _first_data_row(grid, c, dated[c], options)) is not None}
    if not starts:
        return {}
    body = starts[max(starts, key=lambda column: len(dated[column]))]
    return {column: row for column, row in starts.items() if dated[column][-1] >= body}


def find_tables(grid: Grid, options: ReadOptions) -> list[Table]:
    dated = _dated_rows(grid, options)
    whole_dates = any(is_date(grid.head[rows[-1]][c]) and len(rows) > 1 for c, rows in dated.items())
    if not whole_dates and not options.date_column:
        other = _join_date_parts(grid)
        if other is grid and all(len(rows) == 1 for rows in dated.values()):
            other = _transposed(grid, options) or grid
        if other is not grid:
            grid, dated = other, _dated_rows(other, options)
    starts = _starts(grid, dated, options)
    if not starts:
        raise NoTableError(
            "no rows with a date and a value were found. If there are some, name the column of dates with "
            "--date-column and their spelling with --date-format, such as %d%m%Y."
        )
    labels = {column: _label(grid, column, start) for column, start in starts.items()}
    width = len(grid.columns)
    if len(starts) > 1 and _side_by_side(grid, starts, labels):
        edges = [0, *list(starts)[1:], width]
        return [
            _table(grid, range(edges[number], edges[number + 1]), column, start, options)
            for number, (column, start) in enumerate(starts.items())
        ]
    column = _main_date_column(labels, dated, grid)
    return [_table(grid, range(width), column, starts[column], options)]

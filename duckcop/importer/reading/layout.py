"""Finds the dated tables in a grid: which columns hold dates, and where the header ends."""

import re

from duckcop.errors import DuckcopError
from duckcop.importer.reading import words
from duckcop.importer.reading.dates import is_date, number_style
from duckcop.importer.reading.model import Grid, NoTableError, ReadOptions, Table, listing
from duckcop.importer.reading.numbers import looks_like_number
from duckcop.importer.reading.reshaping import join_date_parts, stack_months, transpose
from duckcop.importer.reading.words import is_date_word, word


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
    """A number is a date only under a label that says so, or in the first column as 20200131 or Unix time."""
    labelled = next((row for row, cell in enumerate(cells) if cell and is_date_word(cell)), None)
    if labelled is None and not (is_first or chosen):
        return []
    styles = {row: number_style(cells[row]) for row in range(labelled or 0, len(cells))}
    if labelled is None and not chosen:
        rows = [row for row, style in styles.items() if style in ("compact", "month")]
        # Yearly figures may follow in a table of their own.
        years = sum(style == "year" for row, style in styles.items() if rows and row > rows[-1])
        numbers = sum(map(looks_like_number, cells))
        if len(rows) + years > 0.8 * numbers:
            return rows
        rows = [row for row, style in styles.items() if style == "unix" and cells[row].isdecimal()]
        steps = {int(cells[row]) - int(cells[rows[0]]) for row in rows}
        in_hours = len(steps) > 1 and not any(step % 3600 for step in steps)
        return rows if in_hours and len(rows) > 0.8 * numbers else []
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
        below = cells[index][rows[0] :] if rows else []
        if index == 0:
            below = [cell for cell in below if number_style(cell) != "year"]
        if rows and 2 * len(rows) >= sum(map(looks_like_number, below)):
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


def _label(grid: Grid, column: int, start: int) -> str:
    labels = [row[column] for row in grid.head[:start] if row[column]]
    return next((label for label in labels if is_date_word(label)), labels[-1] if labels else "")


def _table(grid: Grid, indices: range, date_column: int, start: int, options: ReadOptions) -> Table:
    skipped = start - grid.label_rows
    return Table(
        header=[[row[index] for index in indices] for row in grid.head[:start]],
        columns=[grid.columns[index][skipped:] for index in indices],
        date_index=indices.index(date_column),
        first_row=(grid.rows_above or 0) + skipped + 1,
        positions=[index + 1 for index in indices],
        name_row=options.header_row - 1 if options.header_row and options.header_row <= start else None,
        beside_others=len(indices) < len(grid.columns),
        rearranged=grid.rows_above is None,
    )


def _side_by_side(grid: Grid, dated: dict[int, list[int]], labels: dict[int, str]) -> bool:
    """Whether each date column heads a table of its own, as for series with different calendars."""
    if any(column + 1 in labels or column + 1 == len(grid.columns) for column in labels):
        return False
    if len({word(label).rstrip("0123456789") for label in labels.values()}) == 1:
        return True
    return not any(
        words.is_other_date(label) or 2 * len({grid.head[row][c] for row in dated[c]}) <= len(dated[c])
        for c, label in labels.items()
    )


def _main_date_column(labels: dict[int, str], dated: dict[int, list[int]], grid: Grid) -> int:
    def rank(column: int) -> tuple[bool, int]:
        label = word(labels[column])
        constant = len({grid.head[row][column] for row in dated[column]}) == 1
        if label in words.CALENDAR_WORDS or "period" in label:
            return constant, 1
        return constant, 0 if is_date_word(label) else 2 if words.is_other_date(label) else 1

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
        reshaped = join_date_parts(grid) or stack_months(grid)
        if not reshaped and all(len(rows) == 1 for rows in dated.values()):
            reshaped = transpose(grid, options)
        if reshaped:
            grid, dated = reshaped, _dated_rows(reshaped, options)
    starts = _starts(grid, dated, options)
    if not starts:
        raise NoTableError(
            "no rows with a date and a value were found. If there are some, name the column of dates with "
            "--date-column and their spelling with --date-format, such as %d%m%Y."
        )
    labels = {column: _label(grid, column, start) for column, start in starts.items()}
    width = len(grid.columns)
    if len(starts) > 1 and _side_by_side(grid, dated, labels):
        edges = [0, *list(starts)[1:], width]
        return [
            _table(grid, range(edges[number], edges[number + 1]), column, start, options)
            for number, (column, start) in enumerate(starts.items())
        ]
    column = _main_date_column(labels, dated, grid)
    return [_table(grid, range(width), column, starts[column], options)]

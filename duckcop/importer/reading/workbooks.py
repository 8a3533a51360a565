"""Reads the sheets of xlsx, xls, xlsb and ods workbooks."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from duckcop.errors import DuckcopError
from duckcop.importer.reading.formats import Cell, percent_cells
from duckcop.importer.reading.model import HEAD_ROWS, Grid, cell_text, columns_of, head_of, listing

MAX_CELLS = 50_000_000
_BATCH_ROWS = 500


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _show_percent(rows: list[list[Any]], cells: Iterable[Cell]) -> None:
    """Writes these cells as they are shown. So too the few in their columns that only lack the format."""
    columns = defaultdict(set)
    for row, column in cells:
        if _is_number(rows[row][column]):
            columns[column].add(row)
    for column, marked in columns.items():
        plain = [
            row
            for row in range(min(marked), len(rows))
            if _is_number(rows[row][column]) and row not in marked
        ]
        bound = 3 * max(abs(rows[row][column]) for row in marked)
        if len(plain) < len(marked) and all(abs(rows[row][column]) <= bound for row in plain):
            marked.update(plain)
        for row in marked:
            rows[row][column] = cell_text(float(Decimal(repr(rows[row][column])).scaleb(2))) + "%"


def _text_rows(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    return [[cell_text(value) for value in row] for row in rows]


def _choose_sheets(workbook: CalamineWorkbook, wanted: Sequence[str]) -> list[str]:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not wanted:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = {sheet.name.strip().casefold(): sheet.name for sheet in sheets}
    for name in wanted:
        if name.strip().casefold() not in names:
            raise DuckcopError(f"it has no sheet {name!r}. Its sheets are {listing(names.values(), 30)}.")
    return [names[name.strip().casefold()] for name in wanted]


def _repacked(content: bytes) -> io.BytesIO:
    """Calamine refuses an archive whose two directories differ at all, as some writers' do in a time."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            new.writestr(name, old.read(name), zipfile.ZIP_DEFLATED, compresslevel=1)
    packed.seek(0)
    return packed


def _grids(file: io.BytesIO, origin: str, wanted: Sequence[str], file_format: str) -> list[Grid]:
    workbook, grids = CalamineWorkbook.from_filelike(file), []
    for name in _choose_sheets(workbook, wanted):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
            raise DuckcopError(f"sheet {name!r} spans over {MAX_CELLS:,} cells, the limit. Save it as CSV.")
        rows = sheet.to_python(skip_empty_area=False)
        if rows:
            _show_percent(rows, percent_cells(file.getvalue(), file_format, name, (len(rows), len(rows[0]))))
        columns = columns_of(
            _text_rows(rows[at : at + _BATCH_ROWS]) for at in range(0, len(rows), _BATCH_ROWS)
        )
        head = head_of(_text_rows(rows[:HEAD_ROWS]), len(columns))
        grids.append(Grid(f"{origin}, sheet {name}", Path(origin).stem, head, columns, sheet=name))
    return grids


def read_workbook(path: Path, origin: str, wanted: Sequence[str], file_format: str) -> list[Grid]:
    """The named sheets, or else all visible ones."""
    content = path.read_bytes()
    try:
        try:
            return _grids(io.BytesIO(content), origin, wanted, file_format)
        except CalamineError:
            if file_format == "xls":
                raise
            return _grids(_repacked(content), origin, wanted, file_format)
    except (DuckcopError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Damage shows as any error of a parser, and a Rust panic is no Exception.
        if "limit exceeded" in str(error):
            raise DuckcopError(
                f"a sheet spans over {MAX_CELLS:,} cells, the limit. Save it as CSV."
            ) from None
        raise DuckcopError(f"the workbook is damaged or protected by a password ({error}).") from None

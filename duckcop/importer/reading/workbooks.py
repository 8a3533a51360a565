"""Reads the sheets of xlsx, xls, xlsb and ods workbooks."""

import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from duckcop.errors import DuckcopError
from duckcop.importer.reading.model import HEAD_ROWS, Grid, cell_text, columns_of, head_of, listing

MAX_CELLS = 50_000_000
_BATCH_ROWS = 500
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_ODS_VOTES = {"percentage": 1, "float": -1, "currency": -1}


def _xlsx_percent_columns(path: Path, sheet: str) -> set[int]:
    """The columns of an xlsx sheet that show 0.05 as 5%. Calamine gives no formats."""
    from openpyxl import load_workbook

    votes: Counter[int] = Counter()
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cells = load_workbook(file, read_only=True, data_only=True)[sheet]
        cells.reset_dimensions()
        for row in cells.iter_rows(max_row=HEAD_ROWS):
            for index, cell in enumerate(row):
                if cell.value is not None and cell.data_type == "n":
                    votes[index] += 1 if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format) else -1
    return {index for index, vote in votes.items() if vote > 0}


def _ods_percent_columns(path: Path, sheet: str, width: int) -> set[int]:
    """The same for ods, where a percentage is a type of cell."""
    votes: Counter[int] = Counter()
    current, rows = None, 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                current = element.get(f"{_TABLE}name")
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                if current == sheet:
                    start = 0
                    for cell in element:
                        end = min(start + int(cell.get(f"{_TABLE}number-columns-repeated", 1)), width)
                        votes.update(
                            dict.fromkeys(range(start, end), _ODS_VOTES.get(cell.get(_VALUE_TYPE, ""), 0))
                        )
                        start = end
                    if (rows := rows + 1) == HEAD_ROWS:
                        break
                element.clear()
    return {index for index, vote in votes.items() if vote > 0}


def _percent_columns(path: Path, file_format: str, sheet: str, width: int) -> set[int]:
    if file_format == "xlsx":
        return _xlsx_percent_columns(path, sheet)
    return _ods_percent_columns(path, sheet, width) if file_format == "ods" else set()


def _as_percent(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return cell_text(float(Decimal(repr(value)).scaleb(2))) + "%"
    return cell_text(value)


def _text_rows(rows: Sequence[Sequence[object]], percent: set[int]) -> list[list[str]]:
    return [[_as_percent(v) if i in percent else cell_text(v) for i, v in enumerate(row)] for row in rows]


def _choose_sheets(workbook: CalamineWorkbook, wanted: Sequence[str]) -> list[str]:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not wanted:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = {sheet.name.strip().casefold(): sheet.name for sheet in sheets}
    for name in wanted:
        if name.strip().casefold() not in names:
            raise DuckcopError(f"it has no sheet {name!r}. Its sheets are {listing(names.values(), 30)}.")
    return [names[name.strip().casefold()] for name in wanted]


def read_workbook(path: Path, origin: str, wanted: Sequence[str], file_format: str) -> list[Grid]:
    """The named sheets, or else all visible ones."""
    grids = []
    try:
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        for name in _choose_sheets(workbook, wanted):
            sheet = workbook.get_sheet_by_name(name)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
                raise DuckcopError(
                    f"sheet {name!r} spans over {MAX_CELLS:,} cells, the limit. Save it as CSV."
                )
            rows = sheet.to_python(skip_empty_area=False)
            percent = _percent_columns(path, file_format, name, len(rows[0])) if rows else set()
            starts = range(0, len(rows), _BATCH_ROWS)
            columns = columns_of(_text_rows(rows[start : start + _BATCH_ROWS], percent) for start in starts)
            head = head_of(_text_rows(rows[:HEAD_ROWS], percent), len(columns))
            grids.append(Grid(f"{origin}, sheet {name}", Path(origin).stem, head, columns, sheet=name))
    except (CalamineError, KeyError, ValueError, TypeError, SyntaxError) as error:
        raise DuckcopError(f"the workbook is damaged or protected by a password ({error}).") from None
    return grids

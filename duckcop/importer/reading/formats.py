"""Finds the cells of a sheet that show 0.05 as 5%. Calamine, which reads the values, gives no formats."""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

# A row and a column, from 0.
Cell = tuple[int, int]

_BUILT_IN_PERCENT = {9: "0%", 10: "0.00%"}
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
# The types of xlsb records.
_ROW, _FORMAT, _STYLE, _SHEET, _BEGIN_CELL_STYLES, _END_CELL_STYLES = 0, 44, 47, 156, 617, 618
_NUMBER_CELLS = (2, 5, 9)


def _shows_percent(number_format: str) -> bool:
    # A sign that is quoted or escaped is only text, and scales nothing.
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _percent_styles(format_of_style: list[int], formats: dict[int, str]) -> set[int]:
    percent = {number for number, text in (_BUILT_IN_PERCENT | formats).items() if _shows_percent(text)}
    return {style for style, number in enumerate(format_of_style) if number in percent}


def _part(archive: zipfile.ZipFile, source: str, wanted: str) -> str:
    """The member that another points to, by the link's id or by its type, such as styles. Empty if none."""
    members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    folder, name = posixpath.split(source.lower().replace("\\", "/"))
    links = members.get(posixpath.join(folder, "_rels", f"{name}.rels"))
    for link in ElementTree.fromstring(archive.read(links)) if links else ():
        if wanted in (link.get("Id"), link.get("Type", "").rpartition("/")[2]):
            path = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))
            return members.get(path.lstrip("/").lower(), "")
    return ""


def _xlsx(archive: zipfile.ZipFile, workbook: str, sheet: str) -> Iterator[Cell]:
    if not (part := _part(archive, workbook, "styles")):
        return
    styles = ElementTree.fromstring(archive.read(part))
    percent = _percent_styles(
        [int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf")],
        {int(f.get("numFmtId", 0)): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/{*}numFmt")},
    )
    if not percent:
        return
    sheets = ElementTree.fromstring(archive.read(workbook)).iterfind("{*}sheets/{*}sheet")
    links = {one.get("name"): link for one in sheets for key, link in one.items() if key.endswith("}id")}
    row = -1
    with archive.open(_part(archive, workbook, links[sheet])) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.rpartition("}")[2] != "row":
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789").upper()
                column = (
                    sum((ord(c) - 64) * 26**k for k, c in enumerate(letters[::-1])) - 1
                    if letters
                    else column + 1
                )
                if int(cell.get("s") or 0) in percent:
                    yield row, column
            element.clear()


def _varint(file: IO[bytes]) -> int:
    value = 0
    for shift in (0, 7, 14, 21):
        (byte,) = file.read(1)
        value |= (byte & 127) << shift
        if byte < 128:
            break
    return value


def _records(archive: zipfile.ZipFile, member: str) -> Iterator[tuple[int, bytes]]:
    with archive.open(member) as file:
        while file.peek(1):  # type: ignore[attr-defined]
            yield _varint(file), file.read(_varint(file))


def _wide_text(data: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * max(0, struct.unpack_from("<i", data, start)[0])
    return data[start + 4 : end].decode("utf-16-le", "replace"), end


def _xlsb(archive: zipfile.ZipFile, workbook: str, sheet: str) -> Iterator[Cell]:
    if not (part := _part(archive, workbook, "styles")):
        return
    formats, format_of_style, of_cells = {}, [], False
    for kind, data in _records(archive, part):
        if kind == _FORMAT:
            formats[struct.unpack_from("<H", data)[0]] = _wide_text(data, 2)[0]
        elif kind in (_BEGIN_CELL_STYLES, _END_CELL_STYLES):
            of_cells = kind == _BEGIN_CELL_STYLES
        elif kind == _STYLE and of_cells:
            format_of_style.append(struct.unpack_from("<H", data, 2)[0])
    if not (percent := _percent_styles(format_of_style, formats)):
        return
    links = {}
    for kind, data in _records(archive, workbook):
        if kind == _SHEET:
            link, end = _wide_text(data, 8)
            links[_wide_text(data, end)[0]] = link
    row = 0
    for kind, data in _records(archive, _part(archive, workbook, links[sheet])):
        if kind == _ROW:
            row = struct.unpack_from("<I", data)[0]
        elif kind in _NUMBER_CELLS:
            column, style = struct.unpack_from("<II", data)
            if style & 0xFFFFFF in percent:
                yield row, column


def _ods(archive: zipfile.ZipFile, sheet: str, size: Cell) -> Iterator[Cell]:
    """Here a percentage is a type of cell, and equal rows and cells are written once."""
    current, top = None, 0
    with archive.open("content.xml") as file:
        for event, element in ElementTree.iterparse(file, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                current, top = element.get(f"{_TABLE}name"), 0
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                bottom, left = min(top + int(element.get(f"{_TABLE}number-rows-repeated", 1)), size[0]), 0
                for cell in element if current == sheet else ():
                    right = min(left + int(cell.get(f"{_TABLE}number-columns-repeated", 1)), size[1])
                    if cell.get(_VALUE_TYPE) == "percentage":
                        yield from ((row, at) for row in range(top, bottom) for at in range(left, right))
                    left = right
                top = bottom
                element.clear()


def _xls(content: bytes, sheet: str) -> Iterator[Cell]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    formats = {number: one.format_str for number, one in book.format_map.items() if one.format_str}
    if percent := _percent_styles([style.format_key for style in book.xf_list], formats):
        cells = book.sheet_by_name(sheet)
        for row in range(cells.nrows):
            yield from (
                (row, at) for at in range(cells.row_len(row)) if cells.cell_xf_index(row, at) in percent
            )


def percent_cells(content: bytes, file_format: str, sheet: str, size: Cell) -> Iterator[Cell]:
    """Within `size`, which counts the sheet's rows and columns."""
    if file_format == "xls":
        cells = _xls(content, sheet)
    elif file_format == "ods":
        cells = _ods(zipfile.ZipFile(io.BytesIO(content)), sheet, size)
    else:
        archive = zipfile.ZipFile(io.BytesIO(content))
        workbook = (
            _part(archive, "", "officeDocument") or f"xl/workbook.{'bin' if file_format == 'xlsb' else 'xml'}"
        )
        cells = (_xlsb if workbook.endswith(".bin") else _xlsx)(archive, workbook, sheet)
    return ((row, column) for row, column in cells if 0 <= row < size[0] and 0 <= column < size[1])

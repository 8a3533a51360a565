"""Writes one sheet in each workbook format. A cell is text, a number, or a number and its format."""

import io
import struct
import zipfile

import openpyxl
import xlwt

_PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _cells(rows):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            yield row, column, *(cell if isinstance(cell, tuple) else (cell, "General"))


def _saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    for row, column, value, number_format in _cells(rows):
        book.active.cell(row + 1, column + 1, value).number_format = number_format
    return _saved(book)


def xls(rows):
    book = xlwt.Workbook()
    sheet, styles = book.add_sheet("Data"), {}
    for row, column, value, text in _cells(rows):
        sheet.write(row, column, value, styles.setdefault(text, xlwt.easyxf(num_format_str=text)))
    return _saved(book)


def ods(rows):
    lines = [""] * len(rows)
    for row, _, value, number_format in _cells(rows):
        kind = "string" if isinstance(value, str) else "percentage" if number_format[-1] == "%" else "float"
        attribute = "string-value" if kind == "string" else "value"
        lines[row] += f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}"/>'
    spaces = (f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    content = (
        f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
        '<table:table table:name="Data">'
        + "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def _record(kind, *parts):
    def varint(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

    return varint(kind) + varint(len(data := b"".join(parts))) + data


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _links(**targets):
    links = (f'<Relationship Id="{k}" Type="{_OFFICE}/{k}" Target="{v}"/>' for k, v in targets.items())
    return f'<Relationships xmlns="{_PACKAGE}">{"".join(links)}</Relationships>'


def xlsb(rows):
    """The fewest records of [MS-XLSB] that make a sheet."""
    formats = list(dict.fromkeys(cell[3] for cell in _cells(rows)))
    count = struct.pack("<I", len(formats))
    styles = [_record(615, count)]
    styles += [_record(44, struct.pack("<H", 164 + n), _text(text)) for n, text in enumerate(formats)]
    styles += [_record(616), _record(617, count)]
    styles += [_record(47, struct.pack("<HH12x", 0, 164 + n)) for n in range(len(formats))]
    sheet = [_record(129), _record(148, struct.pack("<4I", 0, len(rows), 0, len(rows[0]))), _record(145)]
    for row, column, value, number_format in _cells(rows):
        place = struct.pack("<II", column, formats.index(number_format))
        sheet += [] if column else [_record(0, struct.pack("<I13x", row))]
        is_text = isinstance(value, str)
        sheet += [_record(6, place, _text(value)) if is_text else _record(5, place, struct.pack("<d", value))]
    book = _record(156, struct.pack("<II", 0, 1), _text("worksheet"), _text("Data"))
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": _links(officeDocument="xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": _links(worksheet="worksheets/sheet1.bin", styles="styles.bin"),
            "xl/workbook.bin": _record(131) + _record(143) + book + _record(144) + _record(132),
            "xl/styles.bin": b"".join(styles) + _record(618),
            "xl/worksheets/sheet1.bin": b"".join(sheet) + _record(146) + _record(130),
        }
    )


WRITERS = {"xlsx": xlsx, "xls": xls, "xlsb": xlsb, "ods": ods}

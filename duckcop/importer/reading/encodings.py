"""Finds the encoding of a text file."""

import codecs
import re
from collections.abc import Callable
from typing import IO, NamedTuple

from duckcop.errors import DuckcopError
from duckcop.importer.reading.code_pages import WESTERN, likely_pages
from duckcop.importer.reading.model import UNREADABLE, ReadOptions

Opener = Callable[[], IO[bytes]]

MAX_BYTES = 4 * 2**30
_BLOCK = 2**20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Fixed-width exports end a text with these. Anywhere else, a NUL is damage.
_PADDING = re.compile(r'(?<=[^\W\d])\0{1,64}(?=[,;|\t"\r\n])')


class Encoding(NamedTuple):
    name: str
    errors: str = "strict"
    # Why some bytes were left unread.
    doubt: str | None = None


def _first_fault(opener: Opener, encoding: str) -> tuple[int, bytes] | None:
    """The line and the surrounding block of the first byte that is not of this encoding."""
    decoder = codecs.getincrementaldecoder(encoding)()
    lines = size = 0
    with opener() as file:
        while True:
            block = file.read(_BLOCK)
            size += len(block)
            if size > MAX_BYTES:
                raise DuckcopError(f"it holds over {MAX_BYTES >> 30} GB, the limit for one file. Split it.")
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                return lines + block.count(b"\n", 0, getattr(error, "start", 0)) + 1, block
            if "\0" in text and "\0" in (text := _PADDING.sub("", text)):
                line = lines + text.count("\n", 0, text.index("\0")) + 1
                raise DuckcopError(f"line {line} holds a NUL byte, so the file is damaged or is not text.")
            if not block:
                return None
            lines += text.count("\n")


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return encoding
    return None


def _stray_as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("duckcop_western", _stray_as_western)


def _not_utf8(opener: Opener, line: int, block: bytes, options: ReadOptions, notes: list[str]) -> Encoding:
    _first_fault(opener, "latin-1")  # It takes any byte, and so checks the whole file for size and damage.
    cells = list(dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", block) if not cell.isascii()))[:5000]
    as_utf8 = b" ".join(cells).decode("utf-8", "replace")
    faults = as_utf8.count(UNREADABLE)
    # Bytes of a code page can pass for UTF-8 by chance, but hardly as accented letters or in many words.
    is_mostly_utf8 = len(as_utf8.split()) > 2 or WESTERN.fullmatch(as_utf8.replace(UNREADABLE, ""))
    if is_mostly_utf8 and sum(not c.isascii() for c in as_utf8) - faults >= faults and 0 < faults <= 2:
        notes.append(f"line {line} holds a byte that is not UTF-8, unlike the rest; it is read as cp1252")
        return Encoding("utf-8", "duckcop_western")
    pages = likely_pages(cells or [block], options.known_names())
    if len(pages) == 1 and not _first_fault(opener, pages[0]):
        example = (cells or [block])[0].decode(pages[0], "replace")[:30]
        notes.append(
            f"not UTF-8, so read as {pages[0]}, as in {example!r}; if that is wrong, pass --encoding"
        )
        return Encoding(pages[0])
    likely = ", ".join(pages)
    doubt = f"line {line} is not UTF-8 and its encoding is unclear. Pass --encoding, such as {likely}."
    return Encoding("ascii", "replace", doubt)


def find_encoding(opener: Opener, options: ReadOptions, notes: list[str]) -> Encoding:
    if chosen := options.encoding:
        try:
            b"a".decode(chosen, "ignore")
        except (LookupError, ValueError):
            raise DuckcopError(f"--encoding {chosen!r} is not a known encoding.") from None
    with opener() as file:
        declared = chosen or _marked_encoding(file.read(512))
    fault = _first_fault(opener, declared or "utf-8")
    if fault and declared:
        raise DuckcopError(
            f"line {fault[0]} is not valid {declared}. Name the file's encoding with --encoding."
        )
    if fault:
        return _not_utf8(opener, *fault, options, notes)
    return Encoding(codecs.lookup(declared or "utf-8").name)

"""Finds the encoding of a text file."""

import codecs
import re
from collections.abc import Callable
from typing import IO, NamedTuple

from duckcop.errors import DuckcopError
from duckcop.importer.reading.model import UNREADABLE
from duckcop.importer.reading.words import DATE_WORDS, FIELDS, IDENTIFIER_WORDS, word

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
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "mac_roman",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
]
_WESTERN = re.compile(r"[\x00-\x7f\xa0À-ÏÑ-ÖØ-Üß-ïñ-öø-üŒœ€£¥°©®§«»±·–—‘’“”„…•™]*")


_HEADER_WORDS = FIELDS.union(DATE_WORDS, IDENTIFIER_WORDS)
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


def _spells_header(cells: list[bytes], page: str) -> bool:
    labels = [word(cell.decode(page, "replace")) for cell in cells[:50]]
    is_valid = UNREADABLE not in b" ".join(cells).decode(page, "replace")
    return is_valid and any(not label.isascii() and label in _HEADER_WORDS for label in labels)


def _by_script(content: bytes) -> str | None:
    """The code page in which a few names are well-formed words. Statistics need more text than that."""

    def letters(page: str) -> str:
        return " ".join(re.findall(r"[^\x00-\x7f]+", content.decode(page, "replace")))

    if re.fullmatch("[ぁ-ー一-鿿　-〕（）・ ]+", text := letters("cp932")) and re.search("[ぁ-ヶ]{2}", text):
        return "cp932"
    if re.fullmatch("[가-힣 ]+", letters("euc_kr")):
        # Many Chinese words have such bytes too, but no spaces between them.
        return "cp949" if re.search("[가-힣]{2} [가-힣]{2}", content.decode("euc_kr")) else None
    if re.fullmatch(rb"(?:[\x00-\x7f]|[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+", content):
        return "gb18030" if re.search("[一-鿿]{4}", content.decode("gb18030", "replace")) else None
    text = letters("cp1251")
    vowels = len(re.findall("(?i)[аеёиоуыэюя]", text)) / max(len(text.replace(" ", "")), 1)
    is_russian = all(re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", one) for one in text.split())
    return "cp1251" if is_russian and 0.35 < vowels < 0.6 and re.search("[а-я]{5}", text) else None


def _code_page(cells: list[bytes]) -> list[str]:
    """The one code page that these cells show, or else the likely ones.

    Digits and separators are alike in all of them, so a wrong choice can only garble names.
    """
    telling = [page for page in _CODE_PAGES if _spells_header(cells, page)]
    if len(telling) == 1:
        return telling
    western = b" ".join(cells).decode("cp1252", "replace")
    if _WESTERN.fullmatch(western) and not re.search(r"[À-ÿ]{3}", western):
        return ["cp1252"]

    from charset_normalizer import from_bytes

    guesses = list(from_bytes(b" ".join(cells), cp_isolation=_CODE_PAGES))
    if len(guesses) == 1 or (guesses and guesses[0].coherence > guesses[1].coherence + 0.1):
        return [guesses[0].encoding]
    if page := _by_script(b",".join(cells)):
        return [page]
    return [guess.encoding for guess in guesses[:4]] or ["cp1252", "cp1251", "gb18030", "cp932"]


def _not_utf8(opener: Opener, line: int, block: bytes, notes: list[str]) -> Encoding:
    _first_fault(opener, "latin-1")  # It takes any byte, and so checks the whole file for size and damage.
    cells = list(dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", block) if not cell.isascii()))[:5000]
    as_utf8 = b" ".join(cells).decode("utf-8", "replace")
    faults = as_utf8.count(UNREADABLE)
    # Bytes of a code page can pass for UTF-8 by chance, but hardly as accented letters or in many words.
    is_mostly_utf8 = len(as_utf8.split()) > 2 or _WESTERN.fullmatch(as_utf8.replace(UNREADABLE, ""))
    if is_mostly_utf8 and sum(not c.isascii() for c in as_utf8) - faults >= faults and 0 < faults <= 2:
        notes.append(f"line {line} holds a byte that is not UTF-8, unlike the rest; it is read as cp1252")
        return Encoding("utf-8", "duckcop_western")
    pages = _code_page(cells or [block])
    if len(pages) == 1 and not _first_fault(opener, pages[0]):
        notes.append(f"not UTF-8, so read as {pages[0]}; if names look wrong, pass --encoding")
        return Encoding(pages[0])
    likely = ", ".join(pages)
    doubt = f"line {line} is not UTF-8 and its encoding is unclear. Pass --encoding, such as {likely}."
    return Encoding("ascii", "replace", doubt)


def find_encoding(opener: Opener, chosen: str | None, notes: list[str]) -> Encoding:
    if chosen:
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
    return _not_utf8(opener, *fault, notes) if fault else Encoding(codecs.lookup(declared or "utf-8").name)

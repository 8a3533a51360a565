"""Finds the encoding of a text file."""

import codecs
import re
from collections.abc import Callable
from typing import IO

from duckcop.errors import DuckcopError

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
            if "\0" in text:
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


def _code_page(block: bytes, line: int) -> str:
    """Digits and separators are alike in all code pages, so a wrong choice can only garble names."""
    words = (
        b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", block[:200_000])))
        or block
    )
    as_utf8 = words.decode("utf-8", "replace")
    faults = as_utf8.count("\ufffd")
    if sum(not c.isascii() for c in as_utf8) - faults >= faults > 0 and faults <= 2 < len(as_utf8.split()):
        raise DuckcopError(
            f"line {line} holds a byte that is not UTF-8, unlike the rest. Mend it, or pass --encoding."
        )
    western = words.decode("cp1252", "replace")
    if _WESTERN.fullmatch(western) and not re.search(r"[À-ÿ]{3}", western):
        return "cp1252"

    from charset_normalizer import from_bytes

    guesses = list(from_bytes(words, cp_isolation=_CODE_PAGES))
    if len(guesses) == 1 or (guesses and guesses[0].coherence > guesses[1].coherence + 0.1):
        return guesses[0].encoding
    likely = ", ".join(guess.encoding for guess in guesses[:4]) or "cp1252, cp1251, gb18030, cp932"
    raise DuckcopError(
        f"line {line} is not UTF-8 and its encoding is unclear. Pass --encoding, such as {likely}."
    )


def find_encoding(opener: Opener, chosen: str | None, notes: list[str]) -> str:
    """An encoding that decodes the whole file."""
    if chosen:
        try:
            b"a".decode(chosen, "ignore")
        except (LookupError, UnicodeError):
            raise DuckcopError(f"--encoding {chosen!r} is not a known encoding.") from None
    with opener() as file:
        declared = chosen or _marked_encoding(file.read(512))
    encoding = declared or "utf-8"
    fault = _first_fault(opener, encoding)
    if fault and not declared:
        encoding = _code_page(fault[1], fault[0])
        notes.append(f"not UTF-8, so read as {encoding}; if names look wrong, pass --encoding")
        fault = _first_fault(opener, encoding)
    if fault:
        raise DuckcopError(
            f"line {fault[0]} is not valid {encoding}. Name the file's encoding with --encoding."
        )
    return codecs.lookup(encoding).name

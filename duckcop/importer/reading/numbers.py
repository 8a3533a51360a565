"""Reads columns of numbers, whatever their decimal mark, grouping, sign and decoration."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckcop.errors import DuckcopError
from duckcop.importer.reading.model import ReadOptions, texts
from duckcop.importer.reading.words import CURRENCY_PATTERN, MISSING_MARKS

_SAMPLE_SIZE = 48
_MONEY = rf"(?:(?:{CURRENCY_PATTERN})\s?)?"
_LOOKS_LIKE_NUMBER = re.compile(
    rf"'?\(?[-+−–]?\s?{_MONEY}[-+−(]?[.,]?\d(?:[\d.,'’\s]*\d)?\.?(?:[eE][-+]?\d+)?"
    rf"\s?(?:%|bps?|K|(?<=[.,]\d)[MB]|(?<=[.,]\d\d)[MB]|{CURRENCY_PATTERN})?[-)]?|[-+]?(?i:inf(?:inity)?)"
)
_UNIT_SUFFIXES = {"percent": r" ?%\)?$", "bp": r" ?bps?\)?$"}
# Applied in turn, these leave a sign, digits, marks and an exponent.
_UNDECORATE = (
    (r"[−–]", "-"),
    (rf"^'|^([-+(]?) ?(?:{CURRENCY_PATTERN}) ?", r"\1"),
    (rf" ?(?:%|bps?|{CURRENCY_PATTERN})(\)?)$", r"\1"),
    (r"^\(([\d.,' ]+)\)$", r"-\1"),
    (r"^([\d.,' ]+)-$", r"-\1"),
    (r"^([-+]) ", r"\1"),
    (r"[ '’](\d{3})", r"\1"),
    (r"(\d) ?K$", r"\1e3"),
    (r"([.,]\d+) ?M$", r"\1e6"),
    (r"([.,]\d+) ?B$", r"\1e9"),
)
_BARE = r"^[-+]?[\d.,]+(?:[eE][-+]?\d+)?$"
_EITHER_WAY = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
# Marks such as 'estimated' or 'provisional' after a value, or after the sign for no value.
_FLAG = r" [bcdefimnprsuxz]{1,3}| ?[EPRepr]| ?\([A-Za-z]{1,2}\)| ?\[[A-Za-z]\]| ?[*†‡]{1,3}"
_FLAGGED = rf"^(.*[\d%)]|:|\.\.)(?:{_FLAG})$"
_UNIT_NOT_FLAG = r"\d (?:bps?|m[mn]|bn|mrd|pc|pp|cr)$"
# How cell_text writes a typed number.
_TYPED = r"^-?\d+\.\d+e(?:0|[-+]\d\d+)$"


def _valid(decimal: str) -> str:
    group = "," if decimal == "." else r"\."
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return rf"^[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"


class Numbers(NamedTuple):
    """NaN where a value is missing, and for each unit that cells spell out, which cells do."""

    values: np.ndarray
    units: dict[str, np.ndarray]
    # The first cell with a flag beside its value.
    flagged: str | None = None


def looks_like_number(text: str) -> bool:
    return bool(_LOOKS_LIKE_NUMBER.fullmatch(text))


def _matches(column: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(column, pattern).fill_null(False).to_numpy())


def without_flag(text: str) -> str:
    found = re.match(_FLAGGED, text)
    return found[1] if found and not re.search(_UNIT_NOT_FLAG, text) else text


def _undecorated(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, dict[str, np.ndarray]]:
    if pc.all(pc.match_substring_regex(cells, _BARE), min_count=0).as_py():
        return cells, {}
    cells = pc.utf8_normalize(cells, "NFKC")
    units = {
        unit: marked for unit, suffix in _UNIT_SUFFIXES.items() if (marked := _matches(cells, suffix)).any()
    }
    for pattern, replacement in _UNDECORATE:
        if _matches(cells, pattern).any():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells, units


def _proven_marks(cells: pa.ChunkedArray) -> set[str]:
    """The decimal marks without which some cell is no number."""
    point, comma = _matches(cells, _valid(".")), _matches(cells, _valid(","))
    written = ~_matches(cells, _TYPED)
    return {mark for mark, only in ((".", point & ~comma & written), (",", comma & ~point)) if only.any()}


class NumberReader:
    """Reads the columns of one table. A column that leaves its decimal mark open follows the others."""

    def __init__(self, columns: list[pa.ChunkedArray], options: ReadOptions, comma_country: bool) -> None:
        self._columns = columns
        self._decimal = options.decimal
        self._comma_country = comma_country
        self._marks = MISSING_MARKS | {mark.strip().lower() for mark in options.missing}
        self._mark_array = pa.array(sorted(self._marks))
        self._missing_numbers = list(_floats(options.missing))

    def is_missing(self, text: str) -> bool:
        return text.strip().lower() in self._marks

    def _present(self, column: pa.ChunkedArray) -> pa.ChunkedArray:
        """Trimmed text, with NULL for missing values."""
        cells = pc.utf8_trim_whitespace(column.cast(pa.string()))
        return pc.if_else(pc.is_in(pc.ascii_lower(cells), self._mark_array), None, cells)

    def sample(self, column: pa.ChunkedArray) -> list[str]:
        """Some cells from all over the column that are not missing; none only if all are missing."""
        found = [text.strip() for text in texts(_spread(column)) if not self.is_missing(text)]
        if len(found) < min(len(column), _SAMPLE_SIZE) / 4:
            found = texts(_spread(self._present(column).drop_null()))
        # Whole numbers that all have a letter are more likely terms, such as '3 m'.
        if not any(looks_like_number(text) or re.match(r"[-+]?\d+[.,]\d|:|\.\.", text) for text in found):
            return found
        bare = (text if text[-1:].isdigit() else without_flag(text) for text in found)
        return [text for text in bare if not self.is_missing(text)]

    @cached_property
    def table_marks(self) -> set[str]:
        """The decimal marks that some cell of the table proves."""
        cells = [text for column in self._columns for text in self.sample(column) if looks_like_number(text)]
        return _proven_marks(_undecorated(pa.chunked_array([cells], pa.string()))[0])

    def _decimal_mark(self, cells: pa.ChunkedArray, where: Callable[[int], str]) -> str:
        proven = _proven_marks(_spread(cells)) or _proven_marks(cells)
        if proven:
            # With both, the cells of the rarer kind are then reported as unreadable.
            return max(sorted(proven), key=lambda mark: _matches(_spread(cells), _valid(mark)).sum())
        doubtful = np.flatnonzero(_matches(cells, _EITHER_WAY))
        if not doubtful.size:
            return "."
        if len(self.table_marks) == 1:
            return next(iter(self.table_marks))
        # 4.125 is an ordinary yield, unless the file looks continental or the column also holds such as 987.
        suspect = self._comma_country or self.table_marks or _matches(cells, r",|^-?\d{3}$").any()
        if not suspect:
            return "."
        text = cells[int(doubtful[0])].as_py()
        raise DuckcopError(
            f"{where(int(doubtful[0]))}: {text!r} is ambiguous: it can be {re.sub('[.,]', '', text)} or "
            f"{text.replace(',', '.')}. Name the decimal mark with --decimal . or --decimal ,"
        )

    def read(self, column: pa.ChunkedArray, where: Callable[[int], str]) -> Numbers:
        """`where` names a cell of the column for a message."""
        if pa.types.is_floating(column.type):
            numbers = Numbers(column.to_numpy(), {})
        else:
            numbers = self._read_text(column, where)
        if (infinite := np.flatnonzero(np.isinf(numbers.values))).size:
            if np.inf not in self._missing_numbers and -np.inf not in self._missing_numbers:
                raise self._unreadable(column, int(infinite[0]), where, "is not a finite number")
        if self._missing_numbers:
            dropped = np.isin(numbers.values, self._missing_numbers) | np.isinf(numbers.values)
            return numbers._replace(values=np.where(dropped, np.nan, numbers.values))
        return numbers

    def _read_text(self, column: pa.ChunkedArray, where: Callable[[int], str]) -> Numbers:
        cells = self._present(column)
        if self._decimal == "." or (self._decimal is None and _proves_point(texts(_spread(cells)))):
            try:
                return Numbers(cells.cast(pa.float64()).to_numpy(), {})
            except pa.ArrowInvalid:
                pass  # Some cell is decorated or wrong.
        flagged = _matches(cells, _FLAGGED)
        if flagged.any():
            flagged = flagged & ~_matches(cells, _UNIT_NOT_FLAG)
            cells = self._present(
                pc.if_else(flagged, pc.replace_substring_regex(cells, _FLAGGED, r"\1"), cells)
            )
        cells, units = _undecorated(cells)
        decimal = self._decimal or self._decimal_mark(cells, where)
        typed = _matches(cells, _TYPED) if decimal == "," else np.zeros(len(cells), bool)
        bad = np.flatnonzero(cells.is_valid().to_numpy() & ~typed & ~_matches(cells, _valid(decimal)))
        if bad.size:
            index = int(bad[0])
            marked = re.match(_BARE, cells[index].as_py())
            problem = f"is not a number with the decimal mark {decimal!r}" if marked else "is not a number"
            raise self._unreadable(column, index, where, problem)
        plain = pc.replace_substring(cells, "," if decimal == "." else ".", "")
        if decimal == ",":
            plain = pc.if_else(typed, cells, pc.replace_substring(plain, ",", "."))
        values = plain.cast(pa.float64()).to_numpy()
        flagged = flagged & ~np.isnan(values)
        if not flagged.any():
            return Numbers(values, units)
        # Some letters also stand for millions, billions, cents or pence, as the other values' size shows.
        sizes = np.abs(values)
        others = sizes[~flagged & (sizes >= 0)]
        fitting = (sizes >= others.min(initial=np.inf) / 10) & (sizes <= others.max(initial=0) * 10)
        letters = r" [mbc]| ?\([MBKmbk]\)" + (r"|p" if others.size else "")
        doubtful = flagged & ~fitting & _matches(column, rf"\d(?:{letters})\s*$")
        if doubtful.any():
            raise self._unreadable(column, int(doubtful.argmax()), where, "has a letter that may scale it")
        return Numbers(values, units, str(column[int(flagged.argmax())]).strip())

    @staticmethod
    def _unreadable(
        column: pa.ChunkedArray, index: int, where: Callable[[int], str], problem: str
    ) -> DuckcopError:
        text = str(column[index].as_py()).strip()[:80]
        return DuckcopError(
            f"{where(index)}: {text!r} {problem}. Correct it, or skip it with --missing={text!r}."
        )


def _proves_point(cells: list[str]) -> bool:
    return any("." in text and not re.match(_EITHER_WAY, text) for text in cells)


def _spread(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if len(column) <= _SAMPLE_SIZE:
        return column
    rows = np.linspace(0, len(column) - 1, _SAMPLE_SIZE).astype(int)
    if column.num_chunks == 1:
        return column.take(rows)
    # take() would first join the chunks, copying the whole column.
    return pa.chunked_array([[column[row].as_py() for row in rows]], column.type)


def is_ambiguous(text: str) -> bool:
    """Whether the one mark in a number can group thousands or start the decimals."""
    return bool(re.match(_EITHER_WAY, re.sub(r"^\D+|\D+$", "", text)))


def _floats(marks: Iterable[str]) -> Iterable[float]:
    for mark in marks:
        try:
            yield float(mark)
        except ValueError:
            continue

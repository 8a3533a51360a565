"""Works out from the header rows which columns to read, and what to call them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from duckcop.errors import DuckcopError
from duckcop.importer.reading import words
from duckcop.importer.reading.dates import is_date
from duckcop.importer.reading.model import ReadOptions, Table, listing
from duckcop.importer.reading.numbers import looks_like_number
from duckcop.importer.reading.words import is_date_word, word

_MOST_FIELDS = 80


@dataclass(frozen=True)
class Heading:
    """What a column holds. Either part may be empty: 'Close' names no instrument, and 'DGS10' no field."""

    index: int
    instrument: str
    field: str = ""
    # Set when other fields of the instrument are read too.
    needs_field: bool = False

    @property
    def label(self) -> str:
        return self.field or self.instrument

    def name(self, *prefix: str) -> str:
        return " ".join(filter(None, (*prefix, self.instrument, self.field if self.needs_field else "")))


def _field_word(label: str) -> str:
    """'4. close' and 'Close (USD)' are both 'close'."""
    return word(re.sub(r"^\d\. |\s*[(\[].*[)\]]$", "", label))


def _is_field_row(labels: list[str]) -> bool:
    fields = [_field_word(label) for label in labels]
    if "obsvalue" in fields or (len(fields) == 1 and fields[0] in words.MEASURE_WORDS):
        return True
    known = sum(field in words.FIELDS for field in fields)
    has_main = any(field in words.MAIN_FIELDS for field in fields)
    # Among hundreds of tickers, some spell such words as OPEN, LOW and NAV.
    has_range = len(words.RANGE_FIELDS.intersection(fields)) >= 2 and len(set(fields)) <= _MOST_FIELDS
    return has_main and (2 * known >= len(fields) or has_range)


def _is_plain_price_file(fields: Iterable[str]) -> bool:
    """Whether the price is what the table is about, and its unknown columns only describe it."""
    names = set(fields)
    return len(words.RANGE_FIELDS & names) >= 2 or not names.isdisjoint(words.DATABASE_PRICE_FIELDS)


def _filled(row: list[str], indices: list[int]) -> list[str]:
    """Labels with merged cells spread to the right."""
    spread, last = [], ""
    for cell in row:
        last = cell or last
        spread.append(last)
    return [spread[index] for index in indices]


def _could_name(labels: list[str]) -> bool:
    return not all(
        not cell or words.is_unit(cell) or is_date(cell) or looks_like_number(cell) for cell in labels
    )


def main_row(table: Table) -> list[str]:
    """The row that labels the columns, as opposed to titles, units and descriptions."""
    if table.name_row is not None:
        return table.header[table.name_row]
    rows = [row for row in table.header if any(cell for i, cell in enumerate(row) if i != table.date_index)]
    for row in reversed(rows):
        if is_date_word(row[table.date_index]):
            return row
    rows = [row for row in rows if _could_name(row)] or rows
    return max(reversed(rows), key=lambda row: sum(map(bool, row)), default=[""] * len(table.columns))


def _identifier_row(table: Table, rows: list[list[str]], indices: list[int]) -> list[str] | None:
    """The row marked 'Ticker', 'Series ID' or the like."""
    marked = [
        row for row in rows if word(row[table.date_index]) in words.IDENTIFIER_WORDS and row[indices[0]]
    ]
    return min(
        marked, key=lambda row: words.IDENTIFIER_WORDS.index(word(row[table.date_index])), default=None
    )


def _shortest(candidates: list[list[str]]) -> list[str] | None:
    """Of tickers and descriptions, the tickers."""
    return min(candidates, key=lambda labels: (-len(set(labels)), sum(map(len, labels))), default=None)


def _instruments(table: Table, indices: list[int], fields: list[str]) -> list[str]:
    """The instrument of each column, given that another row holds the fields."""
    date = table.date_index
    rows = [row for row in table.header if not _is_field_row([row[index] for index in indices])]
    if marked := _identifier_row(table, rows, indices):
        return _filled(marked, indices)
    repeated = len(set(fields)) < len(fields)
    candidates = []
    for row in rows:
        labels = [row[index] for index in indices]
        if all(labels) and (not row[date] or is_date_word(row[date]) or (repeated and len(set(labels)) > 1)):
            candidates.append(labels)
        elif (repeated and any(labels)) or (table.beside_others and sum(map(bool, row)) == 1):
            candidates.append(_filled(row, indices))
    candidates = [
        labels for labels in candidates if all(labels) and (_could_name(labels) or labels[0].isdigit())
    ]
    return _shortest(candidates) or [""] * len(indices)


def _names(table: Table, indices: list[int]) -> list[str]:
    date = table.date_index
    main = main_row(table)
    names = [main[index] for index in indices]
    if table.name_row is None and not is_date_word(main[date]):
        complete = [row for row in table.header if all(row[index] for index in indices)]
        unlabelled = [[row[index] for index in indices] for row in complete if not row[date]]
        if marked := _identifier_row(table, complete, indices):
            names = [marked[index] for index in indices]
        elif shortest := _shortest([labels for labels in unlabelled if _could_name(labels)]):
            names = shortest if len(set(shortest)) >= len(set(names)) else names
    if table.beside_others and len(indices) == 1 and not names[0]:
        return [next((row[date] for row in table.header if row[date] and not is_date_word(row[date])), "")]
    if len(set(names)) < len(names) and all(names):
        # Two levels, such as countries over tenors.
        for row in reversed(table.header):
            groups = _filled(row, indices)
            joined = [f"{group} {name}" for group, name in zip(groups, names, strict=True)]
            if len(set(joined)) == len(joined) and _could_name(groups):
                return groups if len(set(names)) == 1 else joined
    return names


def _split_name(index: int, name: str) -> Heading:
    """'AAPL.Close' and 'Adj Close_AAPL' hold an instrument and a field."""
    splits = []
    for mark in re.finditer(r"[ ._:|/,-]+", name):
        left, right = name[: mark.start()].strip("('"), name[mark.end() :].strip("')")
        splits += [
            Heading(index, a, b) for a, b in ((left, right), (right, left)) if a and word(b) in words.FIELDS
        ]
    return max(splits, key=lambda heading: len(heading.field), default=Heading(index, name))


def read_headings(table: Table, indices: list[int]) -> list[Heading]:
    """A heading for each of these columns of values."""
    rows = table.header if table.name_row is None else [table.header[table.name_row]]
    main = main_row(table)
    for row in (main, *reversed(rows)):
        fields = [row[index] for index in indices]
        if all(fields) and _is_field_row(fields):
            instruments = _instruments(table, indices, fields)
            return [Heading(*parts) for parts in zip(indices, instruments, fields, strict=True)]
    names = _names(table, indices)
    split = [_split_name(index, name) for index, name in zip(indices, names, strict=True)]
    # 'High Yield' alone is a name; only a close beside an open, high or low marks an instrument's fields.
    priced = {heading.instrument for heading in split if word(heading.field) in words.PRICE_FIELDS}
    priced &= {heading.instrument for heading in split if word(heading.field) in words.RANGE_FIELDS}
    return [
        h if h.instrument in priced else Heading(h.index, name) for h, name in zip(split, names, strict=True)
    ]


def one_measure(table: Table, indices: list[int], options: ReadOptions) -> list[Heading] | None:
    """For a long table, or a lone column: its price or its return, if the rest are attributes of the rows."""
    labels = main_row(table)
    fields = {index: _field_word(labels[index]) for index in indices}
    wants_prices = word(options.kind or "") in ("stock", "equityindex")
    if options.returns:
        ranking = words.RETURN_FIELDS
    elif wants_prices or _is_plain_price_file(fields.values()):
        ranking = words.PRICE_FIELDS
    else:
        return None
    if options.columns or set(ranking).isdisjoint(fields.values()):
        return None
    return [Heading(index, "", labels[index]) for index in indices if fields[index] in ranking]


def _default_fields(group: list[Heading], empty: set[int], returns: bool) -> list[Heading]:
    """Of one instrument's columns: the best price, and unless it is a plain price file, the unknown ones."""
    fields = {heading: _field_word(heading.field) for heading in group}
    ranking = (words.RETURN_FIELDS if returns else ()) + words.MAIN_FIELDS
    main = [heading for heading in group if fields[heading] in ranking]
    if not main or len(group) == 1:
        return [replace(heading, needs_field=len(group) > 1) for heading in group]
    best = min(main, key=lambda heading: (heading.index in empty, ranking.index(fields[heading])))
    twins = [heading for heading in main if fields[heading] == fields[best]]
    if _is_plain_price_file(fields.values()) or fields[best] == "obsvalue":
        others = []
    else:
        others = [heading for heading in group if fields[heading] not in words.FIELDS]
    if len(twins) > 1:
        return [replace(heading, needs_field=True) for heading in twins + others]
    return [best, *(replace(heading, needs_field=True) for heading in others)]


def _wanted(headings: list[Heading], table: Table, label: str) -> list[Heading]:
    def labels(heading: Heading) -> list[str]:
        return [heading.instrument, heading.field, *(row[heading.index] for row in table.header)]

    return (
        [heading for heading in headings if label in labels(heading)]
        or [heading for heading in headings if word(label) and word(label) in map(word, labels(heading))]
        or [heading for heading in headings if label == str(table.positions[heading.index])]
    )


def choose_headings(
    headings: list[Heading], table: Table, options: ReadOptions, empty: set[int]
) -> list[Heading]:
    """The columns that the user asked for, or else the default field of each instrument."""
    groups = defaultdict(list)
    for heading in headings:
        groups[heading.instrument if heading.field else heading.index].append(heading)
    returns = bool(options.returns)
    defaults = [heading for group in groups.values() for heading in _default_fields(group, empty, returns)]
    if not options.columns:
        return sorted(defaults, key=lambda heading: heading.index)
    chosen: dict[int, Heading] = {}
    for label in options.columns:
        found = [h for h in defaults if h.instrument == label] or _wanted(headings, table, label)
        if not found and not table.beside_others:
            known = listing(dict.fromkeys(heading.label for heading in headings), 20)
            raise DuckcopError(
                f"--column: there is no column of numbers called {label!r}. There are {known}."
            )
        chosen |= {heading.index: heading for heading in found}
    counts = Counter(heading.instrument for heading in chosen.values())
    return [replace(heading, needs_field=counts[heading.instrument] > 1) for heading in chosen.values()]


def is_price(heading: Heading) -> bool:
    return _field_word(heading.field) in words.PRICE_FIELDS


def has_signed_midpoints(heading: Heading) -> bool:
    return _field_word(heading.label) in words.SIGNED_PRICE_FIELDS


def header_unit(table: Table, heading: Heading) -> str | None:
    """The unit that the header states for this column."""
    cells = [row[heading.index] for row in table.header]
    # A comma cuts the title 'Returns, in percent' in two, though it speaks of every column.
    cells += [
        row[1]
        for row in table.header
        if " " in row[0] and row[1:2] and row[1].startswith("in ") and not any(row[2:])
    ]
    units = {
        words.stated_unit(cell) for cell in cells if cell != heading.instrument or not words.is_unit(cell)
    }
    units.discard(None)
    return units.pop() if len(units) == 1 else None

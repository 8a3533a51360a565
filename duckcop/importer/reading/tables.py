"""Reads the series of one dated table, wide or long."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial, reduce

import numpy as np
import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.importer.reading import words
from duckcop.importer.reading.body import Roles, are_bars, check_undated_rows, find_roles
from duckcop.importer.reading.dates import NO_DATE, read_dates, spelling
from duckcop.importer.reading.headers import (
    Heading,
    choose_headings,
    has_signed_midpoints,
    header_unit,
    is_price,
    main_row,
    one_measure,
    read_headings,
)
from duckcop.importer.reading.keys import Key, find_key, is_share_class, joined, key_of, shared_names, slots
from duckcop.importer.reading.layout import find_column
from duckcop.importer.reading.model import (
    EPOCH,
    UNREADABLE,
    Grid,
    NoTableError,
    ReadOptions,
    Series,
    Table,
    listing,
    texts,
    to_date,
)
from duckcop.importer.reading.numbers import NumberReader, Numbers

_PLACEHOLDERS = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


def _today() -> int:
    return (datetime.date.today() - EPOCH).days


class TableReader:
    def __init__(self, table: Table, grid: Grid, options: ReadOptions, notes: list[str]) -> None:
        self.table, self.grid, self.options, self.notes = table, grid, options, notes
        self.labels = main_row(table)
        self.all_days = read_dates(table.columns[table.date_index], options.date_format, notes)
        self.dated = self.all_days != NO_DATE
        self.days, self.columns = self.all_days, table.columns
        if not self.dated.all():
            mask = pa.array(self.dated)
            self.days, self.columns = self.days[self.dated], [column.filter(mask) for column in table.columns]
        first_date = spelling(str(self.columns[table.date_index][0])) if len(self.days) else None
        comma_country = grid.separator == ";" or bool(first_date and first_date.dotted)
        self.numbers = NumberReader(self.columns, options, comma_country)

    def _row(self, index: int) -> int:
        return self.table.first_row + int(np.flatnonzero(self.dated)[index])

    def _column_name(self, column: int) -> str:
        labels = (row[column] for row in (self.labels, *self.table.header))
        return next(filter(None, labels), str(self.table.positions[column]))

    def _cell(self, column: int, index: int) -> str:
        if self.table.rearranged:
            return f"{self._column_name(column)!r} on {to_date(self.days[index])}"
        return f"row {self._row(index)}, column {self._column_name(column)!r}"

    def _check_encoding(self) -> None:
        """Bytes of an unknown encoding do no harm in a title or footer."""
        if self.grid.encoding_doubt and any(
            UNREADABLE in "".join([label, *texts(column)])
            for label, column in zip(self.labels, self.columns, strict=True)
        ):
            raise DuckcopError(self.grid.encoding_doubt)

    def read(self) -> list[Series]:
        table, options = self.table, self.options
        self._check_encoding()
        roles = find_roles(
            table, self.columns if len(self.days) else table.columns, self.labels, self.numbers
        )
        given = [
            find_column(name, table.header, table.positions, "--series-column")
            for name in options.series_column
        ]
        # Asking for a column overrules its look: a cell that is no number is then reported.
        asked = [index for index in roles.others if self.labels[index] in options.columns]
        values = sorted(index for index in roles.values + asked if index not in given)
        self.notes += check_undated_rows(table, self.all_days, roles, values, self.numbers)
        if not len(self.days) or not set(values) - roles.empty:
            if table.beside_others:
                self.notes.append(f"no values beside the dates in column {table.positions[table.date_index]}")
                return []
            text = [f"{self._column_name(index)}: {sample[0][:30]}" for index, sample in roles.others.items()]
            raise NoTableError(
                "it has dates but no numbers" + (f", only text ({listing(text, 3)})." if text else ".")
            )
        self._check_is_history(values)
        if given:
            key, used = reduce(joined, (key_of(self.columns[index]) for index in given)), given
        else:
            others = {index: sample for index, sample in roles.others.items() if index not in asked}
            key, used = find_key(self.columns, self.labels, others, self.days)
        headings = read_headings(table, values)
        is_lone_return = options.returns and len(values) == 1 and not headings[0].field
        narrowed = (
            one_measure(table, values, options) if used or is_lone_return else self._close_of_bars(headings)
        )
        chosen = choose_headings(narrowed or headings, table, options, roles.empty)
        self._check_names(chosen, headings)
        unread = {*values, *roles.others} - {heading.index for heading in chosen} - set(used)
        if unread and not options.columns:
            labels = {heading.index: heading.label for heading in headings}
            names = dict.fromkeys(labels.get(index) or self._column_name(index) for index in sorted(unread))
            self.notes.append(f"columns not read: {listing(names)}")
        self._note_doubts(key, used, roles)
        if used and is_share_class(key, self.labels):
            key = key._replace(names=[f"{self.grid.default_name or ''} {name}".strip() for name in key.names])
        if not used and len(chosen) == 1:
            for index, sample in roles.others.items():
                if 1 < len(set(sample)) <= len(sample) / 2 and not words.is_remark(self._column_name(index)):
                    self.notes.append(
                        f"if {self._column_name(index)!r} names series, pass it to --series-column"
                    )
        unit_column = next((i for i in roles.others if words.word(self.labels[i]) in words.UNIT_WORDS), None)
        units = None if unit_column is None else key_of(self.columns[unit_column])
        groups = self._groups(key)
        named_by_key = bool(used) and len(chosen) == 1
        return [
            one
            for heading in chosen
            for one in self._series(heading, groups, bool(used), named_by_key, units)
        ]

    def _check_is_history(self, values: list[int]) -> None:
        """Refuses the maturities of a curve on one day, which lie far apart, often ever further."""
        steps, label = np.diff(np.unique(self.days)), self._column_name(self.table.date_index)
        if self.options.date_column or not steps.size or np.median(steps) <= 7:
            return
        # Over 1M, 3M and 1Y, 'Maturity' labels its row and not the dates below it.
        labels_row = all(re.search(r"\d", self.labels[index]) for index in values)
        widens = steps.size > 2 and steps[-1] > 3 * steps[0] and self.days.max() > _today() + 366
        if widens or (words.is_maturity(label) and not labels_row):
            raise NoTableError(
                f"the dates under {label!r} seem to be the maturities of a curve on one day, not a history. "
                f"If they are the days of the quotes, pass --date-column {label!r}."
            )

    def _close_of_bars(self, headings: list[Heading]) -> list[Heading] | None:
        if (
            len(headings) < 4
            or self.options.columns
            or len(self.options.name) > 1
            or any(h.label for h in headings)
        ):
            return None
        if not are_bars(
            *(
                self.numbers.read(self.columns[h.index], partial(self._cell, h.index)).values
                for h in headings[:4]
            )
        ):
            return None
        position = self.table.positions[headings[3].index]
        self.notes.append(
            f"no header, but the columns are an open, high, low and close; column {position} is read"
        )
        return [headings[3]]

    def _note_doubts(self, key: Key, used: list[int], roles: Roles) -> None:
        if self.days.max() > _today() + 1:
            self.notes.append(
                f"the dates reach into the future, up to {to_date(self.days.max())}; "
                "check that they are the days of the quotes"
            )
        for index in roles.others:
            if used and index not in used and words.word(self.labels[index]) in words.PERMANENT_IDENTIFIERS:
                if shared := shared_names(key, self.columns[index]):
                    self.notes.append(
                        f"{listing(shared)}: more than one {self.labels[index]}, so perhaps several "
                        f"securities; --series-column {self.labels[index]} keeps them apart"
                    )

    def _unsigned(self, heading: Heading, numbers: Numbers) -> Numbers:
        if not (numbers.values <= 0).any():
            return numbers
        self.notes.append(
            f"in {heading.label!r}, a minus marks a bid/ask midpoint and is dropped; 0 is no price"
        )
        return numbers._replace(values=np.where(numbers.values == 0, np.nan, np.abs(numbers.values)))

    def _check_names(self, chosen: list[Heading], headings: list[Heading]) -> None:
        nameless = [heading for heading in chosen if not heading.label]
        if nameless and any(heading.label for heading in headings):
            raise DuckcopError(
                f"column {self.table.positions[nameless[0].index]} has numbers but no name. "
                "If numbers hold the separator, as in 1,234.5, they need quotes. "
                "Otherwise name the column, or choose others with --column."
            )
        counts = Counter(heading.name() for heading in chosen if heading.label)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise DuckcopError(
                f"several columns are called {listing(repeated)}. Rename them, choose the row of names with "
                "--header-row, or choose one by its number with --column."
            )

    def _groups(self, key: Key) -> list[tuple[str, np.ndarray]]:
        """The rows of each series, by date."""
        order = np.argsort(slots(key.codes, self.days), kind="stable").astype(np.int32)
        ends = np.cumsum(np.bincount(key.codes, minlength=len(key.names)))
        return list(zip(key.names, np.split(order, ends[:-1]), strict=True))

    def _series(
        self,
        heading: Heading,
        groups: list[tuple[str, np.ndarray]],
        is_long: bool,
        alone: bool,
        units: Key | None,
    ) -> Iterator[Series]:
        numbers = self.numbers.read(self.columns[heading.index], partial(self._cell, heading.index))
        if (placeholders := numbers.values[np.isin(numbers.values, _PLACEHOLDERS)]).size:
            mark = f"{placeholders[0]:g}"
            self.notes.append(f"{mark} is read as a value; if it marks missing ones, pass --missing={mark}")
        if numbers.flagged and not any(note.startswith("flags") for note in self.notes):
            self.notes.append(f"flags beside values are dropped, as in {numbers.flagged!r}")
        if has_signed_midpoints(heading) and not self.options.returns:
            numbers = self._unsigned(heading, numbers)
        unit = header_unit(self.table, heading)
        for key, all_rows in groups:
            rows = all_rows[~np.isnan(numbers.values[all_rows])]
            if is_long and not key:
                if rows.size:
                    raise DuckcopError(
                        f"row {self._row(rows.min())} has a value but no series name. "
                        "Fill it in, or name another column with --series-column."
                    )
                continue
            # In a long table the only column of values adds nothing to the names.
            name = key if alone else heading.name(key)
            if (
                heading.needs_field
                and not (key or heading.instrument)
                and words.word(heading.field) in words.FIELDS
            ):
                name = f"{self.grid.default_name or ''} {name}".strip()
            missing = len(all_rows) - len(rows)
            rows = self._without_repeats(name or heading.label, rows, numbers.values)
            if self.grid.encoding_doubt and UNREADABLE in name:
                raise DuckcopError(self.grid.encoding_doubt)
            in_cells = self._cell_unit(heading, rows, numbers)
            shown_by = "header" if not in_cells else "cells" if self.grid.sheet is None else "format"
            stated = in_cells or self._column_unit(name, rows, units) or unit
            days, values = self.days[rows], numbers.values[rows]
            yield Series(
                name,
                self.grid.origin,
                heading.label,
                days,
                values,
                missing,
                stated,
                is_price(heading),
                shown_by,
            )

    def _without_repeats(self, name: str, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        repeats = np.flatnonzero(np.diff(self.days[rows]) == 0)
        if not repeats.size:
            return rows
        clashes = repeats[values[rows[repeats]] != values[rows[repeats + 1]]]
        if clashes.size:
            first, second = rows[clashes[0] : clashes[0] + 2]
            raise DuckcopError(
                f"{name!r} has conflicting values for {to_date(self.days[first])}: {values[first]} in row "
                f"{self._row(first)} and {values[second]} in row {self._row(second)} ({clashes.size:,} such "
                "in all). A series has one value a day. If a column tells series apart, pass --series-column."
            )
        self.notes.append("repeated rows with the same value were read once")
        return np.delete(rows, repeats)

    def _cell_unit(self, heading: Heading, rows: np.ndarray, numbers: Numbers) -> str | None:
        for unit, marked in numbers.units.items():
            if marked[rows].any():
                if (bare := rows[~marked[rows] & (numbers.values[rows] != 0)]).size:
                    raise DuckcopError(
                        f"{self._cell(heading.index, bare[0])}: other values of the series are marked as "
                        f"{unit} and this one is not, so its unit is unclear. Write them all alike."
                    )
                return unit
        return None

    @staticmethod
    def _column_unit(name: str, rows: np.ndarray, units: Key | None) -> str | None:
        if units is None:
            return None
        spelled = [units.names[code] for code in np.unique(units.codes[rows]) if units.names[code]]
        stated = {
            "decimal" if text.lower() == "decimal" else words.stated_unit(text.lower()) for text in spelled
        }
        if len(stated) > 1:
            raise DuckcopError(f"{name!r} is given in several units: {listing(spelled)}.")
        return stated.pop() if stated else None

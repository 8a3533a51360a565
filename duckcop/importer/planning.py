"""Decides everything about an import before anything is written: names, descriptions and conflicts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import duckdb
import numpy as np

from duckcop.database.kinds import RATE_KINDS
from duckcop.errors import DuckcopError
from duckcop.importer.descriptions import (
    FIELDS,
    UNIT_CHOICES,
    Description,
    check_unit,
    stored_descriptions,
    tenor_in_name,
)
from duckcop.importer.reading.model import Series, listing
from duckcop.importer.reading.series import Reading
from duckcop.importer.reading.words import clean_label
from duckcop.importer.values import Conflict, Difference, compare_with_stored, difference

# Typical values above these suggest the next larger unit: rates of over 100% are rare.
_LARGEST_TYPICAL = {"decimal": 1.0, "percent": 100.0}
# A rate that never reaches 20 bp suggests a smaller one, as when an xls cell holds 0.05 and shows 5%.
_LEAST_PEAK = {"percent": 0.2, "bp": 20.0}


@dataclass(frozen=True)
class Choices:
    """What the user asks of an import, apart from how to read the cells."""

    names: Sequence[str] = ()
    prefix: str = ""
    description: Description = field(default_factory=Description)
    metadata: dict[str, Description] = field(default_factory=dict)
    portfolio: str | None = None
    replace: bool = False


@dataclass
class Plan:
    series: list[Series]
    # These two leave out the series that have no values, which are not stored.
    descriptions: dict[str, Description]
    differences: dict[str, Difference]
    redescribed: list[str]
    notes: list[str]


def _named(readings: list[Reading], choices: Choices) -> list[Series]:
    read = [(one, reading) for reading in readings for one in reading.series]
    given = [clean_label(name) for name in choices.names]
    if len(given) == 1 and all(len(reading.series) == 1 for reading in readings):
        given *= len(read)
    if given and (len(given) != len(read) or not all(given)):
        found = listing(one.name or one.column or one.origin for one, _ in read)
        raise DuckcopError(
            f"Give one --name for each of the {len(read)} series read ({found}), or fewer --column."
        )
    for reading in () if given else readings:
        nameless = sum(not one.name for one in reading.series)
        if nameless > 1 or (nameless and not reading.default_name):
            raise DuckcopError(
                f"{reading.origin}: {nameless} series without a name. Give one --name for each."
            )
    names = given or [one.name or clean_label(str(reading.default_name)) for one, reading in read]
    return [replace(one, name=choices.prefix + name) for (one, _), name in zip(read, names, strict=True)]


def _conflict_text(count: int, examples: list[Conflict]) -> str:
    lines = [f"  {conflict}" for conflict in examples[:10]]
    if len(examples) > 10:
        lines.append(f"  ... and in {len(examples) - 10:,} more series")
    return "\n".join([f"{count:,} conflicting {'value' if count == 1 else 'values, such as'}:", *lines])


def _merged(older: Series, newer: Series, may_replace: bool, notes: list[str]) -> Series:
    """One series from two parts, such as the files of two years."""
    if older.stated_unit and newer.stated_unit and older.stated_unit != newer.stated_unit:
        raise DuckcopError(
            f"{older.name!r} is in {older.stated_unit} in {older.origin}, "
            f"but in {newer.stated_unit} in {newer.origin}."
        )
    change = difference(newer, older.days, older.values)
    if change.first_conflict:
        conflicts = _conflict_text(int(change.conflicting.sum()), [change.first_conflict])
        if not may_replace:
            raise DuckcopError(
                f"{older.origin} and {newer.origin} hold {conflicts}\nNothing was stored. "
                "If they are different series, tell them apart with --name or --sheet. "
                "Otherwise pass --replace, and the later file wins."
            )
        notes.append(f"{newer.origin} overrules {older.origin} in {conflicts}")
    days, first = np.unique(np.concatenate([newer.days, older.days]), return_index=True)
    values = np.concatenate([newer.values, older.values])[first]
    unit = older.stated_unit or newer.stated_unit
    return replace(older, days=days, values=values, missing=older.missing + newer.missing, stated_unit=unit)


def _distinct_series(readings: list[Reading], choices: Choices, notes: list[str]) -> list[Series]:
    sources = [number for number, reading in enumerate(readings) for _ in reading.series]
    merged: dict[str, Series] = {}
    last_source: dict[str, int] = {}
    for one, source in zip(_named(readings, choices), sources, strict=True):
        if one.name in merged:
            one = _merged(merged[one.name], one, choices.replace and source != last_source[one.name], notes)
        merged[one.name], last_source[one.name] = one, source
    return list(merged.values())


class _Describer:
    """Combines, in falling rank: the metadata table, the options, the file's own unit, and what is stored."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._remarks: dict[str, list[str]] = {}

    def notes(self) -> list[str]:
        return [f"{listing(names, 5)}: {remark}" for remark, names in self._remarks.items()]

    def _remark(self, series: Series, remark: str) -> None:
        self._remarks.setdefault(remark, []).append(series.name)

    def describe(self, series: Series, stored: Description | None, change: Difference) -> Description:
        asked = self._choices.metadata.get(series.name, Description()).over(self._choices.description)
        if series.stated_unit and asked.unit == "level":
            self._remark(series, f"in {series.stated_unit} by the file, but stored as a level, as asked")
        elif series.stated_unit and asked.unit not in (None, series.stated_unit):
            raise DuckcopError(
                f"{series.origin} marks {series.name!r} as {series.stated_unit}, not {asked.unit}. "
                f"Values are stored as shown, so pass --unit {series.stated_unit}, "
                "or leave the series out with --column."
            )
        if series.stated_unit and not asked.unit:
            self._remark(series, f"in {series.stated_unit}, as the file says")
        result = asked.over(Description(unit=series.stated_unit)).over(
            stored or Description(kind="other", source=series.origin)
        )
        check_unit(series.name, result)
        if result.unit is None:
            if result.kind == "other" and not series.is_price:
                self._remark(
                    series, f"no unit given, so taken as a price or index level. Rates need {UNIT_CHOICES}"
                )
            result = replace(result, unit="level")
        if result.kind in RATE_KINDS and result.tenor_years is None:
            result = replace(result, tenor_years=tenor_in_name(series.name))
            if result.tenor_years:
                self._remark(series, "tenor taken from the name")
            elif str(result.kind).endswith("_yield"):
                self._remark(series, "without --tenor, a yield cannot be paired into a spread")
        if np.median(np.abs(series.values)) > _LARGEST_TYPICAL.get(str(result.unit), np.inf):
            self._remark(series, f"most values are over 100% when read as {result.unit}; check the unit")
        if result.kind in RATE_KINDS and np.abs(series.values).max() < _LEAST_PEAK.get(str(result.unit), 0):
            self._remark(series, f"every value is under 20 bp when read as {result.unit}; check the unit")
        if stored and stored != result:
            self._check_change(series, stored, result, change)
        return result

    def _check_change(
        self, series: Series, stored: Description, result: Description, change: Difference
    ) -> None:
        if stored.unit != result.unit:
            # The unit covers all values of a series, so it may change only when all are given again.
            allowed = change.covers_old and (
                self._choices.replace or stored.unit == "level" or not change.old_count
            )
            if not allowed:
                raise DuckcopError(
                    f"{series.name!r} is stored in {stored.unit}, but is now given in {result.unit}. "
                    "Import it under another --name, or give all its dates again with --replace. "
                    "If the stored unit is wrong, correct it with `duckcop series`."
                )
        changes = [
            f"{n} is now {getattr(result, n)}" for n in FIELDS if getattr(stored, n) != getattr(result, n)
        ]
        self._remark(series, ", ".join(changes))


def plan_import(con: duckdb.DuckDBPyConnection | None, readings: list[Reading], choices: Choices) -> Plan:
    """Without a connection, plans for a database that does not exist yet."""
    notes = [f"{reading.origin}: {note}" for reading in readings for note in reading.notes]
    series = _distinct_series(readings, choices, notes)
    filled = [one for one in series if len(one.days)]
    if len(filled) < len(series):
        notes.append(f"{listing(one.name for one in series if not len(one.days))}: no values, so not stored")
    if choices.metadata and (unlisted := [one.name for one in filled if one.name not in choices.metadata]):
        notes.append(f"{listing(unlisted)}: not in the metadata table")

    stored = stored_descriptions(con) if con else {}
    nothing = np.empty(0)
    differences = (
        compare_with_stored(con, filled) if con else {s.name: difference(s, nothing, nothing) for s in filled}
    )
    describer = _Describer(choices)
    descriptions = {
        one.name: describer.describe(one, stored.get(one.name), differences[one.name]) for one in filled
    }
    notes += describer.notes()

    if examples := [change.first_conflict for change in differences.values() if change.first_conflict]:
        conflicts = _conflict_text(
            sum(int(change.conflicting.sum()) for change in differences.values()), examples
        )
        if not choices.replace:
            raise DuckcopError(
                f"The database holds {conflicts}\nNothing was stored. "
                "Pass --replace to overwrite the old values, or keep both series with --name or --prefix."
            )
        notes.append(f"--replace overwrites {conflicts}")
    redescribed = [name for name, description in descriptions.items() if stored.get(name) != description]
    return Plan(series, descriptions, differences, redescribed, notes)

"""Names the series that were read, and joins the parts of each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from duckcop.errors import DuckcopError
from duckcop.importer.descriptions import (
    Description,
)
from duckcop.importer.plausibility import seam_doubt
from duckcop.importer.reading.model import Series, listing
from duckcop.importer.reading.series import Reading
from duckcop.importer.reading.words import clean_label, folded, oddness
from duckcop.importer.values import Conflict, difference


@dataclass(frozen=True)
class Choices:
    """What the user asks of an import, apart from how to read the cells."""

    names: Sequence[str] = ()
    prefix: str = ""
    description: Description = field(default_factory=Description)
    metadata: dict[str, Description] = field(default_factory=dict)
    portfolio: str | None = None
    replace: bool = False
    returns: str | None = None

    def of(self, series: str) -> Description:
        return self.metadata.get(series, Description()).over(self.description)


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
                f"{reading.origin}: {nameless} series without a name. Give one --name for each"
                + (", or choose a column by its number with --column." if nameless > 1 else ".")
            )
    names = given or [one.name or clean_label(str(reading.default_name)) for one, reading in read]
    return [replace(one, name=choices.prefix + name) for (one, _), name in zip(read, names, strict=True)]


def conflict_text(count: int, examples: list[Conflict]) -> str:
    lines = [f"  {conflict}" for conflict in examples[:10]]
    if len(examples) > 10:
        lines.append(f"  ... and in {len(examples) - 10:,} more series")
    return "\n".join([f"{count:,} conflicting {'value' if count == 1 else 'values, such as'}:", *lines])


def _merged(older: Series, newer: Series, may_replace: bool, choices: Choices, notes: list[str]) -> Series:
    """One series from two parts, such as the files of two years."""
    if older.stated_unit and newer.stated_unit and older.stated_unit != newer.stated_unit:
        raise DuckcopError(
            f"{older.name!r} is in {older.stated_unit} in {older.origin}, "
            f"but in {newer.stated_unit} in {newer.origin}."
        )
    change = difference(newer, older.days, older.values)
    if change.first_conflict:
        conflicts = conflict_text(int(change.conflicting.sum()), [change.first_conflict])
        if not may_replace:
            raise DuckcopError(
                f"{older.origin} and {newer.origin} hold {conflicts}\nNothing was stored. "
                "If they are different series, tell them apart with --name or --sheet. "
                "Otherwise pass --replace, and the later file wins."
            )
        notes.append(f"{newer.origin} overrules {older.origin} in {conflicts}")
    is_level = (choices.description.unit or older.stated_unit) in (None, "level")
    if not choices.returns and (doubt := seam_doubt(change.seam, is_level)):
        notes.append(f"{older.origin} and {newer.origin} both hold {older.name!r}: {doubt}")
    days, first = np.unique(np.concatenate([newer.days, older.days]), return_index=True)
    values = np.concatenate([newer.values, older.values])[first]
    unit = older.stated_unit or newer.stated_unit
    return replace(older, days=days, values=values, missing=older.missing + newer.missing, stated_unit=unit)


def distinct_series(readings: list[Reading], choices: Choices, notes: list[str]) -> list[Series]:
    sources = [number for number, reading in enumerate(readings) for _ in reading.series]
    merged: dict[str, Series] = {}
    last_source: dict[str, int] = {}
    for one, source in zip(_named(readings, choices), sources, strict=True):
        if one.name in merged:
            one = _merged(
                merged[one.name], one, choices.replace and source != last_source[one.name], choices, notes
            )
        merged[one.name], last_source[one.name] = one, source
    return list(merged.values()) if choices.returns else _respelled(list(merged.values()), choices, notes)


def _respelled(series: list[Series], choices: Choices, notes: list[str]) -> list[Series]:
    """Joins 'ibm' to 'IBM' if its values fill a hole there. 'BP.' and 'BP' share days, and stay apart."""
    kept = {one.name: one for one in series}
    usual: dict[str, str] = {}
    for one in sorted(series, key=lambda one: (-len(one.days), oddness(one.name))):
        name = usual.setdefault(folded(one.name), one.name)
        if name == one.name or not len(one.days):
            continue
        change = difference(one, kept[name].days, kept[name].values)
        if change.new.all() and change.seam and math.isclose(change.seam.new, change.seam.old, rel_tol=0.2):
            kept[name] = _merged(kept[name], kept.pop(one.name), False, choices, notes)
            notes.append(f"{one.name!r} is read as {name!r}, whose values it continues")
    return list(kept.values())

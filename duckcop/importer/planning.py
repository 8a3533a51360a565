"""Decides everything about an import before anything is written: descriptions and conflicts."""

from dataclasses import dataclass, replace
from decimal import Decimal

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
from duckcop.importer.naming import Choices, conflict_text, distinct_series
from duckcop.importer.plausibility import doubts, seam_doubt
from duckcop.importer.reading.model import Series, listing
from duckcop.importer.reading.series import Reading
from duckcop.importer.reading.words import folded
from duckcop.importer.returns import Compounded, compound, growth_of, has_gaps, return_series
from duckcop.importer.values import Difference, difference, with_stored


@dataclass
class ImportPlan:
    series: list[Series]
    # These two leave out the series that have no values, which are not stored.
    descriptions: dict[str, Description]
    differences: dict[str, Difference]
    redescribed: list[str]
    notes: list[str]
    # Empty unless the values read were returns.
    indices: dict[str, Compounded]


def _as_held(series: Series, choices: Choices, stored: dict[str, Description]) -> Series:
    """A cell that shows 5% holds 0.05, which is what a series in decimals takes from it."""
    if (series.stated_unit, series.unit_shown_by) != ("percent", "format"):
        return series
    if choices.of(series.name).over(stored.get(series.name, Description())).unit != "decimal":
        return series
    values = np.array([float(Decimal(repr(value)).scaleb(-2)) for value in series.values.tolist()])
    return replace(series, values=values, stated_unit=None)


def _is_unformatted(series: Series) -> bool:
    """Whether 'Yield (%)' may stand over 0.0412, as when cells that showed 4.12% are exported."""
    in_header = series.stated_unit == "percent" and series.unit_shown_by == "header"
    return in_header and bool(np.abs(series.values).max() < 1)


class _Describer:
    """Combines, in falling rank: the metadata table, the options, the file's own unit, and what is stored."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._remarks: dict[str, list[str]] = {}

    def notes(self) -> list[str]:
        return [f"{listing(names, 5)}: {remark}" for remark, names in self._remarks.items()]

    def _remark(self, series: Series, remark: str | None) -> None:
        if remark:
            self._remarks.setdefault(remark, []).append(series.name)

    def _asked(self, series: Series) -> Description:
        """What the user says of the series, with the file's unit if they give none."""
        asked = self._choices.of(series.name)
        if series.stated_unit and asked.unit == "level":
            self._remark(series, f"in {series.stated_unit} by the file, but stored as a level, as asked")
        elif _is_unformatted(series) and asked.unit == "decimal":
            self._remark(series, "in percent by its header, but read as decimals, as asked")
        elif series.stated_unit and asked.unit not in (None, series.stated_unit):
            raise DuckcopError(
                f"{series.origin} marks {series.name!r} as {series.stated_unit}, not {asked.unit}. "
                f"Values are stored as shown, so pass --unit {series.stated_unit}, "
                "or leave the series out with --column."
            )
        if series.stated_unit and not asked.unit:
            self._remark(series, f"in {series.stated_unit}, as the file says")
        return asked.over(Description(unit=series.stated_unit))

    def growth(self, series: Series) -> np.ndarray:
        form = str(self._choices.returns)
        growth, doubt = growth_of(series, form, self._asked(series).unit)
        self._remark(series, f"{form} returns, stored as an index that starts from 100 a period earlier")
        self._remark(series, doubt)
        return growth

    def note_gaps(self, series: Series, old_days: np.ndarray) -> None:
        beside = old_days[max(0, np.searchsorted(old_days, series.days[0]) - 20) :][:21]
        if has_gaps(np.union1d(series.days, beside)):
            self._remark(series, "some returns are missing, and the index does not move over those days")

    def describe(self, series: Series, stored: Description | None, change: Difference) -> Description:
        result = self._asked(series).over(stored or Description(kind="other", source=series.origin))
        if self._choices.returns:
            if result.kind in RATE_KINDS:
                raise DuckcopError(f"{series.name!r} is a {result.kind}, and --returns is for prices.")
            result = replace(result, unit="level")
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
        if not self._choices.returns:
            for doubt in doubts(series, result, self._choices.portfolio is not None):
                self._remark(series, doubt)
            self._remark(series, seam_doubt(change.seam, result.unit == "level"))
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


def _check_same_form(
    con: duckdb.DuckDBPyConnection | None,
    series: list[Series],
    stored: dict[str, Description],
    choices: Choices,
) -> None:
    """An index of returns has a scale of its own, so it cannot be mixed with prices."""
    from_returns = return_series(con) if con else set()
    for one in series:
        if one.name in stored and (one.name in from_returns) != bool(choices.returns):
            form, remedy = ("levels", "Leave out") if choices.returns else ("returns", "Pass")
            raise DuckcopError(
                f"{one.name!r} was imported as {form}. {remedy} --returns if these are {form} too. "
                "Otherwise give another --name, or delete the series with `duckcop series`."
            )


def _compounded(
    con: duckdb.DuckDBPyConnection | None, series: list[Series], describer: _Describer
) -> dict[str, Compounded]:
    known_days = np.unique(np.concatenate([one.days for one in series]))
    indices = {}
    for one, old_days, old_levels in with_stored(con, series):
        usable = old_levels > 0
        old_days, old_levels = old_days[usable], old_levels[usable]
        indices[one.name] = compound(one, describer.growth(one), old_days, old_levels, known_days)
        describer.note_gaps(one, old_days)
    return indices


def plan_import(
    con: duckdb.DuckDBPyConnection | None, readings: list[Reading], choices: Choices
) -> ImportPlan:
    """Without a connection, plans for a database that does not exist yet."""
    notes = [f"{reading.origin}: {note}" for reading in readings for note in reading.notes]
    stored = stored_descriptions(con) if con else {}
    series = [_as_held(one, choices, stored) for one in distinct_series(readings, choices, notes)]
    filled = [one for one in series if len(one.days)]
    if len(filled) < len(series):
        notes.append(f"{listing(one.name for one in series if not len(one.days))}: no values, so not stored")
    if choices.metadata and (unlisted := [one.name for one in filled if one.name not in choices.metadata]):
        notes.append(f"{listing(unlisted)}: not in the metadata table")

    spellings = {folded(name): name for name in stored}
    for one in filled:
        if one.name not in stored and (twin := spellings.get(folded(one.name))):
            notes.append(
                f"{one.name!r} is a new series beside the stored {twin!r}; if they are one, use --name"
            )
    _check_same_form(con, filled, stored, choices)
    describer = _Describer(choices)
    indices = _compounded(con, filled, describer) if choices.returns else {}
    if indices:
        series = [indices[one.name].series if one.name in indices else one for one in series]
        filled = [index.series for index in indices.values()]
    differences = {one.name: difference(one, *old) for one, *old in with_stored(con, filled)}
    descriptions = {
        one.name: describer.describe(one, stored.get(one.name), differences[one.name]) for one in filled
    }
    notes += describer.notes()

    if indices:
        examples = [index.conflicts[0] for index in indices.values() if index.conflicts]
        count = sum(len(index.conflicts) for index in indices.values())
    else:
        examples = [change.first_conflict for change in differences.values() if change.first_conflict]
        count = sum(int(change.conflicting.sum()) for change in differences.values())
    if examples:
        conflicts = conflict_text(count, examples)
        if not choices.replace:
            raise DuckcopError(
                f"The database holds {conflicts}\nNothing was stored. "
                "Pass --replace to overwrite the old values, or keep both series with --name or --prefix."
            )
        notes.append(f"--replace overwrites {conflicts}")
    redescribed = [name for name, description in descriptions.items() if stored.get(name) != description]
    return ImportPlan(series, descriptions, differences, redescribed, notes, indices)

"""Compounds returns into an index, so that whatever uses prices can use them, and extends a stored index."""

import calendar
import datetime
from dataclasses import dataclass, replace

import duckdb
import numpy as np

from duckcop.database.schema import foreign_tables, require_tables
from duckcop.errors import DuckcopError
from duckcop.importer.reading.model import EPOCH, Series, to_date
from duckcop.importer.values import Conflict

BASE_LEVEL = 100.0
_PER_UNIT = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}
# A stored return is a ratio of two levels, and so carries their rounding.
_SAME_GROWTH = 1e-12


@dataclass(frozen=True)
class Compounded:
    # The levels on the days of the returns, and any others that are new or have moved.
    series: Series
    # Returns that differ from the stored ones, as simple returns in decimals.
    conflicts: list[Conflict]
    # The stored base, if earlier returns have made it needless.
    obsolete_day: int | None


def return_series(con: duckdb.DuckDBPyConnection) -> set[str]:
    if "return_series" in foreign_tables(con):
        return set()
    return {name for (name,) in con.execute("SELECT series FROM return_series").fetchall()}


def mark_as_returns(con: duckdb.DuckDBPyConnection, indices: dict[str, Compounded]) -> None:
    require_tables(con, "return_series")
    con.execute("INSERT OR IGNORE INTO return_series SELECT unnest(?::VARCHAR[])", [list(indices)])
    for name, index in indices.items():
        if index.obsolete_day is not None:
            date = to_date(index.obsolete_day)
            con.execute("DELETE FROM market_data WHERE series = ? AND date = ?", [name, date])


def _usual_step(days: np.ndarray) -> float:
    return float(np.median(np.diff(days))) if len(days) > 1 else 1.0


def growth_of(series: Series, form: str, unit: str | None) -> tuple[np.ndarray, str | None]:
    """Each level over the one before it, and a doubt about the unit. Refuses what cannot be returns."""
    if unit not in _PER_UNIT:
        raise DuckcopError(
            f"Say how the returns of {series.name!r} are written: --unit decimal (0.0125) or percent (1.25)."
        )
    returns = series.values / _PER_UNIT[unit]
    typical, is_daily = float(np.median(np.abs(returns))), _usual_step(series.days) < 5
    reading = f"read as {unit}, a typical return is {100 * typical:.3g}%"
    if typical > (0.2 if is_daily and len(returns) >= 5 else 0.75):
        remedy = "If they are in percent, pass --unit percent. " * (unit == "decimal")
        raise DuckcopError(
            f"{series.name!r}: {reading}. {remedy}Prices need no --returns, and from gross returns such as "
            "1.01, subtract 1."
        )
    with np.errstate(over="ignore"):
        growth = np.exp(returns) if form == "log" else 1 + returns
    # -99.99 is a common mark for a missing return in percent.
    if (impossible := (growth <= 0) | (series.values <= -99.99) & (unit != "bp")).any():
        value = series.values[impossible.argmax()]
        raise DuckcopError(
            f"{series.name!r} has the return {value:g} on {to_date(series.days[impossible.argmax()])}, "
            f"which read as {unit} loses everything. Check --unit, or skip it with --missing={value:g}."
        )
    doubtful = typical > (0.06 if is_daily else 0.25) or (unit != "decimal" and 0 < typical < 3e-4)
    return growth, f"{reading}; check the unit" if doubtful else None


def _day_before(days: np.ndarray, known_days: np.ndarray) -> int:
    """The day from which the first return runs: the last in the file before it, or one step back."""
    first, step = int(days[0]), _usual_step(days)
    earlier = known_days[known_days < first]
    if earlier.size and 0.8 * step <= first - earlier[-1] <= 1.2 * step + 4:
        return int(earlier[-1])
    date = to_date(first)
    if step >= 28:
        year, month = divmod(12 * date.year + date.month - 1 - round(step / 30.4), 12)
        last = calendar.monthrange(max(year, 1), month + 1)[1]
        return (datetime.date(max(year, 1), month + 1, last if date.day > 25 else date.day) - EPOCH).days
    if step < 5 and not ((days + 3) % 7 >= 5).any():
        return first - (3 if date.weekday() == 0 else 1)
    return first - (round(step) if step >= 5 else 1)


def has_gaps(days: np.ndarray) -> bool:
    return bool((np.diff(days) > max(7, 1.5 * _usual_step(days))).any())


def compound(
    series: Series, growth: np.ndarray, old_days: np.ndarray, old_levels: np.ndarray, known_days: np.ndarray
) -> Compounded:
    """Joins the returns with those of the stored index, whose levels stay up to the first that changes."""
    old_growth = old_levels[1:] / old_levels[:-1]
    days = np.union1d(series.days, old_days[1:]).astype(series.days.dtype)
    given, stored = np.searchsorted(days, series.days), np.searchsorted(days, old_days[1:])
    before = np.full(len(days), np.nan)
    before[stored] = old_growth
    merged = before.copy()
    merged[given] = growth
    same = np.isclose(merged, before, rtol=_SAME_GROWTH, atol=0)
    merged[same] = before[same]
    conflicts = [
        Conflict(series.name, to_date(days[at]), round(before[at] - 1, 12), round(merged[at] - 1, 12))
        for at in np.flatnonzero(~same & ~np.isnan(before))
    ]

    # levels[k] stands before the return of days[k].
    levels = np.empty(len(days) + 1)
    start = int(stored[0]) if stored.size else 0
    kept = int(np.append(same[start:], False).argmin())
    levels[start : start + kept + 1] = old_levels[: kept + 1] if stored.size else BASE_LEVEL
    with np.errstate(over="ignore", divide="ignore"):
        levels[start + kept :] = np.cumprod([levels[start + kept], *merged[start + kept :]])
        levels[:start] = levels[start] / np.cumprod(merged[:start][::-1])[::-1]
    if not ((levels > 1e-100) & (levels < 1e100)).all():
        raise DuckcopError(f"The returns of {series.name!r} compound beyond any price. Check --unit.")

    keeps_base = stored.size and not start
    all_days = np.insert(days, 0, old_days[0] if keeps_base else _day_before(days, known_days))
    wanted = np.isin(all_days, series.days) | (np.arange(len(levels)) > start + kept)
    wanted[0] = not keeps_base
    obsolete = int(old_days[0]) if old_days.size and old_days[0] not in all_days else None
    index = replace(series, days=all_days[wanted], values=levels[wanted], stated_unit=None, is_price=True)
    return Compounded(index, conflicts, obsolete)

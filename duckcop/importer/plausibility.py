"""Asks whether values can be what they are said to be."""

from collections.abc import Iterator

import numpy as np

from duckcop.database.kinds import PRICE_KINDS, RATE_KINDS
from duckcop.errors import DuckcopError
from duckcop.importer.descriptions import Description
from duckcop.importer.reading.model import Series
from duckcop.importer.reading.words import RETURN_FIELDS, word
from duckcop.importer.values import Conflict

RETURNS_OPTIONS = "--returns simple or log, with --unit decimal or percent"

# Typical values above these suggest the next larger unit: rates of over 100% are rare.
_LARGEST_TYPICAL = {"decimal": 1.0, "percent": 100.0}
# A rate that never reaches 20 bp suggests a smaller one.
_LEAST_PEAK = {"percent": 0.2, "bp": 20.0}


def _swings_about(values: np.ndarray, centre: float) -> bool:
    """Returns change sides about every other day. A level stays on one for long."""
    above = values[values != centre] > centre
    return len(above) >= 2 and int(np.count_nonzero(np.diff(above))) >= 0.2 * (len(above) - 1)


def _are_returns(series: Series) -> bool:
    values = series.values
    if word(series.column) in RETURN_FIELDS and not series.column.isupper() and np.median(values) < 1:
        return True
    if not _swings_about(values, 0):
        return False
    # A price with a stray minus keeps its size, and one that dips below zero has a level to return to.
    sizes = np.abs(values[values != 0])
    return bool(np.median(np.abs(np.diff(np.log(sizes)))) > 0.15 and np.median(sizes) < 10)


def doubts(series: Series, description: Description, in_portfolio: bool) -> Iterator[str]:
    """Refuses returns that would be stored as prices."""
    values, kind, unit = series.values, description.kind, str(description.unit)
    is_price = kind in PRICE_KINDS or in_portfolio
    if _are_returns(series) and (kind not in RATE_KINDS or len(values) >= 20):
        if is_price and kind not in RATE_KINDS:
            raise DuckcopError(
                f"{series.origin}: {series.name!r} looks like returns, not prices: "
                f"{np.count_nonzero(values < 0):,} of {len(values):,} values are negative. "
                f"Pass {RETURNS_OPTIONS}."
            )
        yield f"these look like returns or changes, but are stored as levels. Returns need {RETURNS_OPTIONS}"
    elif kind in PRICE_KINDS and (values <= 0).any():
        yield "some prices are at or below zero, and give no return; `duckcop quality` lists them"
    elif unit == "level" and len(values) >= 20 and _swings_about(values, 1) and np.ptp(values) > 0.02:
        yield f"these look like gross returns. If so, subtract 1, and pass {RETURNS_OPTIONS}"
    if np.median(np.abs(values)) > _LARGEST_TYPICAL.get(unit, np.inf):
        yield f"most values are over 100% when read as {unit}; check the unit"
    if kind in RATE_KINDS and np.abs(values).max() < _LEAST_PEAK.get(unit, 0):
        yield f"every value is under 20 bp when read as {unit}; check the unit"


def seam_doubt(seam: Conflict | None, is_level: bool) -> str | None:
    """Whether new values continue the older ones beside them."""
    if seam is None or not seam.old or not seam.new:
        return None
    low, high = sorted((abs(seam.old), abs(seam.new)))
    if high < (1.8 if is_level else 30) * low:
        return None
    return (
        f"{seam.new:g} on {seam.date} stands next to the older value {seam.old:g}; "
        "check for a split, another unit or another security"
    )

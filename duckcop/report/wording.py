"""Numbers and names as the report prints them."""

import math
import os
import re
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from duckcop.kernels.dependence.copulas.families import FAMILIES
from duckcop.kernels.papers.copula_garch_var.methods import METHODS
from duckcop.studies import amounts

Format = Callable[[Any], str]

MISSING = "–"
SIGNIFICANCE = 0.05
_METHODS = {declared.name: declared.title for declared in METHODS}
_FAMILIES = {declared.name: declared.display_name for declared in FAMILIES}
_PROBLEMS = {
    "stale": "flat spell",
    "split": "likely split",
    "scale": "change of scale",
    "not_positive": "not above zero",
    "weekend": "weekend quote",
    "implausible": "implausible level",
}


def number(spec: str, scale: float = 1, unit: str = "") -> Format:
    def formatted(value: Any) -> str:
        if pd.isna(value):
            return MISSING
        return format(scale * value, spec).replace("-", "−").replace("inf", "∞") + unit

    return formatted


whole = number("z,.0f")
one_place = number("z,.1f")
two_places = number("z,.2f")
three_places = number("z,.3f")
compact = number("zg")
percent = number("z.1f", 100, "%")
fine_percent = number("z.2f", 100, "%")
signed_percent = number("+z,.0f", 100, "%")
level = number("g", 100, "%")
basis_points = number("z,.0f", 10_000)


def money(value: Any) -> str:
    return MISSING if pd.isna(value) else amounts.money(value).replace("-", "−")


def signed_money(value: Any) -> str:
    shown = money(value)
    return f"+{shown}" if pd.notna(value) and value >= 0.005 else shown


def use(value: Any) -> str:
    """A whole percentage, except where rounding would hide on which side of 100% it lies."""
    if pd.notna(value) and value != 1 and abs(value - 1) < 0.005:
        return percent((math.ceil if value > 1 else math.floor)(1000 * value) / 1000)
    return number("z,.0f", 100, "%")(value)


def confidence(alpha: Any) -> str:
    return level(1 - alpha)


def problem(name: Any) -> str:
    return _PROBLEMS.get(name, text(name))


def p_value(value: Any) -> str:
    return "<0.001" if pd.notna(value) and value < 0.001 else three_places(value)


def text(value: Any) -> str:
    return MISSING if pd.isna(value) else str(value)


def figure(value: Any) -> str:
    """A number that is text already, which a table aligns as a number."""
    return text(value)


def zone(value: Any) -> str:
    """A Basel traffic light or a limit's standing, which a table colours."""
    return text(value)


def caveat(status: str) -> str:
    return "" if status == "ok" else f" ({status})"


def day(value: Any) -> str:
    return MISSING if pd.isna(value) else str(value)[:10]


def around_days(line: str) -> list[str]:
    """The line in pieces, of which every second is a date, so that a page can keep those from breaking."""
    return re.split(r"(\d{4}-\d\d-\d\d)", line)


def family(name: Any) -> str:
    if pd.isna(name):
        return MISSING
    if name.startswith("tv_"):
        return f"time-varying {family(name.removeprefix('tv_'))}"
    return str(_FAMILIES.get(name, name.capitalize()))


def method(name: str) -> str:
    return _METHODS.get(name, name)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share_of(chosen: pd.Series, noun: str) -> str:
    """How many of a column of booleans hold, as in `3 of 6 names`."""
    return f"{chosen.sum():,} of {counted(len(chosen), noun)}"


def most_often(families: pd.Series, noun: str) -> str:
    """The commonest family, or all that tie for it, as in `Frank (3 of 6 pairs)`."""
    commonest = families.mode()
    share = share_of(families.dropna() == commonest.iloc[0], noun)
    return f"{' and '.join(map(family, commonest))} ({share}{' each' if len(commonest) > 1 else ''})"


def span(rows: pd.DataFrame, column: str, shown: Format = two_places) -> str:
    """A column's range, with the `label` of each end."""
    low, high = rows.loc[rows[column].idxmin()], rows.loc[rows[column].idxmax()]
    if len(rows) == 1:
        return f"is {shown(low[column])} for {low.label}"
    return f"runs from {shown(low[column])} ({low.label}) to {shown(high[column])} ({high.label})"


def shortened(name: str, width: int = 30) -> str:
    """One line for a plot. It is cut in the middle, since long names tend to differ at their ends."""
    line = re.sub(r"[\s\x00-\x1f]+", " ", name)
    return line if len(line) <= width else f"{line[: width // 2]}…{line[-((width - 1) // 2) :]}"


def distinct_labels(names: Sequence[str], width: int = 30) -> list[str]:
    """Shortened names. Those that would look alike keep the part from where they first differ."""
    labels = [shortened(name, width) for name in names]
    alike = {label: [n for n, other in zip(names, labels, strict=True) if other == label] for label in labels}
    return [
        label
        if len(set(alike[label])) == 1
        else shortened("…" + name[os.path.commonprefix(alike[label]).rfind(" ") + 1 :], width)
        for name, label in zip(names, labels, strict=True)
    ]


def rating_order(rating: str) -> tuple[int, int, str]:
    """Sorts the ratings of S&P, Fitch and Moody's from best to worst, and any other text after them."""
    grades = ("AAA", "AA", "A", "BBB|BAA", "BB|BA", "B", "CCC|CAA", "CC|CA", "C", "D")
    for place, grade in enumerate(grades):
        if found := re.fullmatch(rf"(?:{grade})([-+123]?)", rating.strip().upper()):
            return place, {"+": 1, "1": 1, "-": 3, "3": 3}.get(found[1], 2), rating
    return len(grades), 0, rating

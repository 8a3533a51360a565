"""The rows of market_series: what each series is, and the unit of its values."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import duckdb
import pyarrow as pa

from duckcop.database.kinds import KINDS, RATE_KINDS, UNITS
from duckcop.database.storing import incoming
from duckcop.errors import DuckcopError
from duckcop.importer.reading.model import errors_from
from duckcop.importer.records import read_records

_NAME_COLUMNS = {
    "market_series": "series, entity",
    "positions": "book, desk, position",
    "credit_exposures": "book, entity",
    "swap_trades": "counterparty, netting_set",
}
UNIT_CHOICES = "--unit decimal (0.0125), percent (1.25) or bp (125)"

_UNIT_SPELLINGS = {"%": "percent", "pct": "percent", "bps": "bp", "basis_points": "bp"}
_TENOR = r"(\d+(?:\.\d+)?)[ -]?(y|yrs?|years?|m|mo|months?|w|wks?|weeks?)"
_PER_YEAR = {"y": 1, "m": 12, "w": 52}


@dataclass(frozen=True)
class Description:
    """None means not given."""

    kind: str | None = None
    unit: str | None = None
    entity: str | None = None
    sector: str | None = None
    rating: str | None = None
    tenor_years: float | None = None
    source: str | None = None

    def over(self, fallback: "Description") -> "Description":
        return replace(fallback, **{name: value for name, value in vars(self).items() if value is not None})


FIELDS = tuple(field.name for field in fields(Description))


def _choice(what: str, text: str | None, allowed: tuple[str, ...]) -> str | None:
    if not text:
        return None
    value = re.sub(r"[ -]", "_", text.strip().lower())
    value = _UNIT_SPELLINGS.get(value, value)
    if value not in allowed:
        raise DuckcopError(f"The {what} {text!r} is not one of {', '.join(allowed)}.")
    return value


def _tenor(value: str | float | None) -> float | None:
    if value is None or value == "":
        return None
    text = str(value).strip().lower().replace(",", ".")
    try:
        found = re.fullmatch(_TENOR, text)
        years = float(found[1]) / _PER_YEAR[found[2][0]] if found else float(text)
    except ValueError:
        years = math.nan
    if not 0 < years < math.inf:
        raise DuckcopError(
            f"The tenor {value!r} is not a positive number of years, or a term such as 6M or 10Y."
        )
    return years


def describe(
    kind: str | None = None,
    unit: str | None = None,
    entity: str | None = None,
    sector: str | None = None,
    rating: str | None = None,
    tenor_years: str | float | None = None,
    source: str | None = None,
) -> Description:
    """Checks what a user typed."""
    return Description(
        _choice("kind", kind, KINDS),
        _choice("unit", unit, UNITS),
        entity or None,
        sector or None,
        rating or None,
        _tenor(tenor_years),
        source or None,
    )


def tenor_in_name(name: str) -> float | None:
    """10 from '10 Yr', 'JPM_5Y' or 'HQM10YR', but nothing from '10Y-2Y'."""
    spaced = re.sub(r"(?<=[a-z])(?=\d+(?:mo|yr))", " ", name.lower())  # AB5Y may be a ticker
    terms = re.findall(rf"(?<![a-z0-9.]){_TENOR}(?![a-z0-9])", spaced)
    return float(terms[0][0]) / _PER_YEAR[terms[0][1][0]] or None if len(terms) == 1 else None


def check_unit(name: str, description: Description) -> None:
    kind, unit = description.kind, description.unit
    if kind in RATE_KINDS and unit in (None, "level"):
        raise DuckcopError(f"{name!r} is a {kind}, so its unit must be given: {UNIT_CHOICES}.")
    if kind in ("equity_index", "stock") and unit in ("percent", "bp"):
        raise DuckcopError(
            f"{name!r} is in {unit}, but the kind {kind} is for prices, whose unit is level. "
            "To import returns, pass --returns simple or log."
        )


def read_metadata(path: Path) -> dict[str, Description]:
    """A table with the columns of market_series, of which only `series` is required."""
    described: dict[str, Description] = {}
    for record in read_records(path, ["series"], FIELDS):
        name = record.pop("series")
        with errors_from(f"{path}, series {name!r}"):
            description = describe(**record)
            if described.setdefault(name, description) != description:
                raise DuckcopError("it is described twice.")
    return described


def stored_descriptions(con: duckdb.DuckDBPyConnection) -> dict[str, Description]:
    try:
        rows = con.execute(
            f"SELECT series, {', '.join(FIELDS)} FROM market_series ORDER BY series"
        ).fetchall()
    except duckdb.CatalogException:
        raise DuckcopError("This database has no market tables. Open it with duckcop.connect().") from None
    return {name: Description(*rest) for name, *rest in rows}


def foreign_names(con: duckdb.DuckDBPyConnection) -> set[str]:
    """The stored names that are not plain ASCII, by which a file's code page can be told."""
    names: set[str] = set()
    for table, columns in _NAME_COLUMNS.items():
        query = f"SELECT DISTINCT name FROM (SELECT unnest([{columns}]) AS name FROM {table}) WHERE name ~ ?"
        with suppress(duckdb.CatalogException, duckdb.BinderException):  # an older file, or the user's table
            names.update(name for (name,) in con.execute(query, [".*[^ -~].*"]).fetchall())
    return names


def store_descriptions(con: duckdb.DuckDBPyConnection, described: Iterable[tuple[str, Description]]) -> None:
    rows = [{"series": name, **asdict(description)} for name, description in described]
    if rows:
        with incoming(con, pa.Table.from_pylist(rows)):
            con.execute("INSERT OR REPLACE INTO market_series BY NAME FROM _dc_incoming")

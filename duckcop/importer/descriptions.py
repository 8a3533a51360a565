"""What each series is, with the unit and the currency of its values."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import duckdb
import pyarrow as pa

from duckcop.database.kinds import KINDS, RATE_KINDS, UNITS
from duckcop.database.schema import require_tables, usable_tables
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
    currency: str | None = None
    pair: str | None = None  # such as EURUSD, if it is the price of one euro in dollars

    def over(self, fallback: "Description") -> "Description":
        return replace(fallback, **{name: value for name, value in vars(self).items() if value is not None})


FIELDS = tuple(field.name for field in fields(Description))
_OWN_FIELDS = FIELDS[: FIELDS.index("currency")]  # the columns of market_series
_IN_OTHER_TABLES = {
    "currency": ("series_currencies", "series, currency"),
    "pair": ("exchange_rates", "series, pair[:3], pair[4:]"),
}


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


def currency_code(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text := text.strip()) or text in ("GBp", "ZAc"):
        raise DuckcopError(
            f"The currency {text!r} is not a code such as USD. Convert prices in pence or cents first."
        )
    return text.upper()


def _pair(text: str) -> str:
    found = re.fullmatch("([A-Z]{3})[/_ -]?([A-Z]{3})", text.strip().upper())
    if not found or found[1] == found[2]:
        raise DuckcopError(
            f"The pair {text!r} is not two currencies, such as EURUSD for the price of a euro in dollars."
        )
    return found[1] + found[2]


def describe(
    kind: str | None = None,
    unit: str | None = None,
    entity: str | None = None,
    sector: str | None = None,
    rating: str | None = None,
    tenor_years: str | float | None = None,
    source: str | None = None,
    currency: str | None = None,
    pair: str | None = None,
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
        currency_code(currency) if currency else None,
        _pair(pair) if pair else None,
    )


def tenor_in_name(name: str) -> float | None:
    """10 from '10 Yr', 'JPM_5Y', 'HQM10YR' or 'DGS10', but nothing from '10Y-2Y'."""
    name = re.sub(r"^(?:D?GS|DSWP)(\d+)$", r"\1y", name)  # FRED's Treasury yields and swap rates
    spaced = re.sub(r"(?<=[a-z])(?=\d+(?:mo|yr))", " ", name.lower())  # AB5Y may be a ticker
    terms = re.findall(rf"(?<![a-z0-9.]){_TENOR}(?![a-z0-9])", spaced)
    return float(terms[0][0]) / _PER_YEAR[terms[0][1][0]] or None if len(terms) == 1 else None


def check_unit(name: str, description: Description) -> None:
    kind, unit = description.kind, description.unit
    if kind in RATE_KINDS and unit in (None, "level"):
        raise DuckcopError(f"{name!r} is a {kind}, so its unit must be given: {UNIT_CHOICES}.")
    if description.pair and unit not in (None, "level"):
        raise DuckcopError(f"{name!r} is in {unit}, so it cannot be an exchange rate.")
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
            f"SELECT series, {', '.join(_OWN_FIELDS)} FROM market_series ORDER BY series"
        ).fetchall()
    except duckdb.CatalogException:
        raise DuckcopError("This database has no market tables. Open it with duckcop.connect().") from None
    usable = usable_tables(con)
    currencies, pairs = (
        dict(con.execute(f"SELECT series, upper({value}) FROM {table}").fetchall()) if table in usable else {}
        for table, value in (("series_currencies", "currency"), ("exchange_rates", "base || quote"))
    )
    return {name: Description(*[*rest, currencies.get(name), pairs.get(name)]) for name, *rest in rows}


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
            con.execute(
                "INSERT OR REPLACE INTO market_series BY NAME "
                "SELECT * EXCLUDE (currency, pair) FROM _dc_incoming"
            )
            for field, (table, values) in _IN_OTHER_TABLES.items():
                if any(row[field] for row in rows):
                    require_tables(con, table)
                    con.execute(
                        f"INSERT OR REPLACE INTO {table} SELECT {values} "
                        f"FROM _dc_incoming WHERE {field} IS NOT NULL"
                    )

"""Changes to portfolios, regimes, settings and series, checked before they are stored."""

import calendar
import datetime
import difflib
import math
import re
from collections.abc import Collection, Mapping, Sequence

import duckdb

from duckcop.errors import DuckcopError
from duckcop.importer.descriptions import Description, check_unit, store_descriptions, stored_descriptions
from duckcop.importer.reading.model import listing

Connection = duckdb.DuckDBPyConnection
Span = tuple[datetime.date, datetime.date]


def require(what: str, name: str, known: Collection[str]) -> None:
    if name in known:
        return
    folded = {other.casefold(): other for other in known}
    close = [folded[match] for match in difflib.get_close_matches(name.casefold(), folded, 3)]
    hint = f"Did you mean {listing(close)}?" if close else f"There are {listing(known, 20) or 'none'}."
    raise DuckcopError(f"There is no {what} {name!r}. {hint}")


def _require_name(what: str, name: str) -> None:
    if not name.strip():
        raise DuckcopError(f"A {what} needs a name.")


def parse_weight(text: str) -> float:
    """0.6, 0,6 or 60%."""
    bare = text.strip().removesuffix("%")
    try:
        weight = float(bare if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", bare) else bare.replace(",", "."))
    except ValueError:
        weight = math.nan
    if not math.isfinite(weight):
        raise DuckcopError(f"The weight {text!r} is not a number such as 0.6 or 60%.")
    return weight / 100 if text.strip().endswith("%") else weight


def portfolio_weights(con: Connection, portfolio: str) -> dict[str, float]:
    return dict(
        con.execute("SELECT series, weight FROM portfolios WHERE portfolio = ?", [portfolio]).fetchall()
    )


def weights_from(members: Sequence[tuple[str, str]]) -> dict[str, float]:
    """From pairs of a series and its weight as typed. With no weights at all, they are equal."""
    if len(dict(members)) < len(members):
        raise DuckcopError("A portfolio lists each series once.")
    if not any(weight for _, weight in members):
        return {series: 1 / len(members) for series, _ in members}
    if unweighted := [series for series, weight in members if not weight]:
        raise DuckcopError(f"Give a weight for every series or for none. {listing(unweighted)} has none.")
    weights = {series: parse_weight(weight) for series, weight in members}
    if not any(weights.values()):
        raise DuckcopError("A portfolio needs a weight that is not zero.")
    return weights


def equal_weights_with(con: Connection | None, portfolio: str, series: Sequence[str]) -> dict[str, float]:
    """The portfolio's weights once it holds these series too."""
    _require_name("portfolio", portfolio)
    weights = portfolio_weights(con, portfolio) if con else {}
    if weights.keys() >= set(series):
        return weights
    if not all(math.isclose(weight, 1 / len(weights)) for weight in weights.values()):
        raise DuckcopError(
            f"The portfolio {portfolio!r} has weights of its own. Import without --portfolio, then give "
            "the new weights with `duckcop portfolio`."
        )
    members = dict.fromkeys([*weights, *series])
    return dict.fromkeys(members, 1 / len(members))


def store_portfolio(con: Connection, portfolio: str, weights: Mapping[str, float]) -> None:
    """Replaces the portfolio."""
    _require_name("portfolio", portfolio)
    known = stored_descriptions(con)
    for series in weights:
        require("series", series, known)
    if portfolio_weights(con, portfolio) != weights:
        con.execute("DELETE FROM portfolios WHERE portfolio = ?", [portfolio])
        con.execute(
            "INSERT INTO portfolios SELECT ?, unnest(?::VARCHAR[]), unnest(?::DOUBLE[])",
            [portfolio, list(weights), list(weights.values())],
        )


def period(text: str) -> Span:
    """The first and last day of 2008, 2008-09 or 2008-09-15."""
    found = re.fullmatch(r"(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[ T]00:00:00)?)?)?", text.strip())
    try:
        if found:
            year, month, day = int(found[1]), found[2], found[3]
            last_month = int(month or 12)
            last_day = int(day or calendar.monthrange(year, last_month)[1])
            return datetime.date(year, int(month or 1), int(day or 1)), datetime.date(
                year, last_month, last_day
            )
    except ValueError:
        pass
    raise DuckcopError(f"{text!r} is not a date such as 2008-09-15, 2008-09 or 2008.")


def store_regime(con: Connection, regime: str, spans: Sequence[tuple[str, str]]) -> None:
    """Replaces the regime's spans."""
    _require_name("regime", regime)
    if regime == "all":
        raise DuckcopError("The studies use the regime name 'all' for the whole sample. Choose another.")
    dates = sorted((period(start)[0], period(end)[1]) for start, end in spans)
    for number, (start, end) in enumerate(dates):
        if start > end:
            raise DuckcopError(f"A span of {regime!r} starts on {start}, after its end on {end}.")
        if number and start <= dates[number - 1][1]:
            raise DuckcopError(f"Two spans of {regime!r} overlap on {start}.")
    con.execute("DELETE FROM market_regimes WHERE regime = ?", [regime])
    con.executemany("INSERT INTO market_regimes VALUES (?, ?, ?)", [(regime, *span) for span in dates])


def delete_named(con: Connection, table: str, column: str, name: str) -> None:
    require(
        column, name, [row[0] for row in con.execute(f"SELECT DISTINCT {column} FROM {table}").fetchall()]
    )
    con.execute(f"DELETE FROM {table} WHERE {column} = ?", [name])


def redescribe_series(con: Connection, changes: Mapping[str, Description]) -> None:
    """Changes the labels only: a new unit says how to read the stored values, and converts none."""
    stored = stored_descriptions(con)
    for name in changes:
        require("series", name, stored)
    described = {name: change.over(stored[name]) for name, change in changes.items()}
    for name, description in described.items():
        check_unit(name, description)
    store_descriptions(con, described.items())


def rename_series(con: Connection, name: str, new_name: str) -> None:
    _require_name("series", new_name)
    stored = stored_descriptions(con)
    require("series", name, stored)
    if new_name in stored:
        raise DuckcopError(f"There is already a series {new_name!r}.")
    for table in ("market_series", "market_data", "portfolios"):
        con.execute(f"UPDATE {table} SET series = ? WHERE series = ?", [new_name, name])


def delete_series(con: Connection, name: str) -> None:
    holders = con.execute("SELECT portfolio FROM portfolios WHERE series = ? ORDER BY 1", [name]).fetchall()
    if holders:
        raise DuckcopError(
            f"{name!r} is in the portfolio {listing(row[0] for row in holders)}. Change that first."
        )
    delete_named(con, "market_series", "series", name)
    con.execute("DELETE FROM market_data WHERE series = ?", [name])

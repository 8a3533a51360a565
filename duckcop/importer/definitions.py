"""Changes to portfolios, regimes, settings and series, checked before they are stored."""

import calendar
import datetime
import difflib
import math
import re
from collections.abc import Collection, Mapping, Sequence

import duckdb

from duckcop.database.schema import foreign_tables
from duckcop.errors import DuckcopError
from duckcop.importer.descriptions import Description, check_unit, store_descriptions, stored_descriptions
from duckcop.importer.reading.model import listing
from duckcop.importer.returns import return_series

Connection = duckdb.DuckDBPyConnection
Span = tuple[datetime.date, datetime.date]

# Where a series is named: the table, the column, and the text before the name.
_OWN_ROWS = [
    (table, "series", "")
    for table in (
        "market_series",
        "market_data",
        "return_series",
        "risk_factors",
        "series_currencies",
        "exchange_rates",
    )
]
# The same for what needs a series, with the column that names the user and how to call it.
_USES = {
    ("portfolios", "series", ""): ("portfolio", "in the portfolio"),
    ("positions", "series", ""): ("book", "in the book"),
    ("positions", "fx_series", ""): ("book", "an exchange rate of the book"),
    ("positions", "fx_series", "1/"): ("book", "an exchange rate of the book"),
    ("instruments", "underlying", ""): ("instrument", "the underlying of"),
    ("instruments", "spread", ""): ("instrument", "the spread of"),
    ("instruments", "volatility", ""): ("instrument", "the volatility of"),
    ("risk_factors", "proxy", ""): ("series", "the proxy of"),
}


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


def day(value: str | datetime.date) -> datetime.date:
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    try:
        return datetime.date.fromisoformat(str(value).strip().replace("/", "-"))
    except ValueError:
        raise DuckcopError(f"{value!r} is not a day such as 2024-01-31.") from None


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
    if relabelled := [
        name for name in return_series(con) & described.keys() if described[name].unit != "level"
    ]:
        raise DuckcopError(f"{listing(sorted(relabelled))}: an index of returns keeps the unit level.")
    store_descriptions(con, described.items())
    check_positions_suit(con, list(described))


def check_positions_suit(con: Connection, series: list[str]) -> None:
    """Call it once the kind or unit of these series has changed, before the commit."""
    if not series or "positions" in foreign_tables(con):
        return
    if not con.execute("FROM positions WHERE series IN ? LIMIT 1", [series]).fetchall():
        return
    query = """SELECT book, series, problem FROM positions JOIN market_series USING (series)
        JOIN _dc_measures USING (measure, kind, unit)
        WHERE series IN ? AND problem IS NOT NULL ORDER BY ALL"""
    if unsuited := con.execute(query, [series]).fetchone():
        raise DuckcopError("The book {!r} holds {!r}: {}. Change the book first.".format(*unsuited))


def store_factor(
    con: Connection, series: str, change: str | None, proxy: str | None, beta: float | None
) -> None:
    """None keeps what is stored, except that a new proxy does not inherit the old one's beta."""
    stored = stored_descriptions(con)
    for name in (series,) if proxy is None else (series, proxy):
        require("series", name, stored)
    found = con.execute("SELECT change, proxy, beta FROM risk_factors WHERE series = ?", [series]).fetchall()
    old_change, old_proxy, old_beta = found[0] if found else (None, None, None)
    if proxy == series:
        raise DuckcopError("A series cannot be its own proxy.")
    if beta is not None and not (math.isfinite(beta) and (proxy or old_proxy)):
        raise DuckcopError("--beta is a finite number, and needs a --proxy whose changes it multiplies.")
    if beta is None and proxy in (None, old_proxy):
        beta = old_beta
    con.execute(
        "INSERT OR REPLACE INTO risk_factors (series, change, proxy, beta) VALUES (?, ?, ?, ?)",
        [series, change or old_change, proxy or old_proxy, beta],
    )


def rename_series(con: Connection, name: str, new_name: str) -> None:
    _require_name("series", new_name)
    stored = stored_descriptions(con)
    require("series", name, stored)
    if new_name in stored:
        raise DuckcopError(f"There is already a series {new_name!r}.")
    foreign = foreign_tables(con)
    if foreign.isdisjoint(("positions", "position_tags")):
        # A position with no name of its own is called after its series.
        con.execute(
            """UPDATE position_tags SET position = $2 WHERE position = $1
               AND book IN (SELECT book FROM positions WHERE position IS NULL AND series = $1)""",
            [name, new_name],
        )
    for table, column, prefix in (*_OWN_ROWS, *_USES):
        if table not in foreign and not (prefix and prefix + name in stored):
            con.execute(
                f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [prefix + new_name, prefix + name]
            )


def delete_series(con: Connection, name: str) -> None:
    require("series", name, stored_descriptions(con))
    foreign = foreign_tables(con)
    for (table, column, prefix), (user, relation) in _USES.items():
        query = f"SELECT DISTINCT {user} FROM {table} WHERE {column} = ? ORDER BY 1"
        if table not in foreign and (users := con.execute(query, [prefix + name]).fetchall()):
            raise DuckcopError(
                f"{name!r} is {relation} {listing(row[0] for row in users)}. Change that first."
            )
    for table, column, _ in _OWN_ROWS:
        if table not in foreign:
            con.execute(f"DELETE FROM {table} WHERE {column} = ?", [name])

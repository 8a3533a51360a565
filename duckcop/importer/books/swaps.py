"""Reads swaps and their collateral terms from a file or frame, and stores them."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pyarrow as pa

from duckcop.database.schema import require_tables
from duckcop.database.storing import incoming, storing
from duckcop.errors import DuckcopError
from duckcop.importer import cells
from duckcop.importer.books.exposures import entities
from duckcop.importer.books.files import Connection, FileOptions, read_options
from duckcop.importer.books.wording import money, with_notes
from duckcop.importer.reading.model import listing
from duckcop.importer.reading.words import word
from duckcop.importer.records import Records, read_export

SWAP_TABLES = ("swap_trades", "swap_collateral")

_REQUIRED = ("counterparty", "side", "strike", "start_date", "maturity_date", "notional")
_OPTIONAL = ("netting_set", "trade", "period", "floating_period", "fixing", "currency")
_SIDES = dict.fromkeys(("payer", "pay", "payfixed"), "payer") | dict.fromkeys(
    ("receiver", "receive", "rec", "receivefixed"), "receiver"
)
_PERIODS = {"monthly": 1 / 12, "quarterly": 0.25, "semiannual": 0.5, "annual": 1.0}
_YEARS_IN = {"y": 1, "m": 1 / 12, "w": 7 / 365, "d": 1 / 250, "": 1}  # days are business days
# Terms that would change the price without a word if their column went unread.
_SWAP_TERMS = re.compile(r"netting|^csa|threshold|collateral|freq|spread|amorti")
_COLLATERAL_TERMS = re.compile(r"netting|threshold|margin|mpor")


def _years(records: Records, name: str, low: float, high: float, example: str) -> list[float | None]:
    read: list[float | None] = []
    for index, text in enumerate(cells.optional_labels(records, name)):
        term = re.fullmatch(r"(\d*[.,]?\d+) ?([ymwd]?)", (text or "").lower())
        years = (
            float(term[1].replace(",", ".")) * _YEARS_IN[term[2]] if term else _PERIODS.get(word(text or ""))
        )
        if text and (years is None or not low <= years <= high):
            raise records.refusal(index, f"the {name} is {text!r}. Give a term such as {example}.")
        read.append(years)
    return read


def _netting_sets(records: Records, terms: re.Pattern[str]) -> list[str]:
    if unread := [label for label in records.others if terms.search(word(label))]:
        raise DuckcopError(
            f"{records.origin}: {listing(unread)} would change the price, but is not read. "
            "Rename or remove it; `duckcop swaps --help` lists the columns."
        )
    return [name or "main" for name in cells.unified(records, "netting_set")]


def _replace(con: Connection, table: str, columns: Mapping[str, Sequence[object]], records: Records) -> None:
    """The rows of the counterparties in the file."""
    with incoming(con, pa.table(columns)):
        named = "lower(counterparty) IN (SELECT lower(counterparty) FROM _dc_incoming)"
        con.execute(f"DELETE FROM {table} WHERE {named}")
        kept = con.execute(f"SELECT DISTINCT counterparty FROM {table} ORDER BY 1").fetchall()
        con.execute(f"INSERT INTO {table} BY NAME FROM _dc_incoming")
    if kept:
        records.notes.append(f"not in the file, and kept as they were: {listing([name for (name,) in kept])}")
    unused = con.execute("""
        SELECT k.counterparty || ' / ' || k.netting_set FROM swap_collateral k ANTI JOIN swap_trades t
        ON lower(t.counterparty) = lower(k.counterparty) AND lower(t.netting_set) = lower(k.netting_set)
        ORDER BY 1""").fetchall()
    if unused:
        records.notes.append(f"collateral terms match no swaps: {listing([name for (name,) in unused])}")


def _check_trades(records: Records, columns: Mapping[str, Sequence[Any]]) -> None:
    for index, values in enumerate(zip(*columns.values(), strict=True)):
        row = dict(zip(columns, values, strict=True))
        if row["side"] is None:
            text = records.labels("side")[index]
            raise records.refusal(index, f"the side is {text!r}. Give payer or receiver, of the fixed rate.")
        if missing := [name for name in _REQUIRED if row[name] is None]:
            raise records.refusal(index, f"it has no {missing[0]}.")
        if row["notional"] < 0:
            raise records.refusal(index, "the notional is negative, though the side gives the sign.")
        if not 0 < (row["maturity_date"] - row["start_date"]).days <= 365 * 75:
            raise records.refusal(index, "it must mature after its start, and within 75 years of it.")
    if len(currencies := set(filter(None, cells.unified(records, "currency")))) > 1:
        raise DuckcopError(
            f"{records.origin}: the swaps are in {listing(sorted(currencies))}, but a model has one currency."
        )
    if max(columns["strike"]) > 0.2:
        records.notes.append("some strikes are above 20%; if they are in percent, add the % sign")
    keys = Counter(zip(columns["counterparty"], columns["trade"], strict=True))
    if repeated := [trade for (_, trade), count in keys.items() if count > 1]:
        records.notes.append(f"trades that are given more than once add up: {listing(repeated)}")


def import_swaps(con: Connection, source: Any, **options: Unpack[FileOptions]) -> str:
    """Replace the swaps of each counterparty in a table, and say what was stored."""
    records = read_export(source, _REQUIRED, _OPTIONAL, read_options(con, options))
    with storing(con):
        require_tables(con, *SWAP_TABLES)
        names, quoted = entities(con, records, "counterparty")
        starts, maturities = cells.dates(records, "start_date", "maturity_date")
        columns: dict[str, Sequence[Any]] = {
            "counterparty": names,
            "netting_set": _netting_sets(records, _SWAP_TERMS),
            "trade": [
                name or f"row {n}" for name, n in zip(records.labels("trade"), records.lines, strict=True)
            ],
            "side": [_SIDES.get(word(text)) for text in records.labels("side")],
            "notional": cells.amounts(records, "notional"),
            "strike": cells.decimals(records, "strike", -0.1, 0.9999),
            "start_date": starts,
            "maturity_date": maturities,
            "period": [years or 0.5 for years in _years(records, "period", 0.08, 1, "6M or 1Y")],
            "floating_period": _years(records, "floating_period", 0.08, 1, "3M"),
            "fixing": cells.decimals(records, "fixing", -0.1, 0.9999),
        }
        _check_trades(records, columns)
        _replace(con, "swap_trades", columns, records)
    if unpriced := sorted(set(names) - quoted):
        records.notes.append(f"no CDS series has the entity {listing(unpriced)}, so there will be no CVA")
    sets = len(set(zip(names, columns["netting_set"], strict=True)))
    swaps = f"{len(names):,} swap{'s' * (len(names) != 1)} in {sets:,} netting set{'s' * (sets != 1)}"
    return with_notes([f"{swaps}, with a notional of {money(sum(columns['notional']))}."], records)


def _thresholds(records: Records, name: str) -> list[float | None]:
    if name not in records.columns:
        return [None] * len(records.lines)
    amounts = cells.amounts(records, name, may_be_missing=True)
    for index, amount in enumerate(amounts):
        if amount < 0:
            raise records.refusal(index, f"the {name} is negative. Give its size.")
    return [None if math.isnan(amount) else amount for amount in amounts]


def import_collateral(con: Connection, source: Any, **options: Unpack[FileOptions]) -> str:
    """Replace the collateral terms of each counterparty in a table."""
    optional = ["netting_set", "own_threshold", "margin_period"]
    records = read_export(source, ["counterparty", "threshold"], optional, read_options(con, options))
    with storing(con):
        require_tables(con, *SWAP_TABLES)
        names, sets = entities(con, records, "counterparty")[0], _netting_sets(records, _COLLATERAL_TERMS)
        cells.refuse_repeats(records, list(zip(names, sets, strict=True)), "netting set")
        periods = _years(records, "margin_period", 0, 0.5, "10D, in business days")
        columns: dict[str, Sequence[Any]] = {
            "counterparty": names,
            "netting_set": sets,
            "threshold": _thresholds(records, "threshold"),
            "own_threshold": _thresholds(records, "own_threshold"),
            "margin_period": [0.04 if years is None else years for years in periods],
        }
        _replace(con, "swap_collateral", columns, records)
    return with_notes([f"Collateral terms for {len(names):,} netting set{'s' * (len(names) != 1)}."], records)

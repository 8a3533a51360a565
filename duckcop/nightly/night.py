"""What a scheduler and a desk need to know after a night's run."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import duckdb

from duckcop.nightly.ledger import nightly_script


@dataclass(frozen=True)
class BookNight:
    book: str
    currency: str | None
    as_of: date
    expected: date
    model: str
    status: str
    has_forecast: bool
    figures: list[dict[str, Any]]
    limits: list[dict[str, Any]]
    carried: list[str]  # the series with no quote on as_of
    closed: bool
    stale: bool
    inputs_changed: bool  # since a recent forecast was issued
    simulated: bool


def book_nights(con: duckdb.DuckDBPyConnection, as_of: date | None) -> list[BookNight]:
    """Each book's latest entry in the ledger by that day."""
    rows = con.execute(nightly_script("standing"), {"as_of": as_of}).fetchall()
    names = [column[0] for column in con.description]
    return [BookNight(**dict(zip(names, row, strict=True))) for row in rows]

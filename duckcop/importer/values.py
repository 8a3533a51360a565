"""Compares series with market_data, and writes what is new."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import duckdb
import numpy as np
import pyarrow as pa

from duckcop.database.storing import incoming
from duckcop.importer.reading.model import Series, to_date

# Batches in the order of the primary key keep its index quick to build and the memory flat.
_BATCH_VALUES = 1_000_000


@dataclass(frozen=True)
class Conflict:
    series: str
    date: datetime.date
    old: float
    new: float

    def __str__(self) -> str:
        return f"{self.series} on {self.date}: {self.old} before, {self.new} now"


@dataclass(frozen=True)
class Difference:
    """How a series differs from an older copy. The masks are over the newer one's values."""

    new: np.ndarray
    conflicting: np.ndarray
    first_conflict: Conflict | None
    old_count: int
    # Where the new values meet the old ones, unless the two overlap there.
    seam: Conflict | None = None

    @property
    def covers_old(self) -> bool:
        return self.old_count == np.count_nonzero(~self.new)


def difference(series: Series, old_days: np.ndarray, old_values: np.ndarray) -> Difference:
    if not len(old_days):
        return Difference(np.ones(len(series.days), bool), np.zeros(len(series.days), bool), None, 0)
    places = np.searchsorted(old_days, series.days).clip(max=len(old_days) - 1)
    known = old_days[places] == series.days
    conflicting = known & (old_values[places] != series.values)
    first = None
    if conflicting.any():
        at = conflicting.argmax()
        first = Conflict(
            series.name, to_date(series.days[at]), float(old_values[places[at]]), float(series.values[at])
        )
    seam = None
    if not known.all():
        later = series.days > old_days[-1]
        at = later.argmax() if later.any() else np.flatnonzero(~known)[-1]
        if (
            abs(int(series.days[at]) - int(old_days[places[at]])) <= 366
            and not known[max(0, at - 1) : at + 2].any()
        ):
            seam = Conflict(
                series.name, to_date(series.days[at]), float(old_values[places[at]]), float(series.values[at])
            )
    return Difference(~known, conflicting, first, len(old_days), seam)


def _batches(series: Sequence[Series]) -> Iterator[list[Series]]:
    batch: list[Series] = []
    size = 0
    for one in sorted(series, key=lambda one: one.name):
        batch.append(one)
        size += len(one.days)
        if size >= _BATCH_VALUES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def with_stored(
    con: duckdb.DuckDBPyConnection | None, series: Sequence[Series]
) -> Iterator[tuple[Series, np.ndarray, np.ndarray]]:
    """Each series with its stored days and values."""
    if con is None:
        yield from ((one, np.empty(0, np.int32), np.empty(0)) for one in series)
        return
    for batch in _batches(series):
        with incoming(con, pa.table({"series": [one.name for one in batch], "number": range(len(batch))})):
            stored = con.execute(
                """SELECT number, date - DATE '1970-01-01' AS day, coalesce(value, 'NaN') AS value
                FROM market_data JOIN _dc_incoming USING (series)
                WHERE series BETWEEN ? AND ? ORDER BY number, day""",
                [batch[0].name, batch[-1].name],
            ).fetchnumpy()
        edges = np.searchsorted(stored["number"], np.arange(len(batch) + 1))
        for one, start, end in zip(batch, edges, edges[1:], strict=False):
            yield one, stored["day"][start:end], stored["value"][start:end]


def _rows(batch: list[Series], masks: list[np.ndarray]) -> pa.Table:
    numbers = np.repeat(np.arange(len(batch), dtype=np.int32), [np.count_nonzero(mask) for mask in masks])
    pairs = list(zip(batch, masks, strict=True))
    return pa.table(
        {
            "series": pa.DictionaryArray.from_arrays(numbers, [one.name for one in batch]),
            "date": pa.array(np.concatenate([one.days[mask] for one, mask in pairs])).cast(pa.date32()),
            "value": np.concatenate([one.values[mask] for one, mask in pairs]),
        }
    )


def store_values(
    con: duckdb.DuckDBPyConnection, series: Sequence[Series], differences: dict[str, Difference]
) -> None:
    """Inserts the new values and overwrites the conflicting ones."""
    for batch in _batches(series):
        conflicting = _rows(batch, [differences[one.name].conflicting for one in batch])
        if len(conflicting):
            with incoming(con, conflicting):
                con.execute(
                    """UPDATE market_data AS old SET value = new.value FROM _dc_incoming AS new
                    WHERE old.series = new.series AND old.date = new.date AND old.series BETWEEN ? AND ?""",
                    [batch[0].name, batch[-1].name],
                )
        new = _rows(batch, [differences[one.name].new for one in batch])
        if len(new):
            with incoming(con, new):
                con.execute("INSERT INTO market_data BY NAME FROM _dc_incoming")

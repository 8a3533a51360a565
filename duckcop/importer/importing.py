"""Imports market data from files and data frames. docs/importing.md describes the options."""

import functools
import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import fields, replace
from glob import glob
from pathlib import Path
from typing import Any, TypedDict, Unpack

import duckdb

from duckcop.database.storing import storing
from duckcop.errors import DuckcopError
from duckcop.importer.definitions import check_positions_suit, equal_weights_with, store_portfolio
from duckcop.importer.descriptions import (
    Description,
    describe,
    foreign_names,
    read_metadata,
    store_descriptions,
)
from duckcop.importer.naming import Choices
from duckcop.importer.planning import ImportPlan, plan_import
from duckcop.importer.reading.model import ReadOptions, Series, to_date
from duckcop.importer.reading.series import Reading, read_data_frame, read_file
from duckcop.importer.returns import mark_as_returns
from duckcop.importer.summary import ImportSummary, SeriesSummary
from duckcop.importer.values import store_values

MAX_FILES = 100_000

FilePath = str | os.PathLike[str]


class Options(TypedDict, total=False):
    """The options of `duckcop import`. Those that it lets repeat take one text or a list."""

    kind: str
    unit: str
    entity: str
    sector: str
    rating: str
    tenor_years: float | str
    source: str
    metadata: FilePath
    name: str | Sequence[str]
    prefix: str
    portfolio: str
    replace: bool
    dry_run: bool
    sheet: str | Sequence[str]
    columns: str | Sequence[str]
    date_column: str
    series_column: str | Sequence[str]
    header_row: int
    date_format: str
    decimal: str
    separator: str
    encoding: str
    missing: str | Sequence[str]
    returns: str
    table: int
    currency: str
    pair: str


def import_file(
    con: duckdb.DuckDBPyConnection, path: FilePath | Iterable[FilePath], **options: Unpack[Options]
) -> ImportSummary:
    """Imports a CSV, TSV, workbook or Parquet file, or a list of them: all of it or nothing.

    Example: import_file(con, "DGS10.csv", kind="treasury_yield", unit="percent", tenor_years=10)
    """
    read_options, choices = split_options(options)
    read_options = replace(read_options, known_names=functools.cache(lambda: foreign_names(con)))
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    return import_readings(con, read_files(paths, read_options), choices, bool(options.get("dry_run")))


def import_frame(con: duckdb.DuckDBPyConnection, frame: Any, **options: Unpack[Options]) -> ImportSummary:
    """Like import_file, for a pandas frame or series, Polars frame, Arrow table or DuckDB relation."""
    read_options, choices = split_options(options)
    return import_readings(con, [read_data_frame(frame, read_options)], choices, bool(options.get("dry_run")))


def _several(value: Any) -> list[str]:
    return [str(value)] if isinstance(value, str | int | float) else [str(item) for item in value]


def split_options(options: Options) -> tuple[ReadOptions, Choices]:
    if unknown := set(options) - set(Options.__annotations__):
        raise TypeError(
            f"Unknown options {sorted(unknown)}. The options are {', '.join(Options.__annotations__)}."
        )
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in {"name", "sheet", "columns", "series_column", "missing"} & set(given):
        given[name] = _several(given[name])
    if "date_column" in given:
        given["date_column"] = str(given["date_column"])

    def part(record: type) -> dict[str, Any]:
        return {field.name: given[field.name] for field in fields(record) if field.name in given}

    return ReadOptions(**part(ReadOptions)), Choices(
        names=given.get("name", ()),
        prefix=given.get("prefix", ""),
        description=describe(**part(Description)),
        metadata=read_metadata(Path(given["metadata"]).expanduser()) if "metadata" in given else {},
        portfolio=given.get("portfolio"),
        replace=bool(given.get("replace")),
        returns=given.get("returns"),
    )


def read_files(paths: Sequence[FilePath], options: ReadOptions) -> list[Reading]:
    files: list[Path] = []
    for path in map(os.path.expanduser, paths):
        # Patterns reach here from Python and from Windows shells. A real file's name is never one.
        files += map(Path, [path] if os.path.exists(path) else sorted(glob(path)) or [path])
    if not 0 < len(files) <= MAX_FILES:
        raise DuckcopError(f"An import takes from 1 to {MAX_FILES:,} files, not {len(files):,}.")
    return [reading for file in dict.fromkeys(files) for reading in read_file(file, options)]


def import_readings(
    con: duckdb.DuckDBPyConnection | None, readings: list[Reading], choices: Choices, dry_run: bool
) -> ImportSummary:
    """With no connection, a dry run against an empty database."""
    writer = None if dry_run else con
    with storing(writer) if writer else nullcontext():
        plan = plan_import(con, readings, choices)
        weights = {}
        if choices.portfolio is not None:
            weights = equal_weights_with(con, choices.portfolio, list(plan.descriptions))
            plan.notes.append(f"portfolio {choices.portfolio!r} holds {len(weights)} series in equal weights")
        if writer:
            store_descriptions(writer, ((name, plan.descriptions[name]) for name in plan.redescribed))
            check_positions_suit(writer, plan.redescribed)
            store_values(writer, [one for one in plan.series if len(one.days)], plan.differences)
            if plan.indices:
                mark_as_returns(writer, plan.indices)
            if choices.portfolio is not None:
                store_portfolio(writer, choices.portfolio, weights)
    return ImportSummary([_summary(one, plan) for one in plan.series], plan.notes, dry_run=not writer)


def _summary(series: Series, plan: ImportPlan) -> SeriesSummary:
    if not len(series.days):
        return SeriesSummary(
            series.name, series.column, None, None, None, None, None, None, 0, series.missing, 0, 0
        )
    description, change = plan.descriptions[series.name], plan.differences[series.name]
    return SeriesSummary(
        series=series.name,
        column=series.column,
        kind=description.kind,
        unit=description.unit,
        first_date=to_date(series.days[0]),
        first_value=float(series.values[0]),
        last_date=to_date(series.days[-1]),
        last_value=float(series.values[-1]),
        count=len(series.days),
        missing=series.missing,
        new=int(change.new.sum()),
        replaced=int(change.conflicting.sum()),
    )

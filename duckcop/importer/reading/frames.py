"""Turns data frames and Arrow tables into grids."""

import re
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from duckcop.errors import DuckcopError
from duckcop.importer.reading.model import HEAD_ROWS, Grid, cell_text, head_of, texts


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column as doubles or as text."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        # Arrow cannot decode the string views of a Polars categorical in one step.
        values = pa.large_string() if pa.types.is_string_view(kind.value_type) else kind.value_type
        return _plain(column.cast(pa.dictionary(kind.index_type, values)).cast(values))
    if pa.types.is_timestamp(kind):
        # The date is the one on the clock of the column's own zone.
        column = (pc.local_timestamp(column) if kind.tz else column).cast(pa.date32())
    elif pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        # Through text, so that a single-precision 0.1 stays 0.1.
        return column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_floating(kind):
        return column.cast(pa.float64())
    try:
        return column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.chunked_array([pa.repeat(f"<{kind}>", len(column))])


def _from_pandas(values: Any) -> pa.ChunkedArray:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    if values.dtype != object:
        try:
            column = pa.array(values, from_pandas=True)
            return _plain(column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column]))
        except (pa.ArrowException, TypeError):
            pass  # Such as sparse columns, which are read cell by cell like mixed ones.
    return pa.chunked_array([["" if v is pd.NA else cell_text(v) for v in values]], pa.string())


def _label(label: object) -> str:
    return re.sub(r"^Unnamed: \d+(_level_\d+)?$", "", cell_text(label))


def _pandas_parts(frame: pd.DataFrame) -> tuple[list[list[str]], list[pa.ChunkedArray]]:
    levels = frame.columns.nlevels
    labels = [[_label(label) for label in frame.columns.get_level_values(level)] for level in range(levels)]
    if isinstance(frame.columns, pd.RangeIndex):
        labels = [[""] * frame.shape[1]]
    columns = [_from_pandas(values) for _, values in frame.items()]
    if frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index) and frame.shape[1] > 1:
        return labels, columns
    index = [_from_pandas(frame.index.get_level_values(level)) for level in range(frame.index.nlevels)]
    above = [[""] * len(index) + row for row in labels[:-1]]
    return [*above, [_label(name) for name in frame.index.names] + labels[-1]], index + columns


def read_frame(frame: Any, origin: str, default_name: str | None) -> Grid:
    """Takes pandas frames and series, and whatever offers an Arrow stream, such as Polars and DuckDB."""
    if type(frame).__name__ == "LazyFrame":
        frame = frame.collect()
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if isinstance(frame, pd.DataFrame):
        labels, columns = _pandas_parts(frame)
    elif hasattr(frame, "__arrow_c_stream__") or isinstance(frame, dict):
        try:
            table = pa.table(frame)
        except (pa.ArrowException, TypeError) as error:
            raise DuckcopError(f"it is not a table ({error}).") from None
        labels = [[re.sub(r"^__index_level_\d+__$", "", name) for name in table.column_names]]
        columns = [_plain(column) for column in table.columns]
    else:
        raise DuckcopError(f"expected a data frame or an Arrow table, not {type(frame).__name__}.")
    top = list(zip(*(texts(column[:HEAD_ROWS]) for column in columns), strict=True))
    return Grid(origin, default_name, head_of([*labels, *top], len(columns)), columns, label_rows=len(labels))

"""Reads small tables with known column names, such as metadata and portfolios."""

from collections.abc import Sequence
from pathlib import Path

from duckcop.errors import DuckcopError
from duckcop.importer.reading.files import read_grids
from duckcop.importer.reading.model import ReadOptions, listing, texts
from duckcop.importer.reading.words import clean_label, word

_SYNONYMS = {
    "ticker": "series",
    "symbol": "series",
    "tenor": "tenoryears",
    "start": "startdate",
    "end": "enddate",
}


def read_records(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> list[dict[str, str]]:
    """The rows under the header of a CSV file or first sheet. Absent cells are empty text."""
    known = {word(name): name for name in (*required, *optional)}
    grids = read_grids(path, ReadOptions())
    for number, row in enumerate(grids[0].head if grids else []):
        grid = grids[0]
        names = [known.get(_SYNONYMS.get(word(cell), word(cell))) for cell in row]
        if not set(required) <= set(names):
            continue
        if unknown := [cell for cell, name in zip(row, names, strict=True) if cell and not name]:
            raise DuckcopError(
                f"{path}: unknown columns {listing(unknown)}. Use {', '.join(known.values())}."
            )
        columns = [texts(column[number + 1 - grid.label_rows :]) for column in grid.columns]
        records = []
        for line, raw in enumerate(zip(*columns, strict=True), number + 2):
            cells = [
                (name, text) for name, cell in zip(names, raw, strict=True) if (text := clean_label(cell))
            ]
            record = dict.fromkeys(known.values(), "") | {name: text for name, text in cells if name}
            if any(name is None for name, _ in cells):
                raise DuckcopError(f"{path}: row {line} has more cells than the header has names.")
            if cells:
                records.append(record)
        return records
    raise DuckcopError(f"{path}: it needs a header row with the columns {', '.join(required)}.")

"""Puts the books and the studies' sections in the reader's order, and writes the page."""

import os
import shutil
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import jinja2
import pandas as pd

from duckcop import __version__
from duckcop.database import sqlfiles
from duckcop.errors import DuckcopError
from duckcop.report import wording
from duckcop.report.blocks import Plot
from duckcop.report.books import overview
from duckcop.report.books.answers import QUESTIONS
from duckcop.report.canvas import as_svg
from duckcop.report.quality import suspect_quotes
from duckcop.report.sections import Section, Source, quality_section, section, source
from duckcop.report.stored import runs
from duckcop.report.studies import CREDIT, STUDIES, wrong_way_netting
from duckcop.runtime.files import partial_file, remove_abandoned

_DUCKDB_MAGIC = slice(8, 12), b"DUCK"
_HAS_ONLY_REAL_SERIES = "SELECT bool_and(NOT _dc_is_simulated(series)) FROM market_series"


def _books(con: duckdb.DuckDBPyConnection, made: Source, suspects: pd.DataFrame) -> list[overview.Entry]:
    if made.run is None:
        return []
    if made.missing:
        made.note_gaps()
        return []
    if not (entries := overview.entries(con, suspects)):
        made.note_emptiness(con)
    return entries


def _is_unasked(con: duckdb.DuckDBPyConnection, made: Source) -> bool:
    """A pure simulation, as it ships, beside real data: `duckcop run` includes it without being asked."""
    if made.run is None or not sqlfiles.data_needed_by(made.study).startswith("no data"):
        return False
    defaults = sqlfiles.settings()
    is_as_shipped = all(
        name not in defaults or value == defaults[name].default
        for name, value in ((f"{made.study}_{key}", value) for key, value in made.run.settings.items())
    )
    return is_as_shipped and bool(con.execute(_HAS_ONLY_REAL_SERIES).fetchall()[0][0])


def _sections(con: duckdb.DuckDBPyConnection, sources: dict[str, Source], everything: bool) -> list[Section]:
    found = []
    for name, module in STUDIES.items():
        if not everything and _is_unasked(con, sources[name]):
            sources[name].absence = "It uses none of your data, so it is left out. `--all` shows it."
        else:
            found.append(section(con, name, module, sources[name]))
    found.append(section(con, "counterparties", wrong_way_netting, sources["wrong_way"]))
    return [one for one in found if one]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["plot"] = lambda block: isinstance(block, Plot)
    environment.globals.update(as_svg=as_svg, wording=wording, overview=overview, questions=QUESTIONS)
    return environment.get_template("report.html")


def render(con: duckdb.DuckDBPyConnection, everything: bool = False) -> str:
    stored_runs, suspects = runs(con), suspect_quotes(con)
    sources = {study: source(con, study, stored_runs.get(study)) for study in sqlfiles.studies()}
    books = _books(con, sources[overview.STUDY], suspects)
    sections = _sections(con, sources, everything)
    return _template().render(
        database=con.execute("SELECT current_database()").fetchall()[0][0],
        written_at=datetime.now(UTC),
        version=__version__,
        books=books,
        books_left_out=overview.books_left_out(con, books),
        models=overview.model_table(con) if books else None,
        credit=[one for one in sections if one.name in CREDIT],
        studies=[one for one in sections if one.name not in CREDIT],
        quality=quality_section(suspects),
        sources=list(sources.values()),
    )


def _check_replaceable(path: Path) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise DuckcopError(f"{path} is not a file; give the report a name such as report.html")
    place, magic = _DUCKDB_MAGIC
    with path.open("rb") as file:
        if file.read(place.stop)[place] == magic:
            raise DuckcopError(f"{path} is a database; give the report a name such as report.html")


def write_report(
    con: duckdb.DuckDBPyConnection, path: str | os.PathLike[str], everything: bool = False
) -> Path:
    """Write the report on a duckcop connection's stored results, and return its absolute path.

    An earlier file is replaced only once the new one is whole. With `everything`, a report on real data
    also shows the studies that are pure simulation.
    """
    target = Path(path).expanduser().resolve()
    _check_replaceable(target)
    page = render(con, everything)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        remove_abandoned(target.parent)
        with partial_file(target) as draft:
            with draft.open("x", encoding="utf-8") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(page)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        raise DuckcopError(f"cannot write {target}: {error.strerror}") from None
    return target

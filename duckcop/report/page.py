"""Puts the studies' sections together, and writes the page."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import jinja2

from duckcop import __version__
from duckcop.database import sqlfiles
from duckcop.errors import DuckcopError
from duckcop.report.blocks import Block, Plot
from duckcop.report.canvas import as_svg
from duckcop.report.stored import Results, Run, missing_parts, runs
from duckcop.report.studies import STUDIES, Study
from duckcop.runtime.files import partial_file, remove_abandoned
from duckcop.studies import results
from duckcop.studies.remarks import remarks

_DUCKDB_MAGIC = slice(8, 12), b"DUCK"


@dataclass(frozen=True)
class Part:
    """What a study found in the real data, or in the simulated data."""

    simulated: bool
    finding: str
    blocks: list[Block]


@dataclass(frozen=True)
class Section:
    name: str
    study: Study
    run: Run | None
    tables: list[str]
    parts: list[Part] = field(default_factory=list)
    absence: str = ""  # why there are no parts
    remarks: list[str] = field(default_factory=list)


def _parts(con: duckdb.DuckDBPyConnection, name: str, run: Run) -> Iterator[Part]:
    study = STUDIES[name]
    for simulated in (False, True):
        stored = Results(con, name, run.settings, simulated)
        if not stored.read(study.MAIN_TABLE).empty:
            yield Part(simulated, study.finding(stored), list(study.blocks(stored)))


def _parts_despite_gaps(con: duckdb.DuckDBPyConnection, name: str, run: Run) -> list[Part]:
    """For results that lack tables or columns. Empty if the section needs one of those."""
    try:
        parts = list(_parts(con, name, run))
        for block in (block for part in parts for block in part.blocks):
            if isinstance(block, Plot):
                block.draw()
            else:
                block.cells(block.telling_columns())
    except (KeyError, AttributeError, duckdb.BinderException, duckdb.CatalogException):
        return []
    return parts


def _section(con: duckdb.DuckDBPyConnection, name: str, run: Run | None) -> Section:
    views = [d for d in sqlfiles.declared().values() if d.is_study_view and d.topic == name]
    tables = [results.result_table(view.name) for view in views]
    if run is None:
        absence = f"This study has not been run, or its run failed. `duckcop run DB {name}` runs it."
        return Section(name, STUDIES[name], run, tables, absence=absence)
    missing, absence = missing_parts(con, views), ""
    parts = _parts_despite_gaps(con, name, run) if missing else list(_parts(con, name, run))
    if missing and not parts:
        absence = (
            f"The results lack {', '.join(missing)}. `duckcop run DB {name}` stores them again; "
            "if you have replaced one of the study's views, first give it those columns, or drop it."
        )
        return Section(name, STUDIES[name], run, tables, absence=absence)
    if not parts:
        reason = (
            f"It has not run since the {run.changes} changed."
            if run.changes
            else results.why_empty(con, name)
        )
        absence = f"This study had nothing to work on. {reason}"
    said = [] if run.changes else list(remarks(con, name))
    return Section(name, STUDIES[name], run, tables, parts, absence, said)


def render(con: duckdb.DuckDBPyConnection) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["plot"] = lambda block: isinstance(block, Plot)
    stored_runs = runs(con)
    return environment.get_template("report.html").render(
        database=con.execute("SELECT current_database()").fetchall()[0][0],
        written_at=datetime.now(UTC),
        version=__version__,
        sections=[_section(con, name, stored_runs.get(name)) for name in STUDIES],
        as_svg=as_svg,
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


def write_report(con: duckdb.DuckDBPyConnection, path: str | os.PathLike[str]) -> Path:
    """Write the report on a duckcop connection's stored results, and return its absolute path.

    An earlier file is replaced only once the new one is whole.
    """
    target = Path(path).expanduser().resolve()
    _check_replaceable(target)
    page = render(con)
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

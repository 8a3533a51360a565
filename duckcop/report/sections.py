"""Turns each study's stored results into its section, or into the reason why it has none."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import duckdb
import pandas as pd

from duckcop.database import sqlfiles
from duckcop.report import quality
from duckcop.report.blocks import Block, Plot
from duckcop.report.stored import Results, Run, missing_parts
from duckcop.report.studies import Study
from duckcop.studies import results
from duckcop.studies.remarks import remarks


@dataclass(frozen=True)
class Part:
    """What a study found in the real data, or in the simulated data."""

    simulated: bool
    finding: str
    blocks: list[Block]


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    parts: list[Part]
    method: str = ""
    is_stale: bool = False
    remarks: list[str] = field(default_factory=list)


@dataclass
class Source:
    """How a study's results were made."""

    study: str
    run: Run | None
    tables: list[str]
    missing: list[str]  # tables and columns
    absence: str = ""  # why the page has no section on it
    is_broken: bool = False  # it has results that cannot be shown

    def note_gaps(self) -> None:
        self.is_broken = True
        self.absence = (
            f"The results lack {', '.join(self.missing)}. `duckcop run DB {self.study}` stores them again; "
            "if you have replaced one of the study's views, first give it those columns, or drop it."
        )

    def note_emptiness(self, con: duckdb.DuckDBPyConnection) -> None:
        if self.run and self.run.changes:
            why = [f"It has not run since the {self.run.changes} changed."]
        else:
            why = [results.why_empty(con, self.study), *remarks(con, self.study)]
        self.absence = f"This study had nothing to work on. {' '.join(why)}"


def source(con: duckdb.DuckDBPyConnection, study: str, run: Run | None) -> Source:
    views = [d for d in sqlfiles.declared().values() if d.is_study_view and d.topic == study]
    tables = [results.result_table(view.name) for view in views]
    if run is None:
        absence = f"This study has not been run, or its run failed. `duckcop run DB {study}` runs it."
        return Source(study, None, tables, [], absence)
    return Source(study, run, tables, missing_parts(con, views))


def _parts(con: duckdb.DuckDBPyConnection, module: Study, study: str, run: Run) -> Iterator[Part]:
    for simulated in (False, True):
        stored = Results(con, study, run.settings, simulated)
        if not stored.read(module.MAIN_TABLE).empty:
            yield Part(simulated, module.finding(stored), list(module.blocks(stored)))


def _parts_despite_gaps(con: duckdb.DuckDBPyConnection, module: Study, study: str, run: Run) -> list[Part]:
    """For results that lack tables or columns. Empty if the section needs one of those."""
    try:
        parts = list(_parts(con, module, study, run))
        for block in (block for part in parts for block in part.blocks):
            if isinstance(block, Plot):
                block.draw()
            else:
                block.cells(block.telling_columns())
    except (KeyError, AttributeError, duckdb.BinderException, duckdb.CatalogException):
        return []
    return parts


def section(con: duckdb.DuckDBPyConnection, name: str, module: Study, made: Source) -> Section | None:
    """A section that is named after its study speaks for it: it takes its remarks, or notes its absence."""
    if made.run is None:
        return None
    read = _parts_despite_gaps if made.missing else _parts
    parts, is_main = list(read(con, module, made.study, made.run)), name == made.study
    if parts:
        said = list(remarks(con, name)) if is_main and not made.run.changes else []
        return Section(name, module.TITLE, parts, module.METHOD, bool(made.run.changes), said)
    if is_main and made.missing:
        made.note_gaps()
    elif is_main:
        made.note_emptiness(con)
    return None


def quality_section(suspects: pd.DataFrame) -> Section:
    parts = [
        Part(bool(simulated), quality.finding(rows), [quality.table(rows)])
        for simulated, rows in suspects.groupby("simulated")
    ]
    return Section("quality", "Quality of all market data", parts)

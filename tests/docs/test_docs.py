"""Runs the examples of the README and the docs, page by page, on a copy of the demo database."""

import re
import shutil

import duckdb
import pytest

import duckcop
from duckcop.database import sqlfiles
from duckcop.studies import results
from tests.clients import recipes
from tests.support import ROOT, load_small_demo
from tooling import write_reference

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted((ROOT / "docs").rglob("*.md")),
    *sorted((ROOT / "data").rglob("*.md")),
]
EXAMPLE = re.compile(r"^```(sql|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# tests/bindings/test_parity.py runs the reference's examples, and tests/clients the recipes.
RUN_ELSEWHERE = (write_reference.PAGE, recipes.PAGE)
WITH_EXAMPLES = [page for page in PAGES if EXAMPLE.search(page.read_text()) and page not in RUN_ELSEWHERE]


def page_name(page):
    return str(page.relative_to(ROOT))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with duckcop.connect(folder / "demo.duckdb") as con:
        load_small_demo(con)
        for study in results.studies():
            results.run_study(con, study)
    return folder


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=page_name)
def test_examples_run(page, demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo")
    shutil.copy(demo / "demo.duckdb", tmp_path / "examples.duckdb")
    monkeypatch.chdir(tmp_path)
    with duckcop.connect("examples.duckdb") as con:
        namespace = {"con": con}
        for language, code in EXAMPLE.findall(page.read_text()):
            if language == "python":
                exec(code, namespace)
                continue
            for statement in con.extract_statements(code):
                rows = con.execute(statement).fetchall()
                if statement.type == duckdb.StatementType.SELECT:
                    assert any(value is not None for row in rows for value in row), statement.query


def test_the_readme_shows_real_output(demo_con):
    query, shown = re.search(
        r"```sql\n(.*?)```\s+```text\n(.*?)```", PAGES[0].read_text(), re.DOTALL
    ).groups()
    cells = [[cell.strip() for cell in line.split("│")[1:-1]] for line in shown.splitlines() if "│" in line]
    assert cells[2:] == [[str(value) for value in row] for row in demo_con.sql(query).fetchall()]


def test_only_the_studies_are_left_without_a_task():
    placed = {topic for topics in write_reference.TASKS.values() for topic in topics}
    rest = {d.topic for d in sqlfiles.declared().values() if d.is_public and d.kind == "MACRO"} - placed
    assert rest <= {path.stem for path in (ROOT / "sql" / "studies").iterdir()}


def test_the_reference_is_current():
    assert write_reference.PAGE.read_text() == write_reference.reference(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", EXAMPLE.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []

"""Each recipe runs in a process without duckcop, and gives the numbers of the Arrow binding."""

import json
import os
import re
import shutil
import subprocess
import sys

import duckdb
import pytest

import duckcop
from tests.clients.installs import environment, packages
from tests.clients.recipes import blocks, section
from tests.support import one

VAR = "SELECT list(var) FROM book_risk('trading') WHERE level = 'book' AND alpha = 0.01"
PRINTED = {
    "Ibis": [
        VAR,
        "SELECT list(tau ORDER BY market) FROM study_credit_spread WHERE selected",
        "SELECT value_at_risk(log_return, 0.01) FROM market_returns WHERE series = 'SP500'",
    ],
    "ADBC": [VAR],
    "SQLAlchemy": [VAR],
}


@pytest.fixture(scope="module")
def expected(desk_file):
    with duckcop.connect(desk_file, read_only=True) as con:
        return {query: one(con, query) for query in PRINTED["Ibis"]}


@pytest.fixture
def folder(desk_file, built, tmp_path):
    shutil.copy(desk_file, tmp_path)
    shutil.copytree(built, tmp_path / "ext")
    return tmp_path


@pytest.mark.parametrize("client", PRINTED)
@pytest.mark.parametrize(
    "version", ["installed", *(pytest.param(v, marks=pytest.mark.slow) for v in ("1.4.5", "1.5.6"))]
)
def test_a_python_client(client, version, folder, expected):
    older = "" if version == "installed" else str(packages(f"python-{version}", f"duckdb=={version}"))
    (recipe,) = blocks(client)
    command, variables = [sys.executable, "-c", recipe], os.environ | {"PYTHONPATH": older}
    printed = subprocess.check_output(command, cwd=folder, env=variables, text=True).splitlines()
    assert list(map(json.loads, printed)) == [pytest.approx(expected[q], rel=1e-12) for q in PRINTED[client]]


@pytest.mark.slow
def test_dbt(folder, expected):
    # A later dbt-core downloads from outside the registry as it is built.
    programs = environment("dbt", "dbt-core==1.11.*", "dbt-duckdb==1.12.*")
    (folder / "models").mkdir()
    for name, text in zip(
        re.findall(r"^`(\S+)`:$", section("dbt"), re.MULTILINE), blocks("dbt"), strict=True
    ):
        (folder / name).write_text(text)
    quiet = {"DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "false", "PYTHONPATH": ""}
    for _ in range(2):  # the second run replaces the table
        subprocess.run([programs / "dbt", "run"], cwd=folder, env=os.environ | quiet, check=True)
    with duckdb.connect(folder / "market.duckdb", read_only=True) as con:
        stored = one(con, "SELECT list(var) FROM marts.book_var WHERE alpha = 0.01")
    assert stored == pytest.approx(expected[VAR], rel=1e-12)

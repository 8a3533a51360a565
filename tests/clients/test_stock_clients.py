"""The extension in programs that have no Python."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import duckdb
import pytest

import duckcop
from duckcop.bindings.native import build
from duckcop.cli.commands.shell import stock_shell
from duckcop.compiler.cache import CHECKSUM_BYTES
from duckcop.compiler.target import PLATFORMS, this_platform, this_target
from duckcop.database import sqlfiles
from tests.support import duckcop_command, load_small_demo, one

HERE = Path(__file__).parent
STUDY_VIEWS = [d.name for d in sqlfiles.definitions() if d.is_study_view]
COUNTS = [f"SELECT count(*)::INTEGER AS n FROM {view}" for view in STUDY_VIEWS]
TAUS = "SELECT tau FROM study_credit_spread WHERE selected ORDER BY market"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The database, and what Python reads from it."""
    path = tmp_path_factory.mktemp("demo") / "demo.duckdb"
    with duckcop.connect(path) as con:
        load_small_demo(con)
        return path, [one(con, count) for count in COUNTS], [tau for (tau,) in con.sql(TAUS).fetchall()]


def shell(*arguments):
    command = [stock_shell(), "-unsigned", "-bail", "-jsonlines", *map(str, arguments)]
    finished = subprocess.run(command, env={"PATH": ""}, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return [json.loads(line) for line in finished.stdout.splitlines()]


@pytest.mark.slow
def test_the_stock_shell_reads_every_study_view(built, demo):
    path, counts, taus = demo
    load = "LOAD '{}';".format(str(built / "duckcop.duckdb_extension").replace("'", "''"))
    assert [row["n"] for row in shell("-readonly", path, "-c", load + ";".join(COUNTS))] == counts
    assert [row["tau"] for row in shell("-readonly", path, "-c", load + TAUS)] == taus


def test_the_script_gives_an_unrelated_database_every_function_and_changes_nothing(built, tmp_path):
    path = tmp_path / "other.duckdb"
    with duckdb.connect(path) as con:
        con.execute("CREATE TABLE portfolios AS SELECT i AS x, -i AS y FROM range(9) t(i)")
    before = path.read_bytes()
    query = """
        SELECT kendall_tau(x, y) AS tau, (
            SELECT count(*) FROM duckcop_functions()
            WHERE name IN (SELECT function_name FROM duckdb_functions())
        ) AS functions FROM portfolios"""
    public = [d for d in sqlfiles.definitions() if d.is_public and d.kind == "MACRO"]
    assert shell("-init", built / "duckcop.sql", path, "-c", query) == [{"tau": -1, "functions": len(public)}]
    assert path.read_bytes() == before


def test_the_script_defines_all_that_its_macros_name(built):
    script = (built / "duckcop.sql").read_text()
    named = set(re.findall(r"\b_dc_\w+", script)).intersection(sqlfiles.declared())
    assert named and named <= set(re.findall(r"TEMP (?:MACRO|VIEW) (\w+)", script))


def test_table_macros_from_the_script_give_what_stored_ones_give(built, con):
    query = """
        SELECT n.scenario, n.firm, n.total_revenue, s.u
        FROM (VALUES (2), (3)) t(firms), network_revenues('series', t.firms, scenarios := 2) n,
             copula_sample(copula('frank', 2), 2) s ORDER BY ALL"""
    found = shell("-init", built / "duckcop.sql", "-c", query)
    assert [tuple(row.values()) for row in found] == con.sql(query).fetchall() != []


def test_duckcop_shell(desk_file, tmp_path):
    path = shutil.copy(desk_file, tmp_path)
    with duckcop.connect(path, read_only=True) as con:
        taus = [tau for (tau,) in con.sql(TAUS).fetchall()]
    output = duckcop_command("shell", path, "-readonly", "-json", "-c", TAUS).stdout
    assert [row["tau"] for row in json.loads(output)] == taus


def test_duckcop_shell_keeps_a_users_fork_and_refreshes_what_is_out_of_date(tmp_path):
    with duckcop.connect(tmp_path / "forked.duckdb") as con:
        con.execute("CREATE OR REPLACE MACRO norm_cdf(x) AS 'mine'")
        con.execute("CREATE OR REPLACE MACRO norm_quantile(p) AS 'old'")
        con.execute("COMMENT ON MACRO norm_quantile IS '[duckcop 0]'")
    query = "SELECT norm_cdf(0) AS forked, norm_quantile(0.5) AS refreshed"
    output = duckcop_command("shell", tmp_path / "forked.duckdb", "-json", "-c", query).stdout
    assert json.loads(output) == [{"forked": "mine", "refreshed": 0}]


@pytest.mark.skipif(
    not (HERE / "node_modules").exists() and not os.environ.get("CI"),
    reason="run `npm install --prefix tests/clients`",
)
@pytest.mark.slow
def test_node_reads_every_live_view(built, demo):
    path, counts, taus = demo

    def rows(*queries):
        command = ["node", HERE / "query.js", path, built / "duckcop.duckdb_extension", *queries]
        return json.loads(subprocess.check_output(command))

    assert [count for (count,) in rows(*COUNTS)] == counts
    assert [tau for (tau,) in rows(TAUS)] == taus
    assert rows("SELECT count(*) > 0 FROM (DESCRIBE market_quality)") == [[True]]


def test_without_a_compiler_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    monkeypatch.setattr(build.importlib.util, "find_spec", lambda _: None)
    with pytest.raises(duckcop.DuckcopError, match="pip install ziglang"):
        build.c_compiler(PLATFORMS["linux_amd64"], portable=False)
    with pytest.raises(duckcop.DuckcopError, match="for osx_arm64 needs ziglang"):
        build.c_compiler(PLATFORMS["osx_arm64"], portable=True)


@pytest.mark.slow
def test_ziglang_links_a_working_extension(monkeypatch, tmp_path):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "ziglang" in build.c_compiler(this_platform(), portable=False)
    extension = tmp_path / "duckcop.duckdb_extension"
    extension.write_bytes(build.build_extension([this_target()], portable=False) + bytes(CHECKSUM_BYTES))
    assert shell("-c", f"LOAD '{extension}'; SELECT _dc_norm_cdf(0) AS p") == [{"p": 0.5}]

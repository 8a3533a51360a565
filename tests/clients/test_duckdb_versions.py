"""DuckDB 1.4 and 1.5 give what 2.0 gives, from a file that 2.0 wrote. `make test-clients` runs them all."""

import os
import re
import subprocess
import sys

import duckdb
import pytest

import duckcop
from duckcop.cli.commands.shell import stock_shell
from duckcop.database import sqlfiles
from duckcop.database.quoting import literal
from duckcop.database.versions import CLIENT_CHECK
from tests.clients.installs import packages
from tests.clients.lateral import lateral_calls
from tests.clients.shells import OLDER, answers, differences, older_shell
from tests.support import ROOT

PUBLIC = [d for d in sqlfiles.definitions() if d.is_public]
VIEWS = {d.name: f"FROM {d.name}" for d in PUBLIC if d.kind == "VIEW"}
EXAMPLES = {d.name: d.example for d in PUBLIC if d.kind == "MACRO"}
PLAIN = {name: plain for name, (plain, _) in lateral_calls().items()}
LATERAL = {name: lateral for name, (_, lateral) in lateral_calls().items()}
# One for each difference between the releases that the SQL works around.
SAMPLE = {
    name: EXAMPLES[name]
    for name in ("book_risk", "cir_fit", "hazard_curves", "var_forecast", "wrong_way_cva")
}
SAMPLE |= {name: LATERAL[name] for name in ("cds_volatility_study", "exposure_profile", "network_study")}
SAMPLE |= {"live": "FROM study_book"}


@pytest.fixture(scope="module")
def load(built):
    return f"LOAD {literal(built / 'duckcop.duckdb_extension')};"


def assert_older_shells_agree(arguments, queries, setup=""):
    expected = answers(stock_shell(), arguments, queries, setup)
    found = {release: answers(older_shell(release), arguments, queries, setup) for release in OLDER}
    assert {release: differences(found[release], expected) for release in OLDER} == {"1.4": {}, "1.5": {}}


@pytest.mark.slow
def test_a_sample(desk_file, load):
    assert_older_shells_agree([desk_file], SAMPLE, load)


@pytest.mark.parametrize("release", ["1.4", pytest.param("1.5", marks=pytest.mark.slow)])
def test_the_script_binds_every_function(built, release):
    command = [older_shell(release), "-unsigned", "-bail", "-csv", "-init", built / "duckcop.sql"]
    finished = subprocess.run([*command, "-c", "SELECT norm_cdf(0) AS p"], capture_output=True, text=True)
    assert (finished.returncode, finished.stdout.split()) == (0, ["p", "0.5"]), finished.stderr


def test_no_stored_sql_calls_if():
    """DuckDB 2.0 stores it as a function, which earlier releases lack."""
    assert [d.name for d in sqlfiles.definitions() if re.search(r"\bif\(", d.body, re.IGNORECASE)] == []


@pytest.mark.slow
def test_stored_results_need_no_extension(desk_file):
    assert_older_shells_agree(
        [desk_file],
        {name: f"FROM {name}" for name in ("result_credit_spread", "market_returns")}
        | {"runs": "SELECT study, stale FROM duckcop_results"},
    )


@pytest.mark.slow
def test_every_view(desk_file, load):
    assert_older_shells_agree([desk_file], VIEWS, load)


@pytest.mark.slow
def test_every_example(desk_file, load):
    assert_older_shells_agree([desk_file], EXAMPLES, load)


@pytest.mark.slow
@pytest.mark.parametrize("release", OLDER)
def test_every_example_through_the_script(desk_file, built, load, release):
    found = answers(older_shell(release), ["-init", built / "duckcop.sql", desk_file], EXAMPLES)
    assert differences(found, answers(stock_shell(), [desk_file], EXAMPLES, load)) == {}


@pytest.mark.slow
@pytest.mark.parametrize("release", [*OLDER, "newest"])
def test_a_lateral_call_gives_the_same_rows_or_for_a_book_an_error(desk_file, load, release):
    shell = older_shell(release) if release in OLDER else stock_shell()
    wrong = differences(
        answers(shell, [desk_file], LATERAL, load), answers(stock_shell(), [desk_file], PLAIN, load)
    )
    refused = [name for name in LATERAL if name.startswith("book_") and release in OLDER]
    assert sorted(wrong) == sorted(refused), wrong
    assert all("Unsupported join type" in error for error in wrong.values())


@pytest.mark.parametrize("version", ["0.10.3", "1.4.5", "1.5.6", "2.0.0"])
def test_an_old_python_package_is_named_and_nothing_is_created(version, monkeypatch, tmp_path):
    monkeypatch.setattr(duckdb, "__version__", version)
    for attempt in (lambda: duckcop.connect(tmp_path / "new.duckdb"), lambda: duckcop.register(None)):
        with pytest.raises(duckcop.DuckcopError, match=f"duckdb 2.0.1 or newer, and this is {version}"):
            attempt()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("version", "is_refused"), [("v0.10.3", True), ("v1.3.2", True), ("v1.10.0-dev7", False)]
)
def test_the_scripts_check_compares_versions_as_numbers(version, is_refused):
    with duckdb.connect() as con:
        try:
            con.execute(CLIENT_CHECK.replace("version()", literal(version)))
        except duckdb.InvalidInputException as error:
            assert is_refused and f"1.4 or newer, and this is {version}" in str(error)
        else:
            assert not is_refused


@pytest.mark.slow
def test_a_real_duckdb_that_is_too_old_is_named(built, tmp_path):
    def complaint(*arguments, version="1.3.2"):
        path = os.pathsep.join(map(str, [packages(f"python-{version}", f"duckdb=={version}"), ROOT]))
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
        ).stderr

    # PyPI has no shell this old, so the statements are run one by one, as a shell runs them.
    script = "import duckdb, sys; list(map(duckdb.execute, open(sys.argv[1]).read().split(';')))"
    assert "1.4 or newer, and this is v1.3.2" in complaint("-c", script, built / "duckcop.sql")
    connect = "import duckdb, sys; duckdb.connect(config={'allow_unsigned_extensions': True})"
    load = f"{connect}.load_extension(sys.argv[1])"
    assert "1.4 or newer, and this is v1.3.2" in complaint("-c", load, built / "duckcop.duckdb_extension")
    assert "2.0.0 cannot bind" in complaint("-c", load, built / "duckcop.duckdb_extension", version="2.0.0")
    assert "2.0.1 or newer, and this is 1.3.2" in complaint("-m", "duckcop", "init", tmp_path / "new.duckdb")

"""duckcop convert, on the files that releases wrote and on users' own."""

import subprocess
import sys

import duckdb
import pytest

import duckcop
from duckcop.bindings.native import cached_extension
from duckcop.cli import main
from duckcop.database import converting
from duckcop.database.quoting import literal
from tests.clients.shells import answers, differences, older_shell
from tests.support import one

pytestmark = pytest.mark.filterwarnings("ignore:this database has its own study_credit_spread_summary")

USERS_WORK = """
    CREATE SCHEMA "the desk";
    CREATE TYPE side AS ENUM ('buy', 'sell');
    CREATE SEQUENCE ids START 5 INCREMENT 3;
    CREATE MACRO fee(x) AS x / 100, (x, y) AS x * y;
    CREATE TABLE "the desk".traders (
        id INTEGER PRIMARY KEY DEFAULT nextval('ids'), name VARCHAR NOT NULL UNIQUE CHECK (name <> ''),
        twice INTEGER GENERATED ALWAYS AS (2 * id), cost DOUBLE DEFAULT fee(50));
    CREATE TABLE "the desk".deals (
        trader INTEGER REFERENCES "the desk".traders, side side, legs STRUCT(x DOUBLE)[]);
    CREATE UNIQUE INDEX one_each ON "the desk".deals (trader);
    CREATE TABLE "it's a tree" (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES "it's a tree");
    INSERT INTO "the desk".traders (name) VALUES ('a'), ('b');
    INSERT INTO "the desk".deals VALUES (8, 'sell', [{'x': 'NaN'}, NULL]);
    INSERT INTO "it's a tree" VALUES (1, NULL);
    INSERT INTO "it's a tree" VALUES (3, 1), (4, 1);
    INSERT INTO "it's a tree" VALUES (2, 4);
    CREATE TABLE gone (x INTEGER);
    CREATE VIEW broken AS FROM gone;
    DROP TABLE gone;
    CREATE VIEW signs AS WITH t AS MATERIALIZED (FROM "it's a tree") SELECT if(id > 2, 1, -1) AS sign FROM t;
    COMMENT ON TABLE "the desk".traders IS 'table';
    COMMENT ON COLUMN "the desk".traders.name IS 'column';
    COMMENT ON VIEW signs IS 'view';
    COMMENT ON MACRO fee IS 'macro';
"""
COMMENTS = """
    SELECT list(DISTINCT comment ORDER BY comment) FROM (
        SELECT comment FROM duckdb_tables() UNION SELECT comment FROM duckdb_columns()
        UNION SELECT comment FROM duckdb_views() UNION SELECT comment FROM duckdb_functions())
    WHERE comment IN ('table', 'column', 'view', 'macro')
"""


@pytest.fixture
def own(tmp_path):
    """A file that is not duckcop's, in the newest format."""
    path = tmp_path / "it's mine.duckdb"
    with duckdb.connect() as con:
        con.execute(f"ATTACH {literal(path)} AS mine (STORAGE_VERSION 'latest'); USE mine; {USERS_WORK}")
    return path


def rows_by_table(path):
    with duckdb.connect(path, read_only=True) as con:
        tables = con.sql("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
        return {t: list(map(repr, con.sql(f'FROM "{s}"."{t}"').fetchall())) for s, t in tables}


def assert_users_work_is_whole(path):
    with duckdb.connect(path) as con:
        assert one(con, COMMENTS) == ["column", "macro", "table", "view"]
        assert one(con, "SELECT sum(sign) + fee(100) + fee(2, 3) FROM signs") == 7
        assert one(con, "SELECT count(*) FROM duckdb_views() WHERE view_name = 'broken'") == 1
        added = """INSERT INTO "the desk".traders (name) VALUES ('c') RETURNING id, twice, cost"""
        assert con.execute(added).fetchall() == [(11, 22, 0.5)]
        for refused in (
            """"the desk".traders (name) VALUES ('a')""",
            """"the desk".traders (name) VALUES ('')""",
            """"the desk".traders (name) VALUES (NULL)""",
            """"the desk".deals (trader) VALUES (99)""",
            """"the desk".deals (trader) VALUES (8)""",
            """"it's a tree" VALUES (5, 99)""",
        ):
            with pytest.raises(duckdb.ConstraintException):
                con.execute(f"INSERT INTO {refused}")


@pytest.mark.slow
def test_a_released_file_keeps_everything_and_runs_on_the_long_term_release(released, capsys):
    with duckdb.connect(released) as con:
        con.execute(USERS_WORK)
    before, shell = rows_by_table(released), older_shell("1.4")
    is_newest_format = "positions" not in before  # later releases write the long-term release's format
    assert ("version" in answers(shell, [released], {"any": "SELECT 1"})["any"]) == is_newest_format
    assert main(["convert", str(released)]) == 0
    warnings = capsys.readouterr().err
    assert "if() in signs;" in warnings and ("for itself in signs\n" in warnings) == is_newest_format
    after = rows_by_table(released)
    settings = {row for row in before.pop("duckcop_settings") if "schema_version" not in row}
    assert settings <= set(after["duckcop_settings"])
    assert before == {name: after[name] for name in before}
    live = {"own": "FROM my_risk", "fork": "FROM study_credit_spread_summary"}
    stored = {"own": "FROM my_risk_then", "fork": "FROM result_credit_spread_summary"}
    found = answers(shell, [released], live, f"LOAD {literal(cached_extension())};")
    assert differences(found, answers(shell, [released], stored)) == {}
    assert_users_work_is_whole(released)
    assert list(released.parent.iterdir()) == [released]


def test_a_file_that_is_not_duckcops_gains_nothing_and_keeps_its_link_and_permissions(own):
    before, link = rows_by_table(own), own.with_name("link.duckdb")
    own.chmod(0o640)
    link.symlink_to(own)
    assert main(["convert", str(link)]) == 0
    assert rows_by_table(own) == before
    assert link.is_symlink() and own.stat().st_mode & 0o777 == 0o640
    assert answers(older_shell("1.4"), [own], {"n": 'SELECT count(*) AS n FROM "the desk".deals'})["n"][
        1
    ] == (1,)
    assert_users_work_is_whole(own)


@pytest.mark.parametrize("in_place", [True, False])
def test_rows_that_a_crash_left_in_the_log_are_kept(own, in_place):
    crash = "import duckdb, os, sys; c = duckdb.connect(sys.argv[1]); c.execute(sys.argv[2]); os._exit(0)"
    subprocess.run([sys.executable, "-c", crash, own, "CREATE TABLE late AS SELECT 1"], check=True)
    assert own.with_name(f"{own.name}.wal").exists()
    before, result = own.read_bytes(), own if in_place else own.with_name("new.duckdb")
    converting.convert(str(own), None if in_place else result)
    assert rows_by_table(result)["late"] == ["(1,)"]
    assert in_place or own.read_bytes() == before


@pytest.mark.parametrize("read_only", [True, False])
def test_a_file_that_another_program_has_open_is_refused(own, read_only, capsys):
    hold = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], {read_only}); print(flush=True); input()"
    before = own.read_bytes()
    with subprocess.Popen(
        [sys.executable, "-c", hold, own], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        assert main(["convert", str(own)]) == 1
        holder.communicate(b"\n")
    assert "is locked: another program has it open" in capsys.readouterr().err
    assert own.read_bytes() == before


def assert_left_alone(path, error, words):
    before = path.read_bytes()
    with pytest.raises(error, match=words):
        converting.convert(str(path))
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("CREATE TABLE newer (x VARIANT)", "VARIANT"),
        (
            "CREATE TABLE t (x INT); CREATE TABLE u (x INT); "
            "CREATE TRIGGER audit AFTER INSERT ON t FOR EACH STATEMENT DELETE FROM u",
            "(?i)trigger|audit",
        ),
    ],
)
def test_what_the_older_format_cannot_hold_is_refused(own, statement, words):
    with duckdb.connect(own) as con:
        con.execute(statement)
    assert_left_alone(own, duckcop.DuckcopError, words)


def test_a_copy_that_lacks_a_row_is_not_used(own, monkeypatch):
    copy_rows = converting._copy_rows
    monkeypatch.setattr(
        converting,
        "_copy_rows",
        lambda con, insert, *rest: "deals" in insert or copy_rows(con, insert, *rest),
    )
    assert_left_alone(own, duckcop.DuckcopError, "unchanged.*deals")


def test_ctrl_c_leaves_the_file_as_it_was(own, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(converting, "_copy_rows", interrupt)
    assert_left_alone(own, KeyboardInterrupt, None)


def test_wrong_names_are_refused(own, capsys):
    assert main(["convert", str(own), "-o", str(own)]) == main(["convert", str(own.with_name("no"))]) == 1
    messages = capsys.readouterr().err
    assert "already exists" in messages and "there is no database" in messages
    assert list(own.parent.iterdir()) == [own]

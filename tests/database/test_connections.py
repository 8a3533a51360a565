import gc
import subprocess
import sys

import duckdb
import pytest

import duckcop
from duckcop.database import schema, sqlfiles
from duckcop.importer.sample_data import load_sample_data
from tests.support import one

TAU = "SELECT kendall_tau(i, -i) FROM range(5) t(i)"
STUDY = "SELECT count(*) FROM study_credit_spread WHERE selected"


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "it's; a.duckdb"
    with duckcop.connect(path) as con:
        load_sample_data(con)
    return path


def test_views_work_after_reopening_and_on_two_connections(path, binding):
    native = binding == "native"
    with duckcop.connect(path, native=native) as first:
        with duckcop.connect(path, native=native) as second:
            assert one(second, STUDY) == 2
        gc.collect()
        assert one(first, STUDY) == one(first.cursor(), STUDY) == 2
    with duckcop.connect(path, read_only=True, native=native) as con:
        assert one(con, STUDY) == 2


def test_an_up_to_date_file_is_not_written_to(path):
    before = path.read_bytes()
    duckcop.connect(path).close()
    assert path.read_bytes() == before


def test_register_is_repeatable_and_writes_nothing(tmp_path):
    path = tmp_path / "mine.duckdb"
    with duckdb.connect(path) as con:
        con.execute("CREATE TABLE portfolios AS SELECT 42 AS mine")
    before = path.read_bytes()
    with duckdb.connect(path) as con:
        duckcop.register(con)
        duckcop.register(con)
        assert one(con, TAU) == -1
        assert one(con, "FROM portfolios") == 42
    assert path.read_bytes() == before


def test_register_inside_the_callers_transaction_leaves_it_open():
    con = duckdb.connect()
    con.execute("BEGIN; CREATE TABLE mine (i INTEGER)")
    duckcop.register(con)
    assert one(con, TAU) == -1
    con.rollback()
    assert one(con, "SELECT count(*) FROM duckdb_tables()") == 0


def test_functions_outlive_the_cursor_that_registered_them():
    parent = duckdb.connect()
    cursor = parent.cursor()
    duckcop.register(cursor)
    del cursor
    gc.collect()
    assert one(parent, TAU) == -1


def test_register_serves_the_stored_views(path):
    with duckdb.connect(path, read_only=True) as con:
        duckcop.register(con)
        assert one(con, STUDY) == 2


def test_a_users_own_objects_are_kept(path):
    with duckdb.connect(path) as con:
        con.execute("CREATE OR REPLACE VIEW study_credit_spread AS SELECT 'mine' AS owner")
        con.execute("CREATE OR REPLACE MACRO spearman_test(x, y) AS 'mine'")
    with pytest.warns(UserWarning, match="its own"), duckcop.connect(path) as con:
        assert one(con, "FROM study_credit_spread") == one(con, "SELECT spearman_test(1, 2)") == "mine"


def test_a_users_table_of_a_needed_name_is_refused_and_kept(tmp_path):
    path = tmp_path / "mine.duckdb"
    with duckdb.connect(path) as con:
        con.execute("CREATE TABLE Market_Data AS SELECT 42")
    with pytest.raises(duckcop.DuckcopError, match="its own market_data"):
        duckcop.connect(path)
    with duckdb.connect(path) as con:
        assert con.sql("SHOW TABLES").fetchall() == [("Market_Data",)]


@pytest.mark.parametrize("read_only", [False, True])
def test_an_earlier_releases_macros_are_brought_up_to_date(path, read_only):
    with duckdb.connect(path) as con:
        con.execute("CREATE OR REPLACE MACRO kendall_tau(x, y) AS 0")
        con.execute("COMMENT ON MACRO kendall_tau IS '[duckcop 0]'")
        con.execute("UPDATE duckcop_settings SET value = 'SP500' WHERE name = 'credit_spread_market'")
    with duckcop.connect(path, read_only=read_only) as con:
        assert one(con, TAU) == -1
        assert one(con, STUDY) == 1


def test_a_later_migration_keeps_the_data(path, monkeypatch):
    later = [*schema.migrations(), "ALTER TABLE market_series ADD COLUMN currency VARCHAR;"]
    with monkeypatch.context() as patch:
        patch.setattr(schema, "migrations", lambda: later)
        with duckcop.connect(path) as con:
            assert schema.stored_version(con) == len(later)
            assert one(con, "SELECT currency IS NULL FROM market_series WHERE series = 'SP500'")
    for read_only in (False, True):
        with pytest.raises(duckcop.DuckcopError, match="from a newer duckcop"):
            duckcop.connect(path, read_only=read_only)


def test_study_views_are_flat_and_empty_without_data(con):
    for view in (d.name for d in sqlfiles.definitions() if d.is_study_view):
        rows = con.table(view)
        assert not [t for t in rows.types if t.id in ("list", "struct", "map", "array")], view
        if not view.startswith("study_network") and "recovery" not in view:
            assert rows.fetchall() == [], view


def test_unsigned_extensions_stay_off_unless_native_is_chosen():
    assert one(duckcop.connect(), "SELECT current_setting('allow_unsigned_extensions')") is False


def test_a_warm_start_does_not_import_numba():
    one(duckcop.connect(), TAU)
    script = f"import sys, duckcop; duckcop.connect().sql({TAU!r}).fetchall(); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("own", "lost"),
    [
        ("CREATE MACRO copula(x) AS x + 1", "wrong_way_cva"),
        ("CREATE TABLE market_values AS SELECT 42 AS mine", "var_backtest"),
        ("CREATE TEMP TABLE market_data AS SELECT 42 AS mine", "market_values"),
    ],
)
def test_register_skips_what_rests_on_a_users_namesake(own, lost):
    con = duckdb.connect()
    con.execute(own)
    with pytest.warns(UserWarning) as warned:
        duckcop.register(con)
    assert any("left out" in str(warning.message) for warning in warned)
    assert one(con, TAU) == -1
    names = "SELECT function_name FROM duckdb_functions() UNION SELECT view_name FROM duckdb_views()"
    assert (lost,) not in con.sql(names).fetchall()

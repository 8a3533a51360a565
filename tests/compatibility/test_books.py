"""The books and the ledger of a database in schema version 2."""

import duckdb
import pandas as pd
import pytest

import duckcop
from duckcop.bindings.native import cached_extension
from duckcop.cli.commands.shell import stock_shell
from duckcop.database import schema
from duckcop.database.startup import startup_script
from duckcop.nightly.ledger import Night, append_missing
from tests.clients.shells import answers, differences
from tests.support import one

pytestmark = pytest.mark.filterwarnings("ignore:this database has its own study_credit_spread_summary")

VIEWS = (
    "book",
    "book_limits",
    "book_moves",
    "book_history",
    "book_backtest",
    "book_exceptions",
    "book_stress",
)
LIVE = "SELECT level, desk, position, var FROM book_risk('trading', alphas := 0.01)"
STORED = """SELECT level, desk, position, var FROM result_book
            WHERE book = 'trading' AND alpha = 0.01 AND horizon = 1"""


def assert_same_rows(con, query, other):
    now, then = (con.sql(f"FROM ({text}) ORDER BY ALL").df() for text in (query, other))
    assert len(then) > 0
    pd.testing.assert_frame_equal(now.iloc[:, : then.shape[1]], then, rtol=1e-9)


@pytest.mark.parametrize("read_only", [False, True])
def test_the_views_give_what_the_release_stored(version_2, read_only):
    with duckcop.connect(version_2, read_only) as con:
        for view in VIEWS:
            assert_same_rows(con, f"FROM study_{view}", f"FROM result_{view}")
        assert_same_rows(con, LIVE, STORED)
        assert schema.stored_version(con) == (2 if read_only else 3)


def test_the_ledger_is_current_and_tags_can_be_added(version_2):
    with duckcop.connect(version_2) as con:
        assert one(con, "SELECT count(*) FROM risk_affected") == 0
        assert append_missing(con, Night(restate=True)) == 0
        con.execute("""INSERT INTO position_tags (book, position, tag, value)
                       VALUES ('trading', 'Index puts', 'aim', 'hedge')""")
        names = """SELECT list(DISTINCT name ORDER BY name) FROM book_risk('trading', group_by := 'aim')
                   WHERE level = 'aim'"""
        assert one(con, names) == ["hedge", None]


@pytest.mark.slow
def test_a_copy_of_a_view_keeps_the_retired_helpers_that_it_calls(version_2):
    retired = "SELECT count(*) FROM duckdb_views() WHERE view_name = '_dc_book_paths'"
    with duckcop.connect(version_2) as con:
        assert_same_rows(con, "FROM my_stress", "FROM result_book_stress")
        assert one(con, retired) == 1
        con.execute("DROP VIEW my_stress")
    with duckcop.connect(version_2) as con:
        assert one(con, retired) == 0


def test_the_script_serves_a_file_that_was_never_upgraded(version_2, tmp_path):
    script = tmp_path / "duckcop.sql"
    script.write_text(startup_script(cached_extension()), encoding="utf-8")
    found, stored = (
        answers(stock_shell(), ["-init", script, version_2], {"risk": query}) for query in (LIVE, STORED)
    )
    assert differences(found, stored) == {}


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.slow
def test_books_work_beside_a_table_of_tags_that_is_the_users(version_2, read_only):
    with duckdb.connect(version_2) as con:
        con.execute("CREATE TABLE position_tags AS SELECT 'mine' AS label")
    with pytest.warns(UserWarning, match="its own position_tags"):
        con = duckcop.connect(version_2, read_only)
    with con:
        assert_same_rows(con, LIVE, STORED)
        if not read_only:
            held = pd.DataFrame({"series": ["WTI"], "measure": ["value"], "amount": [1], "sector": ["Oil"]})
            assert "no tags were stored" in str(duckcop.import_positions(con, "oil", held))
        assert con.sql("FROM position_tags").fetchall() == [("mine",)]


def test_a_new_measure_widens_the_check_and_keeps_all_else(version_2, monkeypatch):
    with duckdb.connect(version_2) as con:
        con.execute("""ALTER TABLE positions ADD COLUMN trader VARCHAR DEFAULT 'a';
                       CREATE INDEX by_book ON positions (book);
                       COMMENT ON TABLE positions IS 'it''s mine';
                       COMMENT ON COLUMN positions.desk IS 'floor'""")
        before = con.sql("FROM positions").fetchall()
    monkeypatch.setattr(schema, "MEASURES", (*schema.MEASURES, "cubed"))
    with duckcop.connect(version_2) as con:
        assert con.sql("FROM positions").fetchall() == before
        assert one(con, "SELECT comment FROM duckdb_tables() WHERE table_name = 'positions'") == "it's mine"
        assert one(con, "SELECT count(*) FROM duckdb_columns() WHERE comment = 'floor'") == 1
        assert one(con, "SELECT list(index_name) FROM duckdb_indexes()") == ["by_book"]
        insert = (
            "INSERT INTO positions (book, series, measure, amount) VALUES ('b', 'X', ?, 1) RETURNING trader"
        )
        assert one(con, insert, "cubed") == "a"
        with pytest.raises(duckdb.ConstraintException):
            con.execute(insert, ["squared"])

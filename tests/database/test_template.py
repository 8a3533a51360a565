"""A database in memory is copied from a cached one."""

import duckdb
import pytest

import duckcop

# The columns of an EXCLUDE come back in any order, so SQL is compared by its words.
WORDS = r"list_sort(regexp_extract_all({}, '\w+|\S'))".format
CATALOGUE = [
    f"SELECT function_name, parameter_types, {WORDS('macro_definition')}, comment FROM duckdb_functions()",
    f"SELECT view_name, {WORDS('sql')}, comment FROM duckdb_views()",
    "SELECT table_name, sql, comment FROM duckdb_tables()",
    "SELECT table_name, constraint_text FROM duckdb_constraints()",
    "SELECT database_name FROM duckdb_databases() WHERE path IS NOT NULL",
    "FROM duckcop_settings",
]


def test_the_copy_is_what_installing_gives():
    duckcop.connect().close()
    with duckcop.connect() as copied, duckcop.connect(":memory:installed") as installed:
        for query in CATALOGUE:
            rows = [sorted(map(repr, con.sql(query).fetchall())) for con in (copied, installed)]
            assert rows[0] == rows[1], query
        with pytest.raises(duckdb.ConstraintException):
            copied.execute(
                "INSERT INTO market_series (series, kind, unit) VALUES ('a', 'no such kind', 'level')"
            )

"""A database that a release wrote opens whole. tooling/pin_release.py writes one for each release."""

import duckdb
import pandas as pd
import pytest

import duckcop
from duckcop.database.schema import require_tables
from tests.support import duckcop_command, one

pytestmark = pytest.mark.filterwarnings("ignore:this database has its own study_credit_spread_summary")


def stored_rows(con):
    tables = con.sql("SELECT table_name FROM duckdb_tables() WHERE NOT temporary").fetchall()
    rows = {name: set(map(repr, con.sql(f"FROM {name}").fetchall())) for (name,) in tables}
    rows["duckcop_settings"] = {row for row in rows["duckcop_settings"] if "schema_version" not in row}
    return rows


@pytest.mark.parametrize("read_only", [False, True])
def test_every_row_view_and_fork_survives(released, binding, read_only):
    with duckdb.connect(released, read_only=True) as con:
        before = stored_rows(con)
    untouched = released.read_bytes()
    with pytest.warns(UserWarning, match="its own study_credit_spread_summary"):
        con = duckcop.connect(released, read_only, native=binding == "native")
    with con:
        after = stored_rows(con)
        assert before.pop("duckcop_settings") <= after["duckcop_settings"]
        assert before == {name: after[name] for name in before}
        assert con.sql("FROM my_risk").fetchall() == con.sql("FROM my_risk_then").fetchall()
        fork = con.sql("FROM study_credit_spread_summary ORDER BY ALL").fetchall()
        assert fork and fork == con.sql("FROM result_credit_spread_summary ORDER BY ALL").fetchall()
        current = one(con, "SELECT list(study ORDER BY study) FROM duckcop_results WHERE NOT stale")
        assert current == ["book"] * ("positions" in before) + ["cds_volatility", "credit_spread", "var"]
    assert not read_only or released.read_bytes() == untouched


def test_the_backtest_gives_the_numbers_that_the_release_stored(released):
    query = (
        "SELECT date, method, alpha, var, es FROM {}_var_backtest WHERE portfolio = 'equities' ORDER BY ALL"
    )
    with duckcop.connect(released) as con:
        now, then = (con.sql(query.format(prefix)).df() for prefix in ("study", "result"))
    assert len(then) > 1000
    pd.testing.assert_frame_equal(now, then, rtol=1e-6)


@pytest.mark.slow
def test_commands_read_the_stored_results(released, tmp_path):
    duckcop_command("export", released, tmp_path / "out", "--format", "csv")
    assert len(pd.read_csv(tmp_path / "out" / "result_var_summary.csv")) > 0
    duckcop_command("report", released)
    assert "The next day&#39;s VaR and ES" in (tmp_path / "report.html").read_text()


@pytest.mark.filterwarnings("ignore:left out")
@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.slow
def test_a_users_table_that_a_later_version_names_is_kept(version_1, read_only):
    with duckdb.connect(version_1) as con:
        con.execute("CREATE TABLE Positions AS SELECT 'mine' AS book; CREATE TABLE risk_models (mine INT)")
    with pytest.warns(UserWarning, match="its own positions, risk_models"):
        con = duckcop.connect(version_1, read_only)
    with con:
        assert con.sql("FROM positions").fetchall() == [("mine",)]
        assert con.sql("FROM risk_models").fetchall() == []
        assert con.sql("FROM my_risk").fetchall() == con.sql("FROM my_risk_then").fetchall()
        assert one(con, "SELECT count(*) FROM duckcop_results") == 3
        with pytest.raises(duckcop.DuckcopError, match="rename it"):
            require_tables(con, "positions")
    with duckdb.connect(version_1) as con:
        con.execute("ALTER TABLE positions RENAME TO mine; DROP TABLE risk_models")
    with duckcop.connect(version_1) as con:
        assert one(con, "SELECT count(amount) FROM positions") == 0
        assert one(con, "SELECT count(*) FROM risk_models WHERE model = 'house'") == 1


@pytest.mark.slow
def test_a_run_of_every_study_passes_over_one_whose_table_is_the_users(version_1):
    with duckdb.connect(version_1) as con:
        con.execute("CREATE TABLE positions AS SELECT 'mine' AS book; DELETE FROM market_data")
        con.execute(
            "UPDATE duckcop_settings SET value = '0' WHERE name LIKE '%_n_boot' OR name LIKE '%_runs'"
        )
    assert "its own positions" in duckcop_command("run", version_1).stderr
    duckcop_command("report", version_1)
    assert "rename it" in duckcop_command("run", version_1, "book", status=1).stderr

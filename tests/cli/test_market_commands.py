import subprocess
import sys

import duckdb
import pytest

from duckcop.database import sqlfiles
from tests.importer.support import run, write

PRICES = "Date,Open,High,Low,Close\n2020-01-13,7,7,7,1.5\n2020-01-14,7,7,7,2.5\n"


@pytest.fixture
def database(tmp_path, capsys):
    path = tmp_path / "market.duckdb"
    files = [write(tmp_path, PRICES, name) for name in ("AAA.csv", "CL=F.csv")]
    assert run(capsys, "import", path, *files, "--kind", "stock", "--portfolio", "mine")[0] == 0
    return path


def rows(database, query):
    with duckdb.connect(database, read_only=True) as con:
        return con.execute(query).fetchall()


def refusal(capsys, *arguments):
    status, output = run(capsys, *arguments)
    assert status == 1
    return output


def test_a_dry_run_or_refusal_creates_no_database(tmp_path, capsys):
    file, database = write(tmp_path, PRICES), tmp_path / "new.duckdb"
    status, output = run(capsys, "import", database, file, "--dry-run")
    assert status == 0
    assert (
        " ".join(output.splitlines()[1].split())
        == "quotes Close other level 2020-01-13 1.5 2020-01-14 2.5 2 0 2"
    )
    assert "--unit" in refusal(capsys, "import", database, file, "--kind", "cds")
    assert "is a data file" in refusal(capsys, "import", file, file)
    assert "no database" in refusal(capsys, "portfolio", database, "p", "A")
    assert list(tmp_path.iterdir()) == [file]


def test_a_dry_run_leaves_the_file_as_it_is(database, tmp_path, capsys):
    before = database.read_bytes()
    assert "2 new" in run(capsys, "import", database, write(tmp_path, PRICES), "--dry-run")[1]
    assert database.read_bytes() == before


def test_locked_and_newer_databases(database, tmp_path, capsys):
    file = write(tmp_path, PRICES)
    script = "import duckdb, sys; con = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    command = [sys.executable, "-c", script, database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert "is locked" in refusal(capsys, "import", database, file)
    with duckdb.connect(database) as con:
        con.execute("UPDATE duckcop_settings SET value = '999' WHERE name = 'schema_version'")
    for extra in ([], ["--dry-run"]):
        assert "newer duckcop" in refusal(capsys, "import", database, file, *extra)


def test_portfolios(database, tmp_path, capsys):
    assert rows(database, "FROM portfolios ORDER BY ALL") == [("mine", "AAA", 0.5), ("mine", "CL=F", 0.5)]
    run(capsys, "portfolio", database, "mine", "AAA=60%", "CL=F=0.4")
    run(capsys, "portfolio", database, "--file", write(tmp_path, "portfolio,series\noil,CL=F\n"))
    assert "Did you mean 'AAA'" in refusal(capsys, "portfolio", database, "mine", "aaa")
    assert "every series or for none" in refusal(capsys, "portfolio", database, "mine", "AAA=1", "CL=F")
    expected = [("mine", "AAA", 0.6), ("mine", "CL=F", 0.4), ("oil", "CL=F", 1)]
    assert rows(database, "FROM portfolios ORDER BY ALL") == expected
    run(capsys, "portfolio", database, "mine", "--delete")
    assert run(capsys, "portfolio", database)[1].split()[3:] == ["oil", "CL=F", "1"]


def test_regimes(database, tmp_path, capsys):
    run(capsys, "regime", database, "crisis", "2007-08-09", "2009", "2020-02", "2020-02")
    run(
        capsys,
        "regime",
        database,
        "--file",
        write(tmp_path, "regime,start_date,end_date\ncalm,2004,2006-06-30\n"),
    )
    assert "after its end" in refusal(capsys, "regime", database, "crisis", "2009", "2007")
    assert "not a date" in refusal(capsys, "regime", database, "crisis", "01/02/2020", "2021")
    assert rows(database, "SELECT COLUMNS(*)::VARCHAR FROM market_regimes ORDER BY ALL") == [
        ("calm", "2004-01-01", "2006-06-30"),
        ("crisis", "2007-08-09", "2009-12-31"),
        ("crisis", "2020-02-01", "2020-02-29"),
    ]


def test_series(database, tmp_path, capsys):
    run(capsys, "series", database, "CL=F", "--kind", "other", "--sector", "energy", "--rename", "oil")
    run(capsys, "series", database, "--metadata", write(tmp_path, "series,entity\nAAA,Alpha\n"))
    assert "unit must be given" in refusal(capsys, "series", database, "AAA", "--kind", "cds")
    assert "in the portfolio 'mine'" in refusal(capsys, "series", database, "oil", "--delete")
    query = """SELECT series, kind, entity, sector, count(*) FROM market_series
        JOIN market_data USING (series) JOIN portfolios USING (series) GROUP BY ALL ORDER BY ALL"""
    assert rows(database, query) == [("AAA", "stock", "Alpha", None, 2), ("oil", "other", None, "energy", 2)]
    run(capsys, "portfolio", database, "mine", "--delete")
    run(capsys, "series", database, "oil", "--delete")
    assert rows(database, "SELECT DISTINCT series FROM market_data") == [("AAA",)]
    assert run(capsys, "quality", database) == (0, "No findings.\n")


def test_settings(database, capsys):
    name, default = next((s.name, s.default) for s in sqlfiles.settings().values() if s.default.isdigit())
    query = f"SELECT value FROM duckcop_settings WHERE name = '{name}'"
    run(capsys, "setting", database, name, "7")
    assert f"Did you mean '{name}'" in refusal(capsys, "setting", database, name + "s", "8")
    assert "is a number" in refusal(capsys, "setting", database, name, "many")
    assert "no setting" in refusal(capsys, "setting", database, "schema_version", "9")
    assert rows(database, query) == [("7",)]
    run(capsys, "setting", database, name, "--reset")
    assert rows(database, query) == [(default,)]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("var_alphas", "0.99", "For 99% confidence, give 0.01"),
        ("var_alphas", "0,01", "tail probabilities"),
        ("credit_spread_alphas", "1%", "list of numbers"),
        ("network_firms", "2; 5", "list of numbers"),
        ("var_window_days", " ", "needs a value"),
        ("credit_spread_market", "aaa", "Did you mean 'AAA'"),
        ("wrong_way_discount", "AAA", "names a rate"),
    ],
)
def test_a_mistyped_setting_is_refused_at_once(database, capsys, name, value, message):
    assert message in refusal(capsys, "setting", database, name, value)


def test_every_default_is_a_valid_setting(database, tmp_path, capsys):
    lines = "".join(f'{s.name},"{s.default}"\n' for s in sqlfiles.settings().values())
    assert run(capsys, "setting", database, "--file", write(tmp_path, f"name,value\n{lines}"))[0] == 0


def test_books_and_factors(database, tmp_path, capsys):
    positions = write(tmp_path, "series,measure,amount\nAAA,shares,-5000\n", "positions.csv")
    limits = write(tmp_path, "desk,amount\n,-1\n", "limits.csv")
    assert "positive loss" in refusal(capsys, "book", database, "b", "--file", positions, "--limits", limits)
    assert rows(database, "FROM positions") == []
    assert run(capsys, "book", database, "b", "--file", positions, "--currency", "usd")[0] == 0
    assert "loses 5,000 when AAA rises by 1" in run(capsys, "book", database, "b")[1]
    assert "USD" in run(capsys, "book", database)[1]
    assert run(capsys, "factor", database, "AAA", "--proxy", "CL=F", "--beta", "1.2")[0] == 0
    assert rows(database, "FROM risk_factors") == [("AAA", None, "CL=F", 1.2)]
    assert run(capsys, "book", database, "b", "--delete") == (0, "Deleted.\n")
    assert rows(database, "SELECT book FROM positions UNION SELECT book FROM books") == []


def test_a_stored_name_tells_the_next_file_s_encoding(database, tmp_path, capsys):
    file = write(tmp_path, "date,СБЕР\n2020-01-13,1.5\n".encode("cp1251"))
    assert "--encoding" in refusal(capsys, "import", database, file)
    assert run(capsys, "import", database, file, "--encoding", "cp1251")[0] == 0
    assert run(capsys, "import", database, write(tmp_path, file.read_bytes() + b"2020-01-14,2.5\n"))[0] == 0
    assert rows(database, "SELECT count(*) FROM market_data WHERE series = 'СБЕР'") == [(2,)]

"""Records a release for tests/compatibility: its public surface, its results, and a database it wrote.

Usage: python tooling/pin_release.py COMMIT VERSION
"""

import json
import lzma
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PINS = ROOT / "tests" / "compatibility"
USERS_WORK = """
    CREATE TABLE my_notes AS SELECT 'SP500' AS series, 'watch the tail' AS note;
    CREATE MACRO my_percent(x) AS round(100 * x, 6);
    CREATE VIEW my_risk AS
    SELECT series, note, my_percent(value_at_risk(log_return, alpha := 0.05)) AS var_percent
    FROM market_returns JOIN my_notes USING (series) GROUP BY series, note;
    CREATE OR REPLACE VIEW study_credit_spread_summary AS
    SELECT market, sector, rating, alpha, count(family) AS spreads,
           round(max(COLUMNS('^(diagonal|stress)_')), 6) AS "\\0", simulated
    FROM study_credit_spread_stress WHERE alpha = 0.1 GROUP BY ALL;
"""
SMALL_DATA = """
    DELETE FROM market_data WHERE series IN ('SP500', 'NASDAQ', 'VIX', 'WTI') AND date < '2016-01-01';
    DELETE FROM market_data WHERE starts_with(series, 'sim_') AND date >= '2008-07-01';
    UPDATE duckcop_settings SET value = 'historical, garch, copula_garch_t' WHERE name = 'var_methods';
    UPDATE duckcop_settings SET value = '100' WHERE name = 'var_refit_every';
    UPDATE duckcop_settings SET value = '1000' WHERE name = 'var_n_sims';
    UPDATE duckcop_settings SET value = '30' WHERE name = 'book_backfill_days';
    INSERT INTO risk_factors VALUES ('VIX', 'absolute', 'SP500', NULL);
    DELETE FROM market_data WHERE series = 'VIX' AND date < '2017-01-01';
"""


def _pin(commit: str, version: str, checkout: Path) -> None:
    sys.path[:0] = [str(checkout), str(PINS)]
    from duckcop.results import run_study
    from duckcop.sample_data import load_sample_data
    from surface import results, surface

    import duckcop
    from duckcop.database import sqlfiles

    assert Path(duckcop.__file__).is_relative_to(checkout)
    database = checkout / "pinned.duckdb"
    with duckcop.connect(database) as con:
        load_sample_data(con)
        con.execute(SMALL_DATA)
    with duckcop.connect() as con:
        load_sample_data(con)
        con.execute("DELETE FROM duckcop_settings WHERE name IN ('var_refit_every', 'wrong_way_n_boot')")
        (PINS / f"{commit}.json").write_text(json.dumps(surface(con, version), indent=1) + "\n")
    with duckcop.connect() as con:
        load_sample_data(con)
        (PINS / f"{commit}.results.xz").write_bytes(lzma.compress(json.dumps(results(con)).encode()))
    with duckcop.connect(database) as con:
        con.execute(USERS_WORK)
        fork = sqlfiles.declared()["study_book_stress"].create()
        con.execute(fork.replace("study_book_stress", "my_stress", 1))
        for study in ("var", "credit_spread", "cds_volatility", "book"):
            run_study(con, study)
        con.execute("CREATE TABLE my_risk_then AS FROM my_risk")
    (PINS / f"{commit}.duckdb.xz").write_bytes(lzma.compress(database.read_bytes()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", sys.argv[1]], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        _pin(sys.argv[1], sys.argv[2], Path(folder))

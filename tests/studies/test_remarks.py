import numpy as np
import pandas as pd
import pytest

import duckcop
from duckcop.cli.commands.run import run_studies
from duckcop.report.page import render


@pytest.fixture
def db():
    days = pd.bdate_range("2020-01-01", periods=40)
    random = np.random.default_rng(1)
    with duckcop.connect() as con:
        for kind, unit, names in [
            ("stock", "level", ["X"]),
            ("cds", "percent", ["<X cds>"]),
            ("corporate_yield", "percent", ["BAA"]),
            ("treasury_yield", "percent", ["BILL", "BOND"]),
            ("swap_rate", "percent", ["SWAP"]),
        ]:
            frame = pd.DataFrame(random.uniform(2, 2.1, (len(days), len(names))), days, names)
            duckcop.import_frame(con, frame, kind=kind, unit=unit)
        con.execute("INSERT INTO portfolios VALUES ('book', 'X', 100)")
        con.execute(
            "UPDATE duckcop_settings SET value = '2' WHERE name IN ('wrong_way_n_boot', 'wrong_way_runs')"
        )
        yield con


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ("var", ["No backtest for book (40 shared days)", "The weights of book (100) do not add up to 1"]),
        ("cds_volatility", ["no stock has the same entity: <X cds>."]),
        ("credit_spread", ["no Treasury yield has the same tenor: BAA."]),
        ("wrong_way", ["The swap rate is SWAP.", "The discount rate is BILL.", "BILL has no tenor"]),
    ],
)
def test_a_run_says_what_it_left_out_or_assumed(db, capsys, study, expected):
    assert run_studies(db, [study])
    printed = capsys.readouterr().out
    assert [sentence for sentence in expected if sentence not in printed] == []
    assert "SWAP has no tenor" not in printed


def test_the_report_says_so_only_while_the_results_are_current(db):
    run_studies(db, ["cds_volatility"])
    assert "the same entity: &lt;X cds&gt;." in render(db)
    db.execute("UPDATE market_data SET value = value + 1")
    assert "Left out" not in render(db)

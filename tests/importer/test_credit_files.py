import datetime

import pandas as pd
import pytest
from pytest import approx

import duckcop
from duckcop import DuckcopError
from duckcop.cli import main
from tests.support import one

SWAP = {
    "counterparty": "Simulated bank",
    "side": "payer",
    "notional": "1000000",
    "strike": "0.03",
    "start_date": "2011-01-03",
    "maturity_date": "2021-01-04",
}


@pytest.fixture
def db(sample_database):
    sample_database.begin()
    yield sample_database
    sample_database.rollback()


def written(tmp_path, text):
    (path := tmp_path / "table.csv").write_text(text)
    return path


def test_exposures_from_an_export(db, tmp_path):
    text = """Loan book, end of day
Obligor;EAD;LGD;PD;Country
SIMULATED BANK;1.500.000,50;;;US
Bolt;-200.000;45%;1,5%;DE
Cogs;300.000;;;DE
Total;1.600.000,50;;;
"""
    said = duckcop.import_exposures(db, "loans", written(tmp_path, text))
    assert said.startswith("Book 'loans': 3 names, with an exposure of 1,600,000.50.")
    assert "left out: 'Cogs'" in said
    assert db.sql(
        "SELECT * EXCLUDE (book) FROM credit_exposures WHERE book = 'loans' ORDER BY 1"
    ).fetchall() == [
        ("Bolt", -200_000, 0.45, 0.015, None),
        ("Cogs", 300_000, None, None, None),
        ("Simulated bank", 1_500_000.5, None, None, None),
    ]
    duckcop.import_exposures(db, None, pd.DataFrame({"book": ["Loans"], "entity": ["A"], "exposure": [1.0]}))
    assert one(db, "SELECT histogram(book) FROM credit_exposures") == {"loans": 1, "sim_loans": 100}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,1,45,0.01", "row 2: the lgd is '45'"),
        ("A,1,0.4,1%\nB,1,0.4,0.5", "row 3: the pd '0.5' has no unit"),
        (",1,0.4,0.01", "it has no entity"),
        ("A,,0.4,0.01", "the exposure is empty"),
    ],
)
def test_bad_exposures_are_refused(db, tmp_path, rows, words):
    with pytest.raises(DuckcopError, match=words):
        duckcop.import_exposures(db, "loans", written(tmp_path, f"entity,exposure,lgd,pd\n{rows}\n"))


def test_swaps_from_an_export(db, tmp_path):
    text = """\
Trade ID,Counterparty,Netting set,Side,Notional,Fixed rate,Start,Maturity,Period,Floating period,Fixing
T1,simulated bank,ISDA,Pay fixed,"25,000,000",3.125%,15-Mar-11,15-Mar-41,Annual,3M,55bp
T2,Nobody,,REC,"5,000,000",-0.25%,01-Feb-12,01-Feb-17,,,
"""
    said = duckcop.import_swaps(db, written(tmp_path, text))
    for words in ("2 swaps in 2 netting sets", "kept as they were: 'Simulated carmaker'", "entity 'Nobody'"):
        assert words in said
    assert "collateral terms match no swaps: 'Simulated bank / sim_collateralised'" in said
    first, second = db.sql(
        "FROM swap_trades WHERE counterparty <> 'Simulated carmaker' ORDER BY trade"
    ).fetchall()
    assert first[:6] == ("Simulated bank", "ISDA", "T1", "payer", 25e6, 0.03125)
    assert first[7:] == (datetime.date(2041, 3, 15), 1, 0.25, approx(0.0055))
    assert (second[1], second[3], second[5], second[8:]) == ("main", "receiver", -0.0025, (0.5, None, None))
    text = "counterparty,netting_set,threshold,margin_period\nSimulated bank,isda,0,20D\n"
    duckcop.import_collateral(db, written(tmp_path, text))
    query = "SELECT [threshold, own_threshold, margin_period] FROM netting_sets() WHERE netting_set = 'ISDA'"
    assert one(db, query) == [0, None, 0.08]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"side": "buy"}, "payer or receiver"),
        ({"strike": "3.2"}, "percentage with its sign"),
        ({"strike": ""}, "it has no strike"),
        ({"notional": "-5"}, "the side gives the sign"),
        ({"maturity_date": "2010-01-01"}, "mature after its start"),
        ({"period": "6"}, "such as 6M"),
        ({"currency": ["USD", "EUR"]}, "one currency"),
        ({"Netting agreement": "A"}, "would change the price"),
    ],
)
def test_bad_swaps_are_refused(db, change, words):
    with pytest.raises(DuckcopError, match=words):
        duckcop.import_swaps(db, pd.DataFrame(SWAP | change, index=range(2)))


def test_the_commands_load_all_or_nothing(templates, tmp_path, capsys):
    (database := tmp_path / "desk.duckdb").write_bytes((templates / "demo.duckdb").read_bytes())

    def run(command, *arguments, status=0):
        assert main([command, str(database), *map(str, arguments)]) == status
        return capsys.readouterr().out

    pd.DataFrame([SWAP]).to_csv(swaps := tmp_path / "swaps.csv", index=False)
    bad_terms = written(tmp_path, "counterparty,threshold\nSimulated bank,-1\n")
    run("swaps", "--file", swaps, "--collateral", bad_terms, "--replace", status=1)
    assert "200,000,000" in run("swaps")
    assert "1 swap in 1 netting set" in run("swaps", "--file", swaps, "--replace")
    assert "carmaker" not in run("swaps")
    assert "2021-01-04" in run("swaps", "simulated bank")
    run("swaps", "Simulated bank", "--delete")
    assert "No such swaps" in run("swaps")
    run("exposures", "mine", "--file", written(tmp_path, "entity,exposure,pd\nAcme,2500000,0.01\n"))
    assert "2,500,000" in run("exposures", "mine")
    run("exposures", "mine", "--delete")
    assert "mine" not in run("exposures")

import pytest

import duckcop
from duckcop.importer.sample_data import load_sample_data
from duckcop.studies import results
from tests.report.support import AWKWARD_NAMES, MARKET_STUDIES, add_market, add_portfolio, reported


@pytest.fixture
def con():
    """The report reads stored tables, so one binding is enough."""
    with duckcop.connect() as connection:
        yield connection


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    with duckcop.connect() as con:
        load_sample_data(con)
        path = tmp_path_factory.mktemp("demo") / "report.html"
        settings = {"var_start_date": "2016-01-01", "var_window_days": 250, "wrong_way_notional": "1e6"}
        yield reported(con, path, results.studies(), wrong_way_start_date="2010-01-01", **settings)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Names that mean something to HTML, spreadsheets, Jinja or matplotlib, beside one simulated name."""
    with duckcop.connect() as con:
        names = ["sim_firm", *AWKWARD_NAMES]
        add_market(con, names, stocks=3)
        for name in names[:2]:
            add_portfolio(con, name, f"{name} stock", "=1+1 stock")
        con.execute("INSERT INTO market_regimes VALUES ('_calm $x$', '2020-01-01', '2020-04-30')")
        yield reported(con, tmp_path_factory.mktemp("awkward") / "report.html", MARKET_STUDIES)


@pytest.fixture(scope="session")
def crowded(tmp_path_factory):
    """100 spreads and 100 CDS with long names, each in a sector of its own."""
    with duckcop.connect() as con:
        names = [f"Consolidated Widget and Mining Holdings {place:03}" for place in range(100)]
        add_market(con, names, stocks=26)
        for place in range(5):
            add_portfolio(con, f"{names[place]} book", f"{names[place]} stock", f"{names[place + 1]} stock")
        yield reported(con, tmp_path_factory.mktemp("crowded") / "report.html", MARKET_STUDIES)

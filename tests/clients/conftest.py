import pytest

import duckcop
from duckcop.studies import results
from tests.support import duckcop_command, load_small_demo


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's here")
    duckcop_command("build-extension", "-o", folder)
    return folder


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """A demo database with one study's results stored, and a late quote, so that no view is empty."""
    path = tmp_path_factory.mktemp("desk") / "market.duckdb"
    with duckcop.connect(path) as con:
        load_small_demo(con)
        results.run_study(con, "credit_spread")
        con.execute("UPDATE market_data SET value = value + 1 WHERE series = 'SP500' AND date = '2018-12-28'")
    return path

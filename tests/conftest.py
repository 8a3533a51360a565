import shutil
import tempfile
from pathlib import Path

import pytest

import duckcop
from duckcop.importer.sample_data import load_sample_data
from duckcop.studies import results
from tests.support import load_small_demo

BINDINGS = {"arrow": ["arrow"], "native": ["native"], "both": ["arrow", "native"]}
# With --binding=split, by folder; the rest take Arrow. `make test-bounds` runs the kernels under Arrow.
SPLIT = {"bindings": "both", "kernels": "native"}


def pytest_addoption(parser):
    parser.addoption(
        "--binding",
        choices=[*BINDINGS, "split"],
        default="arrow",
        help="where the SQL tests get their functions",
    )


def pytest_generate_tests(metafunc):
    if "binding" in metafunc.fixturenames:
        chosen = metafunc.config.getoption("binding")
        if chosen == "split":
            folder = metafunc.definition.path.relative_to(Path(__file__).parent).parts[0]
            chosen = SPLIT.get(folder, "arrow")
        metafunc.parametrize("binding", BINDINGS[chosen], scope="session")


@pytest.fixture(scope="session")
def templates(tmp_path_factory):
    """Copying a database file is several times quicker than creating its macros and views again."""
    folder = tmp_path_factory.mktemp("templates")
    duckcop.connect(folder / "empty.duckdb").close()
    with duckcop.connect(shutil.copy(folder / "empty.duckdb", folder / "demo.duckdb")) as connection:
        load_sample_data(connection)
    return folder


def connect_to_copy(template, binding):
    with tempfile.TemporaryDirectory() as folder:
        with duckcop.connect(shutil.copy(template, folder), native=binding == "native") as connection:
            connection.execute("PRAGMA disable_checkpoint_on_shutdown")
            yield connection


@pytest.fixture
def con(templates, binding):
    yield from connect_to_copy(templates / "empty.duckdb", binding)


@pytest.fixture
def demo_con(templates, binding):
    yield from connect_to_copy(templates / "demo.duckdb", binding)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the market data is not beside this checkout")
    return folder


@pytest.fixture(scope="module")
def sample_database(binding):
    with duckcop.connect(native=binding == "native") as connection:
        load_sample_data(connection)
        yield connection


@pytest.fixture
def db(sample_database):
    """The sample data, with each test's changes rolled back: much quicker than a new database per test."""
    sample_database.begin()
    yield sample_database
    sample_database.rollback()


@pytest.fixture(scope="session")
def desk_file(tmp_path_factory):
    """A demo database with one study's results stored, and a late quote, so that no view is empty."""
    path = tmp_path_factory.mktemp("desk") / "market.duckdb"
    with duckcop.connect(path) as con:
        load_small_demo(con)
        results.run_study(con, "credit_spread")
        con.execute("UPDATE market_data SET value = value + 1 WHERE series = 'SP500' AND date = '2018-12-28'")
    return path

from pathlib import Path

import pytest

import duckcop
from duckcop.sample_data import load_sample_data

BINDINGS = {"arrow": ["arrow"], "native": ["native"], "both": ["arrow", "native"]}


def pytest_addoption(parser):
    parser.addoption(
        "--binding", choices=BINDINGS, default="arrow", help="where the SQL tests get their functions"
    )


def pytest_generate_tests(metafunc):
    if "binding" in metafunc.fixturenames:
        metafunc.parametrize("binding", BINDINGS[metafunc.config.getoption("binding")], scope="session")


@pytest.fixture
def con(binding):
    with duckcop.connect(native=binding == "native") as connection:
        yield connection


@pytest.fixture
def demo_con(con):
    load_sample_data(con)
    return con


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return folder

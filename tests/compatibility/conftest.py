import lzma
from pathlib import Path

import pytest

PINS = Path(__file__).parent


def unpacked(pin, folder):
    path = folder / "released.duckdb"
    path.write_bytes(lzma.decompress(pin.read_bytes()))
    return path


@pytest.fixture(params=sorted(PINS.glob("*.duckdb.xz")), ids=lambda path: path.name[:7])
def released(request, tmp_path):
    return unpacked(request.param, tmp_path)


@pytest.fixture
def version_1(tmp_path):
    return unpacked(PINS / "5099f05.duckdb.xz", tmp_path)


@pytest.fixture
def version_2(tmp_path):
    return unpacked(PINS / "2fabb9d.duckdb.xz", tmp_path)

import lzma
from pathlib import Path

import pytest


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.duckdb.xz")), ids=lambda path: path.name[:7])
def released(request, tmp_path):
    path = tmp_path / "released.duckdb"
    path.write_bytes(lzma.decompress(request.param.read_bytes()))
    return path

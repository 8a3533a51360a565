"""Every function that is heavy or takes a size, also one added later: see largest_calls.py."""

import json
import pickle
import re
import shutil
import subprocess
import sys

import pytest

from duckcop.database import sqlfiles
from tests.host.largest_calls import recorded_arguments, walked_entries
from tests.host.walk import TIMEOUT
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("walk") / "arguments.pickle"
    path.write_bytes(pickle.dumps(recorded_arguments()))
    return path


@pytest.fixture(scope="session")
def walked(recorded, templates, binding):
    database = shutil.copy(templates / "empty.duckdb", recorded.with_name(f"{binding}.duckdb"))
    command = [sys.executable, "-m", "tests.host.walk", database, binding, recorded]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900)
    assert finished.returncode == 0, finished.stdout[-300:] + finished.stderr[-2000:]
    return dict(map(json.loads, finished.stdout.splitlines()))


@pytest.mark.slow
@pytest.mark.parametrize("entry", walked_entries(), ids=lambda entry: entry.name)
def test_the_largest_calls_end_are_refused_or_stop_within_a_second(walked, entry):
    assert entry.name in walked, "no example of the reference and no view reaches it"
    outcomes = dict(walked[entry.name])
    if entry.heavy:
        error, seconds = outcomes.pop("Ctrl-C")
        assert error == "interrupted" and seconds < 1
        assert any("time limit" in (error or "") for error, _ in outcomes.values())
    for enlarged, (error, seconds) in outcomes.items():
        # A size raised 100-fold can ask for an array of 800 MB, and filling that is one pass.
        assert seconds < TIMEOUT + (5 if enlarged.endswith("raised") else 1), enlarged
        assert error is None or error.startswith(entry.error_prefix), enlarged
        assert not re.search("out of memory|a kernel failed", error or ""), enlarged
        if enlarged.endswith("beyond"):
            assert re.search("must be a whole number.*SET VARIABLE duckcop_max_cpu_seconds", error), enlarged
        elif not enlarged.startswith("data"):
            assert "must be a whole number" not in (error or ""), enlarged


def lambda_bodies(sql):
    for start in re.finditer(r"\blambda\b", sql):
        depth, end = 0, start.end()
        while depth >= 0:
            depth += {"(": 1, ")": -1}.get(sql[end], 0)
            end += 1
        yield sql[start.end() : end]


def test_no_lambda_asks_for_the_limits():
    """DuckDB would evaluate them for each chunk, so each would get a deadline of its own."""
    bodies = {d.name: "".join(lambda_bodies(d.body)) for d in sqlfiles.definitions()}
    assert "_dc_garch_filter(" in bodies["garch_filter"]
    assert [name for name, body in bodies.items() if "_dc_limits(" in body] == []

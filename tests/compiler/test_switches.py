"""DUCKCOP_PYTHON and DUCKCOP_BOUNDSCHECK."""

import json
import os
import subprocess
import sys

import pytest

import duckcop
from tests.support import ROOT

QUERY = """
    SELECT kendall_tau(i, i * i % 7), spearman_rho(i, i * i % 7), sum(norm_quantile((i + 1) / 21)),
        sum(copula_cdf(copula('clayton', 2), i / 19, 0.3)), sum(copula_pdf(copula('gumbel', 3), i / 20, 0.5)),
        copula('t', 0.5, 4).params[2], copula_fit(i, i + 5 * sin(i), 'frank').loglik
    FROM range(20) t(i)"""
TRACED = f"""
import json, sys, threading, duckcop
files = set()
def trace(frame, event, argument):
    files.add(frame.f_globals.get("__name__"))
con = duckcop.connect()
threading.settrace(trace)
print(json.dumps(con.sql({QUERY!r}).fetchall()[0]))
assert "duckcop.kernels.dependence.copulas.clayton" in files and "numba" not in sys.modules
try:
    con.sql("SELECT copula('gumbel', 0.5)").fetchall()
except Exception as error:
    print(duckcop.errors.plain_message(error))
"""


def run(script, **environment):
    command = [sys.executable, "-c", script]
    finished = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.splitlines()


@pytest.mark.slow
def test_sql_runs_kernels_as_python_that_a_tracer_sees(tmp_path):
    values, refusal = run(TRACED, DUCKCOP_PYTHON="1", DUCKCOP_CACHE=str(tmp_path))
    with duckcop.connect() as con:
        assert json.loads(values) == pytest.approx(con.sql(QUERY).fetchall()[0], rel=1e-9)
    assert refusal.startswith("copula: ") and "0.5" in refusal
    assert not list(tmp_path.glob("*.o"))


def test_bounds_checks_catch_an_index_past_the_end(tmp_path):
    script = """
import numpy as np
from duckcop.bindings.calling import load_kernel
from duckcop.runtime.language import kernel
TABLE = np.arange(10, 13)
@kernel
def element(index: int) -> int:
    return TABLE[index]
print(load_kernel(element)(2)[0])
try:
    load_kernel(element)(3)
except Exception:
    print("caught")
"""
    assert run(script, DUCKCOP_BOUNDSCHECK="1", DUCKCOP_CACHE=str(tmp_path)) == ["12", "caught"]

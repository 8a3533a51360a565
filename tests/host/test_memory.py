"""Kernels keep within DuckDB's memory_limit, and a failed allocation loses nothing."""

import platform

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="reads /proc and glibc's counts")

FORECAST = """
    from duckcop.importer.sample_data import load_sample_data
    load_sample_data(con)
    def forecast(n_sims):
        return rows(con, f"FROM var_forecast('equities', methods := ['copula_garch_t'], n_sims := {n_sims})")
    expected = forecast(1000)
    def peak():
        return int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) / 1024
"""


def test_a_call_that_needs_more_than_the_limit_is_refused_before_it_takes_it(in_a_process):
    in_a_process(f"""{FORECAST}
    con.execute("SET memory_limit = '200MB'")
    before = peak()
    error, _ = outcome(lambda: forecast(10_000_000))
    assert "SET memory_limit" in (error or "finished") and peak() - before < 200, (error, peak() - before)
    assert forecast(1000) == expected
    """)


def test_results_count_against_the_limit(in_a_process):
    in_a_process("""
    con.execute("SET memory_limit = '20MB'")
    path = "_dc_cir_path(0.02, 0.1, 0.04, 0.3, 10000, 0.01, i, 0, _dc_limits())"
    paths = f"SELECT count({path}) FROM range(2000) t(i)"
    assert "SET memory_limit" in outcome(lambda: rows(con, paths))[0]
    """)


@pytest.mark.slow
def test_a_failed_allocation_leaks_nothing_and_frees_its_threads(in_a_process):
    in_a_process(f"""{FORECAST}
    limit_address_space(400)
    before = allocated_megabytes()
    for _ in range(3):
        assert outcome(lambda: forecast(10_000_000))[0] == "var_forecast: out of memory"
    assert allocated_megabytes() - before < 10 and forecast(1000) == expected  # an array is 80
    from duckcop.bindings.progress import kernel_tasks
    assert kernel_tasks() == ""
    """)

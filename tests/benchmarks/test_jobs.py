"""`make bench` installs neither pytest nor anything else that only the tests need."""

import subprocess
import sys

from tests.support import ROOT

WITHOUT_TESTS = "import importlib, sys; sys.modules['pytest'] = sys.modules['tests'] = None\n"


def run(code):
    finished = subprocess.run(
        [sys.executable, "-c", WITHOUT_TESTS + code], cwd=ROOT, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def test_no_benchmark_imports_the_tests():
    paths = [path for path in (ROOT / "benchmarks").rglob("*.py") if path.parent.name != "outside"]
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    assert int(run(f"print(len([importlib.import_module(name) for name in {modules}]))")) > 20


def test_each_job_of_the_manuals_table_runs_at_a_tiny_size():
    names = run("from benchmarks import tiny; tiny.main()").splitlines()
    table = (
        (ROOT / "docs" / "performance.md")
        .read_text(encoding="utf-8")
        .split("| Job | Peer |")[1]
        .split("\n\n")[0]
    )
    assert names == [row.split(" | ")[0].removeprefix("| ") for row in table.splitlines()[2:]]

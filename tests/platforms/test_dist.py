"""The wheels and the folder of extensions, as a user installs them."""

import functools
import http.server
import os
import subprocess
import sys
import threading
import zipfile

import duckdb
import pytest

from duckcop.bindings.native import cached_extension, portable_extension
from duckcop.cli.commands.shell import stock_shell
from duckcop.compiler.target import CROSS_BUILT, this_platform
from duckcop.database.quoting import literal
from tests.support import ROOT
from tooling import make_dist

PLATFORM = this_platform().name


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extensions")
    versions = sorted({*make_dist.DUCKDB_VERSIONS, f"v{duckdb.__version__}"})
    make_dist.add_to_repository(folder, PLATFORM, cached_extension(), versions)
    return folder


@pytest.fixture
def server(repository):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=repository)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as serving:
        threading.Thread(target=serving.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{serving.server_port}"
        serving.shutdown()


@pytest.mark.parametrize("source", ["repository", "server"])
def test_duckdb_installs_from_disk_and_over_http(request, repository, tmp_path, source):
    def shell(*arguments):
        command = [stock_shell(), "-unsigned", "-bail", "-csv", "-noheader", *map(str, arguments)]
        home = {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
        return subprocess.check_output(command, env=home, text=True)

    place = literal(request.getfixturevalue(source))
    shell("-c", f"SET autoinstall_known_extensions = false; INSTALL duckcop FROM {place}")
    query = "SELECT kendall_tau(i, -i) FROM range(9) t(i)"
    assert shell("-init", repository / "duckcop.sql", "-c", query).split() == ["-1.0"]


def test_every_platform_has_a_wheel():
    assert tuple(make_dist.WHEEL_TAGS) == CROSS_BUILT


@pytest.fixture(scope="module")
def source_wheel(tmp_path_factory):
    return make_dist.source_wheel(tmp_path_factory.mktemp("dist"))


def test_the_source_wheel_holds_all_that_compiling_needs(source_wheel):
    sources = (path for path in (ROOT / "duckcop").rglob("*.*") if path.suffix != ".pyc")
    with zipfile.ZipFile(source_wheel) as wheel:
        assert {path.relative_to(ROOT).as_posix() for path in sources} <= set(wheel.namelist())


@pytest.mark.slow
def test_the_wheel_runs_the_demo_with_no_compiler(source_wheel, tmp_path):
    make_dist.platform_wheel(source_wheel, PLATFORM, portable_extension(PLATFORM))
    (wheel,) = source_wheel.parent.glob(f"*{make_dist.WHEEL_TAGS[PLATFORM]}.whl")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    programs = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    environment = os.environ | {"PYTHONPATH": "", "DUCKCOP_CACHE": str(tmp_path / "cache")}
    install = [programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", f"{wheel}[shell]"]
    subprocess.run(install, cwd=tmp_path, env=environment, check=True)
    assert not [*(tmp_path / "venv").rglob("llvmlite*"), *(tmp_path / "venv").rglob("ziglang*")]

    def duckcop(*arguments):
        command, bare = [programs / "duckcop", *arguments], environment | {"PATH": ""}
        return subprocess.run(command, cwd=tmp_path, env=bare, capture_output=True, text=True)

    assert duckcop("demo").returncode == 0 and (tmp_path / "demo" / "report.html").stat().st_size
    assert "0.5" in duckcop("shell", "demo/demo.duckdb", "-c", "SELECT norm_cdf(0)").stdout
    assert {path.suffix for path in (tmp_path / "cache").iterdir()} <= {".sql", ".duckdb"}
    other = next(name for name in CROSS_BUILT if name != PLATFORM)
    assert f"compiling for {other} needs Numba" in duckcop("build-extension", "--platform", other).stderr

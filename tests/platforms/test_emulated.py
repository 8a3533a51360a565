"""The cross-built extension in the stock shells of Windows and arm64, and on older processors."""

import re
import shutil
import signal
import subprocess
import time

import pytest

from duckcop.bindings.native import EXTENSION_FILE, cached_extension, portable_extension
from duckcop.bindings.native.build import build_extension
from duckcop.cli.commands.shell import stock_shell
from duckcop.compiler.cache import CHECKSUM_BYTES
from duckcop.compiler.target import PLATFORMS, Target, this_target
from duckcop.database import sqlfiles
from duckcop.database.quoting import literal
from duckcop.functions import catalogue
from tests.clients.shells import answers, differences
from tests.platforms import emulation
from tests.support import duckcop_command

EXAMPLES = {d.name: d.example for d in sqlfiles.definitions() if d.is_public and d.kind == "MACRO"}
SAMPLE = (
    "kendall_tau kendall_matrix t_quantile copula_cdf copula_sample copula_fit copula_gof mvcopula_fit "
    "vine_fit garch_fit cir_fit hazard_curve tranche_loss netting_set_cva book_risk book_values"
).split()
ENDLESS = "SELECT copula_gof(i, sin(i) + i / 9000, 'frank', n_boot := 1000000) FROM range(1000) t(i);"


@pytest.fixture(scope="module")
def shell_of(tmp_path_factory):
    return lambda platform: emulation.foreign_shell(platform, tmp_path_factory.mktemp("shell"))


@pytest.fixture(scope="module")
def extension_for(tmp_path_factory):
    return lambda platform: shutil.copy(
        portable_extension(platform), tmp_path_factory.mktemp(platform) / EXTENSION_FILE
    )


def run(shell, *arguments, **options):
    command = [shell, "-unsigned", "-bail", "-csv", "-noheader", *map(str, arguments)]
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300, **options
    )


def assert_same_answers(shell, extension, database, names):
    queries = {name: EXAMPLES[name] for name in names}
    expected = answers(stock_shell(), [database], queries, f"LOAD {literal(cached_extension())};")
    assert differences(answers(shell, [database], queries, f"LOAD {literal(extension)};"), expected) == {}


@pytest.mark.parametrize("platform", emulation.PLATFORMS)
def test_a_few_functions_give_this_machines_results(shell_of, desk_file, tmp_path, platform):
    names, extension = ["kendall_tau", "norm_cdf", "t_quantile"], tmp_path / EXTENSION_FILE
    target = Target(
        PLATFORMS[platform], next(level for level in PLATFORMS[platform].levels if level.rank < 4)
    )
    entries = [entry for entry in catalogue() if entry.name in (*names, "query_limits")]
    extension.write_bytes(build_extension([target], True, entries) + bytes(CHECKSUM_BYTES))
    assert_same_answers(shell_of(platform), extension, desk_file, names)


@pytest.mark.slow
@pytest.mark.parametrize("platform", emulation.PLATFORMS)
def test_examples_give_this_machines_results(shell_of, extension_for, desk_file, platform):
    assert_same_answers(shell_of(platform), extension_for(platform), desk_file, EXAMPLES)


@pytest.mark.slow
@pytest.mark.parametrize("level", emulation.PROCESSORS)
def test_the_shipped_build_runs_on_older_processors(extension_for, desk_file, tmp_path, level):
    shell = emulation.shell_on_processor(level, tmp_path)
    assert_same_answers(shell, extension_for("linux_amd64"), desk_file, SAMPLE)


@pytest.mark.slow
@pytest.mark.parametrize("platform", emulation.PLATFORMS)
def test_a_time_limit_stops_every_thread(shell_of, extension_for, desk_file, platform):
    shell = shell_of(platform)
    script = f"LOAD {literal(extension_for(platform))}; SET threads = 4; SET VARIABLE duckcop_timeout = 0.5;"
    finished = run(shell, "-readonly", desk_file, "-c", script + ENDLESS)
    assert finished.returncode == 1 and "time limit of 0.5 s" in finished.stderr


def threads_of(process):
    with open(f"/proc/{process.pid}/status") as status:
        return int(re.search(r"Threads:\s+(\d+)", status.read())[1])


@pytest.mark.slow
def test_on_windows_helpers_start_and_ctrl_c_stops_them(shell_of, extension_for, desk_file):
    shell = shell_of("windows_amd64")
    script = f"LOAD {literal(extension_for('windows_amd64'))}; SET threads = 20;"
    with subprocess.Popen(
        [shell, "-unsigned", "-readonly", desk_file, "-c", script + ENDLESS],
        stdin=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            deadline = time.monotonic() + 120
            while threads_of(process) < 20 + 19:  # DuckDB's own, and the kernel's helpers
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 1  # the shell's own exit, once its query has stopped
        finally:
            process.kill()


@pytest.mark.slow
def test_on_windows_a_path_may_hold_anything(shell_of, extension_for, desk_file, tmp_path):
    shell, folder = shell_of("windows_amd64"), tmp_path / "Zoë's 风险 files"
    folder.mkdir()
    shutil.copy(extension_for("windows_amd64"), folder)
    path = "Z:" + str(folder / EXTENSION_FILE).replace("/", "\\")
    script = tmp_path / "query.sql"
    script.write_text(f"LOAD {literal(path)}; SELECT norm_cdf(0);", encoding="utf-8")
    assert run(shell, "-readonly", desk_file, "-f", script).stdout.split() == ["0.5"]


@pytest.mark.slow
@pytest.mark.parametrize("platform", emulation.PLATFORMS)
def test_the_command_writes_files_that_work_wherever_they_go(shell_of, tmp_path, platform):
    shell = shell_of(platform)
    duckcop_command("build-extension", "--platform", platform, "-o", tmp_path / "built")
    folder = (tmp_path / "built").rename(tmp_path / "moved")
    assert run(shell, "-init", "duckcop.sql", "-c", "SELECT norm_cdf(0)", cwd=folder).stdout.split() == [
        "0.5"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["linux_arm64", "linux_amd64"])
def test_a_linux_build_needs_glibc_2_28_at_most(extension_for, platform):
    needed = re.findall(rb"GLIBC_2\.(\d+)", extension_for(platform).read_bytes())
    assert needed and max(map(int, needed)) <= 28


@pytest.mark.slow
def test_a_wrong_platform_is_named(extension_for):
    emulation.require("wine")
    finished = run(stock_shell(), "-c", f"LOAD {literal(extension_for('windows_amd64'))}")
    assert finished.returncode == 1 and "windows_amd64" in finished.stderr


@pytest.mark.slow
def test_too_old_a_processor_is_named(tmp_path):
    shell = emulation.shell_on_processor("x86-64", tmp_path)
    if this_target().level.rank == 1:
        pytest.skip("this machine's own build runs anywhere")
    finished = run(shell, "-c", f"LOAD {literal(cached_extension())}")
    assert finished.returncode == 1
    assert f"level {this_target().level.name}, and this one is x86-64;" in finished.stderr

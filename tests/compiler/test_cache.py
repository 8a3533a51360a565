"""The cache holds code that is run, so nothing damaged or foreign may come out of it."""

import os
import stat
import subprocess
import sys
import time

import pytest

from duckcop import DuckcopError
from duckcop.bindings import native
from duckcop.compiler import cache
from duckcop.compiler.target import PLATFORMS, Target, this_target
from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses modes")

SOURCE = "@kernel\ndef twice(n: int) -> int:\n    return 2 * n\n"
DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:64] + bytes(200) + content[264:],
    "zeroed at the end": lambda content: content[:-40] + bytes(40),
}
START = """
import sys, duckcop
print(duckcop.connect().sql("SELECT norm_cdf(0)").fetchall(), "numba" in sys.modules)
"""


def start(folder):
    environment = os.environ | {"DUCKCOP_CACHE": str(folder)}
    return subprocess.check_output([sys.executable, "-c", START], cwd=ROOT, env=environment, text=True)


@pytest.mark.slow
def test_a_start_repairs_a_damaged_cache_and_reads_a_read_only_one(tmp_path):
    from duckcop.bindings.driver import driver_of
    from duckcop.compiler.units import with_needs
    from duckcop.functions import catalogue

    (driver,) = (driver_of(entry).unit for entry in catalogue() if entry.name == "norm_cdf")
    for unit, target in with_needs([driver], [this_target()]):
        name = unit.file_name(target)
        (tmp_path / name).write_bytes(cache.read_cached(name).path.read_bytes())
    damaged = tmp_path / driver.file_name(this_target())
    damaged.write_bytes(DAMAGE["zeroed"](damaged.read_bytes()))
    assert start(tmp_path).endswith("[(0.5,)] True\n")
    tmp_path.chmod(0o500)
    assert start(tmp_path) == "[(0.5,)] False\n"


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_object_is_compiled_again(kernel_file, tmp_path, damage):
    kernel_file("small", SOURCE).object_file(this_target())
    (path,) = tmp_path.glob("cache/*.o")
    assert kernel_file("small", SOURCE).is_built(this_target())
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert not kernel_file("small", SOURCE).is_built(this_target())
    kernel_file("small", SOURCE).object_file(this_target())
    assert kernel_file("small", SOURCE).is_built(this_target())


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_extension_is_linked_again(use_cache, tmp_path, monkeypatch, damage):
    monkeypatch.setattr("duckcop.bindings.native.build.build_extension", lambda *_: bytes(range(1, 200)) * 9)
    use_cache(tmp_path)
    path = native.cached_extension()
    whole = path.read_bytes()
    path.write_bytes(DAMAGE[damage](whole))
    assert native.cached_extension().read_bytes() == whole


def test_a_file_is_synced_before_it_takes_its_name(use_cache, tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(os, "fsync", lambda file: seen.append((os.fstat(file).st_size, path.exists())))
    path = use_cache(tmp_path) / "name"
    cache.write_cached("name", b"abc")
    assert seen == [(path.stat().st_size, False)]


def test_the_folder_and_its_files_are_private_whatever_the_umask(use_cache, tmp_path):
    folder, umask = use_cache(tmp_path / "new"), os.umask(0)
    try:
        path = cache.write_cached("inner/name", b"abc").path
    finally:
        os.umask(umask)
    assert [stat.S_IMODE(p.stat().st_mode) for p in (folder, path.parent, path)] == [0o700, 0o755, 0o644]
    assert cache.read_cached("inner/name").content == b"abc"
    path.chmod(0o666)
    assert cache.read_cached("inner/name") is None


@pytest.mark.parametrize("mode", [0o777, 0o1777, 0o770])
def test_a_folder_that_others_can_write_is_refused(use_cache, tmp_path, mode):
    use_cache(tmp_path).chmod(mode)
    with pytest.raises(DuckcopError, match="other users can write to .* Set DUCKCOP_CACHE"):
        cache.read_cached("name")


def test_a_folder_of_another_user_is_refused(use_cache, tmp_path, monkeypatch):
    if os.geteuid() == 0:
        os.chown(tmp_path, 12345, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    use_cache(tmp_path)
    with pytest.raises(DuckcopError, match="other users can write"):
        cache.read_cached("name")


def test_what_a_read_only_folder_lacks_goes_elsewhere(use_cache, tmp_path):
    use_cache(tmp_path)
    cache.write_cached("old", b"1")
    use_cache(tmp_path).chmod(0o500)
    assert cache.write_cached("new", b"2").path.parent != tmp_path
    assert [cache.read_cached(name).content for name in ("old", "new")] == [b"1", b"2"]


def test_each_target_has_its_own_object_file_from_one_bitcode(kernel_file, tmp_path):
    unit = kernel_file("small", SOURCE)
    targets = [Target(platform, level) for platform in PLATFORMS.values() for level in platform.levels]
    starts = {(t.platform.system, unit.object_file(t).code[:2]) for t in targets}
    assert starts == {("linux", b"\x7fE"), ("windows", b"\x64\x86"), ("osx", b"\xcf\xfa")}
    assert [len(list(tmp_path.glob(f"cache/*.{kind}"))) for kind in ("o", "bc")] == [len(targets), 1]


def test_only_our_own_unused_entries_are_pruned(use_cache, tmp_path):
    use_cache(tmp_path)
    key, long_ago = "0123456789" * 2, time.time() - (cache.KEPT_DAYS + 1) * 86_400
    kept = [f"driver.used-{key}.o", f"extension-{key[::-1]}/used", "notes.txt", f"thesis-{key}.o"]
    for name in (*kept, f"duckcop.kernels.old-{key}.o", f"extension-{key}/old"):
        cache.write_cached(name, b"")
    for path in tmp_path.rglob("*"):
        os.utime(path, (long_ago, long_ago))
    use_cache(tmp_path)
    assert all(map(cache.read_cached, kept[:2]))
    cache.write_cached("new", b"")
    assert {str(p.relative_to(tmp_path)) for p in tmp_path.rglob("*") if p.is_file()} == {*kept, "new"}

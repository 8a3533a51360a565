"""Writes a wheel for each platform with the kernels built in, and a folder that DuckDB can INSTALL from."""

import argparse
import gzip
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from duckcop.bindings.native import EXTENSION_FILE, SHIPPED_FOLDER, portable_extension
from duckcop.database.startup import SCRIPT_FILE, startup_script

ROOT = Path(__file__).parents[1]
WHEEL_TAGS = {
    "linux_amd64": "manylinux_2_28_x86_64",
    "linux_arm64": "manylinux_2_28_aarch64",
    "windows_amd64": "win_amd64",
    "osx_arm64": "macosx_12_0_arm64",
    "osx_amd64": "macosx_12_0_x86_64",
}
# DuckDB looks in a folder named after its own version, though one file serves them all.
LAST_PATCHES = {"1.4": 5, "1.5": 6, "2.0": 1}
DUCKDB_VERSIONS = [f"v{minor}.{patch}" for minor, last in LAST_PATCHES.items() for patch in range(last + 1)]
_COMPILERS = re.compile(r"^Requires-Dist: (numba|ziglang)\b(?!.*extra ==).*\n", re.MULTILINE)


def _python(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def _edit(path: Path, pattern: str | re.Pattern[str], replacement: str) -> None:
    path.write_text(re.sub(pattern, replacement, path.read_text(encoding="utf-8")), encoding="utf-8")


def source_wheel(output: Path) -> Path:
    with tempfile.TemporaryDirectory() as scratch:
        _python("build", "--wheel", "--outdir", scratch, ROOT)
        (wheel,) = Path(scratch).glob("*.whl")
        return Path(shutil.move(wheel, output / wheel.name))


def platform_wheel(source: Path, platform: str, extension: Path) -> None:
    """The source wheel with the extension inside, and without the compilers that it no longer needs."""
    with tempfile.TemporaryDirectory() as scratch:
        _python("wheel", "unpack", source, "--dest", scratch)
        (tree,) = Path(scratch).iterdir()
        (metadata,) = tree.glob("*.dist-info")
        home = tree / "duckcop" / SHIPPED_FOLDER / platform
        home.mkdir(parents=True)
        shutil.copy(extension, home / EXTENSION_FILE)
        _edit(metadata / "METADATA", _COMPILERS, "")
        _edit(metadata / "WHEEL", "Root-Is-Purelib: true", "Root-Is-Purelib: false")
        _edit(metadata / "WHEEL", "py3-none-any", f"py3-none-{WHEEL_TAGS[platform]}")
        _python("wheel", "pack", tree, "--dest-dir", source.parent)


def add_to_repository(repository: Path, platform: str, extension: Path, versions: list[str]) -> None:
    first, *others = (repository / version / platform / f"{EXTENSION_FILE}.gz" for version in versions)
    for path in (first, *others):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
    first.write_bytes(gzip.compress(extension.read_bytes(), mtime=0))
    for path in others:
        os.link(first, path)
    (repository / SCRIPT_FILE).write_bytes(startup_script("duckcop").encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=WHEEL_TAGS, action="append", help="default: all")
    parser.add_argument("--duckdb", metavar="vX.Y.Z", action="append", default=[], help="one more version")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    source, versions = source_wheel(arguments.output), sorted({*DUCKDB_VERSIONS, *arguments.duckdb})
    for platform in arguments.platform or WHEEL_TAGS:
        extension = portable_extension(platform)
        platform_wheel(source, platform, extension)
        add_to_repository(arguments.output / "extensions", platform, extension, versions)
        print(f"Built {platform}")


if __name__ == "__main__":
    main()

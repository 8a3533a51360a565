"""Installs other programs' packages into build/clients, where they stay for the next run."""

import os
import subprocess
import sys

from filelock import FileLock

from tests.support import ROOT

FOLDER = ROOT / "build" / "clients"
_PIP = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]


def _once(name, requirements, install):
    folder = FOLDER / name
    FOLDER.mkdir(parents=True, exist_ok=True)
    with FileLock(FOLDER / f"{name}.lock"):
        receipt = folder / "installed.txt"
        if not receipt.exists() or receipt.read_text().split() != list(requirements):
            install(folder)
            receipt.write_text("\n".join(requirements))
    return folder


def packages(name, *requirements):
    """A folder that holds these packages and nothing that they depend on."""

    def install(folder):
        options = ["--only-binary=:all:", "--no-deps", "--upgrade", "--target", folder]
        subprocess.run([sys.executable, *_PIP, *options, *requirements], check=True)

    return _once(name, requirements, install)


def environment(name, *requirements):
    """The folder of programs of a virtual environment that holds these packages."""
    programs = "Scripts" if os.name == "nt" else "bin"

    def install(folder):
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([folder / programs / "python", *_PIP, "--prefer-binary", *requirements], check=True)

    return _once(name, requirements, install) / programs

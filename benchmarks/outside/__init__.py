"""Runs the peers that pin their own NumPy and Numba, from a virtual environment of their own.

DUCKCOP_PEERS_PYTHON names an interpreter that has them. Otherwise one is made in the user's cache.
"""

import functools
import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

import platformdirs

PACKAGES = ("financepy==1.1.2", "open-source-risk-engine==1.8.17.0")
ANSWER = "answer: "  # the peers print banners and progress too


def interpreter() -> str:
    if given := os.environ.get("DUCKCOP_PEERS_PYTHON"):
        return given
    folder = platformdirs.user_cache_path("duckcop-peers")
    python, record = folder / "bin" / "python", folder / "packages.txt"
    if not record.exists() or record.read_text() != " ".join(PACKAGES):
        print(f"Installing {' and '.join(PACKAGES)} in {folder}", file=sys.stderr)
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        record.write_text(" ".join(PACKAGES))
    return str(python)


@functools.cache
def _worker(script: str) -> subprocess.Popen[str]:
    """It ends when this process does, which closes its input."""
    command = [interpreter(), str(Path(__file__).with_name(f"{script}.py"))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def ask(script: str, question: Any) -> Any:
    """Send a line of JSON to a script of this folder, which stays loaded between questions."""
    worker = _worker(script)
    print(json.dumps(question), file=worker.stdin, flush=True)
    for line in worker.stdout or ():
        if ANSWER in line:
            return json.loads(line.partition(ANSWER)[2])
    raise RuntimeError(f"{script} ended without an answer")

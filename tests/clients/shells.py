"""Runs queries in the stock shells of older DuckDB releases, and compares their rows."""

import json
import math
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import duckdb

from duckcop.database.quoting import literal
from tests.clients.installs import packages

# The last duckdb-cli of each release.
OLDER = {"1.4": "1.4.4.post2", "1.5": "1.5.6"}


def older_shell(release):
    folder = packages(f"shell-{release}", f"duckdb-cli=={OLDER[release]}")
    return shutil.which("duckdb", path=os.pathsep.join(str(folder / name) for name in ("duckdb_cli", "bin")))


def _run(command, setup, queries, folder):
    files = {name: folder / f"{i}.parquet" for i, name in enumerate(queries)}
    script = ["SET autoinstall_known_extensions = false;", setup]
    script += [f"COPY ({query}) TO {literal(files[name])};" for name, query in queries.items()]
    finished = subprocess.run(command, input="\n".join(script), capture_output=True, text=True)
    found = {}
    with duckdb.connect() as reader:
        for name, file in files.items():
            try:
                rows = reader.execute("FROM read_parquet(?) ORDER BY ALL", [str(file)]).fetchall()
                # Each release has its own way to name a column after its expression.
                found[name] = [tuple(column[0].partition("(")[0] for column in reader.description), *rows]
            except duckdb.Error:
                found[name] = finished.stderr[:1000] or f"exit code {finished.returncode}"
    return found


def answers(shell, arguments, queries, setup=""):
    """For each named query, its column names and then its sorted rows, or else the error's text."""
    command = [shell, "-unsigned", "-readonly", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        found = _run(command, setup, queries, Path(folder))
    # One failure can take the later queries with it, so each is tried again alone.
    for name in [name for name, answer in found.items() if isinstance(answer, str) and len(queries) > 1]:
        found |= answers(shell, arguments, {name: queries[name]}, setup)
    return found


def first_difference(a, b):
    if a != b and all(isinstance(text, str) and text.startswith('{"') for text in (a, b)):
        return first_difference(json.loads(a), json.loads(b))
    if isinstance(a, dict) and isinstance(b, dict):
        return first_difference(list(a.items()), list(b.items()))
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        if len(a) != len(b):
            return f"{len(a)} items against {len(b)}"
        return next(filter(None, map(first_difference, a, b)), None)
    if isinstance(a, float) and isinstance(b, float):
        same = math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-12) or (math.isnan(a) and math.isnan(b))
    else:
        same = a == b
    return None if same else f"{a!r:.200} against {b!r:.200}"


def differences(found, expected):
    """What is wrong with each answer. An error or an empty answer never counts as agreement."""
    wrong = {}
    for name, answer in found.items():
        errors = [text for text in (answer, expected[name]) if isinstance(text, str)]
        problem = errors[0] if errors else first_difference(answer, expected[name])
        if problem or len(answer) < 2:
            wrong[name] = problem or "no rows"
    return wrong

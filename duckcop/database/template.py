"""Fills a new database in memory from a cached one, which spares DuckDB the binding of every macro."""

import tempfile
from pathlib import Path

import duckdb

from duckcop.compiler.cache import read_cached, write_cached
from duckcop.database.install import install_stored
from duckcop.database.quoting import literal
from duckcop.database.resources import sources_key


def install_in_memory(con: duckdb.DuckDBPyConnection) -> None:
    name = f"empty-{sources_key(duckdb.__version__)}.duckdb"
    with tempfile.TemporaryDirectory(prefix="duckcop-") as folder:
        path = Path(folder, "template.duckdb")
        attach = f"ATTACH {literal(path)} AS template"
        if found := read_cached(name):
            path.write_bytes(found.content)
            con.execute(f"{attach} (READ_ONLY); COPY FROM DATABASE template TO memory; DETACH template")
        else:
            install_stored(con)
            con.execute(f"{attach} (STORAGE_VERSION 'latest')")
            con.execute("COPY FROM DATABASE memory TO template; DETACH template")
            write_cached(name, path.read_bytes())

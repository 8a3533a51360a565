"""Fills a new database from a cached one, which spares DuckDB the binding of every macro."""

import tempfile
from pathlib import Path

import duckdb

from duckcop.compiler.cache import read_cached, write_cached
from duckcop.database.install import install_stored
from duckcop.database.quoting import identifier, literal
from duckcop.database.resources import sources_key
from duckcop.database.transactions import transaction
from duckcop.database.versions import STORAGE_VERSION

_ABOUT = """
    SELECT database_name, path IS NULL, EXISTS (FROM duckdb_tables() WHERE database_name = current_database())
    FROM duckdb_databases() WHERE database_name = current_database()
"""


def install_in_new(con: duckdb.DuckDBPyConnection) -> None:
    """For a database that has just been made, in memory or as a file of STORAGE_VERSION."""
    ((database, in_memory, has_tables),) = con.execute(_ABOUT).fetchall()
    if has_tables:  # another process was quicker
        install_stored(con)
        return
    version, new = "latest" if in_memory else STORAGE_VERSION, identifier(database)
    name = f"empty-{version}-{sources_key(duckdb.__version__)}.duckdb"
    with tempfile.TemporaryDirectory(prefix="duckcop-") as folder:
        path = Path(folder, "template.duckdb")
        attach = f"ATTACH {literal(path)} AS _dc_template"
        if found := read_cached(name):
            path.write_bytes(found.content)
            con.execute(f"{attach} (READ_ONLY)")
            with transaction(con):
                con.execute(f"COPY FROM DATABASE _dc_template TO {new}")
            con.execute("DETACH _dc_template")
        else:
            install_stored(con)
            con.execute(f"{attach} (STORAGE_VERSION {literal(version)})")
            con.execute(f"COPY FROM DATABASE {new} TO _dc_template; DETACH _dc_template")
            write_cached(name, path.read_bytes())

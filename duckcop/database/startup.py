"""The script that starts the stock shell, or a driver, with the extension and the macros."""

from pathlib import Path

from duckcop.compiler.cache import read_cached, write_cached
from duckcop.database.quoting import literal
from duckcop.database.resources import sources_key
from duckcop.database.versions import CLIENT_CHECK

SCRIPT_FILE = "duckcop.sql"


def _all_macros() -> str:
    name = f"macros-{sources_key()}.sql"
    if found := read_cached(name):
        return found.content.decode()
    from duckcop.database.install import temporary_script

    return write_cached(name, temporary_script().encode()).content.decode()


def startup_script(extension: Path | str, macros: str | None = None) -> str:
    """SQL that loads an extension by path or name, and creates macros, by default all, for one connection."""
    return f"{CLIENT_CHECK}\nLOAD {literal(extension)};\n{_all_macros() if macros is None else macros}\n"

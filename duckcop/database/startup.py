"""The script that starts the stock shell, or a driver, with the extension and the macros."""

from pathlib import Path

from duckcop.compiler.cache import cache_folder, write_atomically
from duckcop.database.quoting import literal
from duckcop.database.resources import shipped

SCRIPT_FILE = "duckcop.sql"


def _all_macros() -> str:
    sources = [*shipped("sql").rglob("*.sql"), *Path(__file__).parents[1].rglob("*.py")]
    macros = cache_folder("macros", sources) / "macros.sql"
    if not macros.exists():
        from duckcop.database.install import temporary_script

        write_atomically(macros, temporary_script().encode())
    return macros.read_text(encoding="utf-8")


def startup_script(extension: Path, macros: str | None = None) -> str:
    """SQL that loads the extension and creates macros, by default all, for one connection only."""
    return f"LOAD {literal(extension.absolute())};\n{_all_macros() if macros is None else macros}\n"

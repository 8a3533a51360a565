"""Market and credit risk inside DuckDB.

`connect` gives a DuckDB connection on which the analytics are SQL, and the import_* functions fill its
tables. `FROM duckcop_functions()` lists every SQL function with an example.

    with duckcop.connect("desk.duckdb") as con:
        duckcop.import_file(con, "prices.csv", kind="stock")
        duckcop.import_positions(con, "main", "positions.csv", currency="USD")
        print(con.sql("FROM book_risk('main', horizon := 10)"))

After `duckcop run`, `duckcop.report.write_report(con, path)` writes the HTML report.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from duckcop.errors import DuckcopError
from duckcop.moved import MovedModules

if TYPE_CHECKING:
    from duckcop.database.connection import connect, register
    from duckcop.importer.books.exposures import import_exposures
    from duckcop.importer.books.instruments import import_instruments
    from duckcop.importer.books.positions import import_positions
    from duckcop.importer.books.swaps import import_collateral, import_swaps
    from duckcop.importer.importing import import_file, import_frame

__version__ = "0.3.0"
__all__ = [
    "DuckcopError",
    "connect",
    "import_collateral",
    "import_exposures",
    "import_file",
    "import_frame",
    "import_instruments",
    "import_positions",
    "import_swaps",
    "register",
]

sys.meta_path.insert(0, MovedModules())

# Imported on first use, so that the command line and the kernels start without DuckDB or pandas.
_HOMES = {
    "connect": "duckcop.database.connection",
    "register": "duckcop.database.connection",
    "import_file": "duckcop.importer.importing",
    "import_frame": "duckcop.importer.importing",
    "import_positions": "duckcop.importer.books.positions",
    "import_instruments": "duckcop.importer.books.instruments",
    "import_exposures": "duckcop.importer.books.exposures",
    "import_swaps": "duckcop.importer.books.swaps",
    "import_collateral": "duckcop.importer.books.swaps",
}


def __dir__() -> list[str]:
    return sorted([*__all__, "report", *(name for name in globals() if name.startswith("__"))])


def __getattr__(name: str) -> Any:
    if name == "report":
        return importlib.import_module("duckcop.report")
    if name not in _HOMES:
        raise AttributeError(f"module 'duckcop' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)

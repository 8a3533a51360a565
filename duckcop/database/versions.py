"""Which releases of DuckDB duckcop works with."""

import re

from duckcop.errors import DuckcopError

# Shells and drivers lag behind, so files and the stored SQL suit the long-term release.
OLDEST_CLIENT = (1, 4)
STORAGE_VERSION = "v{}.{}.0".format(*OLDEST_CLIENT)
# Before 2.0, a Python UDF cannot find its query, so neither Ctrl-C nor interrupt() would stop a kernel.
# 2.0.0 cannot bind some of the SQL, so the extension refuses it too.
OLDEST_PACKAGE = (2, 0, 1)

# A table, since a SELECT would print its empty result.
CLIENT_CHECK = """\
CREATE TEMP TABLE _dc_version AS
SELECT error('duckcop needs DuckDB {0}.{1} or newer, and this is ' || version())
WHERE regexp_extract_all(version(), '[0-9]+')[1:2]::INTEGER[] < [{0}, {1}];
DROP TABLE IF EXISTS temp._dc_version;""".format(*OLDEST_CLIENT)


def require_package(version: str) -> None:
    if tuple(map(int, re.findall(r"\d+", version)[:3])) < OLDEST_PACKAGE:
        oldest = "{}.{}.{}".format(*OLDEST_PACKAGE)
        raise DuckcopError(
            f"duckcop needs the Python package duckdb {oldest} or newer, and this is {version}; "
            f'run `pip install "duckdb>={oldest}"`'
        )

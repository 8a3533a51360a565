"""Spares the start-up script most of DuckDB's trial binding, which is the bulk of its time.

DuckDB binds a new macro's body, with all the macros that it calls, until a function's type depends on a
parameter. A cast prevents that. So the script passes cast parameters through `_dc_argument`, which is such a
function while the macros are created, and then nothing at all.
"""

import re
from dataclasses import replace

from duckcop.database.sqlfiles import Definition

WHILE_CREATING = "CREATE OR REPLACE TEMP MACRO _dc_argument(_given) AS [_given][1];"
ONCE_CREATED = "CREATE OR REPLACE TEMP MACRO _dc_argument(_given) AS _given;"

_CAST_NAME = re.compile(r"""--.*|'[^']*'|"[^"]*"|(?<![.:\w])(\w+)(?=::)""")


def left_unbound(definition: Definition) -> Definition:
    """The same table macro, with `_dc_argument` around the first parameter that it casts."""
    if definition.is_table_macro:
        parameters, body = re.findall(r"[(,] ?(\w+)", definition.signature), definition.body
        for found in _CAST_NAME.finditer(body):
            if found[1] in parameters:
                wrapped = f"{body[: found.start()]}_dc_argument({found[1]}){body[found.end() :]}"
                return replace(definition, body=wrapped)
    return definition

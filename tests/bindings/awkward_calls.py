"""Calls every catalogue entry with seeded awkward arguments, in a process of its own in case it crashes."""

import random
import re
import sys

import duckdb

import duckcop
from duckcop.database.quoting import literal
from duckcop.errors import plain_message
from duckcop.functions import catalogue

ORDINARY = [0, 0, 1, 1, 2, 3, 5, 12, 0.01, 0.05, 0.3, 0.5, 0.9]
AWKWARD = [-1, -0.5, 90, 1e-300, 5e-324, 1 - 1e-16, 1e15, 1e300, -1e300, "inf", "-inf", "nan"]


def value(rng, sql_type, risk, length=None):
    if rng.random() < risk / 6:
        return "NULL"
    if sql_type.kind == "DOUBLE":
        ordinary = rng.random() if length else rng.choice(ORDINARY)
        return f"'{rng.choice(AWKWARD) if rng.random() < risk else ordinary}'::DOUBLE"
    if sql_type.kind == "VARCHAR":
        return literal("nonsense" if rng.random() < risk / 3 else rng.choice(sql_type.names))
    if sql_type.kind == "STRUCT":
        fields = (f"'{name}': {value(rng, child, risk, length)}" for name, child in sql_type.children.items())
        return f"{{{', '.join(fields)}}}"
    size = length if length and rng.random() > risk / 6 else rng.choice([0, 1, 1, 2, 2, 3, 60])
    inner = rng.choice([1, 2, 2, 3])
    risk = risk if size < 10 else rng.choice([0, 0, risk / 10])
    return f"[{', '.join(value(rng, sql_type.element, risk, inner) for _ in range(size))}]"


def call(con, entry, arguments):
    """The refusal's message, or None."""
    typed = [f"({text})::{sql_type}" for text, sql_type in zip(arguments, entry.argument_types, strict=False)]
    typed += ["_dc_limits()"] * entry.heavy
    query = f"SELECT {entry.sql_name}({', '.join(typed)})"
    print(query, flush=True)
    try:
        con.execute(query).fetchall()
    except duckdb.InvalidInputException as error:
        message = plain_message(error)
        assert message.startswith(entry.error_prefix) and not re.search(
            "out of memory|a kernel failed", message
        ), message
        return message
    return None


def try_entry(con, entry, rng, calls):
    """Redraws the argument that a refusal names until the checks pass, then spoils one at a time."""
    types = entry.argument_types[: len(entry.arguments)]
    arguments = [value(rng, sql_type, 0) for sql_type in types]
    refusal = call(con, entry, arguments)
    for _ in range(calls):
        named = [i for i, name in enumerate(entry.arguments) if f": {name} " in (refusal or "")]
        index = rng.choice(named or range(len(types)))
        tried = list(arguments)
        tried[index] = value(rng, types[index], 0 if refusal else rng.choice([0, 0.5, 1]))
        outcome = call(con, entry, tried)
        if refusal or (outcome is None and "NULL" not in tried and rng.random() < 0.5):
            arguments, refusal = tried, outcome


if __name__ == "__main__":
    binding, calls_per_entry, seed, *names = sys.argv[1:]
    connection = duckcop.connect(native=binding == "native")
    for chosen in catalogue():
        if chosen.name in names or not names:
            try_entry(connection, chosen, random.Random(chosen.name + seed), int(calls_per_entry))
    print("survived")

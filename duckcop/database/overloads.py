"""Lets an aggregate macro work with OVER on a table whose alias is one of its parameters' names.

DuckDB pastes the window into the macro's body, and then reads the caller's `r.date` as a field of the
parameter `r`. So such a macro gets an overload whose short names start with an underscore. DuckDB prefers it
because one of its parameters has a type, and takes the plain macro when a call names a renamed parameter.
"""

import re

_PARTS = re.compile(r"\((.*?)\) AS\s(.*);", re.DOTALL)
_AGGREGATE = re.compile(r"\blist\(")
_NUMBERS = ("r", "x", "u")


def _renamed(sql: str, names: dict[str, str]) -> str:
    return re.sub(r"'[^']*'|(?<![.\w])\w+", lambda word: names.get(word[0], word[0]), sql)


def alias_overloads(macro: str) -> str:
    """What to add to the text that follows a scalar macro's name; empty if it needs nothing."""
    parts = _PARTS.fullmatch(macro)
    if not parts or not _AGGREGATE.search(parts[2]):
        return ""
    parameters, body = parts.groups()
    names = re.findall(r"(?:^|,)\s*(\w+)", parameters)
    renamed = {name: f"_{name}" for name in names if len(name) == 1}
    # (parameter, type, how the body reads it). A cast to DOUBLE would lose a whole number's last digits.
    typed = [(name, "DOUBLE", f"_{name}") for name in _NUMBERS if name in names][:1]
    if "_dc_rankable(x)" in body:
        typed.append(("x", "UNION(whole HUGEINT)", "_x.whole"))
    if renamed and "violation" in names:
        typed.append(
            (
                "violation",
                "UNION(flag BOOLEAN, number DOUBLE)",
                "coalesce(violation.number, violation.flag::DOUBLE)",
            )
        )
    overloads = ""
    for name, sql_type, reading in typed:
        declared = re.sub(rf"\b_?{name}\b", rf"\g<0> {sql_type}", _renamed(parameters, renamed), count=1)
        overloads += f",\n({declared}) AS {_renamed(body, renamed | {name: reading})}"
    return overloads

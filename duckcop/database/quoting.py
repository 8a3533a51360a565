"""Puts users' text into SQL where a bound parameter cannot go."""


def literal(text: object) -> str:
    return "'{}'".format(str(text).replace("'", "''"))


def identifier(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))

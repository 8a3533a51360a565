"""Risk in money, as text for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from duckcop.studies.amounts import heading, money


def printable(name: object) -> str:
    """A user's text cannot move the cursor or break a row."""
    return "".join(letter if letter.isprintable() else " " for letter in str(name))


def money_table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns stand to the left, and the figures to the right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < labels else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def limit_sentence(limit: Mapping[str, Any]) -> str:
    owner = "the book" if limit["desk"] is None else f"desk {limit['desk']}"
    what = f"{limit['horizon']}-day {heading(limit['measure'], limit['alpha'])} of {owner}"
    verdict = "LIMIT BREACHED" if limit["breached"] else "Limit"
    return printable(
        f"{verdict}: {what} is {money(limit['risk'])}, {limit['use']:.0%} of {money(limit['limit'])}."
    )

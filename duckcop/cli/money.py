"""Risk in money, as text for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from duckcop.importer.books.wording import relative_limit
from duckcop.runtime.terminal import plain_table, printable
from duckcop.studies.amounts import heading, money


def money_table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns stand to the left, and the figures to the right."""
    return plain_table(header, rows, [place >= labels for place in range(len(header))])


def limit_sentence(limit: Mapping[str, Any]) -> str:
    owner = "the book" if limit["desk"] is None else f"desk {limit['desk']}"
    what = f"{limit['horizon']}-day {heading(limit['measure'], limit['alpha'])} of {owner}"
    if limit["limit"] is None:
        return printable(
            f"Limit not checked: {what}. It needs a value above zero, of the book and of any benchmark."
        )
    verdict = "LIMIT BREACHED" if limit["breached"] else "Limit"
    basis = f" ({relative_limit(limit['multiple'], limit['benchmark'])})" if limit["multiple"] else ""
    return printable(
        f"{verdict}: {what} is {money(limit['risk'])}, {limit['use']:.0%} of {money(limit['limit'])}{basis}."
    )

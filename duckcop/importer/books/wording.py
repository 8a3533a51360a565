"""Says what each position gains or loses, so that a wrong sign or measure is seen before it is used."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from duckcop.importer.records import Records
from duckcop.importer.summary import format_table
from duckcop.kernels.pricing.instruments.instruments import CONTRACTS, MEASURES

MAX_LINES = 40


class Position(NamedTuple):
    """A row of the table positions."""

    book: str
    position: str
    desk: str | None
    series: str
    measure: str
    amount: float
    fx_series: str | None
    valid_from: datetime.date | None
    valid_to: datetime.date | None


def money(amount: float) -> str:
    if 0 < abs(amount) < 1:
        return f"{amount:.4g}"
    return f"{amount + 0:,.2f}".removesuffix(".00")


def with_notes(lines: list[str], records: Records) -> str:
    return "\n".join([*lines, *(f"Note: {note}" for note in dict.fromkeys(records.notes))])


def _term_in_words(name: str, value: Any) -> str:
    if name == "coupon":
        return f"{100 * (value or 0):g}%"
    return f"{value:,.10g}" if isinstance(value, float) else "1" if name == "multiplier" else str(value or "")


def _contract_in_words(quantity: float, terms: Mapping[str, Any]) -> str:
    if terms["kind"] not in CONTRACTS:
        return f"a {terms['kind']}, which is not supported"
    words = {name: _term_in_words(name, value) for name, value in terms.items()}
    return CONTRACTS[terms["kind"]].in_words[quantity < 0].format(quantity=money(abs(quantity)), **words)


def in_words(row: Position, terms: Mapping[str, Any] | None = None) -> str:
    converted = f", converted at {row.fx_series}" if row.fx_series else ""
    if terms:
        return _contract_in_words(row.amount, terms) + converted
    per_unit, move = MEASURES[row.measure].in_words
    gain = per_unit * row.amount
    return f"{'loses' if gain < 0 else 'gains'} {money(abs(gain))} when {row.series} {move}{converted}"


def positions_table(
    rows: Sequence[Position], terms: Mapping[str, Mapping[str, Any]], max_lines: int | None = MAX_LINES
) -> str:
    shown = rows[:max_lines]
    amounts = [money(row.amount) for row in shown]
    width = max(map(len, ["amount", *amounts]))
    columns: dict[str, Sequence[object]] = {
        "desk": [row.desk for row in shown],
        "position": [row.position for row in shown],
        "measure": [row.measure for row in shown],
        "amount".rjust(width): [amount.rjust(width) for amount in amounts],
        "from": [row.valid_from for row in shown],
        "to": [row.valid_to for row in shown],
        "in words": [in_words(row, terms.get(row.series)) for row in shown],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    table = format_table(list(columns), list(zip(*columns.values(), strict=True)))
    more = len(rows) - len(shown)
    return f"{table}\n... and {more:,} more rows; `duckcop book DB NAME --all` lists them." if more else table


def relative_limit(multiple: float, benchmark: str | None) -> str:
    return f"{multiple:g} times that of {benchmark!r}" if benchmark else f"{100 * multiple:g}% of its value"

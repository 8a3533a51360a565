"""Refuses a positions file in which something that is not read would change what the amounts mean."""

import re
from collections.abc import Sequence

from duckcop.importer.reading.words import CURRENCY_PATTERN, clean_label, word
from duckcop.importer.records import Records

_SHORT = frozenset({"short", "sell", "sold", "s", "sh"})
_SIDE = re.compile(r"side|direction|longshort|buysell|sign|^(ls|bs)$")
_MULTIPLIER = re.compile(r"multiplier|contractsize|lotsize|pointvalue|^scale$")
_SNAPSHOT = re.compile(r"(asof|cob|business|valuation|position|report(ing)?|snapshot)?(date)?")
_CURRENCY = re.compile(r"(local|position|trade)?(currency|ccy|curr?|wahrung|devise)(code)?")
_SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD MXN TWD",
    "US$": "USD",
    "A$": "AUD",
    "C$": "CAD",
    "R$": "BRL",
    "HK$": "HKD",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY",
    "₹": "INR",
    "₩": "KRW",
}


def check_unread_columns(records: Records, amounts: Sequence[float]) -> None:
    for label, raw in records.others.items():
        name, cells = word(label), [clean_label(cell) for cell in raw]
        for index, (cell, amount) in enumerate(zip(cells, amounts, strict=True)):
            is_short = word(cell) in _SHORT or cell in ("-", "-1") if _SIDE.search(name) else False
            if amount > 0 and (is_short or cell.lower() == "short" and not re.search("term|tenor|mat", name)):
                raise records.refusal(
                    index,
                    f"{label!r} says {cell!r}, but the amount is positive, and only its sign counts. "
                    "Make a short amount negative, or remove the column if the signs are right.",
                )
            if _MULTIPLIER.search(name) and not re.fullmatch(r"|1([.,]0{1,2})?", cell):
                raise records.refusal(
                    index, f"{label!r} is not applied. Multiply the amounts by it, and remove the column."
                )
            if name and _SNAPSHOT.fullmatch(name) and cell and cells[0] and cell != cells[0]:
                raise records.refusal(
                    index,
                    f"{label!r} has several dates, whose positions would add up. Load each day with --from, "
                    "give valid_from and valid_to instead, or remove the column if all are held at once.",
                )


def check_currencies(records: Records, has_fx: Sequence[bool], currency: str | None) -> None:
    """The rows of one book that have no fx_series must be in one currency: the book's."""
    labels = [label for label in records.others if _CURRENCY.fullmatch(word(label))]
    possible = {currency.upper()} if currency and re.fullmatch("[A-Za-z]{3}", currency) else None
    for index, amount in enumerate(records.columns["amount"]):
        marks = re.findall(CURRENCY_PATTERN, amount) + [records.others[name][index] for name in labels]
        for mark in () if has_fx[index] else filter(_names_currency, map(str.strip, marks)):
            meanings = set(_SIGNS.get(mark, mark.upper()).split())
            if possible is not None and not possible & meanings:
                raise records.refusal(
                    index,
                    f"it is in {mark}, but the book is in {' or '.join(sorted(possible))}. Give the row an "
                    "fx_series, or if its amount and prices are already converted, remove the currency.",
                )
            possible = meanings if possible is None else possible & meanings


def _names_currency(mark: str) -> bool:
    return mark in _SIGNS or bool(re.fullmatch("[A-Za-z]{3}", mark))

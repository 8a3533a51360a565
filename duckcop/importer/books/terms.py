"""Reads instruments' terms as people write them. SQL judges whether they are complete and make sense."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from duckcop.importer import cells
from duckcop.importer.reading.model import listing
from duckcop.importer.reading.words import word
from duckcop.importer.records import Records
from duckcop.kernels.pricing.instruments.instruments import CONTRACTS

_TEXTS = (
    "kind",
    "currency",
    "underlying",
    "day_count",
    "option_type",
    "exercise",
    "curve",
    "foreign_curve",
    "spread",
    "volatility",
    "entity",
)
_DATES = ("start_date", "maturity", "first_coupon", "fixing_date")
_RATES = ("coupon", "dividend_yield", "fixing", "rate")
_PRICES = ("strike", "multiplier")
_COUNTS = ("frequency", "floating_frequency")
SCHEMA = pa.schema(
    [("instrument", pa.string())]
    + [(name, pa.string()) for name in _TEXTS]
    + [(name, pa.date32()) for name in _DATES]
    + [(name, pa.float64()) for name in (*_RATES, *_PRICES)]
    + [(name, pa.int32()) for name in _COUNTS]
)
TERMS = tuple(SCHEMA.names[1:])
SYNONYMS = {
    "maturitydate": "maturity", "expiry": "maturity", "expirydate": "maturity", "expiration": "maturity",
    "start": "start_date", "ccy": "currency", "fixedrate": "coupon", "couponrate": "coupon",
    "putcall": "option_type", "callput": "option_type", "contractsize": "multiplier",
    "mark": "price", "cleanprice": "price", "premium": "price", "pricedate": "date", "markdate": "date",
}  # fmt: skip

SERIES = "series"  # in place of a kind: the row holds a price series, and has no terms


def _spellings(**words: str) -> dict[str, str]:
    return {spelling: name for name, others in words.items() for spelling in (word(name), *others.split())}


_KINDS = {word(kind): kind for kind in CONTRACTS} | _spellings(
    bond="governmentbond corporatebond fixedratebond",
    swap="irs interestrateswap",
    cds="creditdefaultswap",
    future="futures",
    fx_forward="currencyforward",
    option="call put",
    series="stock equity share shares index etf fund",
)
_CHOICES = {
    "option_type": _spellings(call="c", put="p"),
    "exercise": _spellings(european="e", american="a"),
    "day_count": {"30360": "30/360", "bondbasis": "30/360", "actualactual": "ACT/ACT", "actact": "ACT/ACT"}
    | {
        f"{act}{days}": f"ACT/{days[:3]}"
        for act in ("act", "actual")
        for days in ("360", "365", "365f", "365fixed")
    },
}
_PER_YEAR = {
    "zero": 0,
    "annual": 1,
    "1y": 1,
    "12m": 1,
    "semiannual": 2,
    "6m": 2,
    "quarterly": 4,
    "3m": 4,
    "monthly": 12,
    "1m": 12,
}
# Terms that would change the price of a kind that does not read them, with the value at which they do not.
_PRICED = {
    "coupon": 0,
    "strike": 0,
    "multiplier": 1,
    "option_type": None,
    "exercise": None,
    "spread": None,
    "volatility": None,
}
_UNSUPPORTED = re.compile(
    r"callable|calldate|puttable|putdate|float(?!ingfreq)|margin$|inflation|linker|amorti|sink|convertible|barrier"
)
_NO = frozenset({"0", "no", "n", "false"}) | cells.BLANKS
_USUAL_RATE = 0.15


def _rates(records: Records, name: str) -> list[float | None]:
    """A header such as 'Coupon (%)' gives the unit, where the cells do not."""
    values = cells.decimals(records, name, -1e6, 1e6)
    label = next(
        (
            title
            for title in records.titles
            if SYNONYMS.get(word(title), word(title)).replace("_", "") == word(name)
        ),
        "",
    )
    if "%" in label and not any(re.search("%|bp", text) for text in records.labels(name)):
        return [value and value / 100 for value in values]
    if any(value > _USUAL_RATE for value in filter(None, values)) and "%" not in "".join(
        records.labels(name)
    ):
        records.notes.append(
            f"some values of {name} are above {_USUAL_RATE:.0%}; if they are in percent, add the % sign"
        )
    return values


def _per_year(records: Records, name: str) -> list[int | None]:
    counts: list[int | None] = []
    for index, text in enumerate(cells.optional_labels(records, name)):
        whole = re.fullmatch(r"(\d\d?)(?:[.,]0+)?", text or "")
        counts.append(int(whole[1]) if whole else _PER_YEAR.get(word(text or "")))
        if text and counts[-1] is None:
            raise records.refusal(
                index, f"the {name} is {text!r}. Give payments a year, such as 2, or a term such as 6M."
            )
    return counts


def kinds_of(records: Records, names: Sequence[str]) -> list[str | None]:
    """None where a row gives no kind."""
    kinds: list[str | None] = []
    for index, text in enumerate(cells.optional_labels(records, "kind")):
        kinds.append(_KINDS.get(word(text or "")))
        if text and kinds[-1] is None:
            raise records.refusal(
                index,
                f"{names[index]}: the kind {text!r} is not supported; hold it by its sensitivities. "
                f"The kinds are {', '.join(CONTRACTS)} and stock.",
            )
    return kinds


def _check_nothing_is_ignored(records: Records, index: int, row: Mapping[str, Any]) -> None:
    contract = CONTRACTS[row["kind"]]
    for label, column in records.others.items():
        if _UNSUPPORTED.search(word(label)) and column[index].strip().lower() not in _NO:
            raise records.refusal(
                index,
                f"{row['instrument']}: {label!r} says {column[index].strip()!r}, which is not supported. "
                f"Hold it by its sensitivities, or remove the column to price it as a plain {contract.name}.",
            )
    read = (*contract.required, *contract.optional)
    if ignored := [
        term for term, idle in _PRICED.items() if term not in read and row[term] not in (None, idle)
    ]:
        raise records.refusal(
            index,
            f"{row['instrument']}: a {contract.name} has no {ignored[0]}. "
            f"Its terms are {listing(read, 12) or 'its currency alone'}.",
        )


def read_terms(
    records: Records, names: Sequence[str], known: Mapping[str, Sequence[str]]
) -> list[dict[str, Any]]:
    """A row of instruments for each record, all of which have a kind. `known` has a column's stored names."""
    readers: dict[tuple[str, ...], Callable[[str], Sequence[Any]]] = {
        _TEXTS: lambda name: (
            cells.unified(records, name, known[name], cells.BLANKS)
            if name in known
            else cells.optional_labels(records, name)
        ),
        _RATES: lambda name: _rates(records, name),
        _PRICES: lambda name: cells.decimals(records, name, -1e15, 1e15),
        _COUNTS: lambda name: _per_year(records, name),
    }
    columns = {name: read(name) for group, read in readers.items() for name in group}
    columns |= dict(zip(_DATES, cells.dates(records, *_DATES), strict=True))
    rows = []
    for index, (name, kind) in enumerate(zip(names, kinds_of(records, names), strict=True)):
        row = {term: column[index] for term, column in columns.items()}
        if word(row["kind"]) in ("call", "put"):
            row["option_type"] = row["option_type"] or row["kind"]
        row |= {
            term: choices.get(word(row[term]), row[term]) for term, choices in _CHOICES.items() if row[term]
        }
        row |= {"instrument": name, "kind": kind, "currency": row["currency"] and row["currency"].upper()}
        _check_nothing_is_ignored(records, index, row)
        rows.append(row)
    return rows

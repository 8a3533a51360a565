"""Finds the columns that say which series each row of a long table belongs to."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckcop.importer.reading import words
from duckcop.importer.reading.dates import is_date
from duckcop.importer.reading.model import texts
from duckcop.importer.reading.words import clean_label, word


class Key(NamedTuple):
    """For each row, an index into `names`."""

    codes: np.ndarray
    names: list[str]


def key_of(column: pa.ChunkedArray) -> Key:
    distinct = pc.unique(column)
    numbering: dict[str, int] = {}
    codes = [numbering.setdefault(clean_label(text), len(numbering)) for text in texts(distinct)]
    return Key(np.array(codes, np.int32)[pc.index_in(column, distinct).to_numpy()], list(numbering))


def joined(first: Key, second: Key) -> Key:
    count = len(second.names)
    pairs = pa.array(first.codes.astype(np.int64) * count + second.codes).dictionary_encode()
    names = [
        f"{first.names[p // count]} {second.names[p % count]}".strip() for p in pairs.dictionary.to_pylist()
    ]
    return Key(pairs.indices.to_numpy(), names)


def slots(codes: np.ndarray, days: np.ndarray) -> np.ndarray:
    """One number for each series and day, which sorts by series and then by day."""
    result = codes.astype(np.int64)
    result <<= 32
    result += days
    return result


def _distinct_slots(key: Key, days: np.ndarray) -> int:
    ordered = slots(key.codes, days)
    ordered.sort()
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def is_share_class(key: Key, labels: list[str]) -> bool:
    """Whether a price file's column holds only such as 'EQ', which would merge the files of all companies."""
    names = {word(name) for name in key.names}
    is_price_file = len(words.RANGE_FIELDS.intersection(map(word, labels))) >= 2
    is_ticker = {"ticker", "symbol"} & set(map(word, labels))
    return is_price_file and not is_ticker and names <= set(words.SHARE_CLASSES)


def shared_names(key: Key, column: pa.ChunkedArray) -> list[str]:
    """The names under which the rows differ in this column, as when two companies used one ticker."""
    other = key_of(column)
    known = np.array([name.lower() not in words.MISSING_MARKS for name in other.names])[other.codes]
    counts = np.bincount(np.unique(slots(key.codes, other.codes)[known]) >> 32)
    return [key.names[code] for code in np.flatnonzero(counts > 1)]


def find_key(
    columns: list[pa.ChunkedArray], labels: list[str], samples: dict[int, list[str]], days: np.ndarray
) -> tuple[Key, list[int]]:
    """The best-named of the sampled columns, and any others that are needed to tell a day's rows apart."""
    ranks = {label: rank for rank, label in enumerate(words.IDENTIFIER_WORDS + words.TENOR_WORDS)}
    candidates = sorted(
        (
            index
            for index, sample in samples.items()
            if not words.is_remark(labels[index])
            and word(labels[index]) not in words.CALENDAR_WORDS
            and not any(re.match(r"\d\d?:\d\d", text) for text in sample)
            and (word(labels[index]) in words.TENOR_WORDS or not all(map(is_date, sample)))
        ),
        key=lambda index: ranks.get(word(labels[index]), len(ranks)),
    )
    key = Key(np.zeros(len(days), np.int32), [""])
    used: list[int] = []
    distinct = None
    for index in candidates:
        part = key_of(columns[index])
        if len(part.names) == len(days) > 3:
            continue  # It numbers the rows.
        if not used and word(labels[index]) in words.IDENTIFIER_WORDS and not is_share_class(part, labels):
            key, used, distinct = part, [index], None
            continue
        distinct = distinct or _distinct_slots(key, days)
        if distinct == len(days):
            break
        finer = joined(key, part)
        gain = _distinct_slots(finer, days) - distinct
        # A few repeated days are a fault to report, and no reason to split every series.
        if gain >= 0.1 * len(days) or (gain and word(labels[index]) in ranks):
            key, used, distinct = finer, [*used, index], distinct + gain
    return key, used

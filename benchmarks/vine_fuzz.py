"""Feeds vine_from_json seeded damage to vinecopulib's files. Each must give a sound vine or our error.

Usage: python -m benchmarks.vine_fuzz [--files N]
"""

import argparse
import json
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import duckdb

import duckcop
from benchmarks.support.peer_vines import random_vine

ODD_VALUES = (
    None,
    True,
    -1,
    0,
    1,
    2,
    3,
    4,
    90,
    0.5,
    1e308,
    -1e-320,
    2**64,
    math.nan,
    math.inf,
    "",
    "2",
    "TLL",
    "Tawn",
    "'\0",
)


def places(node: Any) -> Iterator[tuple[Any, Any]]:
    """Every container in a document, with each of its keys."""
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def damaged(seed: int) -> str:
    rng = random.Random(seed)
    dimension = rng.randint(2, 7)
    document = json.loads(random_vine(dimension, seed % 1000, rng.randint(1, dimension - 1)).to_json())
    for _ in range(rng.choice([1, 1, 2, 4])):
        spots = list(places(document.get("structure") if rng.random() < 0.5 else document)) or [([0], 0)]
        (node, key), (other, other_key), kind = rng.choice(spots), rng.choice(spots), rng.randrange(5)
        if kind == 0:
            del node[key]
        elif kind == 1:
            node[key] = json.loads(json.dumps(other[other_key]))
        elif kind == 2:
            node[key] = rng.choice([[], {}, [node[key]] * 3, rng.randint(1, dimension)])
        else:
            node[key] = rng.choice(ODD_VALUES)
    text = json.dumps(document)
    start = rng.randrange(len(text))
    if rng.random() < 0.15:
        return (
            text[:start]
            + rng.choice(["", "[" * 5000, text[start - 200 : start], "1"])
            + text[start + rng.randrange(3) :]
        )
    return text.replace('"pc1"', '"pc0"', 1) if rng.random() < 0.03 else text


def fuzz(con: Any, seeds: Iterable[int]) -> Counter[str]:
    outcomes: Counter[str] = Counter()
    for seed in seeds:
        try:
            con.execute(
                "CREATE OR REPLACE TEMP TABLE fuzzed AS SELECT vine_from_json(?) AS v", [damaged(seed)]
            )
        except duckdb.Error as error:
            assert "vine_from_json: " in str(error).splitlines()[0], (seed, error)
            outcomes["refused"] += 1
            continue
        query = "SELECT vine_logpdf(v, list_transform(v.variables, lambda k: k / 9)) FROM fuzzed"
        assert con.sql(query).fetchall()[0][0] is not None, seed
        outcomes["read"] += 1
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=5000)
    with duckcop.connect() as con:
        print(dict(fuzz(con, range(parser.parse_args().files))))


if __name__ == "__main__":
    main()

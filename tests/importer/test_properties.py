import datetime
import random

import pytest

import duckcop
from tests.importer import fuzzing
from tests.importer.sheets import WRITERS
from tests.importer.support import stored, write


@pytest.fixture(scope="module")
def market():
    with fuzzing.connection() as con:
        yield con


def test_damaged_inputs_are_imported_or_refused(market, tmp_path):
    choose, seeds = random.Random(1), list(fuzzing.seeds())
    for seed in 3 * seeds:
        data = bytearray(seed)
        data[1] = choose.randrange(256)
        for _ in range(choose.randint(1, 3)):
            at, donor = choose.randrange(2, len(data) + 1), choose.choice(seeds)
            start = choose.randrange(len(donor))
            data[at : at + choose.randrange(4)] = donor[start : start + choose.randrange(12)]
        fuzzing.try_input(market, tmp_path, bytes(data))
    assert market.execute("SELECT count(*) FROM market_data").fetchall() == [(0,)]


@pytest.mark.parametrize("writer", WRITERS)
def test_random_sheets_come_back_exactly(db, tmp_path, writer):
    choose = random.Random(writer)
    days = [str(datetime.date(2001, 1, 1) + datetime.timedelta(n)) for n in choose.sample(range(5000), 350)]
    truth = {name: {day: round(choose.uniform(1, 30), 3) for day in days} for name in "AB"}
    rows = [[day, truth["A"][day], (float(f"{truth['B'][day]}e-2"), "0.000%")] for day in days]
    duckcop.import_file(db, write(tmp_path, WRITERS[writer]([["date", "A", "B"], *rows]), f"book.{writer}"))
    assert stored(db) == truth


@pytest.mark.parametrize("seed", range(20))
def test_random_positions_come_back_exactly(market, tmp_path, seed):
    choose = random.Random(seed)
    separator, marks = choose.choice([(",", ",."), (";", ".,"), (";", ",."), ("\t", " ,"), ("|", "'.")])
    negative, sign = choose.choice(["-{}", "({})", "{}-", "−{}"]), choose.choice(["", "$", "€", "USD "])
    amounts = [round(choose.gauss(0, 10 ** choose.randrange(9)), 2) for _ in range(choose.randint(1, 30))]
    lines = [separator.join(["series", "measure", "amount"])]
    for amount in amounts:
        text = sign + f"{abs(amount):,.2f}".translate(str.maketrans(",.", marks))
        lines.append(separator.join(["S", "value", f'"{negative.format(text) if amount < 0 else text}"']))
    summary = duckcop.import_positions(market, "b", write(tmp_path, "\n".join(lines)))
    assert [row.amount for row in summary.books["b"]] == amounts

"""A book of bonds, swaps, CDS and options repriced in every scenario, beside QuantLib, on simulated data."""

import datetime
from typing import Any

import numpy as np

from benchmarks.job import Job
from benchmarks.support.instrument_books import market, random_book, store_book, store_market
from benchmarks.support.quantlib_book import QuantLibBook, moved

COUNTS = {"bond": 2000, "swap": 1000, "cds": 500, "option": 1500}
NAMES, SCENARIOS, SAMPLED_SCENARIOS = 50, 1000, 10
TODAY, TOMORROW = datetime.date(2024, 5, 15), datetime.date(2024, 5, 16)
_ASKED = f"'b', model := 'historical', window_days := {SCENARIOS}"


def _prepare(con: Any, scale: float) -> tuple[Any, list[dict[str, float]], np.ndarray]:
    """QuantLib's book is built beforehand. It is compared on the options, which pay nothing overnight."""
    levels, about = market(SCENARIOS + 1, NAMES)
    rows = random_book({kind: int(count * scale) for kind, count in COUNTS.items()}, TODAY, NAMES)
    store_market(con, levels, about)
    store_book(con, rows)
    book = QuantLibBook(rows, levels.iloc[-1], TODAY)
    today, is_option = book.values(levels.iloc[-1]), np.array([row["kind"] == "option" for row in rows])
    ours = con.sql(f"""
        SELECT sum(pnl) + {today[is_option].sum()} FROM book_scenarios({_ASKED})
        WHERE desk = 'option' AND scenario <= {SAMPLED_SCENARIOS}
        GROUP BY scenario ORDER BY scenario""").fetchall()
    scenarios = [moved(levels, day, day + 1).to_dict() for day in range(SAMPLED_SCENARIOS)]
    return lambda levels: book.values(levels, TOMORROW)[is_option].sum(), scenarios, np.ravel(ours)


def _risk(con: Any, data: tuple[Any, Any, np.ndarray]) -> tuple[list[Any], np.ndarray]:
    query = f"SELECT sum(es_contribution) FROM book_risk({_ASKED}) WHERE alpha = 0.025 GROUP BY level"
    return con.execute(query).fetchall(), data[2]


def _check(ours: Any, theirs: list[float]) -> None:
    totals, values = ours
    assert len(totals) == 3 and np.allclose(totals, totals[0])
    np.testing.assert_allclose(values, theirs, rtol=1e-8)


JOBS = (
    Job(
        "Full repricing, 5,000 instruments in 1,000 scenarios",
        "QuantLib",
        (50, 50),
        _prepare,
        _risk,
        lambda data: [data[0](levels) for levels in data[1]],
        _check,
        peer_factor=SCENARIOS / SAMPLED_SCENARIOS,
    ),
)

"""Compares book models and the portfolio VaR methods on seeded long and long-short books of real stocks.

Usage: python -m benchmarks.house_model PRICES.csv [NAME...] [--start DATE] [--refit-every N]

The file has a column of dates and then a column of prices for each stock. A name is a row of risk_models or a
method of var_backtest. Every forecast is scored on the same P&L, in money.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd

import duckcop
from duckcop.kernels.papers.copula_garch_var.methods import NAMES as METHODS

WINDOW = 1000
BOOKS_OF_A_KIND = 3
DEFAULT_NAMES = ("house", "filtered", "copula_t", "historical", "normal", "ewma", "garch")
MANY_ASSET_COPULAS = ("copula_garch_gaussian", "copula_garch_t")

_SCORES = """
    WITH scored AS MATERIALIZED (
        SELECT f.*, p.pnl, p.pnl < -f.var AS violation FROM forecasts f JOIN outcomes p USING (book, date)
    ), by_book AS (
        SELECT book, avg(fz_loss(pnl, var, es, 0.025)) FILTER (alpha = 0.025) AS fz,
               kupiec_test(CASE WHEN alpha = 0.01 THEN violation END, 0.01) AS kupiec
        FROM scored GROUP BY book
    ), by_year AS (
        SELECT traffic_light(count(*) FILTER (violation), count(*)) AS zone
        FROM scored WHERE alpha = 0.01 GROUP BY book, year(date) HAVING count(*) > 240
    )
    SELECT sum(kupiec.violations) / sum(kupiec.n), count(*) FILTER (kupiec.p_value >= 0.05), count(*),
           avg(fz), avg(fz) FILTER (book LIKE '% long'), avg(fz) FILTER (book LIKE '% long-short'),
           (SELECT avg((zone = 'red')::INTEGER) FROM by_year), max(kupiec.n)
    FROM by_book
"""
# One request for all the books, so that those with the same stocks share their model.
_BY_MODEL = """
    WITH _dc_asked AS MATERIALIZED (
        SELECT row_number() OVER () AS request, book, date, as_of, as_of AS held_on, 1 AS horizon,
               _dc_book_settings('benchmark', $1, $2, [0.01, 0.025], 1) AS settings,
               _dc_no_shocks() AS shocks
        FROM outcomes
    ), _dc_legs AS MATERIALIZED (FROM _dc_legs_held('_dc_asked')),
    _dc_needs AS MATERIALIZED (FROM _dc_needs_of('_dc_asked', '_dc_legs')),
    _dc_groups AS (FROM _dc_whole_books('_dc_asked'))
    SELECT book, date, alpha, var, es
    FROM _dc_book_figures('_dc_asked', '_dc_legs', '_dc_needs', '_dc_groups') JOIN _dc_asked USING (request)
"""
_BY_METHOD = """
    SELECT p.book, b.date, b.alpha, b.var, b.es
    FROM (SELECT DISTINCT book FROM positions) p, var_backtest(p.book, [$1], [0.01, 0.025], $2, $3) b
"""


def _books(stocks: pd.Index, sizes: list[int]) -> pd.DataFrame:
    """Amounts whose absolute values add up to 1."""
    rng, rows = np.random.default_rng(1), []
    for size in sizes:
        held = rng.choice(stocks, size or len(stocks), replace=False)
        for number, kind in enumerate(np.repeat(["long", "long-short"], BOOKS_OF_A_KIND)):
            amounts = rng.uniform(0.5, 1.5, len(held))
            if kind == "long-short":
                amounts *= rng.permutation(np.resize([1, -1], len(held)))
            book = f"{len(held):03}.{number} {kind}"
            rows += [(book, *row) for row in zip(held, amounts / abs(amounts).sum(), strict=True)]
    return pd.DataFrame(rows, columns=["book", "series", "amount"])


def _database(prices: pd.DataFrame, sizes: list[int]) -> Any:
    con, books = duckcop.connect(), _books(prices.columns, sizes)
    duckcop.import_frame(con, prices, kind="stock")
    con.from_df(books).insert_into("portfolios")
    con.execute("INSERT INTO positions (book, series, amount, measure) SELECT *, 'value' FROM portfolios")
    amounts = books.pivot(index="series", columns="book", values="amount").reindex(prices.columns).fillna(0)
    pnl = (prices.pct_change() @ amounts).assign(as_of=prices.index.to_series().shift())[WINDOW + 1 :]
    outcomes = pnl.reset_index(names="date").melt(["date", "as_of"], value_name="pnl")
    con.from_df(outcomes).select("book, date::DATE AS date, as_of::DATE AS as_of, pnl").create("outcomes")
    return con


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices")
    parser.add_argument("names", nargs="*", default=[*DEFAULT_NAMES, *MANY_ASSET_COPULAS])
    parser.add_argument("--start", help="the first date read")
    parser.add_argument(
        "--sizes", type=int, nargs="+", default=[3, 6, 10, 0], help="stocks in a book; 0 is all"
    )
    parser.add_argument("--refit-every", type=int, default=5, help="for the methods of var_backtest")
    arguments = parser.parse_args()
    prices = pd.read_csv(arguments.prices, index_col=0, parse_dates=True).loc[arguments.start :].dropna()
    con = _database(prices, arguments.sizes)
    print("| Model | Violations at 1% | Pass Kupiec | FZ loss | Long | Long-short | Red years | Days |")
    print(f"|---|{'--:|' * 7}")
    for name in arguments.names:
        is_method = name in METHODS and name != "historical"
        query, more = (_BY_METHOD, [arguments.refit_every]) if is_method else (_BY_MODEL, [])
        con.execute(f"CREATE OR REPLACE TABLE forecasts AS {query}", [name, WINDOW, *more])
        rate, passed, books, *losses, red, days = con.sql(_SCORES).fetchall()[0]
        shown = " | ".join(f"{loss:.4f}" for loss in losses)
        print(f"| `{name}` | {rate:.2%} | {passed} of {books} | {shown} | {red:.1%} | {days:,} |", flush=True)


if __name__ == "__main__":
    main()

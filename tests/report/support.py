"""Small databases for the report's tests, and a reader for its page."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from bs4 import BeautifulSoup
from duckdb import DuckDBPyConnection

from duckcop.report import write_report
from duckcop.studies import results

LIGHT_SETTINGS = {
    "book_backfill_days": 60,
    "var_methods": "historical, normal, copula_garch_gaussian",
    "var_refit_every": 1000,
    "var_n_sims": 1000,
    "var_window_days": 100,
    "wrong_way_n_boot": 0,
    "wrong_way_runs": 1,
    "wrong_way_frequency": 1,
    "network_firms": "2, 5",
    "network_scenarios": 100,
    "network_n_boot": 20,
}
MARKET_STUDIES = ("var", "credit_spread", "cds_volatility", "wrong_way")
DAYS = pd.bdate_range("2020-01-01", periods=160)
MONTHS = pd.date_range("2017-01-31", periods=36, freq="ME")

AWKWARD_NAMES = (
    "<script>",
    "=1+1",
    "</svg><img src=x>&amp;",
    r"$\frac{$ US$",
    "_hidden",
    "{{ 7 * 7 }} o'\"",
    "日本国債",
)


def prose(element):
    return " ".join(element.get_text().split())


@dataclass
class Report:
    con: DuckDBPyConnection
    path: Path

    @cached_property
    def page(self):
        return BeautifulSoup(self.path.read_text(encoding="utf-8"), "html.parser")

    def section(self, name):
        """That of a study, or of a book."""
        books = (book for book in self.page.select("section.book") if prose(book.h3) == name)
        return self.page.find("section", id=name) or next(books, None)

    def answer(self, book, question):
        """The tone, headline and lines of a cell on the first screen."""
        row = next(row for row in self.page.select("#overview tbody tr") if prose(row.a) == book)
        cell = row.select_one(f"td.{question}")
        return [cell["class"][1], *map(prose, cell(True, recursive=False))]

    def finding(self, study):
        return prose(self.section(study).select_one(".finding"))

    def block(self, study, title):
        """The first table or figure whose heading holds the title."""
        return next(b for b in self.section(study).select("figure, .table") if title in prose(b.h4))

    def rows(self, study, title):
        table = self.block(study, title)
        headings = [prose(cell) for cell in table.select("th")]
        return [dict(zip(headings, map(prose, row("td")), strict=True)) for row in table.select("tbody tr")]


def reported(con, path, studies=(), **settings):
    for name, value in (LIGHT_SETTINGS | settings).items():
        con.execute("UPDATE duckcop_settings SET value = ? WHERE name = ?", [str(value), name])
    for study in studies:
        results.run_study(con, study)
    return Report(con, write_report(con, path))


def add_series(con, name, kind, dates, values, **columns):
    row = {"series": name, "kind": kind, "unit": "decimal", **columns}
    con.execute(
        f"INSERT INTO market_series ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
        list(row.values()),
    )
    con.from_df(pd.DataFrame({"series": name, "date": dates, "value": values})).insert_into("market_data")


def add_portfolio(con, name, *series):
    con.executemany("INSERT INTO portfolios VALUES (?, ?, ?)", [(name, s, 1 / len(series)) for s in series])


def add_market(con, names, stocks, seed=1):
    """A spread and a CDS for each name, and a stock for the first few. Spreads rise as markets fall."""
    random = np.random.default_rng(seed)
    monthly, daily = random.normal(size=len(MONTHS)), random.normal(size=len(DAYS))

    def path(start, factor, loading):
        return start * np.exp(0.02 * np.cumsum(loading * factor + random.standard_t(5, len(factor))))

    add_series(con, "index", "equity_index", MONTHS, path(100, monthly, 5))
    add_series(con, "swap", "swap_rate", DAYS, path(0.03, daily, 2), tenor_years=10)
    add_series(con, "bill", "treasury_yield", DAYS, 0.01, tenor_years=0.5)
    for place, name in enumerate(names):
        facts = {"entity": name, "sector": name, "rating": ("BB+", "AAA", "Baa2", "A-", None)[place % 5]}
        add_series(con, name, "cds", DAYS, path(0.01, daily, -1), **facts)
        spread = path(0.01, monthly, -1)
        add_series(con, f"{name} bond", "credit_spread", MONTHS, spread, tenor_years=1 + place % 40, **facts)
        if place < stocks:
            add_series(con, f"{name} stock", "stock", DAYS, path(50, daily, (-1) ** place), entity=name)

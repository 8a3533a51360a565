"""A simulated market in dollars and euros, and books of instruments with random terms on it."""

import datetime

import numpy as np
import pandas as pd

from benchmarks.support.samples import add_quotes

RATE_TENORS, CDS_TENORS = (1, 2, 5, 10, 30), (1, 3, 5, 10)
DAY_COUNTS = ("ACT/ACT", "30/360", "ACT/360", "ACT/365")
_DATES = ("start_date", "maturity", "fixing_date")


def market(days, names=2, seed=1, end="2024-05-15"):
    """Each day's levels, and a row about each series. Euro rates are negative at the short end."""
    random, levels, about = np.random.default_rng(seed), {}, []

    def walk(size):
        steps = size * random.standard_t(5, days)
        return steps.cumsum() - steps.sum()

    def add(series, values, kind, unit, **more):
        levels[series] = values
        about.append({"series": series, "kind": kind, "unit": unit, **more})

    for currency, short in (("USD", 0.035), ("EUR", -0.005)):
        common = walk(3e-4)
        for years in RATE_TENORS:
            rates = short + 0.003 * np.log(years) + common + walk(3e-5)
            add(f"{currency} {years}Y", rates, "swap_rate", "decimal", tenor_years=years, currency=currency)
    for name in range(names):
        size = random.uniform(0.01, 0.03) * np.exp(walk(0.008))
        for years in CDS_TENORS:
            spreads = size * (1 + 0.2 * np.log(years))
            add(f"name {name} {years}Y", spreads, "cds", "decimal", tenor_years=years, entity=f"name {name}")
        add(f"stock {name}", 100 * np.exp(walk(0.012)), "stock", "level", currency="USD")
    add("BBB", 0.02 + walk(2e-4), "credit_spread", "decimal")
    add("volatility", 22 * np.exp(walk(0.02)), "volatility_index", "level")
    add("EURUSD", 1.1 * np.exp(walk(0.005)), "other", "level")
    return pd.DataFrame(levels, pd.bdate_range(end=end, periods=days, name="date")), pd.DataFrame(about)


def store_market(con, levels, about):
    con.execute("INSERT INTO market_series BY NAME SELECT * EXCLUDE (currency) FROM about")
    con.execute("INSERT INTO series_currencies SELECT series, currency FROM about WHERE currency IS NOT NULL")
    add_quotes(con, levels)


def random_terms(kind, random, today, names=2):
    def day(low, high):
        return today + datetime.timedelta(int(random.integers(low, high)))

    def pick(*choices):
        return choices[random.integers(len(choices))]

    terms = {"kind": kind, "currency": pick("USD", "EUR"), "maturity": day(200, 10_900)}
    if random.random() < 0.3:
        terms["maturity"] = terms["maturity"].replace(day=1) - datetime.timedelta(1)
    if kind == "bond":
        terms |= {"coupon": random.uniform(0, 0.08), "frequency": pick(1, 2, 2), "spread": pick("BBB", None)}
        return terms | {"day_count": pick(*DAY_COUNTS)}
    if kind == "swap":
        terms |= {
            "coupon": random.uniform(-0.005, 0.06),
            "frequency": pick(1, 2),
            "start_date": day(-700, 150),
        }
        terms |= {"day_count": pick(*DAY_COUNTS[1:]), "floating_frequency": pick(2, 4)}
        return terms | {
            "maturity": max(terms["maturity"], day(600, 601)),
            "fixing": random.uniform(-0.005, 0.05),
        }
    if kind == "fx_forward":
        return terms | {
            "currency": "USD",
            "underlying": "EUR",
            "strike": random.uniform(1, 1.2),
            "maturity": day(9, 700),
        }
    name = random.integers(names)
    if kind == "cds":
        maturity = datetime.date(today.year + int(random.integers(2, 9)), pick(3, 6, 9, 12), 20)
        return terms | {
            "currency": "USD",
            "entity": f"name {name}",
            "maturity": maturity,
            "coupon": pick(0.01, 0.05),
        }
    terms |= {"currency": "USD", "underlying": f"stock {name}", "volatility": "volatility", "multiplier": 100}
    terms |= {"option_type": pick("call", "put"), "strike": random.uniform(70, 130), "maturity": day(20, 700)}
    return terms | {"dividend_yield": random.uniform(0, 0.04)}


def random_book(counts, today, names=2, seed=1):
    """Terms with a name and a quantity; `counts` says how many of each kind."""
    random = np.random.default_rng(seed)
    return [
        random_terms(kind, random, today, names)
        | {
            "instrument": f"{kind} {i}",
            "quantity": random.normal(0.3, 1) * (100 if kind == "option" else 1e6),
        }
        for kind, count in counts.items()
        for i in range(count)
    ]


def store_book(con, rows, book="b", currency="USD"):
    held = pd.DataFrame(rows)
    held = held.astype({name: "datetime64[s]" for name in _DATES if name in held})
    con.execute("INSERT OR REPLACE INTO books (book, currency) VALUES (?, ?)", [book, currency])
    con.execute("INSERT OR REPLACE INTO instruments BY NAME SELECT * EXCLUDE (quantity) FROM held")
    con.execute(
        """INSERT INTO positions (book, desk, position, series, measure, amount)
           SELECT ?, kind, instrument, instrument, 'quantity', quantity FROM held""",
        [book],
    )

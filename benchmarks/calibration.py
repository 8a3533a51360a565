"""Measure by simulation how often intervals cover the truth, and how often tests reject.

Run `python -m benchmarks.calibration [coverage] [size] [power]`. Every sample is seeded.
"""

import argparse
import zlib
from collections.abc import Iterator

from duckdb import DuckDBPyConnection

import duckcop

# Kendall's tau is near 0.4, but for FGM, which cannot reach it.
COPULAS = {
    "gaussian": "copula('gaussian', 0.6)",
    "t": "copula('t', 0.6, 4)",
    "clayton": "copula('clayton', 1.33)",
    "gumbel": "copula('gumbel', 1.67)",
    "frank": "copula('frank', 4.16)",
    "joe": "copula('joe', 2.22)",
    "fgm": "copula('fgm', 0.4)",
    "joe_clayton": "copula('joe_clayton', 0.5, 0.35)",
    "sjc": "copula('sjc', 0.5, 0.35)",
    "bb1": "copula('bb1', 0.6, 1.3)",
    "bb6": "copula('bb6', 1.5, 1.3)",
    "bb7": "copula('bb7', 1.5, 0.8)",
    "bb8": "copula('bb8', 3.5, 0.8)",
    "tawn": "copula('tawn', 0.5, 0.9, p3 := 3)",
    "mixture": "copula('mixture', 0.5)",
}
METHODS = {
    "t": ("mpl", "itau"),
    **dict.fromkeys(("joe_clayton", "sjc", "bb1", "bb6", "bb7", "bb8", "tawn"), ("mpl",)),
    "mixture": ("itau", "irho"),
}

# How u and v are observed.
STALE = "CASE WHEN abs({0} - {1}) < 0.1 THEN {1} ELSE {0} END"
TIES = {
    "none": ("u", "v"),
    "rounded": ("floor(u * 2.15 * $n)", "floor(v * 2.15 * $n)"),  # a fifth of the values repeat another
    "stale": (STALE.format("u", 0.45), STALE.format("v", 0.55)),  # a fifth share one middling value
    "floored": ("greatest(u, 0.2)", "v"),  # the lowest fifth of x are one value
}

BOOTSTRAP = "n_boot := $n_boot, seed := sample"
EXCHANGEABILITY = f"exchangeability_test(x, y, {BOOTSTRAP})"
RADIAL_SYMMETRY = f"radial_symmetry_test(x, y, {BOOTSTRAP})"


def goodness_of_fit(family: str) -> str:
    return f"copula_gof(x, y, '{family}', {BOOTSTRAP})"


TRUE_NULLS = (
    *((goodness_of_fit(name), copula) for name, copula in COPULAS.items() if name != "mixture"),
    *((EXCHANGEABILITY, COPULAS[name]) for name in ("gaussian", "clayton")),
    *((RADIAL_SYMMETRY, COPULAS[name]) for name in ("gaussian", "t")),
)
FALSE_NULLS = (
    (goodness_of_fit("clayton"), COPULAS["gumbel"]),
    (goodness_of_fit("gumbel"), COPULAS["clayton"]),
    (goodness_of_fit("gaussian"), COPULAS["clayton"]),
    (EXCHANGEABILITY, "copula('clayton', 3, rotation := 90)"),
    (RADIAL_SYMMETRY, COPULAS["clayton"]),
)


def per_sample(aggregate: str, copula: str, ties: str) -> str:
    """A WITH clause whose `results` hold an aggregate of each of $samples samples of $n points."""
    x, y = TIES[ties]
    seed = zlib.crc32(copula.encode())
    return f"""
        WITH points AS (
            SELECT i % $samples AS sample, {x} AS x, {y} AS y
            FROM copula_sample({copula}, $n * $samples, seed := {seed})
        ), results AS MATERIALIZED (SELECT {aggregate} AS result FROM points GROUP BY sample)"""


def coverage(con: DuckDBPyConnection, family: str, method: str, samples: int, n: int = 500) -> list[float]:
    """For each parameter, the share of 95% intervals that hold it. A missing interval is a miss."""
    copula = COPULAS[family]
    query = f"""{per_sample(f"copula_fit(x, y, '{family}', method := '{method}')", copula, "none")}
        SELECT count_if(abs(result.copula.params[slot] - truth) <= 1.96 * result.std_errors[slot]) / $samples
        FROM results, unnest(({copula}).params) WITH ORDINALITY parameters(truth, slot)
        GROUP BY slot ORDER BY slot"""
    return [share for (share,) in con.execute(query, {"samples": samples, "n": n}).fetchall()]


def rejection_rate(
    con: DuckDBPyConnection, test: str, copula: str, ties: str, samples: int, n: int = 200, n_boot: int = 19
) -> float:
    """The share of samples rejected at the 5% level, which 19 replicates can meet exactly."""
    query = (
        f"{per_sample(test, copula, ties)} SELECT count_if(result.p_value <= 0.05) / $samples FROM results"
    )
    return con.execute(query, {"samples": samples, "n": n, "n_boot": n_boot}).fetchall()[0][0]


def coverage_rows(con: DuckDBPyConnection, samples: int) -> Iterator[list[str]]:
    yield ["Family", "Method", "Coverage"]
    for family in COPULAS:
        for method in METHODS.get(family, ("mpl", "itau", "irho")):
            yield [family, method, ", ".join(f"{s:.1%}" for s in coverage(con, family, method, samples))]


def rejection_rows(
    con: DuckDBPyConnection, cases: tuple[tuple[str, str], ...], samples: int
) -> Iterator[list[str]]:
    yield ["Test", "Data", *TIES]
    for test, copula in cases:
        rates = (f"{rejection_rate(con, test, copula, ties, samples):.1%}" for ties in TIES)
        yield [test.replace(f", {BOOTSTRAP}", ""), copula, *rates]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help="coverage, size or power; all three by default")
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--family", choices=COPULAS, help="measure size only on data of this family")
    options = parser.parse_args()
    nulls = tuple(case for case in TRUE_NULLS if not options.family or case[1] == COPULAS[options.family])
    with duckcop.connect() as con:
        tables = {
            "coverage": coverage_rows(con, options.samples),
            "size": rejection_rows(con, nulls, options.samples),
            "power": rejection_rows(con, FALSE_NULLS, options.samples),
        }
        if unknown := set(options.tables) - set(tables):
            parser.error(f"no such table: {', '.join(sorted(unknown))}")
        for name in options.tables or tables:
            print(f"\n{name}")
            for row in tables[name]:
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()

"""duckcop demo: every study on the sample data, and its report."""

import argparse
from pathlib import Path
from typing import Any

_HIGHLIGHTS = {
    "Credit spreads and the market (real data)": """
        SELECT market, series, transform, n, round(tau, 3) AS tau, family, round(theta, 3) AS theta,
               round(l2_distance, 4) AS l2_distance, selected
        FROM result_credit_spread WHERE admissible AND NOT simulated ORDER BY market, series, family""",
    "CDS spreads and stock volatility (simulated data)": """
        SELECT DISTINCT entity, rating, n, round(tau, 3) AS tau
        FROM result_cds_volatility WHERE simulated ORDER BY entity""",
    "99% VaR of the portfolio 'equities' (real data)": """
        SELECT method, refit_every, days, violations, round(expected, 1) AS expected, kupiec_accepts
        FROM result_var_summary
        WHERE portfolio = 'equities' AND alpha = 0.01 AND regime = 'all' ORDER BY violations, method""",
    "Wrong-way risk (simulated data)": """
        SELECT series, round(tau, 3) AS tau, family, round(1e4 * cva_independent, 1) AS cva_bp,
               round(1e4 * cva_wrong_way, 1) AS wrong_way_cva_bp, round(1e4 * ipi_price, 1) AS ipi_bp
        FROM result_wrong_way_cva WHERE simulated ORDER BY series""",
    "Lending networks (simulated data)": """
        SELECT topology, firms, round(df, 1) AS df, round(gain, 1) AS gain_of_t,
               round(p_gaussian, 3) AS p_gaussian
        FROM result_network WHERE firms BETWEEN 10 AND 12 ORDER BY topology""",
}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("demo", help="run every study on the sample data and write its report")
    parser.add_argument(
        "directory", metavar="DIR", type=Path, nargs="?", default=Path("demo"), help="default: demo"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from duckcop.cli.commands.run import run_studies
    from duckcop.cli.tables import as_table
    from duckcop.database.connection import connect
    from duckcop.importer.sample_data import load_sample_data
    from duckcop.report import write_report
    from duckcop.runtime.progress import ticking

    arguments.directory.mkdir(parents=True, exist_ok=True)
    database, report = arguments.directory / "demo.duckdb", arguments.directory / "report.html"
    with connect(database) as con:
        # A database from an earlier demo may hold the user's own work by now, so it is kept.
        if not con.sql("FROM market_series LIMIT 1").fetchall():
            load_sample_data(con)
        if not run_studies(con):
            return 1
        for title, query in _HIGHLIGHTS.items():
            print(f"\n{title}\n{as_table(con.sql(query))}")
        with ticking("drawing the report"):
            write_report(con, report)
    print(f"\nDatabase: {database}\nReport:   {report}")
    return 0

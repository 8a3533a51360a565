"""duckcop quality: summarise the view market_quality."""

import argparse
from typing import Any

from duckcop.cli.arguments import existing_database, print_query
from duckcop.cli.outcomes import Outcome, add_strict_option, exit_code
from duckcop.cli.output import add_json_option, print_json, query_records

_COUNTS = """
    SELECT series, problem, count(*) AS findings, min(start_date) AS "from", max(end_date) AS "to",
        arg_max(detail, (observations, start_date)) AS example
    FROM market_quality GROUP BY ALL ORDER BY ALL
"""
_FINDINGS = """
    SELECT series, problem, start_date, end_date, observations, value, detail
    FROM market_quality
    WHERE len($1::VARCHAR[]) = 0 OR series IN (SELECT unnest($1::VARCHAR[])) ORDER BY ALL
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "quality",
        help="find stale runs, gaps, spikes, unadjusted splits and implausible values",
        description="Counts the findings of the view market_quality, or lists those of the named series.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("names", metavar="SERIES", nargs="*")
    add_strict_option(parser, "any finding")
    add_json_option(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from duckcop.importer.definitions import require
    from duckcop.importer.descriptions import stored_descriptions

    with existing_database(arguments.database, changing=False) as con:
        stored = stored_descriptions(con)
        for name in arguments.names:
            require("series", name, stored)
        findings = (
            query_records(con, _FINDINGS, [arguments.names]) if arguments.json or arguments.strict else []
        )
        if not arguments.json:
            query, parameters = (_FINDINGS, [arguments.names]) if arguments.names else (_COUNTS, [])
            print_query(con, query, parameters, "No findings.")
    if arguments.json:
        print_json(findings=findings)
    return exit_code([Outcome.WARNING] if findings else [], arguments.strict)

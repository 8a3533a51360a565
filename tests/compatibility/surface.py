"""What a program can rely on: SQL signatures, result fields, view columns, tables, flags and Python names."""

import argparse
import importlib
import inspect
import json
from unittest import mock

from duckcop.cli import main

PYTHON_NAMES = (
    "duckcop:connect",
    "duckcop:register",
    "duckcop:import_file",
    "duckcop:import_frame",
    "duckcop:DuckcopError",
    "duckcop.cli:main",
    "duckcop.report:write_report",
    "duckcop.errors:DuckcopError",
    "duckcop.errors:plain_message",
    "duckcop.connection:connect",
    "duckcop.connection:register",
    "duckcop.export:export_table",
    "duckcop.market.importing:import_file",
    "duckcop.market.importing:import_frame",
    "duckcop.market.importing:Options",
    "duckcop.market.summary:ImportSummary",
    "duckcop.market.summary:SeriesSummary",
    "duckcop.results:run_study",
    "duckcop.results:studies",
    "duckcop.sample_data:load_sample_data",
    "duckcop:import_positions",
    "duckcop:import_exposures",
    "duckcop:import_swaps",
    "duckcop:import_collateral",
    "duckcop.importer.books.positions:PositionsSummary",
    "duckcop.importer.books.wording:Position",
    "duckcop.studies.results:run_study",
    "duckcop.studies.ledger:Night",
    "duckcop.studies.ledger:append_missing",
    "duckcop.studies.night:book_nights",
    "duckcop.studies.night:BookNight",
    "duckcop.studies.cluster:cluster",
)


def _leaves(name, sql_type):
    """`name TYPE` for a plain type, and one such line for each field inside a struct."""
    if sql_type.id == "struct":
        return [leaf for field, child in sql_type.children for leaf in _leaves(f"{name}.{field}", child)]
    if sql_type.id == "list":
        return _leaves(f"{name}[]", sql_type.children[0][1])
    return [f"{name} {sql_type}"]


def result_fields(con, query):
    rows = con.sql(query)
    # An unnamed column is called after its expression, which is no contract.
    names = [name if name.isidentifier() else f"#{place}" for place, name in enumerate(rows.columns, 1)]
    return [
        leaf for name, sql_type in zip(names, rows.types, strict=True) for leaf in _leaves(name, sql_type)
    ]


def signatures(con):
    return dict(con.sql("SELECT name, signature FROM duckcop_functions()").fetchall())


def _command_parsers():
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=EOFError
    ) as parse:
        try:
            main([])
        except EOFError:
            return parse.call_args.args[0]._subparsers._group_actions[0].choices


def commands():
    """Each command's positional arguments in order, and its flags."""
    return {
        name: {
            "positional": [
                action.metavar or action.dest for action in parser._actions if not action.option_strings
            ],
            "flags": sorted(parser._option_string_actions),
        }
        for name, parser in _command_parsers().items()
    }


def python_parameters(name):
    """A function's parameters, or a record's fields."""
    module, attribute = name.split(":")
    found = getattr(importlib.import_module(module), attribute)
    return list(
        inspect.get_annotations(found) if inspect.isclass(found) else inspect.signature(found).parameters
    )


def plain_rows(con, query):
    """As JSON holds them."""
    rows = con.sql(f"FROM ({query}) ORDER BY ALL").fetchall()
    return json.loads(json.dumps(rows, default=str))


def results(con):
    """The rows of each example that gives few, and of further calls on books."""
    examples = con.sql(
        "SELECT example FROM duckcop_functions() WHERE topic <> 'help' ORDER BY name"
    ).fetchall()
    found = {query: plain_rows(con, query) for query in (*(query for (query,) in examples), *BOOK_RESULTS)}
    return {query: rows for query, rows in found.items() if len(json.dumps(rows)) <= LARGEST_RESULT}


def surface(con, version):
    """Of the duckcop that is imported, on a connection that holds the sample data."""
    examples = dict(con.sql("SELECT name, example FROM duckcop_functions()").fetchall())
    relations = con.sql("SELECT name FROM (SHOW TABLES) WHERE NOT starts_with(name, '_dc_')").fetchall()
    tables = {name for (name,) in con.sql("SELECT table_name FROM duckdb_tables()").fetchall()}
    columns = {name: result_fields(con, f"FROM {name}") for (name,) in relations}
    return {
        "version": version,
        "functions": {
            name: {"signature": text, "example": examples[name], "fields": result_fields(con, examples[name])}
            for name, text in signatures(con).items()
        },
        "whole_results": {query: result_fields(con, query) for query in WHOLE_RESULTS},
        "tables": {name: found for name, found in columns.items() if name in tables},
        "views": {name: found for name, found in columns.items() if name not in tables},
        "settings": dict(
            con.sql("FROM duckcop_settings WHERE name <> 'schema_version' ORDER BY 1").fetchall()
        ),
        "commands": commands(),
        "python": {name: python_parameters(name) for name in PYTHON_NAMES},
    }


# The functions whose examples show only part of their result.
WHOLE_RESULTS = (
    "SELECT copula_select(u, v) FROM copula_sample(copula('clayton', 2), 50)",
    "SELECT dynamic_copula_fit(i, u, v, 'sjc') FROM copula_sample(copula('clayton', 2), 50)",
    "FROM cds_volatility_study()",
    "FROM copula_garch_margins('equities')",
    "FROM copula_garch_study('equities')",
    "FROM wrong_way_study('sim_swap_10y', 'sim_treasury_6m')",
    "FROM wrong_way_recovery()",
)
LARGEST_RESULT = 12_000  # characters
BOOK_RESULTS = (
    *(
        f"FROM book_risk('{book}', model := '{model}', horizon := {horizon})"
        for book, horizon in (("trading", 1), ("sim_credit", 10))
        for model in ("historical", "house", "copula_t")
    ),
    "FROM book_stress('sim_credit', [{series: 'sim_bank_cds', low: 0.002}, "
    "{series: 'sim_swap_10y', move: 0}])",
    "FROM book_replay('sim_credit', '2008-09-01', '2008-10-10')",
    "FROM book_replay('trading', '2000-01-03', '2001-01-03')",
    "FROM book_pnl('sim_credit', '2008-10-01', '2008-10-03')",
    "FROM book_backtest('sim_credit', days := 5)",
)

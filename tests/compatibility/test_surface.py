"""Programs written against a release keep working. tooling/pin_release.py writes each release's list."""

import json
import re
from pathlib import Path

import pytest

import duckcop
from duckcop.importer.sample_data import load_sample_data
from tests.compatibility import surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def con():
    with duckcop.connect() as connection:
        load_sample_data(connection)
        yield connection


def parameters(signature):
    """With their defaults."""
    return re.split(r", (?![^\[]*\])", signature.partition("(")[2].removesuffix(")"))


def keeps_in_order(released, current):
    return [item for item in current if item in released] == released


def test_functions_keep_their_parameters_and_new_ones_have_defaults(con, released):
    current = surface.signatures(con)
    for name, function in released["functions"].items():
        before, now = parameters(function["signature"]), parameters(current[name])
        assert current[name].startswith("FROM") == function["signature"].startswith("FROM")
        assert len(now) >= len(before), name
        # A parameter may gain a default.
        assert all(old in (new, new.partition(" := ")[0]) for old, new in zip(before, now, strict=False)), (
            name
        )
        assert all(":=" in added for added in now[len(before) :]), name


def test_results_keep_their_fields(con, released):
    queries = {function["example"]: function["fields"] for function in released["functions"].values()}
    for query, fields in (queries | released["whole_results"]).items():
        assert keeps_in_order(fields, surface.result_fields(con, query)), query


def test_views_keep_their_columns_in_place(con, released):
    for view, columns in released["views"].items():
        assert surface.result_fields(con, f"FROM {view}")[: len(columns)] == columns, view


def test_tables_keep_exactly_their_columns_since_people_insert_by_position(con, released):
    for table, columns in released["tables"].items():
        assert surface.result_fields(con, f"FROM {table}") == columns, table


def test_settings_keep_their_defaults(con, released):
    assert released["settings"].items() <= set(con.sql("FROM duckcop_settings").fetchall())


def test_commands_keep_their_arguments_and_flags(released):
    current = surface.commands()
    for name, command in released["commands"].items():
        assert current[name]["positional"][: len(command["positional"])] == command["positional"], name
        assert set(command["flags"]) <= set(current[name]["flags"]), name


def test_python_names_keep_their_homes_and_parameters(released):
    for name, before in released["python"].items():
        assert keeps_in_order(before, surface.python_parameters(name)), name

import datetime
import json
from decimal import Decimal

import pytest

from duckcop.cli import main
from duckcop.cli.output import print_json
from tests.importer.support import write


def document(capsys, *arguments):
    status = main([*map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_import_and_quality_print_one_document(tmp_path, capsys):
    database, file = tmp_path / "m.duckdb", write(tmp_path, "Date,Öl\n2020-01-13,1.5\n2020-03-16,-2.5\n")
    status, imported = document(capsys, "import", database, file)
    assert (status, imported["ok"], imported["error"], imported["dry_run"]) == (0, True, None, False)
    assert imported["series"][0].items() >= {"series": "Öl", "last_date": "2020-03-16", "new": 2}.items()
    status, quality = document(capsys, "quality", database)
    assert [(one["problem"], one["start_date"]) for one in quality["findings"]] == [
        ("not_positive", "2020-03-16")
    ]


def test_errors_are_documents_too(tmp_path, capsys):
    status, failure = document(capsys, "import", tmp_path / "m.duckdb", tmp_path / "absent.csv")
    assert (status, failure["ok"]) == (1, False)
    assert failure["error"].endswith("no such file.")
    with pytest.raises(SystemExit, match="2"):
        main(["import", "--json"])
    assert "required" in json.loads(capsys.readouterr().out)["error"]


def test_values_that_json_lacks(capsys):
    print_json(values=(float("nan"), Decimal("0.5"), datetime.date(2020, 1, 2)))
    assert json.loads(capsys.readouterr().out)["values"] == [None, 0.5, "2020-01-02"]

"""Runs the commands of the README and the tutorial, and compares the output that they show."""

import re
import shlex
import shutil

import pytest

from duckcop.cli import main
from tests.support import ROOT

BLOCK = re.compile(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_commands_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    for folder in ("data", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    assert any(shown for _, shown in blocks)
    for commands, shown in blocks:
        for words in (shlex.split(line, comments=True) for line in commands.splitlines()):
            if words[0] == "duckcop":
                assert main(words[1:]) == 0, words
        assert shown in capsys.readouterr().out
    assert (tmp_path / "report.html").exists()


def test_the_readme_shows_the_positions_that_it_loads():
    assert (ROOT / "examples" / "fund.csv").read_text() in (ROOT / "README.md").read_text()

"""The recipes of docs/clients.md, as they are printed."""

import re

from tests.support import ROOT

PAGE = ROOT / "docs" / "clients.md"


def section(client):
    return re.search(rf"^## {client}\n(.*?)(?=^## |\Z)", PAGE.read_text(), re.MULTILINE | re.DOTALL)[1]


def blocks(client):
    return re.findall(r"^```\w+\n(.*?)^```", section(client), re.MULTILINE | re.DOTALL)

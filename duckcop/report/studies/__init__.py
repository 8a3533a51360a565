"""One module per study, named after it, which says what to write and draw for it."""

import importlib
import importlib.util
from collections.abc import Iterator
from typing import Protocol, cast

from duckcop.database import sqlfiles
from duckcop.report.blocks import Block
from duckcop.report.stored import Results

CREDIT = ("credit_portfolio", "counterparties")  # the sections in money, which follow the books unfolded


class Study(Protocol):
    PLACE: int  # sections stand in this order
    TITLE: str
    METHOD: str
    MAIN_TABLE: str  # the end of the name of the result table that has rows whenever the study had data

    def finding(self, results: Results) -> str: ...

    def blocks(self, results: Results) -> Iterator[Block]: ...


def _sections() -> Iterator[tuple[str, Study]]:
    for study in sqlfiles.studies():
        if importlib.util.find_spec(f"{__name__}.{study}"):
            yield study, cast(Study, importlib.import_module(f"{__name__}.{study}"))


STUDIES = dict(sorted(_sections(), key=lambda section: section[1].PLACE))

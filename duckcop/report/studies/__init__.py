"""One module per study, which says what to write and draw for it."""

from collections.abc import Iterator
from typing import Protocol

from duckcop.report.blocks import Block
from duckcop.report.stored import Results
from duckcop.report.studies import cds_volatility, credit_spread, network, var, wrong_way


class Study(Protocol):
    TITLE: str
    METHOD: str
    MAIN_TABLE: str  # the end of the name of the result table that has rows whenever the study had data

    def finding(self, results: Results) -> str: ...

    def blocks(self, results: Results) -> Iterator[Block]: ...


STUDIES: dict[str, Study] = {
    "var": var,
    "credit_spread": credit_spread,
    "cds_volatility": cds_volatility,
    "wrong_way": wrong_way,
    "network": network,
}

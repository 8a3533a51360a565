"""Exit codes, for a scheduler. docs/nightly.md lists them."""

import argparse
from collections.abc import Iterable
from datetime import date
from enum import IntEnum


class Outcome(IntEnum):
    """Gravest first. argparse has 2 for a wrong command line."""

    FAILURE = 1
    NO_FORECAST = 3
    BREACH = 6
    STALE = 4
    WARNING = 5


_ONLY_IF_STRICT = (Outcome.BREACH, Outcome.STALE, Outcome.WARNING)


def add_strict_option(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--strict", action="store_true", help=f"exit with a code of its own for {what}")


def day(text: str) -> date:
    """An argument such as 2024-03-15."""
    return date.fromisoformat(text)


def outcomes_of(status: str) -> set[Outcome]:
    """A status is `ok`, or sentences that each start with their kind."""
    kinds = {"failed": Outcome.NO_FORECAST, "stale": Outcome.STALE, "warning": Outcome.WARNING}
    return {outcome for kind, outcome in kinds.items() if f". {kind}: " in f". {status}"}


def exit_code(outcomes: Iterable[Outcome], strict: bool) -> int:
    counted = {outcome for outcome in outcomes if strict or outcome not in _ONLY_IF_STRICT}
    return next((int(outcome) for outcome in Outcome if outcome in counted), 0)

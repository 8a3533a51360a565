"""Aligned tables for the terminal, as plain text."""

import io
import shutil
import sys
from collections.abc import Sequence

_GAP = 2
_NARROWEST_WRAP = 24


def printable(name: object) -> str:
    """A user's text cannot move the cursor or break a row."""
    return "".join(letter if letter.isprintable() else " " for letter in str(name))


def plain_table(header: Sequence[str], rows: Sequence[Sequence[str]], to_right: Sequence[bool]) -> str:
    """On a terminal, a last column of text wraps. Nothing is ever cut, and in a pipe a row is one line."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    lines = [[Text(printable(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(1, *(cell.cell_len for cell in column)) for column in zip(*lines, strict=True)]
    room = shutil.get_terminal_size().columns - sum(width + _GAP for width in widths[:-1])
    if sys.stdout.isatty() and not to_right[-1] and room >= _NARROWEST_WRAP:
        widths[-1] = min(widths[-1], room)
    table = Table.grid(padding=(0, _GAP, 0, 0))
    for width, is_right in zip(widths, to_right, strict=True):
        table.add_column(width=width, justify="right" if is_right else "left", overflow="fold")
    for line in lines:
        table.add_row(*line)
    text, width = io.StringIO(), sum(widths) + _GAP * len(widths)
    Console(file=text, width=width, height=1, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())

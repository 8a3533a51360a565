"""The look that all plots share, and their conversion to inline SVG."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from duckcop.report.blocks import Plot
from duckcop.report.wording import distinct_labels

# Okabe and Ito's palette, which stays distinct to colour-blind readers.
BLUE, RED, GREEN, PURPLE, SKY, AMBER = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
INK, GREY = "#1f2933", "#8a94a0"
COLOURS = (BLUE, RED, GREEN, PURPLE, SKY, AMBER)
MARKERS = "osD^vP"
WIDTH = 10.0  # inches

_STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # a fixed place saves measuring every axis again
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.1,
    "font.size": 9,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "svg.fonttype": "none",  # names stay searchable text, in any script
    "svg.hashsalt": "duckcop",
    "text.color": INK,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Also shuts out the user's matplotlibrc, which might send names through TeX."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # the browser draws the text
        yield


def panels(count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes in rows of `columns`, each row `height` inches tall."""
    rows = math.ceil(count / columns)
    shown = min(count, columns)
    figure = Figure(figsize=(WIDTH * max(shown / columns, 0.45), rows * height + 0.4), layout="constrained")
    every = [figure.add_subplot(rows, shown, place + 1) for place in range(count)]
    for axes in every:
        axes.set_axisbelow(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure, every


def add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    """Handles and labels are passed in pairs, since matplotlib would skip a name that starts with `_`."""
    labels = distinct_labels([label for _, label in entries], 40)
    fitting = int(figure.get_figwidth() / (0.7 + 0.075 * max(map(len, labels))))
    figure.legend(
        [handle for handle, _ in entries], labels, loc="outside lower center", ncols=max(fitting, 1)
    )


def as_svg(plot: Plot, simulated: bool) -> str:
    with house_style(), io.StringIO() as file:
        figure = plot.draw()
        if simulated:  # inside the picture, so that the mark survives a screenshot
            figure.suptitle("SIMULATED DATA", x=0.995, ha="right", color="#8a4b00", weight="bold", size=9)
        figure.savefig(
            file, format="svg", dpi=144, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
        document = file.getvalue()
    # Every figure numbers its groups from 1, and ids must not repeat in a page.
    return re.sub(r'<g id="[^"]*"', "<g", document[document.index("<svg") :])

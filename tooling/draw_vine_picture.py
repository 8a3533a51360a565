"""Draws docs/images/vine.png, the first tree of the vine that docs/vines.md fits.

Run it from the checkout's root: python -m tooling.draw_vine_picture
"""

import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from duckdb import DuckDBPyConnection
from matplotlib.figure import Figure

import duckcop
from duckcop.importer.sample_data import load_sample_data
from duckcop.report import canvas, wording

DOCS = Path(__file__).parents[1] / "docs"
ROOT = "WTI"

Places = dict[str, tuple[float, float]]


def lay_out(node: str, depth: int, pairs: list[set[str]], rows: Iterator[int], places: Places) -> float:
    """Each leaf gets a row of its own, and each other node the middle of its children's."""
    places[node] = (depth, 0.0)
    children = [other for pair in pairs if node in pair for other in pair if other not in places]
    heights = [lay_out(child, depth + 1, pairs, rows, places) for child in children] or [next(rows)]
    places[node] = (depth, sum(heights) / len(heights))
    return places[node][1]


def draw(con: DuckDBPyConnection) -> Figure:
    load_sample_data(con)
    example = re.findall(r"```sql\n(.*?)```", (DOCS / "vines.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    edges, places = con.execute(example).fetchall(), Places()
    lay_out(ROOT, 0, [{a, b} for a, b, *_ in edges], count(), places)
    figure = Figure(figsize=(7, 2.6))
    axes = figure.subplots()
    for a, b, copula, tau in edges:
        xs, ys = zip(places[a], places[b], strict=True)
        axes.plot(xs, ys, color=canvas.BLUE if tau > 0 else canvas.RED, lw=1 + 5 * abs(tau))
        rotated = f" {copula['rotation']}°" if copula["rotation"] else ""
        label = f"{wording.family(copula['family'])}{rotated}\n{wording.two_places(tau)}"
        axes.text(sum(xs) / 2, sum(ys) / 2, label, ha="center", va="center", size=8, backgroundcolor="white")
    for name, place in places.items():
        box = {"boxstyle": "round", "fc": "white", "ec": canvas.GREY}
        axes.text(*place, name, ha="center", va="center", size=9, bbox=box)
    axes.margins(0.06, 0.12)
    axes.set_axis_off()
    axes.set_title("The first tree, with each edge's family and Kendall's tau")
    return figure


if __name__ == "__main__":
    with duckcop.connect() as connection, canvas.house_style():
        picture = DOCS / "images" / "vine.png"
        draw(connection).savefig(
            picture, dpi=110, bbox_inches="tight", metadata={"Software": None}, pil_kwargs={"optimize": True}
        )

"""Draws docs/images/report.png with the report's own plots, from the demo's real series.

Run it from the checkout's root: python -m tooling.draw_readme_picture
"""

from pathlib import Path

from duckdb import DuckDBPyConnection
from matplotlib.figure import Figure

import duckcop
from duckcop.importer.sample_data import load_sample_data
from duckcop.report import canvas
from duckcop.report.stored import Results
from duckcop.report.studies import var, var_plots
from duckcop.studies.results import run_study

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
PORTFOLIO = "equities"
METHODS = "normal, copula_garch_t"


def draw(con: DuckDBPyConnection) -> Figure:
    load_sample_data(con)
    con.execute("DELETE FROM portfolios WHERE portfolio <> ?", [PORTFOLIO])
    con.execute("UPDATE duckcop_settings SET value = ? WHERE name = 'var_methods'", [METHODS])
    run_study(con, "var")
    results = Results(con, "var", {}, simulated=False)
    figure = var_plots.backtests(results, var.strictest_scores(results))
    for axes in figure.axes[1:]:
        axes.sharey(figure.axes[0])
    figure.suptitle("One-day 1% VaR of a portfolio of half S&P 500 and half NASDAQ Composite", weight="bold")
    return figure


if __name__ == "__main__":
    with duckcop.connect() as connection, canvas.house_style():
        PICTURE.parent.mkdir(exist_ok=True)
        draw(connection).savefig(PICTURE, dpi=125, metadata={"Software": None}, pil_kwargs={"optimize": True})
    print(f"Wrote {PICTURE.name}, {PICTURE.stat().st_size / 1000:.0f} KB")

"""The section on a credit portfolio's default loss."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from duckcop.report import canvas, charts, wording
from duckcop.report.blocks import STATUS, Block, Column, Plot, Table
from duckcop.report.stored import Results

PLACE = 45
TITLE = "Default loss of credit portfolios"
MAIN_TABLE = ""
METHOD = (
    "The distribution of each book's loss from defaults, under one-factor copulas that share each name's "
    "default probability and asset correlation. They differ only in how far defaults come together. Default "
    "probabilities from CDS include a risk premium, so they are above the rates at which such names default."
)

_BOOK = Column("Book", "book")
_MOST_BOOKS = 6


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    labels = [
        "Gaussian" if pd.isna(df) else f"{copula}, df {wording.compact(df)}"
        for copula, df in zip(rows["copula"], rows["df"], strict=True)
    ]
    return rows.assign(label=labels, level=1 - rows.alpha)


def finding(results: Results) -> str:
    risks = _labelled(results.read()).dropna(subset="es")
    if risks.empty:
        return "No book has a name with a default probability."
    risks = risks[risks.alpha == risks.alpha.min()]
    base = risks[risks["df"].isna()].sort_values("es", kind="stable").iloc[-1]
    sentence = (
        f"Under a Gaussian copula, {base.book} has an ES of {wording.whole(base.es)} at "
        f"{wording.level(base.level)}, against an expected loss of {wording.whole(base.expected_loss)}"
        f"{wording.caveat(base.status)}."
    )
    others = risks[(risks.book == base.book) & risks["df"].notna()].dropna(subset="es_over_gaussian")
    if others.empty:
        return sentence
    top = others.loc[others.es.idxmax()]
    ratio = wording.two_places(top.es_over_gaussian)
    return f"{sentence} The copula “{top.label}” makes that ES {ratio} times as large."


def _tails(rows: pd.DataFrame) -> Figure:
    books = rows.book.unique()
    figure, every = canvas.panels(len(books), min(len(books), 2), 3)
    for axes, book in zip(every, books, strict=True):
        curves = rows[rows.book == book].groupby("label", sort=False)
        for (label, curve), colour in zip(curves, canvas.COLOURS, strict=False):
            axes.plot(curve["var"], curve.alpha, color=colour, marker="o", ms=3, label=label)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(
            yscale="log", xlabel="Loss", ylabel="Probability of a larger loss", title=wording.shortened(book)
        )
        axes.set_yticks([0.1, 0.01, 0.001, 0.0001], ["10%", "1%", "0.1%", "0.01%"])
        axes.legend(frameon=False)
    return figure


def blocks(results: Results) -> Iterator[Block]:
    yield Table(
        "Risk under each copula",
        f"Over {results.settings.get('horizon')} year(s). Capital is the VaR less the expected loss.",
        _labelled(results.read()),
        (
            _BOOK,
            Column("Copula", "label"),
            Column("Level", "level", wording.level),
            Column("Names", "names", wording.whole),
            Column("Expected loss", "expected_loss", wording.whole),
            Column("VaR", "var", wording.whole),
            Column("ES", "es", wording.whole),
            Column("Capital", "capital", wording.whole),
            Column("ES over Gaussian", "es_over_gaussian", wording.two_places),
            STATUS,
        ),
    )
    tails = _labelled(results.read("tail").dropna(subset="var"))
    if not tails.empty:
        largest = tails.groupby("book", as_index=False).es.max().sort_values("es", ascending=False)
        shown, left_out = charts.first_of(largest, "books with the largest ES", _MOST_BOOKS)
        yield Plot(
            "The tail of the loss",
            "Every curve has the same expected loss. The lower the df, the more defaults cluster." + left_out,
            lambda: _tails(tails[tails.book.isin(shown.book)]),
        )
    names = results.read("names").sort_values("capital", ascending=False, na_position="first", kind="stable")
    df = results.settings.get("capital_df")
    yield Table(
        "Economic capital by name",
        f"Each name's part of the ES at {wording.level(1 - names.alpha.min())}, less its expected loss, "
        f"under the {f't copula with df {df}' if df else 'Gaussian copula'}.",
        names,
        (
            _BOOK,
            Column("Name", "entity"),
            Column("Loss in default", "loss", wording.whole),
            Column("PD", "pd", wording.fine_percent),
            Column("PD from", "pd_source"),
            Column("Asset correlation", "rho", wording.three_places),
            Column("Correlation from", "rho_source"),
            Column("Part of ES", "es_contribution", wording.whole),
            Column("Capital", "capital", wording.whole),
            STATUS,
        ),
        folded=len(names) > 20,
    )

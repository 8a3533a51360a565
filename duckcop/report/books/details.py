"""What stands behind a book's five answers: contributions, limits, stress, exceptions and data."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from duckcop.report import canvas, charts, quality, wording
from duckcop.report.blocks import STATUS, Block, Column, Plot, Table
from duckcop.report.books.answers import NEAR_LIMIT, lacks_desk
from duckcop.report.books.stored import Book
from duckcop.report.wording import day, money, signed_money
from duckcop.studies.amounts import heading

_MOST_POSITIONS = 10
_MOST_ROWS = 25
_MOST_LOSERS = 3
_OWNER = Column("Desk", "owner")
_PART = ["level", "desk", "position"]


def _with_owner(rows: pd.DataFrame) -> pd.DataFrame:
    """Names each row's desk. A book without desks keeps only its own rows."""
    is_book = rows.level == "book"
    named = rows.assign(owner=rows.desk.astype(object).fillna("(no desk)").mask(is_book, "Whole book"))
    return named if rows.desk.notna().any() else named[is_book]


def _contributions(book: Book) -> Iterator[Table]:
    daily = book.risk[book.risk.horizon == 1]
    rows = daily[daily.alpha == book.es_alpha][[*_PART, "es", "es_contribution"]].merge(
        daily[daily.alpha == book.var_alpha][[*_PART, "var"]]
    )
    whole = book.daily.es[book.es_alpha]
    rows = rows.assign(share=rows.es_contribution / whole if whole else None)
    rows = rows.sort_values("es_contribution", key=abs, ascending=False, kind="stable")
    figures = (
        Column(heading("var", book.var_alpha), "var", money),
        Column(heading("es", book.es_alpha), "es", money),
        Column("Part of ES", "es_contribution", money),
        Column("Share", "share", wording.use),
    )
    moves = book.moves[book.moves.alpha == book.var_alpha]
    desks = rows[rows.level != "position"].sort_values("level", kind="stable")
    if desks.desk.notna().any():
        yield Table(
            "Contributions by desk",
            "VaR and ES are each desk's own. The parts add up to the book's ES; a hedge's is negative.",
            _with_owner(desks).merge(moves[["level", "desk", "due_to_trades", "due_to_market"]], how="left"),
            (
                _OWNER,
                *figures,
                Column("VaR moved by trades", "due_to_trades", signed_money),
                Column("by the market", "due_to_market", signed_money),
            ),
            most=_MOST_ROWS,
        )
    yield Table(
        "Contributions by position",
        "Largest part first, of either sign.",
        rows[rows.level == "position"],
        (Column("Position", "position"), Column("Desk", "desk"), *figures),
        most=_MOST_POSITIONS,
    )


def _longer_horizons(book: Book) -> Table:
    rows = book.risk[(book.risk.horizon > 1) & (book.risk.level != "position")]
    return Table(
        "Longer horizons",
        "The positions are held unchanged.",
        _with_owner(rows),
        (
            _OWNER,
            Column("Days", "horizon", wording.whole),
            Column("Level", "alpha", wording.confidence),
            *(Column(name, name.lower(), money) for name in ("VaR", "ES")),
            Column("Part of ES", "es_contribution", money),
        ),
        folded=True,
        most=_MOST_ROWS,
    )


def _limits(book: Book) -> Table:
    rows = book.limits.sort_values("use", ascending=False, na_position="first", kind="stable")
    standing = pd.Series("inside", rows.index).mask(rows.use >= NEAR_LIMIT, "close")
    standing = standing.mask(rows.use > 1, "breached").mask(rows.use.isna() | lacks_desk(rows), "unknown")
    return Table(
        "Limits",
        "Breaches count the days of the past year, backfilled ones too, that were above today's limit.",
        rows.assign(
            owner=rows.desk.astype(object).fillna("Whole book"),
            what=[f"{r.horizon}-day {heading(r.measure, r.alpha)}" for r in rows.itertuples()],
            standing=standing,
        ),
        (
            _OWNER,
            Column("Measure", "what"),
            Column("Use", "use", wording.use),
            Column("Risk", "risk", money),
            Column("Limit", "limit", money),
            Column("Standing", "standing", wording.zone),
            Column("Breaches", "breaches_in_year", wording.whole),
        ),
        most=_MOST_ROWS,
    )


def _stress(book: Book) -> Table:
    keys = ["kind", "regime", "start_date", "end_date"]
    whole = book.stress[book.stress.level == "book"]
    desks = book.stress.dropna(subset=["desk", "pnl"]).sort_values("pnl").drop_duplicates(keys)
    desks = desks[desks.pnl < 0][[*keys, "desk", "pnl"]].rename(columns={"pnl": "desk_pnl"})
    rows = whole.dropna(subset="pnl").drop(columns="desk").merge(desks, how="left").sort_values("pnl")
    note = "Today's positions, had prices and rates moved as they did then."
    if not whole.empty:
        note += f" The search starts on {day(whole.history_from.iloc[0])}, when all their series have begun."
    if len(skipped := whole.regime[whole.pnl.isna()].dropna().unique()):
        note += f" Some spans of {', '.join(skipped)} cannot be replayed, for lack of quotes."
    return Table(
        "Stress",
        note,
        rows.assign(
            scenario=rows.regime.astype(object).fillna(rows.kind.replace("worst day", "one day")),
            dates=[" to ".join(dict.fromkeys(map(day, ends))) for ends in rows[keys[2:]].to_numpy()],
            times=-rows.pnl.where(rows.pnl < 0) / book.today["var"] if book.today["var"] > 0 else None,
        ),
        (
            Column("Scenario", "scenario"),
            Column("P&L", "pnl", signed_money),
            Column("Dates", "dates"),
            Column("Times the VaR", "times", wording.one_place),
            Column("Worst desk", "desk"),
            Column("Its P&L", "desk_pnl", signed_money),
            STATUS,
        ),
        most=_MOST_ROWS,
    )


def draw_history(days: pd.DataFrame, var_name: str) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 2.3)
    (pnl,) = axes.plot(days.date, days.pnl, color="#9aa5b1", lw=0.9)
    (limit,) = axes.plot(days.date, -days["var"], color=canvas.BLUE)
    broken = days[days.pnl < -days["var"]]
    (marks,) = axes.plot(broken.date, broken.pnl, "o", color=canvas.RED, ms=5, mew=0)
    entries = [(pnl, "hypothetical P&L"), (limit, f"minus the {var_name}"), (marks, "exception")]
    if len(actual := days[days.actual_pnl < -days["var"]]):
        (crosses,) = axes.plot(actual.date, actual.actual_pnl, "x", color=canvas.INK, ms=5)
        entries.append((crosses, "exception in actual P&L"))
    charts.date_axis(axes)
    axes.yaxis.set_major_formatter(EngFormatter(sep="") if days["var"].max() >= 1000 else "{x:g}")
    canvas.add_legend(figure, entries)
    return figure


def _losers(rows: pd.DataFrame) -> str:
    lost = rows.dropna(subset="position_pnl").head(_MOST_LOSERS)
    return "; ".join(f"{row.position} {signed_money(row.position_pnl)}" for row in lost.itertuples())


def _exceptions(book: Book, days: pd.DataFrame) -> Table:
    causes = book.exceptions[book.exceptions.alpha == book.var_alpha].sort_values("rank")
    losers = {date: _losers(rows) for date, rows in causes.groupby("date")}
    lacks_actual = days.actual_pnl.isna() & days.actual_pnl.notna().any()
    lacking = days["var"].isna() | days.pnl.isna() | lacks_actual
    rows = days.assign(why=[losers.get(date, "A figure is missing") or None for date in days.date])
    return Table(
        "Exceptions",
        "The days that lost more than the VaR of the night before, or that lack a figure. Latest first.",
        rows[days.date.isin(causes.date) | lacking].sort_values("date", ascending=False),
        (
            Column("Date", "date", day),
            Column(heading("var", book.var_alpha), "var", money),
            Column("Hypothetical P&L", "pnl", signed_money),
            Column("Actual P&L", "actual_pnl", signed_money),
            Column("Largest losses", "why"),
        ),
        most=_MOST_ROWS,
    )


def _scores(book: Book) -> Table:
    return Table(
        "Backtest by desk",
        "A p-value below 0.05 rejects the number of exceptions (Kupiec), or finds the ES too low.",
        _with_owner(book.backtest),
        (
            _OWNER,
            Column("Level", "alpha", wording.confidence),
            Column("Days", "days", wording.whole),
            Column("Exceptions", "exceptions", wording.whole),
            Column("Expected", "expected", wording.one_place),
            Column("Basel zone", "zone", wording.zone),
            Column("p, Kupiec", "p_kupiec", wording.p_value),
            Column("p, ES", "p_es", wording.p_value),
        ),
        folded=True,
        most=_MOST_ROWS,
    )


def _data_problems(book: Book) -> Table:
    carried = book.series[~(book.series.quoted_on == book.today.as_of)]
    missing = carried.assign(
        problem="missing",
        start_date=book.today.as_of,
        end_date=book.today.as_of,
        detail=[
            f"the quote of {day(date)} is carried" if pd.notna(date) else "it has no quote yet"
            for date in carried.quoted_on
        ],
    )
    keys = [column.key for column in quality.COLUMNS]
    return Table(
        "Data problems",
        f"In this book's series since {day(book.window_start)}, about where the model's window starts.",
        pd.DataFrame([*missing[keys].to_numpy(object), *book.suspects[keys].to_numpy(object)], columns=keys),
        quality.COLUMNS,
        most=_MOST_POSITIONS,
    )


def blocks(book: Book, with_plot: bool) -> Iterator[Block]:
    if book.has_forecast:
        yield from _contributions(book)
        yield _longer_horizons(book)
    yield _limits(book)
    yield _stress(book)
    days = book.history[book.history.alpha == book.var_alpha].sort_values("date")
    if with_plot and days["var"].count() > 1:
        name = heading("var", book.var_alpha)
        yield Plot(
            f"The {name} against the next day's P&L",
            "Hypothetical P&L is that of the night's positions, held for the day.",
            lambda: draw_history(days, name),
        )
    yield _exceptions(book, days)
    yield _scores(book)
    yield _data_problems(book)

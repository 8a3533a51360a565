"""The five questions of the first screen, answered for one book."""

from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

import pandas as pd

from duckcop.report import wording
from duckcop.report.books.stored import Book
from duckcop.report.quality import DISTORTING
from duckcop.report.wording import counted, day, money, signed_money
from duckcop.studies.amounts import heading

QUESTIONS = {
    "loss": "What can we lose?",
    "change": "How has it changed, and why?",
    "limits": "Are we inside our limits?",
    "backtest": "Is the model passing?",
    "data": "Is the data sound?",
}
NEAR_LIMIT = 0.9
_FULL_BACKTEST = 250
_RECENT = pd.Timedelta(days=30)
_MOST_LINES = 3


class Tone(IntEnum):
    PLAIN = 0
    GOOD = 1
    WATCH = 2
    BAD = 3


_ZONES = {"green": Tone.GOOD, "yellow": Tone.WATCH, "red": Tone.BAD}


class Answer(NamedTuple):
    tone: Tone
    headline: str
    lines: Sequence[str] = ()
    brief: str = ""  # stands for the lines where many books share the screen


def _names(names: Iterable[str], most: int = 3) -> str:
    every = [wording.shortened(name) for name in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" if len(every) > most else "")


def loss(book: Book) -> Answer:
    if not book.has_forecast:
        return Answer(Tone.BAD, "No forecast", [book.today.status.removeprefix("failed: ")])
    es = f"{heading('es', book.es_alpha)}: {money(book.daily.es[book.es_alpha])}"
    lines = [f"At {wording.confidence(book.var_alpha)}, over one day", es]
    longer = book.risk[(book.risk.level == "book") & (book.risk.alpha == book.es_alpha)].dropna(subset="es")
    if (last := longer.loc[longer.horizon.idxmax()]).horizon > 1:
        lines.append(f"{last.horizon}-day ES: {money(last.es)}")
    replayed = book.stress[(book.stress.level == "book") & (book.stress.kind == "worst day")]
    if (replayed.pnl < 0).any():
        worst = replayed.loc[replayed.pnl.idxmin()]
        lines.append(f"A repeat of {day(worst.end_date)} loses {money(-worst.pnl)}")
    return Answer(
        Tone.PLAIN, f"VaR {money(book.today['var'])}", lines, f"At {wording.confidence(book.var_alpha)}; {es}"
    )


def change(book: Book) -> Answer:
    moves = book.moves[book.moves.alpha == book.var_alpha]
    whole = moves[moves.level == "book"].dropna(subset="change")
    if whole.empty:
        return Answer(Tone.PLAIN, "Not known", ["It takes a forecast on two days running"])
    move = whole.iloc[0]
    share = (
        f"{wording.signed_percent(move.change / move.previous_var)} from" if move.previous_var > 0 else "From"
    )
    why = f"Trades {signed_money(move.due_to_trades)}, market {signed_money(move.due_to_market)}"
    if pd.isna(move.due_to_trades):
        why = "The earlier positions could not be valued, so the cause is not known"
    lines = [f"{share} {money(move.previous_var)} on {day(move.previous_as_of)}", why]
    if len(desks := moves.dropna(subset=["desk", "change"])) > 1:
        most = desks.loc[desks.change.abs().idxmax()]
        lines.append(f"Most moved: {wording.shortened(most.desk)}, {signed_money(most.change)}")
    way = f"{'Up' if move.change > 0 else 'Down'} {money(abs(move.change))}"
    return Answer(Tone.PLAIN, way if round(move.change, 2) else "Unchanged", lines, why)


def _limit_line(limit: pd.Series) -> str:
    owner = "Book" if pd.isna(limit.desk) else wording.shortened(limit.desk)
    days = f"{limit.horizon}-day " if limit.horizon > 1 else ""
    what = f"{owner}, {days}{heading(limit.measure, limit.alpha)}"
    return f"{what}: {wording.use(limit.use)} of {money(limit['limit'])}"


def lacks_desk(limits: pd.DataFrame) -> pd.Series:
    """A limit on a misspelt desk would otherwise pass for an unused one."""
    return limits.status.str.contains("no desk of this name")


def limits(book: Book) -> Answer:
    rows = book.limits.sort_values("use", ascending=False, kind="stable")
    if rows.empty:
        return Answer(Tone.PLAIN, "No limits set")
    if rows.use.isna().any():
        why = "has no forecast to hold it against" if rows.risk.isna().any() else "needs a value above zero"
        breaches = [_limit_line(limit) for _, limit in rows[rows.use > 1].head(_MOST_LINES - 1).iterrows()]
        return Answer(Tone.BAD, "No" if breaches else "Not known", [*breaches, f"A limit {why}"])
    lines = [_limit_line(limit) for _, limit in rows.head(_MOST_LINES).iterrows()]
    if breached := rows.breached.sum():
        return Answer(Tone.BAD, f"No: {breached} of {len(rows)} breached", lines, lines[0])
    if lacks_desk(rows).any():
        absent = f"No position is on the desk {_names(rows.desk[lacks_desk(rows)].unique())}"
        return Answer(Tone.WATCH, "Check the limits", [absent, *lines[: _MOST_LINES - 1]], absent)
    if rows.use.max() >= NEAR_LIMIT:
        return Answer(Tone.WATCH, "Yes, but close", lines, lines[0])
    return Answer(Tone.GOOD, "Yes", lines, lines[0])


def backtest(book: Book) -> Answer:
    scores = book.backtest[book.backtest.level == "book"].set_index("alpha")
    if book.var_alpha not in scores.index or pd.isna(scores.zone[book.var_alpha]):
        return Answer(Tone.PLAIN, "Not yet tested", ["No day has followed a forecast yet"])
    score, es_zone = scores.loc[book.var_alpha], scores.es_zone.get(book.es_alpha)
    count = f"{counted(int(score.exceptions), 'exception')} in {counted(int(score.days), 'day')}"
    lines = [f"{count}; {wording.one_place(score.expected)} expected"]
    if score.status.startswith("warning"):
        lines.append("Days without a VaR or P&L count too")
    if pd.notna(es_zone):
        lines.append(f"ES test {es_zone}")
    failing = book.backtest[book.backtest.desk_fails.eq(True).fillna(False)].desk.dropna().unique()
    if len(failing):
        lines.append(f"Desks that fail: {_names(failing)}")
    if score.days_backfilled:
        lines.append(f"{counted(int(score.days_backfilled), 'day')} backfilled")

    if score.zone != "green":
        verdict = "No" if score.zone == "red" else "In doubt"
        tone = max(_ZONES[score.zone], _ZONES.get(es_zone, Tone.PLAIN))
        return Answer(tone, f"{verdict}: {score.zone} zone", lines, count)
    if es_zone in ("yellow", "red"):
        return Answer(_ZONES[es_zone], "VaR green, ES too low", lines, count)
    if len(failing):
        return Answer(Tone.WATCH, "Green, but a desk fails", lines, count)
    if score.days >= _FULL_BACKTEST:
        return Answer(Tone.GOOD, "Yes: green zone", lines, count)
    # The zones are those of a full year, so a short record is green even at many times the expected rate.
    if score.exceptions > score.expected and score.p_kupiec < wording.SIGNIFICANCE:
        return Answer(Tone.WATCH, "In doubt: too many", lines, count)
    return Answer(Tone.PLAIN, "Too early to say", lines, count)


def _data_faults(book: Book) -> list[tuple[Tone, str, str]]:
    """Each with a headline and a line, the worst first."""
    status, series, as_of = book.today.status, book.series, book.today.as_of
    faults = []
    if not book.has_forecast:
        faults.append((Tone.BAD, "Not enough to forecast", ""))
    if (behind := series.weekdays_behind.max()) > 0:
        later = f"There are prices up to {day(series.expected.max())}"
        # One day may be a holiday, or another market that has already closed.
        faults.append(
            (Tone.BAD, "No: out of date", later) if behind > 1 else (Tone.WATCH, "A day behind", later)
        )
    if series.inputs_changed.any():
        faults.append((Tone.BAD, "No: since corrected", "Inputs changed after the forecast; run --restate"))
    if book.has_forecast and "stale: " in status:
        faults.append((Tone.BAD, "No: stale quotes", status))
    elif book.has_forecast and "warning: " in status:
        faults.append((Tone.WATCH, "A warning", status.removeprefix("warning: ")))
    if len(carried := series.series[~(series.quoted_on == as_of)]):
        faults.append(
            (
                Tone.WATCH,
                f"{counted(len(carried), 'quote')} missing",
                f"Last level carried: {_names(carried)}",
            )
        )
    found = book.suspects
    if len(found := found[found.problem.isin(DISTORTING) | (found.end_date >= as_of - _RECENT)]):
        first = found.iloc[0]
        line = f"{wording.shortened(first.series)}, {day(first.end_date)}: {wording.problem(first.problem)}"
        more = f", and {len(found) - 1:,} more" if len(found) > 1 else ""
        faults.append((Tone.WATCH, "Suspect quotes", line + more))
    return sorted(faults, key=lambda fault: -fault[0])


def data(book: Book) -> Answer:
    if faults := _data_faults(book):
        lines = [wording.shortened(line, 140) for _, _, line in faults if line][:_MOST_LINES]
        return Answer(*faults[0][:2], lines, wording.shortened(faults[0][2], 50))
    quoted = f"{len(book.series):,} of {len(book.series):,} series quoted"
    older = counted(len(book.suspects), "minor finding") if len(book.suspects) else "Nothing suspect"
    return Answer(Tone.GOOD, "Yes", [quoted, f"{older} since {day(book.window_start)}"], quoted)


def answers(book: Book) -> dict[str, Answer]:
    return dict(zip(QUESTIONS, (ask(book) for ask in (loss, change, limits, backtest, data)), strict=True))

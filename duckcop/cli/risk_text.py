"""What `duckcop risk` prints about a book."""

import argparse
from collections import defaultdict
from operator import itemgetter
from typing import Any

from duckcop.cli.money import limit_sentence, money_table
from duckcop.runtime.terminal import printable
from duckcop.studies.amounts import heading, money

Record = dict[str, Any]

_VAR_ALPHA, _ES_ALPHA = 0.01, 0.025


def shown_alphas(arguments: argparse.Namespace) -> tuple[float, float]:
    return (_VAR_ALPHA, _ES_ALPHA) if arguments.alpha is None else (arguments.alpha, arguments.alpha)


def _shown_parts(rows: list[Record], weight: str, top: int) -> list[tuple[str, Record | None]]:
    """Labelled rows: the book, any desks, each tag's values, and the positions that matter most."""
    by_level: dict[str, list[Record]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: -abs(row[weight])):
        by_level[row["level"]].append(row)
    shown: list[tuple[str, Record | None]] = [("Whole book", by_level["book"][0])]
    if any(row["desk"] is not None for row in by_level["desk"]):
        shown += [("Desks", None), *((f"  {row['desk'] or '(no desk)'}", row) for row in by_level["desk"])]
    for tag in sorted(by_level.keys() - {"book", "desk", "position"}):
        shown += [(f"By {tag}", None), *((f"  {row['name'] or f'(no {tag})'}", row) for row in by_level[tag])]
    if positions := by_level["position"][: max(top, 0)]:
        count = len(by_level["position"])
        shown.append(("Positions" if count <= top else f"Largest {top} of {count:,} positions", None))
        shown += [
            (f"  {row['position']}" + (f" ({row['desk']})" if row["desk"] else ""), row) for row in positions
        ]
    return shown


def _risk_table(rows: list[Record], arguments: argparse.Namespace) -> str:
    var_alpha, es_alpha = shown_alphas(arguments)
    group_of = itemgetter("level", "desk", "position", "name")
    var = {group_of(row): row["var"] for row in rows if row["alpha"] == var_alpha}
    parts = _shown_parts([row for row in rows if row["alpha"] == es_alpha], "es_contribution", arguments.top)
    whole = next(row["es"] for _, row in parts if row)
    value = rows[0]["book_value"] or 0

    def with_share(loss: float) -> list[str]:
        return [money(loss), f"{loss / value:z.2%}"] if value > 0 else [money(loss)]

    of_value = ["of value"] * (value > 0)
    header = [
        "",
        heading("var", var_alpha),
        *of_value,
        heading("es", es_alpha),
        *of_value,
        "Part of ES",
        "Share",
    ]
    cells = [
        [label, *[""] * (len(header) - 1)]
        if row is None
        else [
            label,
            *with_share(var[group_of(row)]),
            *with_share(row["es"]),
            money(row["es_contribution"]),
            f"{row['es_contribution'] / whole:z.0%}" if whole else "",
        ]
        for label, row in parts
    ]
    return money_table(header, cells)


def _stress_table(rows: list[Record], top: int, is_certain: bool) -> str:
    losses = {key: heading(key, rows[0]["alpha"]) for key in ("var", "es")}
    titles = {"expected_pnl": "P&L"} if is_certain else {"expected_pnl": "Expected P&L", **losses}
    cells = [
        [label, *(money(row[key]) if row else "" for key in titles)]
        for label, row in _shown_parts(rows, "expected_pnl", top)
    ]
    return money_table(["", *titles.values()], cells)


def _causes_table(rows: list[Record]) -> str:
    pnl = {(row["cause"], row["desk"]): row["pnl"] for row in rows}
    desks = sorted({row["desk"] for row in rows}, key=lambda desk: desk or "")
    lines = {cause: [pnl.get((cause, desk), 0) for desk in desks] for cause, _ in pnl}
    lines["Total"] = [sum(column) for column in zip(*lines.values(), strict=True)]
    names = [desk or "(no desk)" for desk in desks] if len(desks) > 1 else []
    cells = [[cause, *map(money, [sum(line), *line[: len(names)]])] for cause, line in lines.items()]
    return money_table(["", "Whole book", *names], cells)


def _sensitivities_table(rows: list[Record]) -> str:
    cells = [[row["measure"], row["series"], money(row["amount"])] for row in rows if row["series"]]
    return money_table(["Measure", "Series", "Amount"], cells, labels=2)


def _section(title: str, rows: list[Record], table: str | None, said: str) -> list[str]:
    """A table, and what its statuses add to the one that was `said` above."""
    news = dict.fromkeys(row["status"].replace(said, "").strip(". ") for row in rows if row["status"] != "ok")
    return ["", printable(title), *([table] if table else []), *map(printable, filter(None, news))]


def book_text(found: Record, arguments: argparse.Namespace) -> str:
    title = f"Book {found['book']!r}{' (simulated data)' if found['simulated'] else ''}"
    if arguments.benchmark:
        title += f" less {arguments.benchmark!r}"
    if found["as_of"]:
        title += f" at the close of {found['as_of']}"
    unit, status = f" in {found['currency']}" if found["currency"] else "", found["status"]
    lines = [printable(f"{title}: {found['horizon']}-day losses{unit}, model {found['model']}")]
    if (found["value"] or 0) > 0:
        but = (
            ", without the positions that are given by a sensitivity" if found["holds_sensitivities"] else ""
        )
        lines.append(f"Value {money(found['value'])}{but}")
    if found["risk"][0]["var"] is not None:
        lines += [_risk_table(found["risk"], arguments), *map(limit_sentence, found["limits"])]
    if status != "ok":
        lines.append(printable(status))
    if stress := found["stress"]:
        is_held = arguments.others == "hold"
        table = _stress_table(stress, arguments.top, is_held) if stress[0]["var"] is not None else None
        when = "at once, with the other series held" if is_held else "over one day"
        lines += _section(f"Stress {when}, given {' and '.join(arguments.shock)}", stress[:1], table, status)
    if causes := found["pnl"]:
        table = _causes_table(causes) if all(row["pnl"] is not None for row in causes) else None
        lines += _section(f"P&L of {causes[0]['date'] or 'the last day'} by cause", causes, table, status)
    if bumps := found["sensitivities"]:
        is_whole = not any(row["status"].startswith("failed") for row in bumps)
        lines += _section("Sensitivities", bumps, _sensitivities_table(bumps) if is_whole else None, status)
    return "\n".join(lines)

"""Rewrites docs/functions.md from the declarations in sql/."""

from pathlib import Path

from duckcop.database import sqlfiles
from duckcop.kernels.dependence.copulas.families import FAMILIES
from duckcop.kernels.pricing.instruments.instruments import CONTRACTS, MEASURES

PAGE = Path(__file__).parents[1] / "docs" / "functions.md"
INTRODUCTION = """\
# Function reference

Generated from the declarations in `sql/` by `make docs`. In SQL, `FROM duckcop_functions()` lists the same.
The examples run on the demo database.

These rules hold for every function:

- Rates, spreads and returns are decimals. `alpha` is the tail probability. VaR and ES are positive losses.
- An argument that takes a list of methods, families or levels also takes one value.
- A NULL or NaN argument gives NULL. Aggregates drop incomplete rows whole, and `n` counts the rest.
- Too little or constant data gives NULL. `status` is `ok`, or a warning or failure that says what to do.
  Where a result has a `note`, that holds what is harmless, such as a fit on a bound.
- A wrong argument is a SQL error that names the function, the value and what is allowed. Names of families
  and methods ignore case.
- Anything random takes a `seed`, and gives the same result for any row order, thread count and binding.
- The aggregates are macros, so DuckDB refuses `FILTER` and `ORDER BY` on them. To filter, write
  `CASE WHEN ... THEN x END`. Time-series functions take the time column and sort by it themselves.
"""
# Each task, with the files of sql/ whose functions serve it. The rest are those of the studies.
TASKS = {
    "Measure and stress a book": ("book_values", "book_risk", "book_stress", "book_history"),
    "Fit a risk model and draw scenarios": ("risk_models",),
    "Compute and backtest VaR and ES": ("risk", "rolling", "backtests"),
    "Model volatility": ("volatility",),
    "Measure dependence": ("ranks",),
    "Evaluate and sample a copula": ("copulas",),
    "Fit and test a copula": ("inference",),
    "Join many variables": ("multivariate", "vines"),
    "Build curves and price CDS": ("curves", "market_curves"),
    "Price bonds and options": ("pricing",),
    "Find a credit portfolio's loss": ("portfolio_loss",),
    "Price counterparty risk": ("exposure", "wrong_way_netting", "credit"),
    "Use distributions and get help": ("distributions", "help"),
}
STUDIES = "Run a study"


def _cell(text: str) -> str:
    return text.replace("|", "\\|")


def _families() -> list[str]:
    lines = [
        "## Copula families\n",
        "| Family | Name | Parameters | Density | Exchangeable |",
        "|---|---|---|---|---|",
    ]
    for family in FAMILIES:
        ranges = ", ".join(f"`{parameter.name}` in {parameter.interval}" for parameter in family.parameters)
        traits = " | ".join("yes" if has else "no" for has in (family.has_density, family.is_exchangeable))
        lines.append(f"| `{family.name}` | {family.display_name} | {ranges} | {traits} |")
    return [*lines, ""]


def _measures() -> list[str]:
    lines = ["## Measures\n", "| `measure` in `positions` | The amount is |", "|---|---|"]
    lines += [f"| `{found.name}` | {found.meaning} |" for found in MEASURES.values()]
    lines += [
        "",
        "| `kind` in `instruments` | A positive quantity is | Needs | May have |",
        "|---|---|---|---|",
    ]
    for found in CONTRACTS.values():
        required, optional = (
            ", ".join(f"`{term}`" for term in terms) for terms in (found.required, found.optional)
        )
        lines.append(f"| `{found.name}` | {found.meaning} | {required} | {optional} |")
    return [*lines, ""]


def reference() -> str:
    public = [d for d in sqlfiles.declared().values() if d.is_public]
    task_of = {topic: task for task, topics in TASKS.items() for topic in topics}
    groups = {
        task: [d for d in public if d.kind == "MACRO" and task_of.get(d.topic, STUDIES) == task]
        for task in (*TASKS, STUDIES)
    }
    lines = [INTRODUCTION, "| Task | Functions |", "|---|---|"]
    lines += [
        f"| {task} | {', '.join(f'[{d.name}](#{d.name})' for d in of)} |" for task, of in groups.items()
    ]
    lines.append(
        "\nThen: [families](#copula-families), [measures](#measures), "
        "[views](#views) and [settings](#settings).\n"
    )
    for task, group in groups.items():
        lines.append(f"## {task}\n")
        for d in group:
            lines.append(f"### {d.name}\n\n`{d.signature}`\n\n{d.description}\n\n```sql\n{d.example}\n```\n")
    lines += _families() + _measures()
    lines += ["## Views\n", "| View | Rows |", "|---|---|"]
    lines += [f"| `{d.name}` | {_cell(d.description)} |" for d in public if d.kind == "VIEW"]
    lines += [
        "\n## Settings\n",
        "The `study_*` views take their arguments from the table `duckcop_settings`.\n",
    ]
    lines += ["| Setting | Default | Meaning |", "|---|---|---|"]
    for setting in sqlfiles.settings().values():
        default = f"`{setting.default}`" if setting.default else ""
        lines.append(f"| `{setting.name}` | {default} | {_cell(setting.description)} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")

"""The section on wrong-way risk."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from duckcop.report import canvas, charts, wording
from duckcop.report.blocks import RATING, STATUS, TAU, Block, Column, Plot, Table
from duckcop.report.stored import Results

PLACE = 50
TITLE = "Wrong-way risk"
MAIN_TABLE = ""
METHOD = (
    "Returns of each name's CDS-implied default probability, against those of the swap rate. A negative "
    "tau is wrong-way risk for the receiver of the fixed rate. Prices assume that the copula of the returns "
    "also joins the swap rate and the time of default (after Draijer 2020)."
)

_NAME = Column("CDS", "series")
_REGIME = Column("Regime", "regime")
_PRICES = {"cva_independent", "cva_wrong_way", "wrong_way_addon", "ipi_price", "ipi", "cva"}
_INPUTS = {  # the axis label and scale of each variable
    "barrier": ("Barrier, % of notional", 100),
    "dependence": ("Tau of swap rate and default time", 1),
    "swap_rate": ("Swap rate, %", 100),
    "sigma": ("Volatility of the swap rate, %", 100),
    "hazard": ("Hazard rate, % a year", 100),
    "lgd": ("Loss given default, %", 100),
}


def _in_basis_points(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    notional = float(results.settings.get("notional") or "nan")
    return rows.assign(**{name: 10_000 * rows[name] / notional for name in _PRICES & set(rows)})


def _prices(results: Results) -> pd.DataFrame:
    """Each name's prices, with the largest effect of dependence first."""
    prices = _in_basis_points(results, results.read("cva"))
    prices = prices.assign(change=prices.wrong_way_ratio - 1)
    return prices.sort_values("wrong_way_addon", key=abs, ascending=False, kind="stable")


def _contract(results: Results) -> str:
    return f"{results.settings.get('maturity')}-year {results.settings.get('side', '').lower()} swap"


def finding(results: Results) -> str:
    names = results.read(regime="all")
    measured = names[names.status == "ok"]
    if measured.empty:
        return f"No name could be measured: {'; '.join(names.status.unique())}."
    significant = (measured.tau < 0) & (measured.tau_p_value < wording.SIGNIFICANCE)
    sentence = (
        f"Default risk rises as the swap rate falls for {wording.share_of(significant, 'name')}, at "
        "the 5% level; "
        f"the median tau is {wording.two_places(measured.tau.median())}."
    )
    if (priced := _prices(results).dropna(subset=["change", "wrong_way_addon"])).empty:
        return sentence
    top = priced.iloc[0]
    return (
        f"{sentence} This dependence changes the CVA of a {_contract(results)} by a median of "
        f"{wording.signed_percent(priced.change.median())}. The largest move is for {top.series}, from "
        f"{wording.one_place(top.cva_independent)} to {wording.one_place(top.cva_wrong_way)} bp of notional"
        f"{wording.caveat(top.status)}."
    )


def _sensitivities(rows: pd.DataFrame) -> Figure:
    figure, every = canvas.panels(len(_INPUTS), 3, 2.2)
    for axes, (variable, (label, scale)) in zip(every, _INPUTS.items(), strict=True):
        curve = rows[rows.variable == variable]
        base = curve[curve.is_base]
        (cva,) = axes.plot(scale * curve.value, curve.cva, color=canvas.GREY, ls="--")
        (ipi,) = axes.plot(scale * curve.value, curve.ipi, color=canvas.BLUE)
        (today,) = axes.plot(scale * base.value, base.ipi, "o", color=canvas.RED, ms=5)
        axes.set(xlabel=label, ylabel="bp of notional", ylim=(0, None))
    canvas.add_legend(figure, [(ipi, "IPI price"), (cva, "CVA"), (today, "current inputs")])
    return figure


def _price_blocks(results: Results) -> Iterator[Block]:
    prices = _prices(results)
    yield Table(
        f"CVA and insurance on a {_contract(results)}",
        "Prices are in bp of notional, at each name's latest quote, under its copula of lowest AIC. The IPI "
        "(interest-rate swap partial insurance) pays the part of a default loss that is above a barrier.",
        prices,
        (
            _NAME,
            RATING,
            Column("Quoted", "date", wording.day),
            Column("Spread (bp)", "spread", wording.basis_points),
            TAU,
            Column("Copula", "family", wording.family),
            Column("CVA if independent", "cva_independent", wording.one_place),
            Column("CVA with dependence", "cva_wrong_way", wording.one_place),
            Column("Change", "change", wording.signed_percent),
            Column("IPI price", "ipi_price", wording.one_place),
            STATUS,
        ),
    )
    priced = prices.dropna(subset="wrong_way_addon")
    if priced.empty:
        return
    shown, left_out = charts.first_of(priced, "names whose CVA moves most")
    labels = {"cva_independent": "if independent", "cva_wrong_way": "with the fitted dependence"}
    yield Plot(
        "CVA with and without wrong-way risk",
        "The gap is what a model that assumes independence would miss." + left_out,
        lambda: charts.dots_by_name(
            shown.set_index("series")[list(labels)].rename(columns=labels), "CVA, bp of notional"
        ),
    )
    name = priced.series.iloc[0]
    if not (curves := _in_basis_points(results, results.read("sensitivity", series=name))).empty:
        yield Plot(
            f"IPI sensitivities for {name}",
            "The name whose CVA moves most, with one input changed at a time. These use the mixture copula "
            "at the measured rho, so their level differs from the table's.",
            lambda: _sensitivities(curves),
        )


def _scatter(results: Results, fit: pd.Series) -> charts.Scatter:
    points = results.read("points", series=fit.series)
    labels = "Default probability's return, rank", "Swap rate's return, rank"
    return charts.Scatter(points, fit.series, *labels, fit.tau, fit.family, (fit.theta, fit.df), fit.rotation)


def _dependence_plots(results: Results, tests: pd.DataFrame, best: pd.DataFrame) -> Iterator[Plot]:
    overall = best[best.regime == "all"]
    if overall.empty:
        return
    taus = tests[tests.status == "ok"].pivot(index="series", columns="regime", values="tau")
    regimes = ["all", *taus.columns.drop("all")][: len(canvas.COLOURS)]
    names, omitted = charts.first_of(taus[regimes].sort_values("all"), "names with the lowest tau")
    if len(regimes) < len(taus.columns):
        omitted += f" The table has all {len(taus.columns)} regimes."
    yield Plot(
        "Tau by regime",
        "Left of zero, default risk rises as the swap rate falls." + omitted,
        lambda: charts.dots_by_name(names, "Kendall's tau"),
    )
    shown, left_out = charts.sample_of(overall, "tau", "name")
    yield Plot(
        "Ranks of the returns over the copula of lowest AIC",
        f"A receiver's wrong-way corner is the lower right. {charts.SCATTER_NOTE}{left_out}",
        lambda: charts.rank_scatters(results.con, [_scatter(results, fit) for _, fit in shown.iterrows()]),
    )


def _recovery_table(results: Results) -> Table:
    shares = results.read("recovery", simulated=True).pivot(
        index="true_family", columns="family", values="selected_share"
    )
    return Table(
        "Does AIC find the copula that made the data?",
        f"The share of {results.settings.get('runs')} simulated samples in which each family is selected.",
        shares.reset_index(),
        (
            Column("True copula", "true_family", wording.family),
            *(Column(wording.family(name), name, wording.number(".0f", 100, "%")) for name in shares),
        ),
        folded=True,
        simulated=True,
    )


def blocks(results: Results) -> Iterator[Block]:
    tests, best = results.read(), results.read("fits", selected=True)
    yield from _price_blocks(results)
    yield from _dependence_plots(results, tests, best)
    yield Table(
        "Dependence by regime",
        f"Against {tests.swap_series.iloc[0]}. The body leaves out the outer 10% at each end. The corner "
        "counts returns with the default probability in its top 10% and the rate in its bottom 10%. "
        "Unchanged quotes blur the measured dependence.",
        tests,
        (
            _NAME,
            _REGIME,
            Column("Returns", "n", wording.whole),
            TAU,
            Column("p", "tau_p_value", wording.p_value),
            Column("Tau in the body", "body_tau", wording.three_places),
            Column("Corner: seen", "pd_up_rate_down_count", wording.whole),
            Column("Corner: expected", "pd_up_rate_down_expected", wording.one_place),
            Column("Corner: p", "pd_up_rate_down_p_value", wording.p_value),
            Column("Quotes unchanged", "stale_spread_share", wording.percent),
            STATUS,
        ),
    )
    symmetry = tests[["series", "regime", "exchangeability_p_value", "radial_symmetry_p_value"]]
    yield Table(
        "Selected copulas and their tests",
        "The lowest AIC of six families. A p-value below 0.05 rejects the fit, or that symmetry of the data.",
        best.merge(symmetry, on=["series", "regime"]),
        (
            _NAME,
            _REGIME,
            Column("Copula", "family", wording.family),
            Column("Parameter", "theta", wording.three_places),
            Column("df", "df", wording.one_place),
            Column("Wrong-way tail", "wrong_way_tail", wording.three_places),
            Column("AIC", "aic", wording.one_place),
            Column("p, fit", "gof_p_value", wording.p_value),
            Column("p, exchangeable", "exchangeability_p_value", wording.p_value),
            Column("p, radial", "radial_symmetry_p_value", wording.p_value),
            STATUS,
        ),
        folded=True,
    )
    if results.simulated or results.read(simulated=True).empty:  # once, at the section's end
        yield _recovery_table(results)

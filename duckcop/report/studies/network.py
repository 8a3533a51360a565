"""The section on contagion in lending networks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from scipy.interpolate import PchipInterpolator

from duckcop.report import canvas, wording
from duckcop.report.blocks import STATUS, Block, Column, Plot, Table
from duckcop.report.stored import Results

PLACE = 60
TITLE = "Contagion in lending networks"
MAIN_TABLE = ""
METHOD = (
    "Firms' operating revenues are drawn from a Gaussian copula and passed along their loans. Gaussian and t "
    "copulas are then fitted to the firms' risk premia; a low df means that extremes come together."
)

_TOPOLOGIES = {"none": "No loans", "series": "Series", "full": "Full", "star": "Star"}
_DF_TICKS = (1, 3, 10, 30, 100, 300, 1000)


def finding(results: Results) -> str:
    networks = results.read()
    fitted = networks.dropna(subset="gain")
    if fitted.empty:
        return "No network could be fitted: there are too few scenarios for the number of firms."
    best = fitted.loc[fitted.gain.idxmax()]
    sentence = (
        f"The t copula beats the Gaussian by AIC in {wording.share_of(fitted.selected == 't', 'network')}"
    )
    if best.selected == "t":
        sentence += (
            f", by most in the “{best.topology}” network of {best.firms:.0f} firms "
            f"({wording.one_place(best.gain)} in log-likelihood, at df {wording.one_place(best.df)})"
        )
    if (tested := fitted.p_gaussian.dropna()).empty:
        return f"{sentence}."
    rejected = wording.share_of(tested < wording.SIGNIFICANCE, "network")
    return f"{sentence}. A test of fit rejects the Gaussian at the 5% level in {rejected}."


def _smooth(points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A curve through the stored points that adds no peak of its own. The gain is near quadratic in 1/df."""
    known = points.drop_duplicates("df").sort_values("df", ascending=False)
    df = np.geomspace(known.df.min(), known.df.max(), 120)
    return df, PchipInterpolator(1 / known.df, known.gain)(1 / df)


def _profiles(profile: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    topologies = [name for name in _TOPOLOGIES if name in set(profile.topology)]
    figure, every = canvas.panels(len(topologies), 2, 2.6)
    colours = dict(zip(sorted(set(profile.firms)), canvas.COLOURS, strict=False))
    for axes, topology in zip(every, topologies, strict=True):
        curves = profile[profile.topology == topology]
        peaks = fits[(fits.topology == topology) & fits.firms.isin(colours) & (fits.df <= curves.df.max())]
        axes.axhline(0, color=canvas.GREY, lw=0.9, ls="--")
        for firms, curve in curves.groupby("firms"):
            axes.plot(*_smooth(pd.concat([curve, peaks[peaks.firms == firms]])), color=colours[firms])
        axes.scatter(peaks.df, peaks.gain, s=22, c=[colours[firms] for firms in peaks.firms], zorder=3)
        # The likelihood plunges at low df, which would flatten the peaks.
        top = max(curves.gain.max(), peaks.gain.max() if len(peaks) else 0, 4)
        axes.set_xscale("log")
        axes.set_xticks(_DF_TICKS, [str(df) for df in _DF_TICKS])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set(
            xlim=(curves.df.min(), curves.df.max()), ylim=(-top, 1.15 * top), title=_TOPOLOGIES[topology]
        )
        axes.set(xlabel="Degrees of freedom (df)", ylabel="Gain in log-likelihood")
    canvas.add_legend(figure, [(Line2D([], [], color=c), f"{firms} firms") for firms, c in colours.items()])
    return figure


def blocks(results: Results) -> Iterator[Block]:
    fits = results.read()
    yield Table(
        "Gaussian and t fits",
        "The gain is the t copula's log-likelihood less the Gaussian's. A p-value below 0.05 rejects "
        "that copula.",
        fits,
        (
            Column("Topology", "topology"),
            Column("Firms", "firms", wording.whole),
            Column("df", "df", wording.one_place),
            Column("Log-likelihood, Gaussian", "loglik_gaussian", wording.one_place),
            Column("Gain of t", "gain", wording.one_place),
            Column("p, Gaussian", "p_gaussian", wording.p_value),
            Column("p, t", "p_t", wording.p_value),
            Column("Best by AIC", "selected", wording.family),
            STATUS,
        ),
    )
    profile = results.read("profile").dropna(subset="gain")
    # The star has one size only, so it must not be the one that is left out.
    sizes = profile.assign(star=profile.topology == "star").sort_values(["star", "firms"], ascending=False)
    shown = sizes.firms.unique()[: len(canvas.COLOURS)]
    left_out = (
        f" Shown: {len(shown)} of {profile.firms.nunique()} sizes."
        if len(shown) < profile.firms.nunique()
        else ""
    )
    if not profile.empty:
        yield Plot(
            "Likelihood profiles over df",
            "Above the dashed line, the t copula is likelier than the Gaussian. Dots mark the fitted df."
            + left_out,
            lambda: _profiles(profile[profile.firms.isin(shown)], fits),
        )

"""The section on value at risk."""

import re
from collections.abc import Iterator

import pandas as pd

from duckcop.report import charts, wording
from duckcop.report.blocks import NOTE, RHO, STATUS, TAU, Block, Column, Plot, Table
from duckcop.report.stored import Results
from duckcop.report.studies import var_plots

PLACE = 20
TITLE = "Value at risk of portfolios"
MAIN_TABLE = "tomorrow"
METHOD = (
    "One-day VaR from a rolling window, by simple methods and by copulas on skewed-t GARCH margins. VaR and "
    "expected shortfall (ES) are losses, and a violation is a loss beyond the VaR (after Huang and So 2018)."
)

_MAX_PORTFOLIOS = 4
_MAX_PAIRS = 50
_USUAL_METHODS = ["copula_garch_t", "garch", "historical"]
_FEWEST_TELLING_VIOLATIONS = 2.5  # Basel's 250 days at 1%
_KEYS = ["portfolio", "method", "alpha"]
_LOSSES = ("var", "es", "es_contribution", "mean_var", "latest_var", "latest_es")
_AMOUNTS = dict.fromkeys(_LOSSES, wording.fine_percent) | {"weight": wording.percent}
_PORTFOLIO = Column("Portfolio", "portfolio")
_ALPHA = Column("Alpha", "alpha", wording.level)
_METHOD = Column("Method", "method", wording.method)
_SCORES = (
    Column("Days", "days", wording.whole),
    Column("Violations", "violations", wording.whole),
    Column("Expected", "expected", wording.one_place),
    Column("p, Kupiec", "p_kupiec", wording.p_value),
    Column("p, no clusters", "p_independence", wording.p_value),
    Column("Basel zone", "traffic_light", wording.zone),
    Column("Mean VaR", "mean_var", wording.figure),
)


def _applicable(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows.status.str.startswith("does not apply")]


def _as_shown(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Amounts as text: percentages, unless the portfolio's weights are money."""
    is_money = rows.portfolio.isin(var_plots.in_money(results))
    shown = {
        name: rows[name]
        .map(share, na_action="ignore")
        .astype(object)
        .mask(is_money, rows[name].map(wording.whole, na_action="ignore"))
        for name, share in _AMOUNTS.items()
        if name in rows
    }
    return rows.assign(**shown)


def _preference(results: Results, methods: pd.Series) -> pd.Series:
    """Each method's place in an order that no result has a say in: that of the setting, or else the usual."""
    order = re.findall(r"\w+", results.settings.get("methods", "").lower()) or _USUAL_METHODS
    return methods.map(lambda method: order.index(method) if method in order else len(order))


def _scores(results: Results) -> pd.DataFrame:
    """The summary, with the headline method first."""
    scores = _applicable(results.read("summary"))
    scores = scores.assign(place=_preference(results, scores.method))
    return scores.sort_values(["portfolio", "regime", "alpha", "place", "method"])


def strictest_scores(results: Results) -> pd.DataFrame:
    """The scored backtests over all days at the lowest alpha, each portfolio's headline method first."""
    scores = _scores(results)
    return scores[(scores.regime == "all") & (scores.alpha == scores.alpha.min()) & (scores.days > 0)]


def _portfolio_sentence(score: pd.Series, forecasts: pd.DataFrame) -> str:
    record = (
        f"had {wording.counted(int(score.violations), 'violation')} in {wording.counted(score.days, 'day')} "
        f"against {wording.one_place(score.expected)} expected, which Kupiec's test "
        f"{'accepts' if score.kupiec_accepts else 'rejects'}."
    )
    opening = f"For {score.portfolio}, the {wording.level(score.alpha)} VaR ({wording.method(score.method)})"
    forecast = forecasts[(forecasts[_KEYS] == score[_KEYS]).all(axis=1)].dropna(subset="var")
    if forecast.empty:
        return f"{opening} {record}"
    latest = forecast.iloc[0]
    return (
        f"{opening} is {latest['var']} and the ES {latest.es} for the day after {wording.day(latest.as_of)}"
        f"{wording.caveat(latest.status)}. It {record}"
    )


def finding(results: Results) -> str:
    scores, forecasts = strictest_scores(results), _as_shown(results, results.read("tomorrow"))
    if scores.empty:
        failures = forecasts[forecasts["var"].isna()]
        reason = "the dates in the settings leave no day after the first window"
        if len(failures) == len(forecasts):
            reason = f"for {failures.portfolio.iloc[0]}, {failures.status.iloc[0].removeprefix('failed: ')}"
        return f"No portfolio could be backtested: {reason}."
    untested = forecasts.portfolio.nunique() - scores.portfolio.nunique()
    rest = f" {wording.counted(untested, 'other portfolio')} could not be backtested." if untested else ""
    if (fewest := scores.expected.min()) < _FEWEST_TELLING_VIOLATIONS:
        rest += (
            f" The shortest backtest expects {wording.one_place(fewest)} violations, too few to tell good "
            "methods from bad."
        )
    headlines = scores.drop_duplicates("portfolio")
    if len(headlines) <= _MAX_PORTFOLIOS:
        return "\n".join(_portfolio_sentence(score, forecasts) for _, score in headlines.iterrows()) + rest
    return (
        f"Kupiec's test accepts the {wording.level(scores.alpha.iloc[0])} VaR "
        f"({wording.method(headlines.method.mode().iloc[0])}) for "
        f"{wording.share_of(headlines.kupiec_accepts, 'portfolio')}.{rest}"
    )


def _backtest_plots(results: Results, scores: pd.DataFrame) -> Iterator[Plot]:
    headlines = scores.drop_duplicates("portfolio")
    if len(headlines) > _MAX_PORTFOLIOS:
        headlines = headlines.sort_values("violation_rate", ascending=False, kind="stable")
    shown, left_out = charts.first_of(
        headlines, "portfolios with the highest violation rate", _MAX_PORTFOLIOS
    )
    alpha = wording.level(scores.alpha.iloc[0])
    yield Plot(
        f"The {alpha} VaR against realised returns",
        "The method is chosen beforehand: the first in the setting var_methods, or else the t copula."
        + left_out,
        lambda: var_plots.backtests(results, shown),
    )
    yield Plot(
        f"Violations of the {alpha} VaR by method",
        "Right of the band, a method understates risk; left of it, it overstates risk." + left_out,
        lambda: var_plots.violation_counts(scores[scores.portfolio.isin(shown.portfolio)]),
    )


def _forecast_tables(results: Results, strictest: pd.DataFrame) -> Iterator[Table]:
    forecasts = _applicable(results.read("tomorrow"))
    yield Table(
        "The next day's VaR and ES",
        "Losses in log return times the weights, for the day after each portfolio's latest quotes. "
        "Highest VaR first.",
        _as_shown(
            results,
            forecasts.drop_duplicates(_KEYS).sort_values(
                ["portfolio", "alpha", "var"], ascending=[True, True, False]
            ),
        ),
        (
            _PORTFOLIO,
            Column("As of", "as_of", wording.day),
            _ALPHA,
            _METHOD,
            Column("VaR", "var", wording.figure),
            Column("ES", "es", wording.figure),
            STATUS,
            NOTE,
        ),
    )
    parts = forecasts.dropna(subset="es_contribution")
    headlines = strictest[_KEYS].merge(parts[_KEYS]).drop_duplicates("portfolio")
    yield Table(
        "Each asset's part in that ES",
        "Under the first method of the backtest's table that splits the ES. The parts add up to it.",
        _as_shown(results, parts.merge(headlines)),
        (
            _PORTFOLIO,
            _ALPHA,
            _METHOD,
            Column("Series", "series"),
            Column("Weight", "weight", wording.figure),
            Column("Part of ES", "es_contribution", wording.figure),
        ),
        folded=True,
    )


def _history_tables(results: Results) -> Iterator[Table]:
    if results.has("stressed"):
        yield Table(
            "Stressed VaR and ES",
            "By historical simulation, on the 250 days with the highest ES and on the latest 250.",
            _as_shown(results, results.read("stressed")),
            (
                _PORTFOLIO,
                _ALPHA,
                Column("From", "first_date", wording.day),
                Column("To", "last_date", wording.day),
                Column("Stressed VaR", "var", wording.figure),
                Column("Stressed ES", "es", wording.figure),
                Column("Latest VaR", "latest_var", wording.figure),
                Column("Latest ES", "latest_es", wording.figure),
                STATUS,
            ),
        )
    if results.has("pairs"):
        yield Table(
            "Dependence of each pair",
            "Rank correlations of daily returns, strongest first.",
            results.read("pairs").sort_values("tau", key=abs, ascending=False, kind="stable"),
            (
                _PORTFOLIO,
                Column("Series", "a"),
                Column("And", "b"),
                Column("Days", "n", wording.whole),
                TAU,
                RHO,
                Column("Tau, latest 250 days", "latest_tau", wording.three_places),
            ),
            folded=True,
            most=_MAX_PAIRS,
        )


def _model_blocks(results: Results) -> Iterator[Block]:
    copulas = _applicable(results.read("copulas"))
    varying = copulas[copulas.family.str.startswith("tv_") & copulas.aic.notna()].drop_duplicates("portfolio")
    shown, left_out = charts.first_of(varying, "portfolios that come first by name", _MAX_PORTFOLIOS)
    if not shown.empty:
        yield Plot(
            "Time-varying tail dependence",
            "For portfolios of two assets: the chance that one has an extreme day given that the other "
            f"does, in the limit. Pale lines are daily; dark ones are {var_plots.SMOOTHING_DAYS}-day "
            f"means. The dashed line uses no model.{left_out}",
            lambda: var_plots.dependence_paths(results, list(shown.portfolio)),
        )
    yield Table(
        "Copulas on the whole sample",
        "Best first. Above two assets, only the Gaussian and t copulas apply.",
        copulas.assign(behind=copulas.aic - copulas.groupby("portfolio").aic.transform("min")),
        (
            _PORTFOLIO,
            Column("Copula", "family", wording.family),
            Column("Log-likelihood", "loglik", wording.one_place),
            Column("AIC", "aic", wording.one_place),
            Column("AIC above the best", "behind", wording.one_place),
            STATUS,
        ),
    )
    yield Table(
        "GARCH margins",
        "A p-value below 0.05 means that the residuals z still have memory (Ljung-Box, 5 lags), or do not "
        "follow the skewed t (KS).",
        results.read("margins"),
        (
            _PORTFOLIO,
            Column("Series", "series"),
            Column("Daily deviation", "std_dev", wording.fine_percent),
            Column("GARCH alpha", "alpha", wording.three_places),
            Column("GARCH beta", "beta", wording.three_places),
            Column("df", "df", wording.one_place),
            Column("Skew", "skew", wording.three_places),
            Column("p, z", "p_ljung_box_5", wording.p_value),
            Column("p, z²", "p_ljung_box_squared_5", wording.p_value),
            Column("p, KS", "p_ks", wording.p_value),
            STATUS,
            NOTE,
        ),
        folded=True,
    )


def blocks(results: Results) -> Iterator[Block]:
    scores, strictest = _scores(results), strictest_scores(results)
    if not strictest.empty:
        yield from _backtest_plots(results, strictest)
    yield Table(
        "Backtest",
        "A p-value below 0.05 rejects the number of violations (Kupiec), or that "
        "they come independently of the day before (Christoffersen). A flagged day has a warning, such "
        "as of a halt or an outlier; result_var_backtest gives each day's status.",
        _as_shown(results, scores[scores.regime == "all"]),
        (
            _PORTFOLIO,
            _ALPHA,
            _METHOD,
            *_SCORES,
            Column("Days flagged", "days_flagged", wording.whole),
            Column("Last warning", "last_warning", is_optional=True),
            STATUS,
        ),
    )
    yield Table(
        "Backtest by regime",
        "The same scores on each regime's days.",
        _as_shown(results, scores[scores.regime != "all"]),
        (_PORTFOLIO, Column("Regime", "regime"), _ALPHA, _METHOD, *_SCORES, STATUS),
        folded=True,
    )
    yield from _forecast_tables(results, strictest)
    yield from _history_tables(results)
    yield from _model_blocks(results)

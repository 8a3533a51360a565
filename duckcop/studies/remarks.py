"""What a study's stored results leave out or assume, which the tables alone do not show."""

from collections.abc import Iterator, Sequence

import duckdb

Connection = duckdb.DuckDBPyConnection

_MOST_NAMES = 5
_WITHOUT_BACKTEST = """
    SELECT portfolio || ' (' || (
        SELECT count(*) FROM (
            SELECT v.date FROM portfolios m JOIN market_values v USING (series)
            WHERE m.portfolio = p.portfolio
              AND _dc_in_period(v.date, _dc_setting('var_start_date'), _dc_setting('var_end_date'))
            GROUP BY v.date HAVING count(*) = p.members)) || ' shared days)'
    FROM (SELECT portfolio, count(*) AS members FROM portfolios GROUP BY 1) p
    ANTI JOIN result_var_backtest USING (portfolio)
"""
_LEVERAGED = """
    SELECT format('{} ({:g})', portfolio, sum(weight)) FROM portfolios
    GROUP BY portfolio HAVING abs(sum(weight) - 1) > 1e-3
"""
_WITHOUT_STOCK = """
    SELECT series FROM market_series c WHERE kind = 'cds'
    AND NOT EXISTS (FROM market_series s WHERE s.kind = 'stock' AND lower(s.entity) = lower(c.entity))
"""
_WITHOUT_TREASURY = """
    SELECT series FROM market_series c WHERE kind = 'corporate_yield'
    AND NOT EXISTS (FROM market_series t WHERE t.kind = 'treasury_yield' AND t.tenor_years = c.tenor_years)
"""
_RATE_WITHOUT_TENOR = """
    SELECT series FROM market_series
    WHERE tenor_years IS NULL AND _dc_setting('wrong_way_{role}') IS NULL
      AND series IN (SELECT {role}_series FROM result_wrong_way)
      AND (SELECT count(*) FROM market_series WHERE kind = '{kind}') > 1
"""

# For each study: a query for names, and the sentence that lists them.
_CHECKS = {
    "var": (
        (
            _WITHOUT_BACKTEST,
            "No backtest for {}: within the dates set, var_window_days leaves no day to forecast.",
        ),
        (_LEVERAGED, "The weights of {} do not add up to 1, and VaR and ES scale with them."),
    ),
    "cds_volatility": (
        (
            _WITHOUT_STOCK,
            "Left out, as no stock has the same entity: {}. Set it with duckcop series --entity.",
        ),
    ),
    "credit_spread": (
        (
            _WITHOUT_TREASURY,
            "Left out, as no Treasury yield has the same tenor: {}. Set it with duckcop series --tenor.",
        ),
    ),
    "wrong_way": (
        (
            "SELECT DISTINCT swap_series FROM result_wrong_way WHERE swap_series IS NOT NULL",
            "The swap rate is {}.",
        ),
        (
            "SELECT DISTINCT discount_series FROM result_wrong_way WHERE discount_series IS NOT NULL",
            "The discount rate is {}.",
        ),
        *(
            (
                _RATE_WITHOUT_TENOR.format(role=role, kind=kind),
                f"{{}} has no tenor, so its choice is arbitrary; the setting wrong_way_{role} picks another.",
            )
            for role, kind in (("swap", "swap_rate"), ("discount", "treasury_yield"))
        ),
    ),
}


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def remarks(con: Connection, study: str) -> Iterator[str]:
    """Sentences on a study that has run. They read today's data, so they hold only for current results."""
    for query, sentence in _CHECKS.get(study, ()):
        if names := sorted(name for (name,) in con.execute(query).fetchall()):
            yield sentence.format(_listed(names))

import datetime

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

RANDOM = np.random.default_rng(1).normal(size=(2, 900))
SERIES = {
    "random": RANDOM,
    "tied": RANDOM.round(),
    "rising": np.sort(RANDOM),
    "falling": -np.sort(RANDOM),
    "halted": RANDOM * (np.arange(900) // 300 != 1),
    "gaps": np.where(RANDOM > 1.5, np.nan, RANDOM),
}


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize(
    ("rolling", "plain"),
    [
        ("rolling_value_at_risk(t, a, {}, 0.07)", "value_at_risk(a, 0.07)"),
        ("rolling_expected_shortfall(t, a, {}, 0.5)", "expected_shortfall(a, 0.5)"),
        (
            "rolling_expected_shortfall(t, a, {}, method := 'fractional')",
            "expected_shortfall(a, 0.01, 'fractional')",
        ),
        ("rolling_kendall_tau(t, a, b, {})", "kendall_tau(a, b)"),
    ],
)
def test_gives_what_the_aggregate_gives_over_a_window(con, kind, rolling, plain):
    store(con, a=SERIES[kind][0], b=SERIES[kind][1])
    complete = "a + b" if "kendall" in plain else "a"
    for width in (2, 17, 250):
        found = one(con, f"SELECT {rolling.format(width)} FROM (FROM sample ORDER BY hash(t))")
        expected = con.sql(f"""
            SELECT t, {plain} OVER (ORDER BY t ROWS {width - 1} PRECEDING) FROM sample
            WHERE NOT isnan({complete}) ORDER BY t OFFSET {width - 1}""").fetchall()
        assert [(row["t"], row["value"]) for row in found] == expected != []


def test_value_at_risk_matches_pandas(con):
    store(con, a=RANDOM[0])
    found = pd.DataFrame(one(con, "SELECT rolling_value_at_risk(t, a, 250, confidence := 0.99) FROM sample"))
    assert list(found.value) == list(-pd.Series(RANDOM[0]).rolling(250).quantile(0.01, "lower")[249:])


@pytest.mark.parametrize("call", ["rolling_value_at_risk({}, i, 3)", "rolling_kendall_tau({}, i, i, 3)"])
def test_times_come_back_in_their_type_and_may_not_repeat(con, call):
    query = f"SELECT {call} FROM range(3) t(i)"
    assert one(con, query.format("DATE '2020-01-01' + i::INTEGER"))[0]["t"] == datetime.date(2020, 1, 3)
    assert one(con, query.format("nullif(i, 1)")) is None
    with pytest.raises(duckdb.Error, match=call.partition("(")[0] + ": two rows have the time '2020-01-01'"):
        one(con, query.format("DATE '2020-01-01'"))


@pytest.mark.parametrize(
    ("arguments", "message"), [("1", "width"), ("5, 0.99", "alpha is the tail probability")]
)
def test_refuses_bad_arguments_even_on_no_rows(con, arguments, message):
    with pytest.raises(duckdb.Error, match=f"rolling_value_at_risk: {message}"):
        one(con, f"SELECT rolling_value_at_risk(i, i, {arguments}) FROM range(0) t(i)")

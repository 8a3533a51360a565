import datetime
import functools

import duckdb
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import sp500

from benchmarks.support.samples import garch_returns
from duckcop.errors import plain_message
from tests.kernels.papers.copula_garch_var import arch_logliks
from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

RETURNS = garch_returns(1500, seed=1)[:, 0]


@functools.cache
def arch_fit(dist):
    return arch_model(100 * RETURNS, dist=dist).fit(disp="off", tol=1e-12)


@pytest.mark.parametrize("dist", arch_logliks.DISTRIBUTIONS)
def test_fit_and_standard_errors_match_arch(con, dist):
    store(con, r=100 * RETURNS)
    fit, expected = one(con, "SELECT garch_fit(t, r, ?) FROM sample", dist.upper()), arch_fit(dist)
    values = [fit[name] for name in ("mu", "omega", "alpha", "beta", "df", "skew")]
    assert (fit["status"], fit["n"]) == ("ok", 1500)
    np.testing.assert_allclose([x for x in values if x is not None], expected.params, rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(fit["std_errors"], expected.std_err, rtol=5e-3)
    assert (fit["loglik"], fit["aic"]) == pytest.approx((expected.loglikelihood, expected.aic), abs=1e-5)
    assert fit["next_sigma"] ** 2 == pytest.approx(expected.forecast().variance.iloc[-1, 0], rel=1e-4)


@pytest.mark.parametrize("dist", arch_logliks.DISTRIBUTIONS)
def test_filter_matches_arch(con, dist):
    store(con, r=100 * RETURNS)
    days, expected = pd.DataFrame(one(con, "SELECT garch_filter(t, r, ?) FROM sample", dist)), arch_fit(dist)
    assert list(days.t) == list(range(1500))
    np.testing.assert_allclose(days.sigma, expected.conditional_volatility, rtol=1e-4)
    np.testing.assert_allclose(days.z, expected.std_resid, atol=2e-4)
    shape = expected.params.to_numpy()[4:]
    np.testing.assert_allclose(days.u, expected.model.distribution.cdf(expected.std_resid, shape), atol=1e-4)


def test_is_never_below_arch_on_market_windows(con, shared):
    stored = pd.read_csv(arch_logliks.STORED)
    found = list(arch_logliks.windows(shared / "data" / "market"))
    assert [window[:2] for window in found] == list(zip(stored.file, stored.start, strict=True))
    store(con, r=np.concatenate([window[2] for window in found]))
    for dist in arch_logliks.DISTRIBUTIONS:
        query = "SELECT garch_fit(t, r, ?).loglik FROM sample GROUP BY t // 550 ORDER BY t // 550"
        ours = np.array(con.execute(query, [dist]).fetchall())[:, 0]
        assert (ours - stored[dist]).min() > -1e-3


@pytest.mark.parametrize("scale", [1, 100, 0.01, 1e-100])
def test_units_do_not_matter(con, scale):
    store(con, r=sp500.load()["Adj Close"].pct_change().dropna().to_numpy())
    base, fit = one(
        con, "SELECT [garch_fit(t, r, 'normal'), garch_fit(t, r * ?, 'normal')] FROM sample", scale
    )
    assert (fit["n"], round(fit["alpha"], 3), round(fit["beta"], 3)) == (5030, 0.102, 0.885)
    assert fit["omega"] / scale**2 == pytest.approx(1.75e-6, rel=0.02)
    assert fit["beta"] == pytest.approx(base["beta"], rel=1e-8)
    assert fit["loglik"] + 5030 * np.log(scale) == pytest.approx(base["loglik"], rel=1e-11)
    units = np.array([scale, scale**2, 1, 1])
    np.testing.assert_allclose(fit["std_errors"] / units, base["std_errors"], rtol=1e-6)


def test_row_order_and_threads_do_not_matter(con):
    store(con, r=RETURNS)
    query = "SELECT garch_fit(t, r), garch_filter(t, r) FROM {} GROUP BY t // 300 ORDER BY t // 300"
    con.execute("SET threads = 1")
    expected = con.execute(query.format("sample")).fetchall()
    con.execute("SET threads = 2; CREATE TABLE shuffled AS FROM sample ORDER BY hash(t)")
    assert con.execute(query.format("shuffled")).fetchall() == expected


@pytest.mark.parametrize(
    "time, first",
    [
        ("t::INTEGER", 0),
        ("DATE '2020-01-01' + t::INTEGER", datetime.date(2020, 1, 1)),
        ("TIMESTAMP '2020-01-01' + to_seconds(t)", datetime.datetime(2020, 1, 1)),
    ],
)
@pytest.mark.parametrize("kind", ["INTEGER", "DECIMAL(9, 2)", "FLOAT"])
def test_column_types_do_not_matter(con, time, first, kind):
    store(con, r=np.round(RETURNS[:200] * 1e4))
    query = f"SELECT garch_fit(t, r), garch_fit({time}, r::{kind}), garch_filter({time}, r)[1].t FROM sample"
    expected, fit, start = con.execute(query).fetchone()
    assert (fit, start) == (expected, first)


def test_incomplete_rows_are_dropped(con):
    store(con, r=RETURNS[:100])
    query = "SELECT {'fit': garch_fit(t, r), 'days': garch_filter(t, r)} FROM sample"
    expected = one(con, query)
    con.execute("INSERT INTO sample VALUES (NULL, 0.1), (5, NULL), (-1, 'NaN')")
    assert one(con, query) == expected


def test_bad_groups_do_not_stop_the_others(con):
    store(con, r=np.r_[RETURNS[:500], np.full(500, 0.1), np.tile([0, 0, 0, 0.01], 125), RETURNS[:19]])
    query = """SELECT garch_fit(t, r).status, len(garch_filter(t, r))
        FROM sample GROUP BY t // 500 ORDER BY t // 500"""
    ordinary, constant, stale, short = con.execute(query).fetchall()
    assert ordinary == ("ok", 500)
    assert constant == short == (None, None)
    assert stale[0].startswith("stale quotes")


def test_a_parameter_on_a_bound_has_no_standard_error(con):
    store(con, r=np.random.default_rng(0).uniform(-1, 1, 1500) * np.abs(RETURNS).cumsum())
    fit = one(con, "SELECT garch_fit(t, r, 't') FROM sample")
    assert fit["note"] == "alpha + beta = 1"
    assert (fit["df"], fit["std_errors"][4]) == (500, None)


@pytest.mark.parametrize(
    "call",
    [
        "garch_fit(t, r)",
        "garch_filter(t, r)",
        "dynamic_copula_fit(t, r, r, 'sjc')",
        "ljung_box_test(t, r, 1)",
        "ewma_var(t, r)",
        "christoffersen_test(t, r, 0.01)",
        "cir_fit(t, r)",
    ],
)
def test_a_repeated_time_is_named(con, call):
    rows = "(VALUES (DATE '2020-01-03', 1), (DATE '2020-01-02', 0), (DATE '2020-01-03', 0)) x(t, r)"
    with pytest.raises(duckdb.Error, match=call.split("(")[0] + ": two rows have the time '2020-01-03'"):
        con.execute(f"SELECT {call} FROM {rows}").fetchall()


def repeated_time_message(con, time):
    with pytest.raises(duckdb.Error) as raised:
        con.execute(f"SELECT ewma_var({time}, i) FROM range(2) t(i)").fetchall()
    return plain_message(raised.value)


@pytest.mark.parametrize(
    "time, shown",
    [
        ("2.5", "2.5"),
        ("1578009600000000", "1.5780096e+15"),
        ("DATE '1970-01-01'", "'1970-01-01'"),
        ("DATE '0001-01-01'", "'0001-01-01'"),
        ("DATE '9999-12-31'", "'9999-12-31'"),
        ("DATE '2000-02-29'", "'2000-02-29'"),
        ("DATE '1900-03-01'", "'1900-03-01'"),
        ("DATE '10000-01-01'", "2.534023008e+17"),
        ("TIMESTAMP '1969-12-31 23:59:59.000250'", "'1969-12-31 23:59:59.000250'"),
        ("TIMESTAMPTZ '2024-06-01 02:00:00+02'", "'2024-06-01 00:00:00+00'"),
    ],
)
def test_a_repeated_time_is_shown_in_its_own_kind(con, time, shown):
    message = repeated_time_message(con, time)
    assert message == f"ewma_var: two rows have the time {shown}; each needs its own"


@pytest.mark.parametrize("seconds", np.random.default_rng(1).integers(-(2**33), 2**33, 12).tolist())
def test_a_repeated_timestamp_is_shown_as_python_shows_it(con, seconds):
    time = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
    assert f"'{time}'" in repeated_time_message(con, f"TIMESTAMP '{time}'")


@pytest.mark.parametrize(
    "call, message",
    [
        ("garch_fit(t, r, 'ged')", "garch_fit: .*skewt.*ged"),
        ("garch_fit(t, r, first_variance := 'last')", "garch_fit: first_variance .*sample.*last"),
    ],
)
def test_refuses_bad_arguments(con, call, message):
    store(con, r=RETURNS[:50])
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT {call} FROM sample").fetchall()


@pytest.mark.parametrize(
    "time",
    [
        "make_timestamp_ns(1600000000000000000 + 200 * i)",
        "make_timestamp_ns(-1600000000000000000 + i)",
        "(make_timestamp_ns(1600000000000000000 + 70 * i) || '+00')::TIMESTAMPTZ_NS",
        "9007199254740992 + i",
        "9223372036854775000 + i",
        "18446744073709551000::UBIGINT + i::UBIGINT",
        "1000000000000000000000000 + i",
        "1600000000.000000000 + i * 0.000000001",
    ],
)
@pytest.mark.parametrize("call", ["ewma_var({}, u - 0.5)", "[d.z for d in garch_filter({}, u - 0.5)]"])
def test_times_keep_the_digits_that_a_double_lacks(con, call, time):
    query = f"SELECT {call} FROM (FROM copula_sample(copula('independence'), 30) ORDER BY v)"
    assert one(con, query.format(time)) == one(con, query.format("i")) is not None


def test_a_repeated_time_is_named_to_the_nanosecond(con):
    with pytest.raises(duckdb.Error, match="the time '2020-01-01 00:00:00.000000700';"):
        one(con, "SELECT ewma_var('2020-01-01 00:00:00.0000007'::TIMESTAMP_NS, i) FROM range(2) t(i)")

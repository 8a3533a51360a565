import itertools

import duckdb
import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as pv
from scipy import stats

from benchmarks.support.peer_vines import F, random_vine
from tests.kernels.dependence.vines.support import (
    USUAL,
    as_peer,
    fit,
    gaussian_chain,
    given,
    rows_of,
    store,
    use,
)
from tests.support import ROOT, one

EVERY = [*USUAL, F.bb1, F.bb6, F.bb7, F.bb8, F.tawn]


def ranks(rows):
    return np.asfortranarray(stats.rankdata(rows, axis=0) / (len(rows) + 1))


def select(rows, families=USUAL, criterion="aic", **options):
    controls = pv.FitControlsVinecop(family_set=families, selection_criterion=criterion, **options)
    return pv.Vinecop.from_data(ranks(rows), controls=controls)


def assert_exchanged_and_no_worse(con, rows, options="", **peer_options):
    ours, theirs = fit(con, rows, options), select(rows, **peer_options)
    assert ours["status"] == "ok"
    assert as_peer(con).loglik(ranks(rows)) == pytest.approx(ours["loglik"], rel=1e-8)
    assert ours["aic"] <= theirs.aic() + 0.002 * abs(theirs.aic())
    use(con, theirs)
    store(con, ranks(rows))
    assert one(con, "SELECT sum(vine_logpdf(the_vine(), xs)) FROM sample") == pytest.approx(
        theirs.loglik(), rel=1e-8
    )


def test_real_indices_against_pyvinecopulib(con):
    prices = pd.read_csv(ROOT / "data/real/values_daily.csv")[["SP500", "NASDAQ", "VIX", "WTI"]].dropna()
    assert_exchanged_and_no_worse(con, np.log(prices).diff().tail(600).to_numpy())


def test_real_stocks_against_pyvinecopulib(con, shared):
    prices = pd.read_csv(shared / "data/market/stocks_daily_2004_2012.csv", index_col="date")
    assert_exchanged_and_no_worse(con, np.log(prices).diff().tail(500).to_numpy()[:, 4:])


def test_all_families_and_truncation_against_pyvinecopulib(con):
    rows = random_vine(5, 0).sample(500, seeds=[1])
    assert_exchanged_and_no_worse(con, rows, "['all'], trees := 2", families=EVERY, trunc_lvl=2)


@pytest.mark.parametrize(("ours", "theirs"), [("bic", "bic"), ("mbicv", "mbicv")])
def test_other_criteria_choose_as_pyvinecopulib_does(con, ours, theirs):
    rows = random_vine(6, 1, 2).sample(300, seeds=[1])
    fit(con, rows, f"['independence', 'gaussian', 'clayton'], '{ours}'")
    peer = select(rows, [F.indep, F.gaussian, F.clayton], theirs, preselect_families=False)
    assert as_peer(con).npars == peer.npars
    assert as_peer(con).loglik(ranks(rows)) == pytest.approx(peer.loglik(), abs=0.01)


def test_a_chain_is_recovered(con):
    fit(con, gaussian_chain(0.8, -0.7, 0.6).sample(3000, seeds=[1]), "criterion := 'bic'")
    query = """SELECT least(a, b), greatest(a, b), copula.params[1] FROM vine_edges(the_vine())
               WHERE copula.family <> 'independence' ORDER BY 1"""
    assert np.array(con.sql(query).fetchall()) == pytest.approx(
        np.array([[1, 2, 0.8], [2, 3, -0.7], [3, 4, 0.6]]), abs=0.03
    )


@pytest.mark.parametrize("trees", [1, 2, 5])
def test_any_given_set_can_be_fixed(con, trees):
    rows = random_vine(6, 3).sample(100, seeds=[1])
    for variables in itertools.islice(itertools.combinations(range(1, 7), 3), 0, None, 4):
        fit(con, rows, f"['frank'], trees := {trees}, given := {list(variables)}")
        us = rows_of(con, f"vine_sample(the_vine(), 3, {given(dict.fromkeys(variables, 0.2))})")
        assert np.all(us[:, np.array(variables) - 1] == 0.2)


def test_independent_flags_give_independence(con):
    i = np.arange(1000)
    result = fit(con, np.column_stack([i % 10 == 0, i // 10 % 10 == 0, i // 100 == 0]))
    assert (set(result["vine"]["families"]), result["loglik"]) == (
        {"independence"},
        pytest.approx(0, abs=1e-9),
    )


def test_ties_stay_intervals_through_the_trees_as_in_pyvinecopulib(con):
    us = random_vine(4, 2).sample(600, seeds=[1])
    rows = np.column_stack([np.floor(4 * us[:, 0]), us[:, 1], us[:, 2] > 0.6, us[:, 3]])
    result = fit(con, rows, "['gaussian', 'clayton', 'frank']")
    peer = as_peer(con)
    peer.var_types = ["d", "c", "d", "c"]
    high, low = ranks(rows), ranks(rows)
    high[:, ::2] = stats.rankdata(rows[:, ::2], "max", axis=0) / 600
    low[:, ::2] = (stats.rankdata(rows[:, ::2], "min", axis=0) - 1) / 600
    assert result["loglik"] == pytest.approx(peer.loglik(np.asfortranarray(np.hstack([high, low]))), abs=0.01)


def test_parameters_stay_where_vinecopulib_can_read_them(con):
    rows = rows_of(con, "mvcopula_sample(mvcopula('t', [[1, 0.999], [0.999, 1]], 1), 500)")
    assert fit(con, rows, "['t']")["vine"]["params"][0][1] == pytest.approx(2)
    assert as_peer(con).npars == 2
    weak = fit(con, rows, "['frank']")
    assert (weak["vine"]["params"][0][0], weak["status"][:10]) == (35, "on a bound")


def test_order_threads_and_incomplete_rows_change_nothing(con):
    rows = random_vine(5, 2).sample(200, seeds=[1]).round(2)
    con.execute("SET threads = 1")
    first = fit(con, rows)
    con.execute("SET threads = 2")
    assert fit(con, np.vstack([rows[::-1], [0, np.nan, 0, 0, 0]])) == first


def test_bad_groups_do_not_stop_good_ones(con):
    good = random_vine(3, 2).sample(50, seeds=[1])
    infinite = np.where(good == good.max(), np.inf, good)
    store(con, np.vstack([good, good[:, [0, 1, 1]], good * [1, 1, 0], infinite, good[:2]]))
    fits = [
        row[0]
        for row in con.sql("SELECT vine_fit(xs) FROM sample GROUP BY i // 50 ORDER BY i // 50").fetchall()
    ]
    assert [result and result["status"][:10] for result in fits] == [
        "ok",
        "perfect de",
        "failed: a ",
        "a value is",
        None,
    ]
    assert fits[3]["vine"] == fits[0]["vine"]
    assert one(con, "SELECT vine_fit(xs) FROM sample WHERE i < 0") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("xs[:1]", "2 to 2,000 variables, not 1"),
        ("range(201)", "20100 edges, but the limit is 20,000; truncate"),
        ("xs, []", "families is empty"),
        ("xs, ['tll']", "families must be among"),
        ("xs, ['mixture']", "no density"),
        ("xs, criterion := 'l2'", "aic, bic, mbicv"),
        ("xs, trees := -1", "trees must be"),
        ("xs, given := [0]", "counted from 1; got 0"),
    ],
)
def test_wrong_arguments(con, arguments, message):
    store(con, np.eye(3))
    with pytest.raises(duckdb.Error, match=f"vine_fit: .*{message}"):
        con.execute(f"SELECT vine_fit({arguments}) FROM sample")

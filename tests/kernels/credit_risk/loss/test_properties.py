import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from tests.support import one

FLAT = "(SELECT discount_curve(DATE '2024-05-15', [1], [0.05]) AS d)"
PAIR = "mvcopula('t', [[1, 0.5], [0.5, 1]], 4)"


def add_names(con, count, whole, seed=1):
    random = np.random.default_rng(seed)
    losses = random.lognormal(0, 1, count)
    names = pd.DataFrame(
        {
            "name": range(count),
            "pd": np.r_[0, 1, 0.9, 10 ** random.uniform(-4, -0.7, count - 3)],
            "loss": 0.45 * np.round(2 * losses) if whole else 1e6 * losses,
            "rho": random.uniform(0, 0.6, count),
        }
    )
    con.from_df(names).create("names")
    return names


@pytest.mark.parametrize(
    ("count", "whole", "model"),
    [
        (40, True, "df := NULL"),
        (40, True, "df := 1"),
        (30, True, "df := 3, kind := 'double_t'"),
        (25, False, "df := 5, unit := 1e5"),
        (600, False, "df := NULL"),
    ],
)
def test_mass_mean_contributions_and_tranches(con, count, whole, model):
    names = add_names(con, count, whole)
    query = f"""SELECT loss_distribution(pd, loss, rho, {model}),
                       loss_contributions(name, pd, loss, rho, 0.003, {model}) FROM names"""
    d, parts = con.execute(query).fetchone()
    p, mean, parts = np.array(d["probabilities"]), names.pd @ names.loss, pd.DataFrame(parts)
    assert (d["status"], d["exact"], d["n"]) == ("ok", whole, count)
    assert p.min() >= 0 and p.sum() == approx(1, abs=1e-12)
    assert d["unit"] * np.arange(len(p)) @ p == approx(mean, rel=1e-9)
    var, es = con.execute("SELECT loss_var($1, 0.003), loss_es($1, 0.003)", [d]).fetchone()
    assert (parts.var_contribution.sum(), parts.es_contribution.sum()) == approx((var, es), rel=1e-11)
    assert parts.es_contribution[0] == 0
    assert parts.es_contribution[1] == approx(names.loss[1], rel=1e-9 if whole else 0.01)
    ends = [0, mean / 3, mean, var, len(p) * d["unit"]]
    layers = zip(ends, ends[1:], strict=False)
    assert sum((b - a) * one(con, "SELECT tranche_loss(?, ?, ?)", d, a, b) for a, b in layers) == approx(mean)


def test_row_order_and_threads_change_no_digit(con):
    add_names(con, 150, False)
    query = """SELECT [loss_distribution(pd, loss, rho)::VARCHAR,
                       loss_contributions(name, pd, loss, rho, 0.01)::VARCHAR]
               FROM (FROM names ORDER BY hash(name, ?))"""
    first = one(con, query, 1)
    con.execute("SET threads = 1")
    assert one(con, query, 2) == first


def test_a_split_grid_is_close_to_the_exact_one(con):
    query = """SELECT loss_es(loss_distribution(0.01, 1 + i * 7919 % 1000, 0.2, unit := ?), 0.001)
               FROM range(200) t(i)"""
    assert one(con, query, None) == approx(one(con, query, 1), rel=2e-5)


def test_independent_names_are_binomial_and_many_approach_vasicek(con):
    d = one(con, "SELECT loss_distribution(0.3, 2.5, 0) FROM range(200)")
    assert d["unit"] == 2.5
    assert d["probabilities"] == approx(stats.binom.pmf(range(201), 200, 0.3), abs=1e-14)
    query = "SELECT loss_var(loss_distribution(0.02, 1, 0.2), 0.001) / 4000 FROM range(4000)"
    assert one(con, query) == approx(one(con, "SELECT vasicek_quantile(0.02, 0.2, 0.001)"), rel=3e-3)


def test_an_atom_at_the_level(con):
    query = "SELECT [loss_var(d, $1), loss_es(d, $1)] FROM (SELECT loss_distribution(0.01, 7, 0.3) AS d)"
    assert one(con, query, 0.01) == approx([0, 7])
    assert one(con, query, 0.02) == approx([0, 3.5])
    assert one(con, query, 0.009) == approx([7, 7])


@pytest.mark.parametrize("df", [None, 4])
def test_simulated_defaults_agree_with_the_exact_distribution(con, df):
    pds, rhos, losses, n = [0.02, 0.05, 0.1, 0.2], np.array([0.5, 0.3, 0.2, 0.4]), [1, 2, 4, 8], 100_000
    matrix = np.sqrt(np.outer(rhos, rhos)) + np.diag(1 - rhos)
    query = (
        "SELECT loss_distribution(pd, loss, rho, ?) FROM (SELECT unnest(?) pd, unnest(?) loss, unnest(?) rho)"
    )
    exact = np.array(one(con, query, df, pds, losses, list(rhos))["probabilities"])
    query = """SELECT list(loss) FROM (SELECT coalesce(sum(name), 0) AS loss
               FROM default_scenarios(mvcopula(?, ?, ?), ?, ?, names := ?) GROUP BY scenario)"""
    counts = np.bincount(one(con, query, "t" if df else "gaussian", matrix.tolist(), df, pds, n, losses))
    assert stats.chisquare(counts, n * exact).pvalue > 0.001


def test_defaults_cluster_under_a_vine(con):
    query = "SELECT vine_fit([u, v], ['clayton']).vine FROM copula_sample(copula('clayton', 2), 2000)"
    vine, n = one(con, query), 40_000
    (theta,) = one(con, "SELECT copula.params FROM vine_edges(?)", vine)
    query = """SELECT list(k) FROM (
        SELECT count(name) AS k FROM default_scenarios(?, [0.1, 0.2], ?) GROUP BY scenario)"""
    both = (0.1**-theta + 0.2**-theta - 1) ** (-1 / theta)
    expected = n * np.array([0.7 + both, 0.3 - 2 * both, both])
    assert stats.chisquare(np.bincount(one(con, query, vine, n)), expected).pvalue > 0.001


def test_scenarios_name_their_defaults(con):
    assert con.execute(f"FROM default_scenarios({PAIR}, [0, 1], 2)").fetchall() == [(1, 2), (2, 2)]
    assert con.execute(f"FROM default_scenarios({PAIR}, [0, 0], 1)").fetchall() == [(1, None)]
    assert con.execute(f"FROM default_scenarios({PAIR}, [1, 0], 1, names := ['a', 'b'])").fetchall() == [
        (1, "a")
    ]
    query = f"""SELECT count(name) FROM (VALUES ([1, 1], 2), ([0, 1], 3)) a(pds, n),
                default_scenarios({PAIR}, a.pds, n)"""
    assert one(con, query) == 7


def test_missing_names_are_reported(con):
    rows = "(VALUES ('a', 0.1), ('b', NULL)) t(name, pd)"
    d = one(con, f"SELECT loss_distribution(pd, 1, 0.2) FROM {rows}")
    assert (d["n"], d["status"]) == (1, "names with a NULL pd, loss or rho are left out")
    parts = one(con, f"SELECT loss_contributions(name, pd, 1, 0.2, 0.01) FROM {rows}")
    assert [part["es_contribution"] for part in parts] == [approx(1), None]
    assert one(con, "SELECT loss_distribution(0.1, 1, 0.2).status FROM range(0)") == "no names"
    assert one(con, "SELECT loss_var(loss_distribution(0.1, 1, 0.2), 0.01) FROM range(0)") is None
    assert one(con, "SELECT loss_es(loss_distribution(0.1, 0, 0.2), 0.01)") == 0
    for curve, words in [
        ("hazard_curve(d, [5], [0.01 - i])", "missing"),
        ("flat_hazard_curve(d, nullif(i, 0))", "missing"),
        ("flat_hazard_curve(d, 0.01, i / 2)", "one recovery"),
    ]:
        price = one(con, f"SELECT basket_spread({curve}, 0.3, d, 5) FROM {FLAT}, range(2) t(i)")
        assert price["spread"] is None and words in price["status"]


def test_floors_and_classes_of_risk_weights(con):
    def weight(arguments):
        return one(con, f"SELECT irb_risk_weight({arguments})")

    assert weight("1e-7, 0.45, pd_floor := 0.0003, scaling := 1.06") == approx(1.06 * weight("0.0003, 0.45"))
    assert weight("0.01, 0.45, 30") == weight("0.01, 0.45, 5") > weight("0.01, 0.45, 1")
    assert weight("0.01, 0.45, class := 'financial'") == approx(1.1795, abs=1e-4)
    assert weight("0, 0.45") == weight("1, 0.45") == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("loss_distribution(2, 1, 0.2)", "pass 2% as 0.02"),
        ("loss_distribution(0.1, -1, 0.2)", "net its hedges"),
        ("loss_distribution(0.1, 1, 1)", "asset correlation"),
        ("loss_distribution(0.1, 1e9, 0.2, unit := 1)", "unit is too small"),
        ("loss_distribution(0.1, 1, 0.2, kind := 'double_t')", "df above 2"),
        ("loss_var(loss_distribution(0.1, 1, 0.2), 0.999)", "tail probability"),
        ("loss_contributions(1, 0.1, 1, 0.2, 0.99)", "tail probability"),
        ("vasicek_es(0.1, 0.2, 0.99)", "tail probability"),
        ("tranche_loss(loss_distribution(0.1, 1, 0.2), 3, 3)", "above attach"),
        ("tranche_spread(flat_hazard_curve(d, 0.01), 1, 0.3, d, 0, 0, 1)", "maturity"),
        ("irb_risk_weight(0.01, 45)", "lgd"),
        ("irb_risk_weight(3e-6, 0.45)", "set pd_floor"),
    ],
)
def test_mistakes(con, call, words):
    with pytest.raises(duckdb.Error, match=f"{call.partition('(')[0]}: .*{words}"):
        one(con, f"SELECT {call} FROM {FLAT}")


@pytest.mark.parametrize(
    ("pds", "words"), [("[0.1]", "2 dimensions"), ("[0.1, 5]", "got 5"), ("[0.1, NULL]", "NULL")]
)
def test_mistaken_scenarios(con, pds, words):
    with pytest.raises(duckdb.Error, match=f"default_scenarios: .*{words}"):
        con.execute(f"FROM default_scenarios({PAIR}, {pds}, 5)").fetchall()

import duckdb
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse, stats
from scipy.stats import qmc

from duckcop.kernels.numerics import sobol
from tests.support import one

D = "discount_curve(DATE '2024-05-15', [1, 2, 5, 10, 30], [0.02, 0.023, 0.028, 0.032, 0.034])"
MARKET = f"(SELECT d, flat_hazard_curve(d, 0.03) AS h FROM (SELECT {D} AS d))"
PAYER, RECEIVER = "swap('payer', 1, 0.032, 0, 10)", "swap('receiver', 1, 0.032, 0, 10)"
MIXED = [
    "swap('payer', 1, 0.03, -1.3, 8.7, 1, 0.25, 0.018)",
    "swap('receiver', 2, 0.029, 0.1, 5.1)",
    "swap('receiver', 0.5, 0.036, 2.2, 8)",
    "swap('payer', 0.7, 0.02, 0, 3)",
]
TIMES = [0.6, 1.45, 2.8, 4.05, 5.9, 7.3]


def listed(swaps):
    return f"[{', '.join(swaps)}]"


def cva(con, swaps, *terms, function="netting_set_cva", times=TIMES):
    arguments = ", ".join([listed(swaps), "d, h, 0.03, 0.01", f"times := {times or 'NULL'}", *terms])
    return one(con, f"SELECT {function}({arguments}) FROM {MARKET}")


def rows(con, function, swaps, *terms, times=TIMES):
    arguments = ", ".join([listed(swaps), D, "0.03, 0.01", f"times := {times or 'NULL'}", *terms])
    return con.sql(f"FROM {function}({arguments})").df()


def test_sobol_points_are_scipys():
    points, out = qmc.Sobol(sobol.DIMENSIONS, scramble=False).random(1024), np.empty(524)
    for dimension in range(sobol.DIMENSIONS):
        sobol.fill_sobol(np.zeros(sobol.KEYS * sobol.DIMENSIONS, np.int64), dimension, 500, out)
        assert out == approx(points[500:, dimension], abs=1e-9)


def test_discounted_values_are_those_of_the_payments_to_come(con):
    """On the curve alone: 1 paid yearly at 3%, against a quarterly rate whose running fixing is 1.8%."""
    curve = one(con, f"SELECT {D}")

    def bond(time):
        return one(con, "SELECT discount_factor(?, ?)", curve, time)

    times = [0, 0.1, 0.2, 0.3, 2.8, 8.6]
    profile = rows(con, "exposure_profile", MIXED[:1], times=times)
    paths = rows(con, "exposure_paths", MIXED[:1], "paths := 16384", times=times)
    for time, row in zip(times, profile.itertuples(), strict=True):
        fixed = sum(0.03 * bond(due) for due in np.arange(0.7, 9) if due > time)
        reset = 0.2 + 0.25 * np.floor((time - 0.2) / 0.25)
        expected = (bond(0.2) * (1 + 0.018 / 4) if time < 0.2 else bond(reset)) - bond(8.7) - fixed
        assert row.discounted_ee - row.discounted_ene == approx(expected, abs=1e-11)
        at = paths[paths.time == time]
        assert at.discount_factor.mean() == approx(bond(time), rel=4e-4)
        assert (at.discount_factor * at.value).mean() == approx(expected, abs=3e-5)


def test_offsetting_swaps_have_no_exposure(con):
    profile = rows(con, "exposure_profile", [PAYER, RECEIVER], times=None)
    assert len(profile) == 121
    assert (profile[["discounted_ee", "discounted_ene", "pfe"]] == 0).all(axis=None)
    assert cva(con, [PAYER, RECEIVER], "c := copula('clayton', 2)", "by_swap := true")["cva"] == 0


def test_netting_never_raises_cva(con):
    random = np.random.default_rng(1)
    for _ in range(4):
        swaps = [
            f"swap('{side}', {size}, {0.02 + 0.02 * strike}, {4 * start - 2}, {3 + 7 * end})"
            for side, (size, strike, start, end) in zip(
                ["payer", "receiver", "payer"], random.random((3, 4)), strict=True
            )
        ]
        assert 0 < cva(con, swaps)["cva"] <= sum(cva(con, [swap])["cva"] for swap in swaps)


@pytest.mark.parametrize("copula", ["'independence'", "'gaussian', 0", "'frank', 1e-12"])
def test_no_dependence_gives_the_independent_cva(con, copula):
    for swaps, times in [(MIXED, TIMES), ([PAYER], TIMES), ([PAYER], [1, 2, 3])]:
        price = cva(con, swaps, f"c := copula({copula})", times=times)
        assert price["cva"] == approx(cva(con, swaps, times=times)["cva"], rel=1e-9)
        assert price["cva_independent"] == approx(price["cva"], rel=1e-9)


@pytest.mark.parametrize(
    "copula",
    ["'t', 0.4, 4", "'clayton', 2, rotation := 90", "'gumbel', 2, rotation := 180", "'mixture', 0.5"],
)
def test_paths_agree_with_the_exact_wrong_way_price(con, copula):
    terms = f"c := copula({copula})", "barrier := 0.005", "threshold := 0.1", "margin_period := 0"
    exact = cva(con, [RECEIVER], *terms, times=[1, 2, 4, 7])
    drawn = cva(con, [RECEIVER], *terms, "method := 'paths'", times=[1, 2, 4, 7])
    assert exact["std_error"] == 0 < drawn["std_error"] < 0.01 * exact["cva"]
    assert drawn["cva"] == approx(exact["cva"], abs=4 * drawn["std_error"])


@pytest.mark.parametrize("times", [TIMES, [1, 2, 4]])
def test_ranking_by_the_rate_reflects_the_copula_for_a_payer(con, times):
    for swap, rotation in [(RECEIVER, 0), (PAYER, 90)]:
        by_rate = cva(con, [swap], "c := copula('clayton', 1)", "ranked_by := 'rate'", times=times)
        by_value = cva(con, [swap], f"c := copula('clayton', 1, rotation := {rotation})", times=times)
        assert by_rate["cva"] == approx(by_value["cva"], rel=5e-3 if by_rate["std_error"] else 1e-9)


def test_a_value_that_turns_has_exact_exposure(con):
    """Its slope is hedged, so it gains when rates move either way."""
    swaps = ["swap('receiver', 1, 0.034, 0, 30)", "swap('payer', 5.1, 0.03, 0, 6)"]
    exact = rows(con, "exposure_profile", swaps, times=[3]).iloc[0]
    paths = rows(con, "exposure_paths", swaps, "paths := 65536", times=[3])
    assert stats.spearmanr(paths.value, paths.discount_factor).statistic == approx(0, abs=0.7)
    assert exact.std_error == 0
    assert exact.discounted_ee == approx((paths.discount_factor * paths.value.clip(0)).mean(), rel=5e-4)
    assert exact.pfe == approx(paths.value.quantile(0.975), rel=2e-3)


@pytest.mark.parametrize("copula", ["NULL", "copula('gaussian', 0.5)"])
def test_standard_errors_cover_as_they_claim(con, copula):
    times = TIMES if copula == "NULL" else [1, 2, 4, 7]
    exact = cva(con, [PAYER], f"c := {copula}", times=times)["cva"]
    call = f"""netting_set_cva([{PAYER}], d, h, 0.03, 0.01, {copula}, {times}, paths := 2048, seed := seed,
                               method := 'paths')"""
    prices = con.sql(f"SELECT unnest({call}) FROM {MARKET}, range(300) t(seed)").df()
    covered = abs(prices.cva - exact) < stats.t.ppf(0.975, 15) * prices.std_error
    assert covered.mean() > 0.91
    assert 0.6 < prices.cva.std() / prices.std_error.mean() < 1.2


def test_contributions_add_up_and_are_marginal(con):
    for terms in [
        ("c := copula('t', 0.3, 5)",),
        ("threshold := 0.01", "own_threshold := 0", "barrier := 0.001"),
    ]:
        price = cva(con, MIXED, "by_swap := true", *terms)
        assert sum(price["contributions"]) == approx(price["cva"], rel=1e-12)
        backwards = cva(con, MIXED[::-1], "by_swap := true", *terms)
        assert backwards == price | {"contributions": price["contributions"][::-1]}
    price = cva(con, MIXED, "by_swap := true")
    larger = cva(con, [MIXED[0], MIXED[1].replace("2,", "2.0002,", 1), *MIXED[2:]])
    assert (larger["cva"] - price["cva"]) * 1e4 == approx(price["contributions"][1], rel=2e-3)


def test_collateral_is_shared_in_proportion(con):
    swaps = [PAYER, PAYER.replace("1,", "3,", 1)]
    price = cva(con, swaps, "by_swap := true", "threshold := 0.02", "own_threshold := 0")
    assert price["contributions"] == approx([price["cva"] / 4, 3 * price["cva"] / 4])
    assert 0 < cva(con, swaps, "threshold := 0")["cva"] < price["cva"] < cva(con, swaps)["cva"]


def test_incremental_cva(con):
    query = f"SELECT incremental_cva(?, [{MIXED[3]}], d, h, 0.03, 0.01, times := {TIMES}) FROM {MARKET}"
    change = one(con, query, one(con, f"SELECT {listed(MIXED[:3])}"))
    before, after = cva(con, MIXED[:3]), cva(con, MIXED)
    assert change["cva_after"] == after["cva"]
    assert change["incremental_cva"] == approx(after["cva"] - before["cva"], abs=5 * before["std_error"])
    assert 0 < change["std_error"] < after["std_error"]
    assert one(con, query, None)["incremental_cva"] == approx(cva(con, MIXED[3:])["cva"])


def test_dva_is_the_counterpartys_cva(con):
    ours = cva(con, [PAYER], "own_hazard := h", "own_c := copula('frank', 3)", "own_threshold := 0.02")
    assert ours["dva"] == cva(con, [RECEIVER], "c := copula('frank', 3)", "threshold := 0.02")["cva"]
    profile = rows(con, "exposure_profile", MIXED, "own_threshold := 0.02")
    chances = -np.diff(np.exp(-0.03 * np.array([0, *TIMES])))
    dva = cva(con, MIXED, "own_hazard := h", "own_threshold := 0.02")["dva"]
    assert dva == approx(0.6 * chances @ profile.discounted_ene)


def test_the_default_dates_are_fine_enough(con):
    for swap, end in [(MIXED[0], 8.7), ("swap('receiver', 1, 0.03, 0, 0.5)", 0.5)]:
        fine = cva(con, [swap], times=np.linspace(0, end, 1001)[1:].tolist())
        assert cva(con, [swap], times=None)["cva"] == approx(fine["cva"], rel=3e-3)


def linear_programme(losses, chances, sign):
    paths, columns = losses.shape
    by_path = sparse.kron(sparse.eye(paths), np.ones((1, columns)))
    by_column = sparse.kron(np.ones((1, paths)), sparse.eye(columns))
    solved = optimize.linprog(-sign * losses.ravel(), by_path, np.ones(paths), by_column, paths * chances)
    return -sign * solved.fun / paths


@pytest.mark.parametrize("defaulted", [0.1, 0.8, 1])
def test_bounds_agree_with_a_linear_programme(con, defaulted):
    random = np.random.default_rng(2)
    for shift in (0, 4):
        losses = np.maximum(shift + np.cumsum(random.normal(size=(150, 12)), axis=1), 0).round(1 + shift)
        chances = defaulted * random.dirichlet(np.ones(12))
        bounds = one(con, "SELECT coupling_bounds(?, ?, 0.5)", losses.tolist(), chances.tolist())
        assert bounds["worst_case"] == approx(linear_programme(losses, chances, 1), rel=1e-9)
        assert bounds["best_case"] == approx(linear_programme(losses, chances, -1), abs=1e-9)
        assert bounds["independent"] < bounds["tempered"] < bounds["worst_case"]


def test_the_worst_case_bounds_every_coupling_of_the_same_paths(con):
    bounds = cva(con, MIXED, "paths := 256", "threshold := 0.02", function="cva_bounds")
    paths = rows(con, "exposure_paths", MIXED, "paths := 256", "threshold := 0.02")
    paths["loss"] = 0.6 * paths.discount_factor * paths.net.clip(0)
    losses = paths.pivot(index="path", columns="time", values="loss").to_numpy()
    defaulted = 1 - np.exp(-0.03 * np.array([0, *TIMES]))
    assert bounds["worst_case"] == approx(linear_programme(losses, np.diff(defaulted), 1), rel=1e-6)
    assert bounds["independent"] == approx(losses.mean(axis=0) @ np.diff(defaulted))
    u, v = np.meshgrid(np.linspace(0, 1, 257), defaulted, indexing="ij")
    clayton = np.where(u * v > 0, u * v / np.maximum(u + v - u * v, 1e-300), 0)
    for joint in (np.minimum(u, v), np.maximum(u + v - 1, 0), clayton):
        for key in (losses.mean(axis=1), *losses.T):
            coupled = (np.diff(np.diff(joint, axis=0), axis=1) * losses[np.argsort(-key)]).sum()
            assert bounds["best_case"] - 1e-15 <= coupled <= bounds["worst_case"]


def test_threads_change_no_digit(con):
    first = cva(con, MIXED, "by_swap := true", "c := copula('joe', 2)")
    con.execute("SET threads = 1")
    assert cva(con, MIXED, "by_swap := true", "c := copula('joe', 2)") == first


def test_a_bad_netting_set_gets_a_status_and_the_others_go_on(con):
    matured = "swap('payer', 1, 0.03, -5, -0.1)"
    cases = {
        f"[{PAYER}], h, 0.01": ("ok", True),
        f"[{PAYER}], h, 0.4": ("sigma is above 0.05, so it looks lognormal", None),
        f"[{PAYER}, {matured}], h, 0.01": ("matured swaps are left out", True),
        f"[{matured}], h, 0.01": ("every swap has matured", False),
        f"[{PAYER}], NULL, 0.01": ("the counterparty has no curve", None),
        f"[{PAYER}], hazard_curve(d, [5], [-0.01]), 0.01": ("the counterparty has no curve", None),
        f"[{PAYER}, swap('payer', NULL, 0.03, 0, 1)], h, 0.01": ("a swap or one of its terms is NULL", None),
        "[], h, 0.01": ("no swaps", None),
        f"[{PAYER}], h, 0": ("ok", True),
    }
    sets = ", ".join(f"({k}, {case})" for k, case in enumerate(cases))
    con.execute(f"CREATE TABLE sets AS FROM {MARKET}, (VALUES {sets}) t(k, swaps, curve, sigma)")
    for function, field in [("netting_set_cva", "cva"), ("cva_bounds", "worst_case")]:
        query = (
            f"SELECT list({function}(swaps, d, curve, 0.03, sigma, times := [1, 2.2]) ORDER BY k) FROM sets"
        )
        for price, (start, is_positive) in zip(one(con, query), cases.values(), strict=True):
            assert price["status"].startswith(start)
            assert (None if price[field] is None else price[field] > 0) == is_positive
    query = "SELECT list(p.status) FROM sets s, exposure_profile(s.swaps, s.d, 0.03, s.sigma) p WHERE k = 1"
    assert ["lognormal" in status for status in one(con, query)] == [True]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("swap('buyer', 1, 0.03, 0, 5)", "payer, receiver"),
        ("swap('payer', -1, 0.03, 0, 5)", "the side gives the sign"),
        ("swap('payer', 1, 3.2, 0, 5)", "pass 3% as 0.03"),
        ("swap('payer', 1, 0.03, 2024, 2034)", "years from the trade date"),
        ("swap('payer', 1, 0.03, 0, 5, 6)", "six months as 0.5"),
        (f"netting_set_cva([{PAYER}], d, h, 0.03, 0.01, times := [2, 1])", "times must rise"),
        (f"netting_set_cva([{PAYER}], d, h, 3, 0.01)", "a must be"),
        (f"netting_set_cva([{PAYER}], d, h, 0.03, 0.01, margin_period := 10)", "margin_period"),
        (f"netting_set_cva([{PAYER}], d, h, 0.03, 0.01, paths := 1e7)", "paths times dates"),
        (f"cva_bounds([{PAYER}], d, h, 0.03, 0.01, paths := 1e5)", "paths times dates"),
        ("coupling_bounds([[1, 2]], [0.5])", "one loss for each"),
        ("coupling_bounds([[1, 2]], [0.5, 0.6])", "add up to at most 1"),
        ("sigma_from_swaption(d, 5, 5, 0.4, 0.03)", "looks lognormal"),
        ("sigma_from_history(DATE '2020-01-01', 3.5, 10, 0.03)", "looks like a percentage"),
    ],
)
def test_mistakes(con, call, words):
    with pytest.raises(duckdb.Error, match=f"{call.partition('(')[0]}: .*{words}"):
        one(con, f"SELECT {call} FROM {MARKET}")

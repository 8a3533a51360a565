import duckdb
import numpy as np
import pytest

from tests.support import one


def test_spread_balances_the_legs_of_a_cds(db):
    years, pd, rate = np.arange(1, 11), 0.02, 0.02
    defaults = pd * (1 - pd) ** (years - 1) * np.exp(-rate * (years - 0.5))
    premiums = (1 - pd) ** years * np.exp(-rate * years) + defaults / 2
    assert one(db, "SELECT cds_spread(0.02, 0.4, 0.02)") == pytest.approx(
        0.6 * defaults.sum() / premiums.sum(), 1e-14, 0
    )


def test_implied_pd_inverts_cds_spread(db):
    worst = one(
        db,
        """SELECT max(coalesce(abs(implied_pd(cds_spread(pd, recovery, rate), recovery, rate) / pd - 1), 1))
           FROM (SELECT pow(10, -i / 20) AS pd FROM range(241) t(i)),
                unnest([0, 0.25, 0.4, 0.9, 0.999]) a(recovery), unnest([-0.05, 0, 0.02, 0.5]) b(rate)""",
    )
    assert worst < 1e-14


def test_distressed_zero_and_null_spreads(db):
    found = db.sql("SELECT implied_pd(0.5), implied_pd(1.2), implied_pd(0), implied_pd(NULL)").fetchall()[0]
    assert found == (pytest.approx(0.5 / 0.85, 1e-15), 1, 0, None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("implied_pd(120)", "implied_pd: spread is 120.*basis points"),
        ("implied_pd(0.012, rate := 2.1)", "implied_pd: rate is 2.1.*percent"),
        ("implied_pd(0.012, rate := -0.5)", "implied_pd: rate is -0.5.*percent"),
        ("implied_pd(0.012, 40)", "implied_pd: recovery is 40.*percent"),
        ("implied_pd(-0.01)", "implied_pd: .*spread"),
        ("implied_pd('inf'::DOUBLE)", "implied_pd: .*spread"),
        ("cds_spread(2)", "cds_spread: pd is 2.*percent"),
        ("cds_spread(0.02, rate := 2.1)", "cds_spread: rate is 2.1.*percent"),
    ],
)
def test_wrong_units_are_named(db, call, message):
    with pytest.raises(duckdb.Error, match=message):
        one(db, f"SELECT {call}")

"""Parameters and stress quantiles printed by Gatfaoui (2003) and by Abid and Naifar (2005).

The tolerances allow for tau being printed to four places, and for Gatfaoui's solver stopping at 1e-5.
"""

import pytest

from tests.support import REFERENCE

GATFAOUI = {"gumbel": 1e-4, "fgm": 3e-4, "frank": 5e-4, "clayton": 1.5e-4}
ABID_NAIFAR = {"gumbel": 6e-5, "clayton": 1e-4, "frank": 4e-4}


@pytest.mark.parametrize(
    ("tau", "family", "theta"),
    [
        (-0.1313, "fgm", -0.5907),
        (-0.1313, "frank", -1.1983),
        (0.0105, "gumbel", 1.0106),
        (0.0105, "clayton", 0.0211),
        (0.6479, "gumbel", 2.8401),
        (0.6479, "clayton", 3.6802),
        (0.6479, "frank", 9.3664),
    ],
)
def test_a_few_printed_thetas(con, tau, family, theta):
    found = con.sql(f"SELECT copula_from_tau('{family}', {tau}).params[1]").fetchall()[0][0]
    assert found == pytest.approx(theta, abs=GATFAOUI[family])


@pytest.mark.parametrize(
    ("paper", "tolerances", "one_sided_rows", "rows"),
    [("gatfaoui_2003", GATFAOUI, 4, 98), ("abid_naifar_2005", ABID_NAIFAR, 38, 43)],
)
def test_every_admissible_theta(con, paper, tolerances, one_sided_rows, rows):
    table = con.read_csv(str(REFERENCE / f"{paper}.csv"))
    for family, tolerance in tolerances.items():
        gap = f"abs(copula_from_tau('{family}', tau).params[1] - theta_{family})"
        count, worst = table.aggregate(f"count({gap}), max({gap})").fetchall()[0]
        assert count == (one_sided_rows if family in ("gumbel", "clayton") else rows)
        assert worst <= tolerance


def test_gatfaoui_stress_quantiles(con):
    """Three winners are Gumbel below theta 1, which is no copula; two of those print Frank quantiles."""
    con.read_csv(str(REFERENCE / "gatfaoui_2003.csv")).create_view("printed")
    count, worst = con.sql(
        """SELECT count(*), max(greatest(abs(copula_diagonal_quantile(c, 0.01) - q_1pct),
                                         abs(copula_diagonal_quantile(c, 0.1) - q_10pct)))
           FROM (SELECT *, CASE selected_family WHEN 'fgm' THEN copula('fgm', theta_fgm)
                                                WHEN 'clayton' THEN copula('clayton', theta_clayton)
                                                ELSE copula('frank', theta_frank) END AS c
                 FROM printed WHERE spread <> 'SIN05YAA3')"""
    ).fetchall()[0]
    assert count == 97
    assert worst <= 1.2e-5

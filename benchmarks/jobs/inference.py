"""Fits beside pyvinecopulib, and the bootstrap test beside rcopula."""

from typing import Any

import numpy as np
import pyvinecopulib as pv
import rcopula
from scipy import stats

from benchmarks.job import Job

GROUPS, GROUP_SIZE = 200, 2000
T_GROUPS_FOR_PEER = 20
GOF_SIZE, REPLICATES, REPLICATES_FOR_PEER = 316, 1000, 50


def _draw(con: Any, copula: str, groups: int, size: int) -> np.ndarray:
    """Make the table, and return each group's pseudo-observations, which the peers get for free."""
    con.execute(f"""
        CREATE TABLE pairs AS
        SELECT (row_number() OVER (ORDER BY i) - 1) // {size} AS g, u AS x, v AS y
        FROM copula_sample({copula}, {groups * size}) ORDER BY g""")
    points = con.execute("SELECT x, y FROM pairs ORDER BY g").df().to_numpy().reshape(groups, size, 2)
    return stats.rankdata(points, axis=1) / (size + 1)


def _no_less_likely(ours: list[tuple[float]], theirs: list[float]) -> None:
    gains = np.ravel(ours[: len(theirs)]) - theirs
    assert -1e-6 < gains.min() and gains.max() < 1e-2, (gains.min(), gains.max())


def _fit_job(
    family: str, parameters: str, peer_family: Any, targets: tuple[float, float], peer_groups: int
) -> Job:
    def peer(groups: np.ndarray) -> list[float]:
        fits = (pv.Bicop(family=peer_family).fit(np.asfortranarray(u)) for u in groups[:peer_groups])
        return [fit.loglik() for fit in fits]

    query = f"SELECT copula_fit(x, y, '{family}').loglik FROM pairs GROUP BY g ORDER BY g"
    return Job(
        f"{family} fits, {GROUPS} groups of {GROUP_SIZE:,}",
        "pyvinecopulib",
        targets,
        lambda con, scale: _draw(con, f"copula('{family}', {parameters})", int(GROUPS * scale), GROUP_SIZE),
        lambda con, _: con.execute(query).fetchall(),
        peer,
        _no_less_likely,
        scales_with_threads=True,
        peer_factor=GROUPS / peer_groups,
    )


def _our_test(con: Any, _: np.ndarray) -> tuple[float, float]:
    query = (
        f"SELECT copula_gof(x, y, 'gumbel', n_boot := {REPLICATES}), copula_fit(x, y, 'gumbel') FROM pairs"
    )
    ((test, fit),) = con.execute(query).fetchall()
    return test["p_value"], fit["copula"]["params"][0]


def _peer_test(groups: np.ndarray) -> Any:
    return rcopula.gof_test(rcopula.GumbelCopula(), groups[0], n_rep=REPLICATES_FOR_PEER, random_state=1)


def _same_estimate(ours: tuple[float, float], theirs: Any) -> None:
    """The peer's statistic is Sn, not Sn(B), so the p-values need not agree."""
    np.testing.assert_allclose(ours[1], theirs.copula.params[0], rtol=1e-4)


JOBS = (
    _fit_job("gaussian", "0.6", pv.BicopFamily.gaussian, (12, 4), GROUPS),
    _fit_job("clayton", "1.33", pv.BicopFamily.clayton, (12, 4), GROUPS),
    _fit_job("gumbel", "1.67", pv.BicopFamily.gumbel, (12, 4), GROUPS),
    _fit_job("frank", "4.16", pv.BicopFamily.frank, (12, 4), GROUPS),
    _fit_job("t", "0.6, 4.5", pv.BicopFamily.student, (10, 10), T_GROUPS_FOR_PEER),
    Job(
        f"Gumbel bootstrap test, n = {GOF_SIZE}, {REPLICATES:,} replicates",
        "rcopula",
        (50, 50),
        lambda con, scale: _draw(con, "copula('gumbel', 1.67)", 1, int(GOF_SIZE * scale)),
        _our_test,
        _peer_test,
        _same_estimate,
        scales_with_threads=True,
        peer_factor=REPLICATES / REPLICATES_FOR_PEER,
    ),
)

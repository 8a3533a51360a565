"""Copula densities on a million rows, beside pyvinecopulib."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyvinecopulib as pv

from benchmarks.job import Job

ROWS = 1_000_000


def prepare(con: Any, scale: float) -> np.ndarray:
    # The peer clips u at 1e-10, and takes its columns without a copy in this order.
    points = np.asfortranarray(np.random.default_rng(1).uniform(1e-9, 1 - 1e-9, (int(ROWS * scale), 2)))
    con.execute("DROP TABLE IF EXISTS pdf_points")
    con.from_arrow(pa.table({"u": points[:, 0], "v": points[:, 1]})).create("pdf_points")
    return points


def check(ours: float, theirs: float) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def pdf_job(label: str, peer_family: str, params: list[float], targets: tuple[float, float]) -> Job:
    copula = f"copula('{label}', {', '.join(map(str, params))})"
    query = f"SELECT sum(copula_pdf({copula}, u, v)) FROM pdf_points"
    column = np.array(params)[:, None]
    return Job(
        name=f"{label} pdf, 1M rows",
        peer_name="pyvinecopulib",
        targets=targets,
        prepare=prepare,
        query=lambda con, _: con.execute(query).fetchone()[0],
        peer=lambda points: pv.Bicop(getattr(pv.BicopFamily, peer_family), 0, column).pdf(points).sum(),
        check=check,
    )


JOBS = (
    pdf_job("clayton", "clayton", [2.0], (8, 1)),
    pdf_job("gumbel", "gumbel", [2.0], (8, 1)),
    pdf_job("frank", "frank", [5.0], (8, 1)),
    pdf_job("gaussian", "gaussian", [0.6], (8, 1)),
    pdf_job("t", "student", [0.6, 4.5], (8, 5)),
)

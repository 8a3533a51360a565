"""The copula kernels that other packages use. Each takes a valid `Copula` and arguments in [0, 1]."""

from duckcop.kernels.dependence.copulas.family import Tails
from duckcop.kernels.dependence.copulas.kendall import kendall_cdf, kendall_cdfs
from duckcop.kernels.dependence.copulas.measures import DEFAULT_DF, from_rho, from_tau, rho, tails, tau
from duckcop.kernels.dependence.copulas.pointwise import (
    cdf,
    cdfs,
    h1,
    h1s,
    h2,
    hinv1,
    hinv1s,
    hinv2,
    log_pdf,
    log_pdfs,
)
from duckcop.kernels.dependence.copulas.rotated import transposed
from duckcop.kernels.dependence.copulas.sampling import sample, sample_given
from duckcop.kernels.dependence.copulas.stress import diagonal_quantile, exceedance, stress_quantile

__all__ = [
    "DEFAULT_DF",
    "Tails",
    "cdf",
    "cdfs",
    "diagonal_quantile",
    "exceedance",
    "from_rho",
    "from_tau",
    "h1",
    "h1s",
    "h2",
    "hinv1",
    "hinv1s",
    "hinv2",
    "kendall_cdf",
    "kendall_cdfs",
    "log_pdf",
    "log_pdfs",
    "rho",
    "sample",
    "sample_given",
    "stress_quantile",
    "tails",
    "tau",
    "transposed",
]

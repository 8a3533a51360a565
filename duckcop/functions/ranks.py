"""Rank correlations and their tests."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.ranks.kendall import kendall_tau, kendall_test
from duckcop.kernels.dependence.ranks.matrix import rank_matrix
from duckcop.kernels.dependence.ranks.rolling import rolling_kendall_tau
from duckcop.kernels.dependence.ranks.spearman import spearman_rho, spearman_test

ENTRIES = (
    Entry("kendall_tau", kendall_tau, heavy=True),
    Entry("kendall_test", kendall_test, heavy=True),
    Entry("kendall_matrix", rank_matrix, heavy=True),
    Entry("spearman_matrix", rank_matrix, heavy=True),
    Entry("rolling_kendall_tau", rolling_kendall_tau, heavy=True),
    Entry("spearman_rho", spearman_rho, heavy=True),
    Entry("spearman_test", spearman_test, heavy=True),
)

"""Copula values, their distribution functions and measures, and sampling."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.copulas import construction, entries

ENTRIES = (
    Entry("copula", construction.copula),
    Entry("flat_copula", construction.flatten, reported_as="copula"),
    Entry("copula_from_tau", entries.copula_from_tau, heavy=True),
    Entry("copula_cdf", entries.copula_cdf),
    Entry("copula_pdf", entries.copula_pdf),
    Entry("copula_logpdf", entries.copula_logpdf),
    Entry("copula_h1", entries.copula_h1),
    Entry("copula_h2", entries.copula_h2),
    Entry("copula_hinv1", entries.copula_hinv1),
    Entry("copula_hinv2", entries.copula_hinv2),
    Entry("copula_tau", entries.copula_tau, heavy=True),
    Entry("copula_rho", entries.copula_rho, heavy=True),
    Entry("copula_tail", entries.copula_tail),
    Entry("copula_kendall_cdf", entries.copula_kendall_cdf, heavy=True),
    Entry("copula_exceedance", entries.copula_exceedance),
    Entry("copula_stress_quantile", entries.copula_stress_quantile),
    Entry("copula_diagonal_quantile", entries.copula_diagonal_quantile),
    Entry("copula_sample_blocks", entries.sample_blocks, heavy=True, reported_as="copula_sample"),
    Entry("copula_sample_block", entries.sample_block, heavy=True, reported_as="copula_sample"),
)

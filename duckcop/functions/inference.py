"""Fits, distances and tests for two variables."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.inference.distance import copula_distance
from duckcop.kernels.dependence.inference.estimation import copula_fit, copula_logliks
from duckcop.kernels.dependence.inference.exceedance import joint_exceedance_test
from duckcop.kernels.dependence.inference.gof import copula_gof
from duckcop.kernels.dependence.inference.kendall_curve import empirical_kendall_cdf
from duckcop.kernels.dependence.inference.selection import copula_select
from duckcop.kernels.dependence.inference.symmetry import exchangeability_test, radial_symmetry_test

ENTRIES = (
    Entry("copula_fit", copula_fit, heavy=True),
    Entry("copula_logliks", copula_logliks, heavy=True),
    Entry("copula_select", copula_select, heavy=True),
    Entry("copula_distance", copula_distance, heavy=True),
    Entry("empirical_kendall_cdf", empirical_kendall_cdf, heavy=True),
    Entry("copula_gof", copula_gof, heavy=True),
    Entry("joint_exceedance_test", joint_exceedance_test, heavy=True),
    Entry("exchangeability_test", exchangeability_test, heavy=True),
    Entry("radial_symmetry_test", radial_symmetry_test, heavy=True),
)

"""Copulas in many dimensions, and lending networks."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.multivariate import aggregates, model
from duckcop.kernels.papers.network.revenues import network_revenues

ENTRIES = (
    Entry("mvcopula", model.mvcopula, heavy=True),
    Entry("mvcopula_repair", model.mvcopula_repair, heavy=True),
    Entry("mvcopula_from_tau", model.mvcopula_from_tau, heavy=True),
    Entry("mvcopula_logpdf", model.mvcopula_logpdf, heavy=True),
    Entry("mvcopula_logpdfs", model.mvcopula_logpdfs, heavy=True),
    Entry("mvcopula_blocks", model.mvcopula_blocks, heavy=True, reported_as="mvcopula_sample"),
    Entry("mvcopula_block", model.mvcopula_block, heavy=True, reported_as="mvcopula_sample"),
    Entry("mvcopula_fit", aggregates.mvcopula_fit, heavy=True),
    Entry("mvcopula_profile", aggregates.mvcopula_profile, heavy=True),
    Entry("mvcopula_gof", aggregates.mvcopula_gof, heavy=True),
    Entry("network_revenues", network_revenues, heavy=True),
    Entry("network_study_revenues", network_revenues, heavy=True, reported_as="network_study"),
)

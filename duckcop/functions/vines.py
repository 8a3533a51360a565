"""Regular vine copulas."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.vines import entries, exchange

ENTRIES = (
    Entry("vine_fit", entries.vine_fit, heavy=True),
    Entry("vine_logpdf", entries.vine_logpdf, heavy=True),
    Entry("vine_logpdfs", entries.vine_logpdfs, heavy=True),
    Entry("vine_rosenblatt", entries.vine_rosenblatt, heavy=True),
    Entry("vine_edges", entries.vine_edges, heavy=True),
    Entry("vine_blocks", entries.vine_blocks, heavy=True, reported_as="vine_sample"),
    Entry("vine_block", entries.vine_block, heavy=True, reported_as="vine_sample"),
    Entry("vine_to_json", exchange.vine_to_json),
    Entry("vine_from_json", exchange.vine_from_json),
)

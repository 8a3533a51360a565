"""Default probabilities, CIR paths, and the prices of counterparty risk."""

from duckcop.functions.entry import Entry
from duckcop.kernels.papers.ipi.cir import cir_path
from duckcop.kernels.papers.ipi.cir_fit import cir_fit
from duckcop.kernels.papers.ipi.default_probability import cds_spread, implied_pd, quoted_pd
from duckcop.kernels.papers.ipi.pricing import ipi_price
from duckcop.kernels.papers.ipi.replication import ipi_replication

ENTRIES = (
    Entry("implied_pd", implied_pd),
    Entry("quoted_pd", quoted_pd, reported_as="implied_pd"),
    Entry("cds_spread", cds_spread),
    Entry("cir_path", cir_path, heavy=True),
    Entry("cir_fit", cir_fit, heavy=True),
    Entry("ipi_price", ipi_price, heavy=True),
    Entry("swap_cva", ipi_price, heavy=True),
    Entry("ipi_replication", ipi_replication, heavy=True),
)

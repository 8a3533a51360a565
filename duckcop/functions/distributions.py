"""The normal and t distributions."""

from duckcop.functions.entry import Entry
from duckcop.kernels.numerics import distributions

ENTRIES = (
    Entry("norm_cdf", distributions.norm_cdf_column),
    Entry("norm_quantile", distributions.norm_quantile_column),
    Entry("t_cdf", distributions.checked_t_cdf),
    Entry("t_quantile", distributions.checked_t_quantile),
)

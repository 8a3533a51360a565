"""GARCH, the skewed t, time-varying copulas and residual diagnostics."""

from duckcop.functions.entry import Entry
from duckcop.kernels.dependence.dynamic.patton import dynamic_copula_fit
from duckcop.kernels.numerics.time_order import places_in_time_order
from duckcop.kernels.volatility.diagnostics import jarque_bera_test, ks_uniform_test, ljung_box_test
from duckcop.kernels.volatility.garch_results import garch_filter, garch_fit
from duckcop.kernels.volatility.skewt import skewt_cdf, skewt_pdf, skewt_quantile

ENTRIES = (
    Entry("time_order", places_in_time_order),
    Entry("skewt_pdf", skewt_pdf),
    Entry("skewt_cdf", skewt_cdf),
    Entry("skewt_quantile", skewt_quantile),
    Entry("garch_fit", garch_fit, heavy=True),
    Entry("garch_filter", garch_filter, heavy=True),
    Entry("dynamic_copula_fit", dynamic_copula_fit, heavy=True),
    Entry("ljung_box_test", ljung_box_test, heavy=True),
    Entry("jarque_bera_test", jarque_bera_test),
    Entry("ks_uniform_test", ks_uniform_test),
)

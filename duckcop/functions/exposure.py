"""The exposure and the CVA of a netting set of swaps."""

from duckcop.functions.entry import Entry
from duckcop.kernels.credit_risk.exposure import bounds, calibration, cva, profile, swaps

ENTRIES = (
    Entry("swap", swaps.swap),
    Entry("exposure_profile", profile.exposure_profile, heavy=True),
    Entry("exposure_paths", profile.exposure_paths, heavy=True),
    Entry("netting_set_cva", cva.netting_set_cva, heavy=True),
    Entry("incremental_cva", cva.incremental_cva, heavy=True),
    Entry("cva_bounds", bounds.cva_bounds, heavy=True),
    Entry("coupling_bounds", bounds.coupling_bounds, heavy=True),
    Entry("sigma_from_swaption", calibration.sigma_from_swaption),
    Entry("sigma_from_history", calibration.sigma_from_history),
)

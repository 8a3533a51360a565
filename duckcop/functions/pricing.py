"""Bonds and options."""

from duckcop.functions.entry import Entry
from duckcop.kernels.pricing.bonds import prices as bonds
from duckcop.kernels.pricing.options import prices as options

ENTRIES = (
    Entry("bond_price", bonds.bond_price),
    Entry("bond_spread", bonds.bond_spread),
    Entry("option_price", options.option_price),
    Entry("implied_volatility", options.implied_volatility),
)

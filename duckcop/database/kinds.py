"""The kinds and units that market_series allows."""

PRICE_KINDS = ("equity_index", "stock", "volatility_index")
RATE_KINDS = ("corporate_yield", "treasury_yield", "credit_spread", "cds", "swap_rate")
KINDS = (*PRICE_KINDS, *RATE_KINDS, "other")
UNITS = ("level", "decimal", "percent", "bp")

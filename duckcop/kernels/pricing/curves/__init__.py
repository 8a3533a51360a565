"""Discount and hazard curves, and the standard credit default swap."""

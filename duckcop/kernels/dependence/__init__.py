"""Rank dependence and copulas."""

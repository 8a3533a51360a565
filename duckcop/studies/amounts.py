"""Amounts of money and their headings, worded alike in the terminal and in the report."""

import math


def money(value: float | None) -> str:
    if value is None or math.isnan(value):
        return ""
    return f"{value:z,.0f}" if abs(value) >= 100 or abs(value) < 0.005 else f"{value:z,.2f}"


def heading(measure: str, alpha: float) -> str:
    """Such as VaR 99%."""
    return f"{'ES' if measure == 'es' else 'VaR'} {100 * (1 - alpha):.6g}%"

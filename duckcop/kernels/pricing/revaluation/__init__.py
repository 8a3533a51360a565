"""Reprices instruments in many scenarios at once. The inner loops run over scenarios, and vectorise.

Scenarios are valued on `date`, which is `today` or later. Each `revalue_*` adds quantity times (value in the
scenario + cash received in between - value today) to `pnl`, and returns the position's value today.
Today is valued as a set of one scenario, by the same code, so a scenario with no move gives exactly 0.
Invalid terms or a curve that failed give NaN, both as the value and in `pnl`.
"""

"""Positions in money: their factors' windows, their P&L in scenarios, and its tails."""

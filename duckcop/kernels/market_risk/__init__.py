"""Scenarios, the risk of books in them, and backtests."""

"""Tests and scores of VaR and ES forecasts."""

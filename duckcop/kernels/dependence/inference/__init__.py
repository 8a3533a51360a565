"""Fits, distances and tests for two variables."""

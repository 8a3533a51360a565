"""Simulated data and independent references, which the tests use too."""

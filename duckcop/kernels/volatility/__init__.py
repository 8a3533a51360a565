"""GARCH models of one series, and the skewed t distribution."""

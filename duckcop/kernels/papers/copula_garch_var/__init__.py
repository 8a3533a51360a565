"""Portfolio VaR by copula-GARCH and its rivals, after Huang and So (2018)."""

"""The nightly run: the ledger of forecasts, each book's standing, and the cluster."""

"""Default losses of portfolios, and exposure to counterparties."""

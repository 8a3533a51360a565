"""Default probabilities, CIR paths, and the price of counterparty risk on a swap."""

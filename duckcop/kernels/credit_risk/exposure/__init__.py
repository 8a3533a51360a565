"""The exposure of a netting set of swaps under Hull-White, and what its counterparty's default costs."""

"""General numerical tools: special functions, solvers, sorting and random numbers."""

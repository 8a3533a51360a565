"""The VaR methods, which kernels/papers/copula_garch_var/methods.py lists."""

"""The VaR methods, which kernels/risk/methods.py lists."""

"""Gaussian and t copulas in many dimensions. The Gaussian is the t with infinite df."""

"""Loads what a desk holds, what it earned and what it may risk."""

"""Numerical code, compiled to run without Python. See docs/architecture.md for its rules."""

"""Dates, curves and the instruments of a book."""

"""Bivariate copulas. `families.py` lists them, `value.py` holds one, and `engine.py` is the way in."""

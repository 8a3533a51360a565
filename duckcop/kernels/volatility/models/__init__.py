"""Models of tomorrow's variance: one file each, listed in models.py."""

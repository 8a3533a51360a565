"""Reads files and frames, plans what to store, and stores it."""

"""Turns each kernel file into a cached object file that runs without Python."""

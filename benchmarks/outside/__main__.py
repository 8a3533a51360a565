"""Installs the peers ahead of a run, whose time limit a download could use up."""

from benchmarks.outside import interpreter

interpreter()

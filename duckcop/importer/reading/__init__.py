"""Turns files and data frames into series: source -> grid of cells -> dated tables -> series."""

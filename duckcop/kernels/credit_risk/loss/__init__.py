"""The default loss of a portfolio of names under one-factor models."""

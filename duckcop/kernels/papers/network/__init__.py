"""Revenues of firms that lend to one another."""

"""Dependence that moves from day to day: Engle's DCC and Patton's recursion."""

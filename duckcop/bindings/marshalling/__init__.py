"""Moves values between the columns of a SQL call and the arguments and results of a kernel."""

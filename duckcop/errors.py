"""The error that duckcop raises for anything a user can put right."""


class DuckcopError(Exception):
    """The command line prints the message alone, so it says what went wrong and what to do."""

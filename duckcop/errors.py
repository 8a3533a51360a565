"""The error that duckcop raises for anything a user can put right."""

import re

_UDF_WRAPPING = re.compile(r"Python exception occurred.*?DuckcopError: (.*?)(?:\n\nAt:.*)?$", re.DOTALL)


class DuckcopError(Exception):
    """The command line prints the message alone, so it says what went wrong and what to do."""


class LockedError(DuckcopError):
    """Another program has the database open. Nothing has been changed."""


def plain_message(error: BaseException) -> str:
    """An error's text, without the traceback that DuckDB wraps around a UDF's refusal."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return _UDF_WRAPPING.sub(r"\1", str(error)).removeprefix("Invalid Input Error: ").strip()


def is_interruption(error: BaseException) -> bool:
    """Ctrl-C surfaces from Python, from DuckDB, or from inside a kernel, each in its own way."""
    message = plain_message(error).partition("\n\nLINE ")[0]  # as DuckDB binds, it adds the place
    return (
        isinstance(error, KeyboardInterrupt)
        or "UDF: KeyboardInterrupt" in message
        or re.fullmatch(r"(\w+:|Query|INTERRUPT Error:) interrupted!?", message, re.IGNORECASE) is not None
    )


def is_time_limit(message: str) -> bool:
    """Unlike a refusal, it says nothing about the data, so no result should record it."""
    return re.match(r"\w+: stopped at the time limit of ", message) is not None

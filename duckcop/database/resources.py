"""The folders that ship beside the code."""

import functools
from pathlib import Path


def shipped(folder: str) -> Path:
    """`sql` or `data`: inside the package in a wheel, next to it in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


@functools.cache
def sources_key(*others: str) -> str:
    """For a cached file that is made from the SQL, by any of the code."""
    from duckcop.compiler.keys import digest, files_key

    sources = [*shipped("sql").rglob("*.sql"), *Path(__file__).parents[1].rglob("*.py")]
    return digest([files_key(sources), *others])

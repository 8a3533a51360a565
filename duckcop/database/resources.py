"""The folders that ship beside the code."""

from pathlib import Path


def shipped(folder: str) -> Path:
    """`sql` or `data`: inside the package in a wheel, next to it in a checkout."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder

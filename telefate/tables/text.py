"""Bytes to text."""

from pathlib import Path


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a small file."""
    return path.read_text(encoding=encoding or "utf-8-sig")

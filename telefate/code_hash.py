"""A fingerprint of the installed code. Two checkouts may differ in it and share a version."""

import hashlib
from functools import cache
from pathlib import Path

import telefate


@cache
def code_hash() -> str:
    """The SHA-256 of every module in the package, whatever their line ends."""
    package = Path(telefate.__file__).parent
    files = sorted(package.rglob("*.py"), key=Path.as_posix)
    code = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(code.encode()).hexdigest()

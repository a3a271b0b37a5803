"""Run telefate or its tests from a checkout, with nothing installed but Python 3.11 or later.

    python examples/launch.py demo demo     any telefate command
    python examples/launch.py test          the tests; further arguments go to pytest

The first call makes the environment .venv in the checkout, which needs the network.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extras: str) -> None:
    """Install the checkout, unless this version of its requirements is there already."""
    version = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp, wanted = ENVIRONMENT / "telefate-requirements", version + extras
    if stamp.exists() and stamp.read_text(encoding="ascii").startswith(wanted):
        return
    print(f"Installing telefate into {ENVIRONMENT}", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted, encoding="ascii")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before anything is installed)
        sys.exit("telefate needs Python 3.11 or later.")
    is_test = arguments[:1] == ["test"]
    install("[test]" if is_test else "")
    if is_test:
        pytest = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        # On Linux, fits are faster if freed arrays are not handed back to the system.
        memory = dict.fromkeys(["MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"], str(2**28))
        command = [PYTHON, "-m", *pytest, *arguments[1:]]
        return subprocess.call(command, cwd=ROOT, env=memory | os.environ)
    return subprocess.call([PYTHON, "-m", "telefate", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

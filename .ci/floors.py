"""Print the lowest versions that pyproject.toml allows, as a requirements file for pip.

python .ci/floors.py                  the runtime dependencies
python .ci/floors.py bayes cluster    and those of these extras
"""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
# A name, its floor, and perhaps a ceiling: arviz>=0.23,<1
WITH_FLOOR = re.compile(r"(?P<name>[\w.-]+)>=(?P<floor>[\d.]+)(,<[\d.]+)?")


def pinned_to_floor(requirement: str) -> str:
    parts = WITH_FLOOR.fullmatch(requirement)
    if parts is None:
        sys.exit(f"pyproject.toml: {requirement!r} has no floor. Write it as name>=version.")
    return f"{parts['name']}=={parts['floor']}"


def main(extras: list[str]) -> None:
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"]
    for extra in extras:
        requirements += project["optional-dependencies"][extra]
    print("\n".join(map(pinned_to_floor, requirements)))


if __name__ == "__main__":
    main(sys.argv[1:])

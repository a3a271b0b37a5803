"""A corrected reader never serves the rows that the faulty one stored.

Each test changes one byte in a copy of the package, and opens a store that the unchanged copy made.
"""

import json
import shutil
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest

import telefate

LOG = "Date and Time (UTC),Receiver,Transmitter\n2020-03-07 10:00:05,VR2W-1,A69-1601-1\n"
UPDATE_STORE = """
import json, sys
from pathlib import Path
from telefate.ingest.logs.parse import Options
from telefate.ingest.store import index

assert Path(index.__file__).resolve().is_relative_to(Path.cwd().resolve())
study, parsed, parse = Path(sys.argv[1]), [], index.parse_file
index.parse_file = lambda path, name, options: parsed.append(name) or parse(path, name, options)
with index.open_store(study / "study.toml") as store:
    (read,) = index.update_store(store, {study / "log.csv": "log.csv"}, Options("")).values()
print(json.dumps({"parsed": parsed, "set_aside": read.logs[0].set_aside.total()}))
"""


def update_store(installed, study):
    command = [sys.executable, "-B", "-c", UPDATE_STORE, str(study)]
    done = subprocess.run(command, cwd=installed, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with a copy of the package, and a study whose store that copy has made."""
    folder = tmp_path_factory.mktemp("installed")
    compiled = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(telefate.__file__).parent, folder / "telefate", ignore=compiled)
    profiles = resources.files("telefate.receivers")  # a checkout keeps them beside the package
    shutil.copytree(profiles, folder / "telefate/receivers", ignore=compiled, dirs_exist_ok=True)
    (folder / "study").mkdir()
    (folder / "study/log.csv").write_text(LOG, encoding="utf-8")
    assert update_store(folder, folder / "study") == {"parsed": ["log.csv"], "set_aside": 0}
    return folder


@pytest.fixture
def after_changing(installed, tmp_path):
    def after_changing(file, old, new):
        path = installed / "telefate" / file
        code = path.read_bytes()
        assert old in code
        path.write_bytes(code.replace(old, new, 1))
        try:
            return update_store(installed, shutil.copytree(installed / "study", tmp_path / "study"))
        finally:
            path.write_bytes(code)

    return after_changing


def test_the_same_code_parses_nothing_again(after_changing):
    assert after_changing("ingest/logs/clock.py", b"1990-01-01", b"1990-01-01")["parsed"] == []


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("study/conditions.py", b"operator.ge", b"operator.gt"),
        ("tables/days.py", b">= 69", b">= 68"),
        ("ingest/false_detections.py", b"<= max_lag_s", b">= max_lag_s"),
        ("receivers/vue.toml", b'name = "vue"', b'name = "Vue"'),
    ],
)
def test_one_changed_byte_has_the_log_parsed_again(after_changing, file, old, new):
    assert after_changing(file, old, new)["parsed"] == ["log.csv"]


def test_the_store_then_holds_what_the_changed_reader_makes_of_the_log(after_changing):
    """With the earliest believable year at 2990, the one row has a bad clock."""
    outcome = after_changing("ingest/logs/clock.py", b"1990-01-01", b"2990-01-01")
    assert outcome == {"parsed": ["log.csv"], "set_aside": 1}

import warnings

import pytest

from telefate.geometry.roles import build_array
from telefate.ingest.detections import read_detections
from telefate.ingest.reduce import reduce_downloads
from telefate.study.load import load_study

TAGS = "fish,transmitter,released\nF1,A69-1601-11,2020-01-01\n"
STATIONS = "station,receiver,latitude,longitude\nNorth,VR2W-100001,27.40,-82.60\n"


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in the test's folder."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    """`read_detections` on paths or on the contents of logs; the warnings go in attrs["said"]."""

    def read(*logs, **options):
        paths = [
            write(f"log{n}.csv", log) if isinstance(log, str | bytes) else log
            for n, log in enumerate(logs)
        ]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = read_detections(paths, **options)
        frame.attrs["said"] = "\n".join(str(warning.message) for warning in caught)
        return frame

    return read


@pytest.fixture
def record(write):
    """The record of a study in New York's zone, whose account must add up."""

    def record(logs, *, tags=TAGS, stations=STATIONS, settings=""):
        for name, content in logs.items():
            write(f"downloads/{name}", content)
        write("tags.csv", tags)
        write("stations.csv", stations)
        head = '[study]\nstart = 2020-01-01\nend = 2020-12-31\ntimezone = "America/New_York"\n'
        study = load_study(write("study.toml", head + settings))
        result = reduce_downloads(study, build_array(study))
        counts = result.account.drop(columns=["file", "format", "rows"])
        assert counts.sum(axis=1).tolist() == result.account["rows"].tolist()
        return result

    return record

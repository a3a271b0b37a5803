"""An invented log in the shape of each receiver's or network's export, and what it holds.

The folder logs/NAME has the sample for receivers/NAME.toml. Its header, line ends and byte-order
mark are the real format's, but for thelma_old and lotek_text, which are known from descriptions
alone. Every row is invented.
"""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest

import telefate
from telefate.cli.app import main

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")

SAMPLES = Path(__file__).parent / "logs"
PROFILES = Path(__file__).parents[2] / "receivers"
# These logs state no zone. New York's clocks went from UTC-5 to UTC-4 at 02:00 on 14 March 2021.
ZONES = {"vr100": "America/New_York", "lotek": "America/New_York"}

COLUMNS = ["time_utc", "receiver", "transmitter"]
COLUMNS += ["sensor_value", "sensor_unit", "latitude", "longitude"]
DETECTIONS = {
    "actel": """
        2021-03-04T05:06:07       100001          R64K-11        -     -    -         -
        2021-03-05T10:00:00       100002          A69-9002-22    1.5   m    -         -
    """,
    "etn": """
        2021-03-04T05:06:07       VR2W-100001     A69-1601-11    -     -    51.11     4.61
        2021-03-05T10:00:00       VR2W-100002     A69-9002-22    1.5   m    51.12     4.62
    """,
    # The device's own clock, and not the one corrected for drift.
    "fathom": """
        2021-03-04T05:06:07.1234  VR2Tx-480001    A69-1601-11    -     -    -         -
        2021-03-31T00:00:09       VR2Tx-480001    A69-9002-22    37    ADC  -         -
    """,
    # The receiver's position, and not that of the release.
    "glatos": """
        2021-03-04T05:06:07       100001          A69-1601-11    -     -    44.11     -83.61
        2021-03-05T10:00:00       100002          A69-9002-22    37    ADC  44.12     -83.62
    """,
    # The names that tags and receivers bear, and not the database's keys.
    "imos": """
        2021-03-04T05:06:07       VR2W-100001     A69-1601-11    -     -    -19.11    146.61
        2021-03-05T10:00:00       VR2W-100002     A69-9002-22    8.25  m    -19.12    146.62
    """,
    # Day 44259.25 is 06:00 on 4 March, and 44270.7503472 is 18:00:30 on 15 March.
    "lotek": """
        2021-03-04T11:00:00.125   1500001         11             -     -    -         -
        2021-03-15T22:00:30.875   1500001         43981          -     -    -         -
    """,
    # Month first, on a clock five hours behind UTC.
    "lotek_text": """
        2021-03-04T10:06:07.125   WHS4K-1900001   11             -     -    -         -
        2021-03-06T03:00:00.875   WHS4K-1900001   22             1.5   "type P"  -         -
    """,
    # The release is no detection, and the repeated row is one.
    "otn_matched": """
        2021-03-04T05:06:07       100001          A69-9002-22    6.5   m    27.31     -82.61
        2021-03-05T10:00:00       102             A69-9002-23    140   ADC  27.32     -82.62
    """,
    "otn_matched_old": """
        2021-03-04T05:06:07       100001          A69-9002-22    6.5   m    27.31     -82.61
        2021-03-05T10:00:00       100002          A69-1601-11    -     -    27.32     -82.62
    """,
    "otn_qualified": """
        2021-03-04T05:06:07       100001          A69-1601-11    -     -    27.31     -82.61
        2021-03-05T10:00:00       100002          A69-9002-22    37    ADC  27.32     -82.62
    """,
    "otn_qualified_old": """
        2021-03-04T05:06:07       100001          A69-1601-11    -     -    27.31     -82.61
        2021-03-05T10:00:00       100002          A69-9002-22    37    ADC  27.32     -82.62
    """,
    "plain": """
        2021-03-04T05:06:07       VR2W-100001     A69-9002-22    1.5   m    -         -
        2021-03-05T15:00:00       -               A69-1601-11    -     -    27.33     -82.63
    """,
    "thelma": """
        2021-03-04T05:06:07.125   000301          R64K-69kHz-11  -     -    -         -
        2021-03-05T10:00:00.875   000302          S256-69kHz-22  37    ADC  -         -
    """,
    "thelma_old": """
        2021-03-04T05:06:07.005   301             R64K-11        -     -    -         -
        2021-03-05T10:00:00.875   302             S256-22        37    ADC  -         -
    """,
    # The file has the newest row first, and its clock jumps an hour after the second ping.
    "vr100": """
        2021-03-14T06:58:20.750   VR100-10001     A69-1601-11    -     -    -         -
        2021-03-14T06:59:50.500   VR100-10001     A69-1601-11    -     -    27.33002  -82.63002
        2021-03-14T07:00:10.125   VR100-10001     A69-1602-22    -     -    27.33001  -82.63001
    """,
    # A position of 0, 0 was never set.
    "vue": """
        2021-03-04T05:06:07       VR2W-100001     A69-1601-11    -     -    -         -
        2021-03-04T05:07:37.250   VR2W-100001     A69-9002-22    37    ADC  -         -
        2021-03-14T07:30:00       VR2W180-300002  A180-1702-33   21.5  °C   27.31     -82.61
    """,
    "vue_legacy": """
        2021-03-04T05:06:07       VR2W-100001     A69-1601-11    -     -    -         -
        2021-03-04T05:08:00       VR2W-100001     A69-1105-22    3.5   m    27.31     -82.61
    """,
    "vue_split": """
        2021-03-04T23:59:59       VR2W-100001     A69-1601-11    -     -    -         -
        2021-03-05T00:00:41       VR2W-100002     A69-9002-22    2.5   m    27.32     -82.62
    """,
}


def as_rows(detections):
    """Lists of plain values, with None for an empty cell."""
    cells = detections[COLUMNS].astype(object)
    return cells.where(cells.notna() & (cells != ""), None).to_numpy().tolist()


def stated(text):
    table = pd.read_csv(
        io.StringIO(text), sep=r"\s+", names=COLUMNS, na_values="-", dtype=str
    ).astype({"sensor_value": float, "latitude": float, "longitude": float})
    return table.assign(time_utc=pd.to_datetime(table["time_utc"], format="ISO8601", utc=True))


def test_every_built_in_profile_has_a_sample():
    profiles = {path.stem for path in PROFILES.glob("*.toml")}
    assert profiles == {*DETECTIONS, "vue_events"}
    assert profiles == {folder.name for folder in SAMPLES.iterdir() if folder.is_dir()}


@pytest.mark.parametrize("profile", DETECTIONS)
def test_a_sample_gives_its_detections(profile):
    detections = telefate.read_detections(SAMPLES / profile, timezone=ZONES.get(profile))
    assert as_rows(detections) == as_rows(stated(DETECTIONS[profile]))


@pytest.mark.parametrize("profile", DETECTIONS)
def test_a_sample_is_read_by_its_own_profile(profile, tmp_path, capsys):
    out = tmp_path / "detections.csv"
    with pytest.raises(SystemExit) as stop:
        main(["ingest", str(SAMPLES / profile), "--out", str(out), "--timezone", "UTC"])
    assert not stop.value.code
    header, row, *_ = (line.split() for line in capsys.readouterr().out.splitlines())
    assert dict(zip(header, row, strict=True))["format"] == profile


def test_the_events_sample_leaves_its_exit_unmonitored_while_the_memory_is_full(tmp_path):
    """The memory is full on 1 March, and the receiver starts again on 21 March."""
    shutil.copytree(SAMPLES / "vue_events", tmp_path / "downloads")
    pings = [
        f"{day:%Y-%m-%d} 12:0{minute},A69-1601-11,VR2W-100001\n"
        for day in pd.date_range("2021-01-01", "2021-03-22")
        for minute in (0, 1)
    ]
    files = {
        "study.toml": "[study]\nstart = 2021-01-01\nend = 2021-03-22\n",
        "tags.csv": "fish,transmitter,released\nF1,A69-1601-11,2021-01-01\n",
        "stations.csv": "station,receiver,latitude,longitude,role\n"
        "Dock,VR2W-100001,27.31,-82.61,bay\nPass,VR2W-100002,27.35,-82.65,exit\n",
        "downloads/pings.csv": "".join(["time_utc,transmitter,receiver\n", *pings]),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    results = telefate.run(tmp_path)
    assert "vue_events" in set(results.account["format"])
    assert results.exits["deaf_days"].tolist() == [20]

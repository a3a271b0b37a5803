"""Real logs, against the counts and times that the data's SOURCES.md lists."""

import pandas as pd
import pytest

from telefate.geometry.roles import build_layout
from telefate.ingest.reduce import read_record
from telefate.problems import InputError
from telefate.study.load import load_study

RESET_CLOCKS = "vue_legacy/records_with_incorrect_dates.csv"


@pytest.fixture(scope="module")
def listed(real_data):
    """By file: detections, tags, receivers, first, last and notes."""
    lines = (real_data / "receivers" / "SOURCES.md").read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.split("|")] for line in lines if line.startswith("| ")]
    return {row[1]: row[7:13] for row in rows}


@pytest.mark.parametrize("folder", ["vue", "vue_legacy", "vr100"])
def test_counts_and_times_are_those_listed(real_data, listed, read, folder):
    names = [f"{folder}/{path.name}" for path in (real_data / "receivers" / folder).iterdir()]
    assert len(names) >= 2
    for name in set(names) - {RESET_CLOCKS}:
        *facts, notes = listed[name]
        zone = "UTC-6" if "UTC-6" in notes else "UTC"
        frame = read(real_data / "receivers" / name, timezone=zone)
        sizes = len(frame), frame["transmitter"].nunique(), frame["receiver"].nunique()
        span = frame["time_utc"].iloc[[0, -1]].dt.strftime("%Y-%m-%d %H:%M:%S")
        assert [*map(str, sizes), *span] == facts, name
        if folder == "vr100":
            assert notes.startswith(f"{frame['latitude'].isna().sum()} rows without GPS fix")


def test_impossible_dates_make_up_the_listed_count(real_data, listed, read):
    path = real_data / "receivers" / RESET_CLOCKS
    reset = path.read_text(encoding="utf-8").count("\n1970-")
    frame = read(path)
    assert len(frame) + reset == int(listed[RESET_CLOCKS][0])
    assert f"{reset} row(s) were set aside" in frame.attrs["said"]
    assert frame["time_utc"].max() == pd.Timestamp(listed[RESET_CLOCKS][4], tz="UTC")


def test_a_legacy_export_collapses_into_a_later_export_of_its_receiver(real_data, read):
    later = real_data / "receivers/vue/VUE_Export_INBO.csv"
    assert len(read(later, real_data / "receivers/vue_legacy/VR2W_122340_20141010_1.csv")) == 823


@pytest.mark.parametrize(
    ("folder", "said"),
    [("vue_events", "receiver events"), ("binary", "binary log")],
)
def test_other_files_are_not_misread(real_data, read, folder, said):
    for path in (real_data / "receivers" / folder).iterdir():
        with pytest.raises(InputError, match=said):
            read(path)


def test_every_hourly_count_of_the_kootenay_study_finds_its_fish_and_station(real_data, write):
    folder = real_data / "studies" / "kootenay_trout"
    settings = f"""
        study = {{ start = 2008-04-01, end = 2013-12-31, data = '{folder.resolve()}' }}
        [tags]
        file = "captures.csv"
        columns = {{ fish = "Capture", released = "DateTimeCapture" }}
        [stations]
        file = "deployments.csv"
        join = "stations.csv"
        columns = {{ deployed = "DateTimeReceiverIn", recovered = "DateTimeReceiverOut" }}
        [downloads]
        path = "detections.csv.gz"
        [downloads.mapping.columns]
        time = "DateTimeDetection"
        fish = "Capture"
        receiver = "Receiver"
        count = "Detections"
    """
    study = load_study(write("study.toml", settings))
    record = read_record(study, build_layout(study))
    assert record.account["used"].tolist() == [313_522]
    pings = pd.read_csv(folder / "detections.csv.gz").groupby("Capture")["Detections"].sum()
    assert record.residences.groupby("fish")["count"].sum().to_dict() == pings.to_dict()

"""Real logs, against the counts and times that the data's SOURCES.md lists."""

import re

import pandas as pd
import pytest

from telefate.geometry.roles import build_array
from telefate.ingest.logs.parse import Options, parse_file
from telefate.ingest.reduce import reduce_downloads
from telefate.problems import InputError
from telefate.study.load import load_study

RESET_CLOCKS = "vue_legacy/records_with_incorrect_dates.csv"


def span(times_us):
    return [f"{pd.Timestamp(end(times_us), unit='us'):%Y-%m-%d %H:%M:%S}" for end in (min, max)]


@pytest.fixture(scope="module")
def listed(real_data):
    """By file: detections, tags, receivers, first, last and notes."""
    lines = (real_data / "receivers" / "SOURCES.md").read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.split("|")] for line in lines if line.startswith("| ")]
    return {row[1]: row[7:13] for row in rows}


@pytest.mark.parametrize(
    "folder",
    [
        "vue",
        "vue_legacy",
        "vr100",
        "fathom",
        "glatos",
        "otn",
        "etn",
        "imos",
        "thelma",
        "lotek",
        "actel",
    ],
)
def test_counts_and_times_are_those_listed(real_data, listed, folder):
    names = {name for name in listed if name.startswith(f"{folder}/") and listed[name][0]}
    assert names
    for name in names - {RESET_CLOCKS}:
        *facts, notes = listed[name]
        zone = re.search(r"UTC-\d|$", notes)[0] or "UTC"
        (log,) = parse_file(real_data / "receivers" / name, name, Options("", timezone=zone)).logs
        time = log.columns["time_us"]
        if facts[0] == "0":
            assert log.rows == 0
            continue
        sizes = [len(set(log.columns[ours].codes)) for ours in ("transmitter", "receiver")]
        assert [*map(str, [len(time), *sizes]), *span(time)] == facts, name
        releases = int(re.search(r"(\d+) release rows|$", notes)[1] or 0)
        assert log.set_aside["release"] == log.set_aside.total() == releases
        if folder == "vr100":
            assert notes.startswith(f"{pd.isna(log.columns['latitude']).sum()} rows without GPS")


def test_events_exports_span_the_listed_times(real_data, listed):
    for path in (real_data / "receivers" / "vue_events").iterdir():
        (log,) = parse_file(path, path.name, Options("")).logs
        assert (
            span([event.time_us for event in log.events]) == listed[f"vue_events/{path.name}"][3:5]
        )
        kinds, text = [event.kind for event in log.events], path.read_text(encoding="utf-8")
        assert kinds.count("started") == text.count(",Initialization,")
        assert kinds.count("offloaded") == text.count(",Data Upload,")
        assert "stopped" not in kinds


def test_vue_and_fathom_exports_of_one_log_collapse(real_data, read):
    name = "VR2W180_300813_20211004_1.csv"
    assert (
        len(read(*(real_data / "receivers" / kind / name for kind in ("vue", "fathom")))) == 16_725
    )


def test_metadata_among_the_downloads_is_called_what_it_is(real_data, listed):
    names = [name for name in listed if re.search("metadata rows|header on row", listed[name][5])]
    assert len(names) > 10
    for name in set(names) - {"actel/distances.csv"}:
        with pytest.raises(InputError, match="looks like a table of"):
            parse_file(real_data / "receivers" / name, name, Options(""))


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
    record = reduce_downloads(study, build_array(study))
    assert record.account["used"].tolist() == [313_522]
    pings = pd.read_csv(folder / "detections.csv.gz").groupby("Capture")["Detections"].sum()
    assert record.residences.groupby("fish")["count"].sum().to_dict() == pings.to_dict()

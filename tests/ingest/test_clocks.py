"""Reset clocks, and the corrections that a study records."""

import re

import pandas as pd
import pytest

from telefate import InputError

SOUND = ["2020-03-01 10:00:07", "2020-03-01 12:00:00"]
DATED = "station,receiver,latitude,longitude,deployed\nNorth,VR2W-100001,27.4,-82.6,2019-12-20\n"


def vue(*times, receiver="VR2W-100001", tag="A69-1601-11"):
    """Two pings that end at each time."""
    pings = [pd.Timestamp(time) - pd.Timedelta(seconds=s) for time in times for s in (71, 0)]
    rows = "".join(f"{ping},{receiver},{tag}\n" for ping in pings)
    return f"Date and Time (UTC),Receiver,Transmitter\n{rows}"


def entry(dates, add="add_days = 1", receiver="100001"):
    return f"[[downloads.clock]]\nreceiver = {receiver}\ndates = [{dates}]\n{add}\n"


def said(reduced, check):
    return [found for found in reduced.findings if found.check == check]


@pytest.mark.parametrize("year", [1970, 1980, 2000])
@pytest.mark.parametrize("sorted_by_time", [False, True])
def test_the_suggested_entry_restores_the_rows(record, year, sorted_by_time):
    reset = [f"{year}-01-03 01:00:00", f"{year}-01-11 02:00:00"]
    logs = {"a.csv": vue(*(reset + SOUND if sorted_by_time else SOUND + reset))}
    (warning,) = said(record(logs), "clock_reset")
    assert (warning.severity, warning.row) == ("warning", 2 if sorted_by_time else 6)
    keys = re.search(r"(receiver = .*), (dates = .*), (add_days = [\d.]+\d)", warning.message)
    reduced = record(logs, settings="\n".join(["[[downloads.clock]]", *keys.groups()]))
    assert reduced.account["used"].tolist() == [8]
    assert str(reduced.residences["last"].max()) == "2020-03-11 14:00:00+00:00"
    assert said(reduced, "clock_corrected") and not said(reduced, "clock_reset")


def test_a_log_that_is_all_reset_is_known_by_the_study_s_dates(record):
    for time, tag in (("2000-02-03", "A69-1601-999"), ("2013-05-01", "A69-1601-11")):
        logs = {"a.csv": vue(*SOUND), "b.csv": vue(time, tag=tag)}
        (warning,) = said(record(logs), "clock_reset")
        assert warning.file == "downloads/b.csv" and "add_days = DAYS" in warning.message


def test_a_jump_back_to_before_the_deployment_is_a_reset(record):
    logs = {"a.csv": vue(*SOUND, "2019-11-02 10:00", "2019-11-20 10:00")}
    (warning,) = said(record(logs, stations=DATED), "clock_reset")
    assert "4 row(s) are dated 2019-11-02 to 2019-11-20" in warning.message


def test_a_bench_test_and_an_older_project_are_no_reset(record):
    logs = {"a.csv": vue("2019-10-01", *SOUND), "b.csv": vue("2012-05-01", tag="A69-1601-999")}
    assert not said(record(logs, stations=DATED), "clock_reset")


def test_a_reset_is_named_with_no_study(read):
    assert "seems to have been reset" in read(vue(*SOUND, "2000-01-02")).attrs["said"]
    assert not read(vue("2000-01-02", "2001-12-01", "2002-03-01")).attrs["said"]


def test_a_correction_keeps_to_its_receiver_dates_and_files(record):
    logs = {"a.csv": vue(*SOUND, "2020-03-02 10:00"), "b.csv": vue("2020-03-01 20:00")}
    day = "2020-03-01, 2020-03-01"
    settings = entry(day, 'add_hours = -3\nadd_seconds = 5\nfiles = "a.csv"')
    reduced = record(logs, settings=settings + entry(day, receiver="100002"))
    ends = reduced.residences["last"].dt.strftime("%d %H:%M:%S").tolist()
    assert ends == ["01 07:00:12", "01 09:00:05", "01 20:00:00", "02 10:00:00"]
    (idle,) = said(reduced, "idle_clock")
    assert idle.setting.endswith("entry 2") and "100002" in idle.message


def test_corrections_that_overlap_or_add_nothing_are_refused(record):
    march = "2020-03-01, 2020-03-31"
    for settings, cause in ((entry(march) * 2, "entries 1 and 2"), (entry(march, ""), "add_days")):
        with pytest.raises(InputError, match=cause):
            record({"a.csv": vue(*SOUND)}, settings=settings)

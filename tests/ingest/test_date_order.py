"""The order of day and month is settled for each log, and never in silence."""

import pytest

from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.problems import InputError
from telefate.study.load import load_study

VR100 = "Date,Time,Code Space,ID,Signal (dB),Latitude,Longitude\n"
STATIONS = "station,receiver,latitude,longitude\nNorth,100001,27.40,-82.60\n"  # of any make
LOTEK = """WHS FSK Receiver Data File
Serial Number:      100001
GMT Correction:     00:00

Decoded Tag Data:
Date      Time             TOA       Tag ID    Type     Value     Power
======================================================================
"""


def vue(*days):
    rows = [f"{day} 17:0{minute}:05,VR2W-100001,A69-1601-11\n" for day in days for minute in (1, 3)]
    return "Date and Time (UTC),Receiver,Transmitter\n" + "".join(rows)


def lotek(*days):
    return LOTEK + "".join(f"{d}  17:0{m}:05  0.5  11  T  1  1\n" for d in days for m in (1, 3))


def days_of(result):
    return sorted(set(result.residences["first"].dt.strftime("%m-%d")))


def said(result):
    return [found for found in result.findings if found.check == "date_order_chosen"]


def order(name):
    return f'[downloads]\ntimezone = "UTC"\ndate_order = "{name}"\n'


def test_a_search_with_dotted_dates_is_not_put_in_november(record):
    search = VR100 + "".join(f"11.05.20,12:5{m}:30,A69-1601,11,51,27.4,-82.6\n" for m in (0, 2))
    logs = {"receiver.csv": vue("4/3/20"), "search.csv": search}
    result = record(logs, settings=order("mdy"))
    assert days_of(result) == ["04-03", "05-11"]
    (warning,) = said(result)
    assert (warning.severity, warning.file) == ("warning", "downloads/search.csv")
    assert 'files = "downloads/search.csv" and date_order = "mdy"' in warning.message

    own = '[[downloads.mapping]]\nfiles = "downloads/search.csv"\ndate_order = "mdy"'
    result = record(logs, settings=order("mdy") + own)
    assert days_of(result) == ["04-03", "11-05"] and not said(result)


@pytest.mark.parametrize(
    ("name", "days", "expected", "reason"),
    [
        ("a.csv", ["02/03/2020", "14/03/2020"], ["03-02", "03-14"], "no other order"),
        ("a.csv", ["11/03/2020", "02/04/2020", "05/04/2020"], ["03-11", "04-02", "04-05"], "time"),
        ("VR2W_100001_20200407_1.csv", ["06/04/2020"], ["04-06"], "file's name"),
    ],
)
def test_a_logs_own_evidence_outweighs_the_order_set_for_all(record, name, days, expected, reason):
    result = record({name: vue(*days)}, settings=order("mdy"))
    assert days_of(result) == expected
    assert reason in said(result)[0].message
    assert days_of(record({name: vue(*days)})) == expected
    assert not said(record({name: vue(*days)}, settings=order("dmy")))


def test_the_studys_dates_decide_only_where_no_order_is_set(record, write):

    def within(start, end, settings=""):
        study = load_study(write("study.toml", f"[study]\nstart={start}\nend={end}\n{settings}"))
        return reduce_downloads(study, build_array(study))

    with pytest.raises(InputError, match=r"ambiguous.*for this file alone.*downloads/a\.csv"):
        record({"a.csv": vue("03/09/2020")})
    assert days_of(within("2020-01-01", "2020-06-30")) == ["03-09"]
    assert days_of(within("2020-07-01", "2020-12-31")) == ["09-03"]  # and not the stored reading
    result = within("2020-07-01", "2020-12-31", order("mdy"))
    assert days_of(result) == ["03-09"]
    assert "But with the day first, they then lie within the study" in said(result)[0].message


def test_an_order_set_for_one_file_is_never_overruled(record):
    own = '[[downloads.mapping]]\nfiles = "a.csv"\ndate_order = "mdy"'
    with pytest.raises(InputError, match="not a date with the month first"):
        record({"a.csv": vue("14/03/2020")}, settings=own)


def test_without_a_study_the_option_holds_and_doubt_is_told(read):
    frame = read(vue("11.05.2020"), date_order="mdy")
    assert frame["time_utc"][0].month == 11
    assert "But with the day first, dates with dots" in frame.attrs["said"]
    assert read(vue("20/05/11"), date_order="ymd")["time_utc"][0].year == 2020


@pytest.mark.parametrize(
    ("days", "settings", "expected", "warns"),
    [
        (["10/04/20", "14/04/20"], order("dmy"), ["04-10", "04-14"], False),
        (["10/04/20", "14/04/20"], "", ["04-10", "04-14"], False),
        (["04/10/20", "04/14/20"], "", ["04-10", "04-14"], False),
        (["10/04/20"], order("dmy"), ["04-10"], True),
        (["10/04/20"], "", ["10-04"], True),
    ],
)
def test_a_lotek_printout_may_have_the_day_first(record, days, settings, expected, warns):
    result = record({"a.txt": lotek(*days)}, settings=settings, stations=STATIONS)
    assert days_of(result) == expected
    assert bool(said(result)) == warns

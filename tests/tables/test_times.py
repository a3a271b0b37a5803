from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from telefate.problems import InputError
from telefate.tables.times import parse_times


def parse(*cells, zone="America/New_York", date_order=None):
    return parse_times(
        pa.chunked_array([cells[:1], cells[1:]], pa.string()),
        zone=zone,
        date_order=date_order,
        source="tags.csv",
        column="released",
        rows=np.arange(len(cells)) + 2,
        setting="[tags] in study.toml",
    )


# 15:04 on 25 June 2005 in New York is 19:04 UTC, 1,119,726,240 s after 1970.
AFTERNOONS = [
    *("2005-06-25 15:04", "2005-06-25T15:04:00.000", "2005-06-25T19:04:00Z", " 2005/6/25 15:04 "),
    *("2005-06-25 21:04+02:00", "2005-06-25 14:04:00 UTC-05:00", "2005-06-25 19:04:00 GMT"),
    *("2005-06-26T00:34+0530", "2005-06-25T15:04:00.000000000", "25/06/2005 15:04:00"),
    *("25.6.2005 15.04", "25-Jun-05 3:04 pm", "Saturday, June 25th, 2005 at 3:04\u202fPM"),
    *("20050625T150400", "200506251504", "38528.62778", "38528,6277777778"),
    *("1119726240", "1119726240000"),
]


@pytest.mark.parametrize("cells", [*([cell] for cell in AFTERNOONS), AFTERNOONS])
def test_spellings_of_a_time_agree_alone_and_mixed(cells):
    times = parse(*cells)
    assert times.utc.tolist() == [datetime(2005, 6, 25, 19, 4)] * len(cells)
    assert not times.date_only.any()


@pytest.mark.parametrize(
    "cell", ["2005-06-25", "6/25/2005", "6/25/05", "25 June 2005", "25JUN2005", "20050625", "38528"]
)
def test_a_date_alone_starts_its_local_day(cell):
    times = parse(cell, "", None)
    assert times.utc.tolist() == [datetime(2005, 6, 25, 4), None, None]
    assert times.date_only.tolist() == [True, False, False]


def test_twelve_o_clock_and_the_end_of_a_day():
    times = parse("2005-06-25 12:00 AM", "2005-06-25 12 PM", "2005-06-25 24:00", "NA", zone="UTC")
    day = datetime(2005, 6, 25)
    assert times.utc.tolist() == [day, day.replace(hour=12), day.replace(day=26), None]


@pytest.mark.parametrize(
    ("cells", "order", "first"),
    [
        (["1/2/2005", "13/2/2005"], None, datetime(2005, 2, 1)),
        (["1/2/2005", "2/13/2005"], None, datetime(2005, 1, 2)),
        (["1/2/2005"], "mdy", datetime(2005, 1, 2)),
        (["2/2/2005"], None, datetime(2005, 2, 2)),
        (["05/06/25"], "ymd", datetime(2005, 6, 25)),
        (["2005-01-02"], "dmy", datetime(2005, 1, 2)),
        (["31/12/98"], None, datetime(1998, 12, 31)),
    ],
)
def test_the_column_or_the_setting_settles_the_order(cells, order, first):
    assert parse(*cells, zone="UTC", date_order=order).utc[0] == np.datetime64(first)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2005-01-13", "1/2/2005"], {}, r"row 3.*`date_order`.*\[tags\] in study.toml"),
        (["13-06-25"], {}, "day first.*year first"),
        (["13/1/2005", "1/13/2005"], {}, "row 3.*in row 2"),
        (["13/1/2005"], {"date_order": "mdy"}, "row 2.*month first, as `date_order`"),
        (["2005-06-25T10:00Z", "2005-06-25"], {"zone": None}, r"row 3.*`timezone` under \[tags\]"),
        (["2005-06-25"], {"zone": "America/NewYork"}, "Did you mean 'America/New_York'"),
    ],
)
def test_what_is_unsettled_names_the_setting(cells, options, message):
    with pytest.raises(InputError, match=message):
        parse(*cells, **options)


@pytest.mark.parametrize(
    "cell",
    [
        *("soon", "2005-02-30", "2005-06-25 25:00", "2005-06-25 10:61", "10:30", "2005", "####"),
        *("June 2005", "2005062515", "2005-06-25 10:00 EST", "25/06", "a\nb"),
    ],
)
def test_an_unreadable_cell_is_named_by_row(cell):
    with pytest.raises(InputError, match=r"tags.csv, row 4, column 'released': .* not a date"):
        parse("2005-06-25", "2005-06-25", cell)


def test_skipped_and_repeated_times_keep_the_clock_before_the_change():
    times = parse("2005-04-03 01:59", "2005-04-03 02:30", "2005-10-30 01:30", "2005-10-30 02:00")
    assert [f"{time:%H:%M}" for time in times.utc.tolist()] == ["06:59", "07:30", "05:30", "07:00"]
    (finding,) = times.findings
    assert (finding.check, finding.row) == ("daylight_saving", 3)
    assert "2 time(s)" in finding.message


@given(
    st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)), max_size=5),
    st.sampled_from(["America/St_Johns", "Australia/Lord_Howe", "America/Sao_Paulo", "UTC"]),
    st.sampled_from(["%Y-%m-%d %H:%M:%S.%f", "%d/%m/%Y %H:%M:%S,%f"]),
)
def test_local_times_agree_with_the_standard_library(moments, zone, layout):
    cells = pd.Series([moment.strftime(layout) for moment in moments], dtype="str")
    times = parse_times(
        cells, zone=zone, date_order="dmy", source="", column="", rows=cells.index, setting=""
    )
    expected = [m.replace(tzinfo=ZoneInfo(zone), fold=0).astimezone(UTC) for m in moments]
    assert times.utc.tolist() == [moment.replace(tzinfo=None) for moment in expected]


def test_dates_half_converted_by_a_spreadsheet_are_pointed_out():
    (finding,) = parse("25/06/2005", "2005-03-07", "2005-04-07").findings
    assert (finding.check, finding.row) == ("day_month_swapped", 3)
    assert parse("25/06/2005", "2005-03-07", "2005-04-17").findings == []

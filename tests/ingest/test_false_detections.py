import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st


def vue(*clocks, receiver="VR2W-109924", tag="A69-1601-11"):
    rows = [f"2020-03-14 {clock},{receiver},{tag}\n" for clock in clocks]
    return "Date and Time (UTC),Receiver,Transmitter\n" + "".join(rows)


def vr100(*clocks):
    rows = [f"2020-03-14,{clock},A69-1601,11,80,27.4,-82.6\n" for clock in clocks]
    return "Date,Time,Code Space,ID,Signal (dB),Latitude,Longitude\n" + "".join(rows)


def test_a_detection_passes_up_to_and_at_the_longest_lag(read):
    log = vue("10:00:00", "10:10:00", "10:20:01")
    assert read(log)["passed"].tolist() == [True, True, False]
    assert read(log, max_lag_s=601)["passed"].all()


def test_only_the_same_tag_on_the_same_receiver_confirms_but_from_any_file(read):
    others = vue("10:00:10", receiver="VR2W-109925"), vue("10:00:20", tag="A69-9001-11")
    assert not read(vue("10:00:00"), *others)["passed"].any()
    assert read(vue("10:00:00"), vue("10:00:30"))["passed"].all()


def test_receivers_that_share_a_number_stay_apart(read):
    frame = read(vue("10:00:00", receiver="North-1"), vue("10:00:00", receiver="South-1"))
    assert frame["receiver"].tolist() == ["North-1", "South-1"]


def test_a_copy_never_confirms_its_original(read):
    for copy in (
        vue("10:00:05.700"),
        vue("10:00:05"),
        vue("10:00:06"),
        vue("10:00"),
        vue("10:00:05.700", receiver="109924"),
        vue("10:00:05.700", tag="a69-1601-011"),
    ):
        frame = read(copy, vue("10:00:05.700", "10:00:05.700"))
        assert frame["time_utc"].tolist() == [pd.Timestamp("2020-03-14 10:00:05.700Z")]
        assert frame["receiver"].tolist() == ["VR2W-109924"]
        assert not frame["passed"].any()


def test_pings_of_one_minute_survive_lost_seconds_but_copies_do_not(read):
    log = vue("00:00", "10:00", "10:00", "15:00")
    for frame in (read(log), read(log, log), read(vue("10:00"), log)):
        assert frame["passed"].tolist() == [False, True, True, False]
        assert "have no seconds" in frame.attrs["said"]


def test_seconds_rewritten_as_zeros_count_as_lost(read):
    minutes = [f"{hour:02}:{minute}" for hour in range(20) for minute in (10, 40)]
    frame = read(vue(*(f"{m}:00" for m in minutes)), vue(*(f"{m}:17" for m in minutes)))
    assert len(frame) == 40
    assert not frame["passed"].any()


def test_a_renamed_hand_tracking_download_is_still_a_copy(read, write):
    named = write("VR100_10320_D2020.03.15T08.00.00.csv", vr100("10:00:00.250"))
    assert read(named, vr100("10:00:00.250"), timezone="UTC")["passed"].tolist() == [False]
    assert read(named, vr100("10:00:30.250"), timezone="UTC")["passed"].all()
    other = write("VR100_10913_D2020.03.15T08.00.00.csv", vr100("10:00:30.250"))
    assert not read(named, other, timezone="UTC")["passed"].any()


def test_a_count_confirms_itself_and_the_larger_copy_is_kept(read):
    header = "time_utc,transmitter,receiver,count\n"
    frame = read(
        f"{header}2020-03-14 10:00,11,R1,1\n2020-03-14 12:00,11,R1,1\n",
        f"{header}2020-03-14 12:00,11,R1,5\n",
    )
    assert frame[["count", "passed"]].to_numpy().tolist() == [[1, False], [5, True]]


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(st.integers(0, 3000), st.integers(1, 3), st.integers(1, 2), st.integers(0, 2)),
        min_size=1,
    )
)
def test_lags_match_a_search_of_all_pairs_however_the_rows_are_filed(read, pings):
    start = pd.Timestamp("2020-03-14", tz="UTC")
    logs = ["time_utc,transmitter,receiver\n"] * 3
    for second, tag, receiver, file in pings:
        logs[file] += f"{start + pd.Timedelta(seconds=second)},{tag},{receiver}\n"
    distinct = {ping[:3] for ping in pings}
    expected = {
        ping: min(
            (abs(ping[0] - other[0]) for other in distinct - {ping} if other[1:] == ping[1:]),
            default=np.inf,
        )
        for ping in distinct
    }
    frame = read(*logs).fillna({"min_lag_s": np.inf})
    assert len(frame) == len(distinct)
    for row in frame.itertuples():
        lag_s = expected[(row.time_utc - start).seconds, int(row.transmitter), int(row.receiver)]
        assert (row.min_lag_s, row.passed) == (lag_s, lag_s <= 600)


def test_screening_a_few_tags_at_a_time_changes_nothing(read, monkeypatch):
    rows = [f"2020-03-14 10:{n * n % 59:02}:07,A69-1601-{n % 7},R{n % 2}\n" for n in range(300)]
    log = "time_utc,transmitter,receiver\n" + "".join(rows)
    whole = read(log, max_lag_s=60)
    assert len(whole) == len(set(rows)) < 300 and 0 < whole["passed"].mean() < 1
    monkeypatch.setattr("telefate.ingest.false_detections.SHARE_ROWS", 70)
    assert read(log, max_lag_s=60).equals(whole)


def test_of_two_copies_the_one_with_a_calibrated_reading_is_kept(read):
    header = "Date and Time (UTC),Receiver,Transmitter,Sensor Value,Sensor Unit\n"
    logs = [
        f"{header}2020-03-01 10:00:07,VR2W-1,A69-9006-1,{cells}\n"
        for cells in (",", "41,ADC", "3.5,m")
    ]
    assert read(*logs)[["sensor_value", "sensor_unit"]].values.tolist() == [[3.5, "m"]]

"""Each tag's delay, lag, account and sensor."""

import numpy as np
import pandas as pd
import pytest
from small_study import SmallStudy

from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.pipeline import inspect
from telefate.study.load import load_study

HEAD = "Date and Time (UTC),Receiver,Transmitter,Sensor Value,Sensor Unit\n"
STATIONS = (
    "station,receiver,latitude,longitude\nN,VR2W-100001,27.4,-82.6\nS,VR2W-100002,27.3,-82.6\n"
)


def pings(tag, seconds, receiver="VR2W-100001", reading=","):
    times = pd.Timestamp("2020-03-01 10:00:07") + pd.to_timedelta(np.round(seconds), unit="s")
    return "".join(f"{time},{receiver},A69-1601-{tag},{reading}\n" for time in times)


def tags(columns="", first="", second=""):
    return (
        f"fish,transmitter,released,{columns or 'note'}\n"
        f"F1,A69-1601-11,2020-01-01,{first}\nF2,A69-1601-12,2020-01-01,{second}\n"
    )


def said(reduced, check):
    return " ".join(found.message for found in reduced.findings if found.check == check)


QUICK = pings(12, [0, 70, 2000, 4000])


@pytest.mark.parametrize(
    ("columns", "cells"),
    [
        ("nominal_delay", "120"),
        ("min_delay,max_delay", "60,180"),
        ("Delay Min (s),Delay Max (s)", "60,180"),
        ("delay_min,delay_max", "60,180"),
        ("Nominal delay (min)", "2"),
        ("ping_interval", "60-180 s"),
        ("step1_min_delay,step1_max_delay,step2_min_delay,step2_max_delay", "20,40,90,150"),
    ],
)
def test_the_lag_is_thirty_stated_delays(record, columns, cells):
    log = HEAD + pings(11, [0, 3600, 7201]) + QUICK
    account = record({"a.csv": log}, tags=tags(columns, cells)).tag_account
    assert account[["max_lag_s", "delay_from", "rows", "used", "false"]].values.tolist() == [
        [3600, "tag table", 3, 2, 1],
        [600, "", 4, 2, 2],
    ]


def test_a_bare_delay_or_an_unreadable_one_sets_no_lag(record, tmp_path):
    for columns, cell in (("delay", "90"), ("start_delay_days", "90"), ("min_delay", "slow")):
        reduced = record({"a.csv": HEAD + QUICK}, tags=tags(columns, cell))
        assert reduced.tag_account["max_lag_s"].tolist() == [600, 600]
    assert "'min_delay' was not used" in said(load_study(tmp_path), "unused_column")


def slow_log():
    gaps_s = np.random.default_rng(3).uniform(650, 950, 30)
    return HEAD + pings(11, gaps_s.cumsum()) + pings(11, [9e4, 9.08e4], "VR2W-100002") + QUICK


def test_a_slow_tag_s_delay_is_learned_for_all_its_receivers(record, monkeypatch):
    monkeypatch.setattr("telefate.ingest.store.batches._BATCH_ROWS", 1)
    reduced = record({"a.csv": slow_log()}, tags=tags(), stations=STATIONS)
    slow, quick = reduced.tag_account.itertuples()
    assert (slow.used, slow.false, slow.delay_from, quick.false) == (32, 0, "own gaps", 2)
    assert 650 < slow.delay_s < 950


def test_strays_at_random_times_teach_no_delay(record):
    strays = pings(11, np.random.default_rng(3).exponential(9000, 200).cumsum())
    account = record({"a.csv": HEAD + strays + QUICK}, tags=tags()).tag_account
    assert account["max_lag_s"].tolist() == [600, 600]


@pytest.mark.parametrize("stated", ["", "800"])
def test_a_set_lag_holds_for_every_tag_and_its_harm_is_named(record, tmp_path, stated):
    options = {"stations": STATIONS, "settings": "[downloads]\nmax_lag_s = 600\n"}
    reduced = record({"a.csv": slow_log()}, tags=tags("nominal_delay", stated), **options)
    assert reduced.tag_account["false"].tolist() == [32, 2]
    assert "32 of 32 filtered" in said(reduced, "slow_tag")
    checks = inspect(tmp_path).set_index("check")["message"]
    assert "Fish F1" in checks["all_filtered"] and "all 32" in checks["all_filtered"]
    assert "never_heard" not in checks


def test_a_reused_tag_has_an_account_in_each_fish(record):
    table = "fish,transmitter,released\nF1,A69-1601-11,2020-01-01\nF2,A69-1601-11,2020-03-02\n"
    log = HEAD + pings(11, [0, 60, 9000, 2e5]) + pings(11, [3e5, 3e5 + 60], "VR2W-9")
    account = record({"a.csv": log}, tags=table).tag_account
    assert account[["used", "false", "set_aside"]].values.tolist() == [[2, 1, 0], [0, 1, 2]]


def test_the_results_have_the_account(tmp_path):
    study = SmallStudy()
    study.fish("one").roams(every=20).heard("A", "2021-02-03", pings=1)
    assert study.analyse(tmp_path).tag_account[["fish", "false"]].values.tolist() == [["one", 1]]


RAW = {"a.csv": HEAD + pings(11, [0, 70], reading="50,ADC") + QUICK}
SENSOR = "sensor,sensor_slope,sensor_intercept,sensor_units"


def readings(reduced):
    row = reduced.residences.iloc[0]
    return {kind: row[f"{kind}_low"] for kind in ("depth", "acceleration") if f"{kind}_low" in row}


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        (SENSOR, "P,0.3,-1,m", {"depth": 14}),
        (SENSOR, "A,0.02,0,m/s2", {"acceleration": 1}),
        (SENSOR, "T,0.2,-5,°C", {}),
        (SENSOR, "P,0.3,-1,psi", {}),
        ("Slope,Intercept,Units", "2,0,ft", {"depth": 30.48}),
        ("transmitter_sensor_type,transmitter_sensor_slope", "PRESSURE,0.5", {"depth": 25}),
        ("slope", "0.3", {}),
    ],
)
def test_the_tag_table_s_slopes_are_used(record, columns, cells, expected):
    reduced = record(RAW, tags=tags(columns, cells))
    assert readings(reduced) == pytest.approx(expected)
    assert bool(said(reduced, "unused_sensor")) != bool(expected)


def test_the_settings_win_and_the_columns_stay_covariates(record, tmp_path):
    table = tags(SENSOR, "P,0.3,-1,m")
    own = '[[downloads.sensor]]\ntransmitters = 11\nkind = "acceleration"\nslope = 0.04\n'
    assert readings(record(RAW, tags=table, settings=own)) == {"acceleration": 2}
    study = load_study(tmp_path)
    assert study.fish["sensor_slope"][0] == 0.3 and "1 code(s) into depth" in said(study, "used")
    assert not readings(
        record(RAW, tags=table, settings=f"[downloads]\nuse_sensors = false\n{own}")
    )


def test_one_slope_for_two_codes_is_not_guessed(record, tmp_path):
    table = tags(SENSOR, "P,0.3,-1,m").replace("1601-11,", "1601-11|A69-1601-13,")
    assert not readings(record(RAW, tags=table))
    assert "share a row" in said(load_study(tmp_path), "unused_column")


def test_innovasea_s_sheet_gives_each_code_its_own(record, write):
    write(
        "specs.csv",
        "VUE Tag ID,Est tag life (days),Step 1 Min Delay (sec),Step 1 Max Delay (sec),Sensor type,"
        "Units,Slope,Intercept\nA69-1601-13,700,60,120,T,°C,0.1,-5\n"
        "A69-1601-11,700,60,120,P,Meters,0.3,-1\nA69-1601-12,700,,,,,,\n",
    )
    table = tags().replace("A69-1601-11,", "13|11,")
    reduced = record(RAW, tags=table, settings='[tags]\njoin = "specs.csv"\n')
    assert readings(reduced) == {"depth": 14}
    assert reduced.tag_account["max_lag_s"].tolist() == [2700, 2700, 600]


def test_medes_needs_no_slope_retyped(real_data, tmp_path):
    folder, residences = real_data / "studies" / "medes_reserve", []
    settings = (folder / "with_sensors.toml").read_text(encoding="utf-8")
    for text in (settings, settings.partition("[[downloads.sensor]]")[0]):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        study = load_study(tmp_path, data=folder)
        residences.append(reduce_downloads(study, build_array(study)).residences)
    assert residences[1]["depth_n"].sum() > 0 < residences[1]["acceleration_n"].sum()
    pd.testing.assert_frame_equal(*residences)

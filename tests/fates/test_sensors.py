"""Sensor traces and mortality signals, in simulated studies."""

import numpy as np
import pandas as pd
import pytest
from small_study import SmallStudy, fates_of, position

from telefate import InputError

END = "2021-06-30"
RAW = """
[[downloads.sensor]]
transmitters = "900"
kind = "depth"
slope = 0.3
intercept = -1.2
"""


def send(fish, first, last, values, unit="m", station="A", code=None, minutes=40):
    """Pings through whole days; `values` turns their hours into readings."""
    times = pd.date_range(first, f"{last} 23:59", freq=f"{minutes}min")
    times = times.union(times + pd.Timedelta(minutes=2))
    hours = ((times - times[0]) / pd.Timedelta(hours=1)).to_numpy()
    for time, value in zip(times, np.round(values(hours), 2), strict=True):
        row = {"time_utc": time, "transmitter": code or fish.row["transmitter"]}
        row |= {"receiver": f"VR2W-{station}", "sensor_value": value, "sensor_unit": unit}
        fish.study.tables.setdefault("downloads/sensors", []).append(row)


@pytest.fixture(scope="module")
def sensed(tmp_path_factory):
    random = np.random.default_rng(1)
    study = SmallStudy(RAW, end=END)

    def swims(hours):
        return random.normal(6, 1.5, len(hours))

    def flat(hours):
        return random.choice([7.8, 8.1], len(hours))

    def tidal(hours):
        strays = random.random(len(hours)) < 0.02
        return flat(hours) + 0.6 * np.sin(hours * 2 * np.pi / 12.42) + 40 * strays

    def dies(name, live=swims, dead=flat, unit="m", **columns):
        fish = study.fish(name, **columns).roams(until="2021-05-24")
        code = columns.get("transmitter", "").split("|")[0]
        send(fish, "2021-05-25", "2021-06-04", live, unit, code=code)
        send(fish, "2021-06-05", END, dead, unit, code=code)
        return fish

    dies("flat")
    dies("tidal", dead=tidal)
    dies("floor", lambda h: random.gamma(2, 0.4, len(h)), lambda h: 0.04 + 0 * h, "m/s²")
    dies("raw", unit="ADC")
    dies("warm", unit="°C")
    dies("calibrated", lambda h: swims(h) / 0.3, lambda h: flat(h) / 0.3, "ADC", transmitter="900")
    both = dies("two codes", transmitter="A69-9006-801|A69-9006-802")
    send(both, "2021-05-25", END, lambda h: 4 * swims(h), "°C", code="A69-9006-802", minutes=50)
    send(study.fish("resident").roams(until="2021-02-28"), "2021-03-01", END, swims)
    send(study.fish("shallow"), "2021-06-01", END, lambda h: random.uniform(0.5, 2, len(h)))
    rests = study.fish("rests").roams(until="2021-02-28")
    send(rests, "2021-03-01", "2021-06-27", flat)
    send(rests, "2021-06-28", END, swims)
    stuck = study.fish("stuck").roams(until="2021-04-30")
    send(stuck, "2021-05-01", "2021-05-15", flat, station="B")
    send(stuck, "2021-05-16", "2021-05-31", flat, station="C")
    send(stuck, "2021-06-01", END, flat)
    thin = study.fish("thin").roams(until="2021-04-30")
    send(thin, "2021-05-01", "2021-06-04", swims, minutes=360)
    send(thin, "2021-06-05", END, tidal, minutes=360)
    return study.analyse(tmp_path_factory.mktemp("sensed"))


@pytest.mark.parametrize("fish", ["flat", "tidal", "floor", "calibrated", "two codes", "thin"])
def test_a_flat_trace_is_a_death_dated_from_when_it_went_flat(sensed, fish):
    fate = fates_of(sensed).loc[fish, ["fate", "rule", "date"]]
    assert fate.tolist() == ["natural_death", "flat_trace", "2021-06-05"]
    facts = sensed.evidence.set_index("fish").loc[fish]
    assert facts["looks_dead"]
    assert facts["still_since"] == pd.Timestamp("2021-06-05")


@pytest.mark.parametrize("fish", ["raw", "warm", "stuck", "shallow"])
def test_other_readings_are_no_evidence_of_death(sensed, fish):
    assert fates_of(sensed).loc[fish, "fate"] == "alive"


@pytest.mark.parametrize("fish", ["resident", "rests"])
def test_a_trace_that_varies_keeps_a_still_fish_alive(sensed, fish):
    assert fates_of(sensed).loc[fish, ["fate", "review"]].tolist() == ["alive", True]


def tracked(study, name, *finds):
    """Each find is a day of 2021, kilometres upstream, and the signal."""
    fish = study.fish(name)
    for day, km, signal in [("01-20", 60, "no"), ("02-10", 50, "FALSE"), *finds]:
        row = {"time_utc": f"2021-{day} 15:00", "transmitter": fish.row["transmitter"]}
        row |= position(1000 * km, 0) | {"mortality": signal}
        study.tables.setdefault("downloads/flights", []).append(row)
    return fish


def radio_study():
    study = SmallStudy("[site]\nmouth = { latitude = 27.3, longitude = -82.6 }", end=END)
    del study.tables["stations"]
    return study


def test_a_signal_is_death_unless_it_clears_or_the_fish_swims_on(tmp_path):
    study = radio_study()
    tracked(study, "dead", ("03-03", 50, "0"), ("03-09", 50, "Y"), ("06-20", 50, "true"))
    tracked(study, "drifts", ("03-09", 40, "1"), ("04-01", 37, ""), ("06-20", 35, "1"))
    tracked(study, "once", ("03-09", 40, "M"))
    tracked(study, "clears", ("04-01", 50, "yes"), ("06-20", 50, "no"))
    tracked(study, "stirred", ("03-09", 50, "yes"), ("04-01", 50, "yes"), ("06-20", 50, "no"))
    tracked(study, "wakes", ("03-09", 50, "yes"), ("04-01", 50, "yes"), ("06-20", 48, "no"))
    tracked(study, "climbs", ("03-09", 40, "yes"), ("06-20", 45, "NA"))
    tracked(study, "climbs, dies", ("03-09", 40, "yes"), ("04-01", 45, "on"), ("06-20", 45, "on"))
    tracked(study, "far", ("03-09", 40, "yes"), ("06-20", 10, ""))
    tracked(study, "seen", ("03-09", 40, "yes")).reported("2021-06-20", "alive")
    results = study.analyse(tmp_path)
    fates = fates_of(results)
    assert fates["date"][fates["rule"] == "mortality_signal"].to_dict() == {
        "dead": "2021-03-09",
        "drifts": "2021-03-09",
        "once": "2021-03-09",
        "stirred": "2021-03-09",
        "climbs, dies": "2021-04-01",
    }
    assert set(fates.loc[["clears", "wakes", "climbs", "far", "seen"], "fate"]) == {"alive"}
    assert fates.loc[["dead", "once"], "review"].tolist() == [False, True]
    assert results.evidence.set_index("fish").loc["drifts", "arrived_by_hand"]


def test_a_signal_that_is_neither_yes_nor_no_is_refused(tmp_path):
    study = radio_study()
    tracked(study, "odd", ("03-09", 40, "perhaps"))
    with pytest.raises(InputError, match="row 4, column 'mortality': 'perhaps'"):
        study.analyse(tmp_path)


def test_a_mapped_log_keeps_only_the_rows_that_meet_where(tmp_path):
    columns = ", ".join(f'{n} = "{n}"' for n in ("transmitter", "latitude", "longitude"))
    study = radio_study()
    study.settings += f"""
[[downloads.mapping]]
where = {{ Mortality = {{ not = "test" }} }}
columns = {{ time = "time_utc", {columns} }}
"""
    tracked(study, "one", ("03-09", 40, "test"))
    results = study.analyse(tmp_path)
    assert results.account[["rows", "used", "filtered"]].values.tolist() == [[3, 2, 1]]


def test_the_longest_stay_and_residence_of_live_fish_are_evidence(tmp_path):
    study = SmallStudy(end=END)
    live = study.fish("live").heard("A", "2021-01-01", "2021-01-11").heard("A", "2021-01-31")
    live.roams("2021-02-01")
    study.fish("steady").roams(until="2021-06-18").heard("A", "2021-06-19", END)
    study.fish("sparse").roams(until="2021-05-20").heard("A", "2021-05-21", END, every=10)
    evidence = study.analyse(tmp_path).evidence.set_index("fish")
    assert evidence.loc["live", ["live_stay_days", "live_residence_days"]].tolist() == [30, 10]
    assert evidence.index[evidence["beyond_live_residence"]].tolist() == ["steady"]
    assert evidence.index[evidence["beyond_live_stay"]].tolist() == ["sparse"]

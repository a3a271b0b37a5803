"""Fish that are audible in spells: duty cycles, delayed starts and second tags. All simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest
from small_study import END, SmallStudy, fates_of

import telefate
from telefate.pipeline import analyse, judge
from telefate.study.load import load_study
from telefate.study.pauses import parse_duty_cycle


@pytest.mark.parametrize(
    ("text", "spells"),
    [
        ("100 on / 50 off", [(0, 100), (150, 250), (300, 400)]),
        ("ON 100 days, OFF 50 days", [(0, 100), (150, 250), (300, 400)]),
        ("2 weeks off / 100 on / 200 off / loop to 2", [(14, 114), (314, 400)]),
        ("100 12:00:00 ON / 199 12:00:00 OFF / loop to 1", [(0, 100.5), (300, 400)]),
        ("700 00:00:00 ON / 0 00:00:00 OFF / loop to 1", [(0, 400)]),
        ("30 off / on", [(30, 400)]),
        ("100 on / 50 off / once", [(0, 100)]),
        ("12 h on / 12 h off", [(0, 400)]),
    ],
)
def test_duty_cycles_are_read(text, spells):
    assert list(parse_duty_cycle(text).spells_on(400)) == spells


@pytest.mark.parametrize("text", ["weekly", "50 off", "10 on / 5 off / loop to 3", "0 on / 5 off"])
def test_what_is_no_duty_cycle_is_refused_with_its_row(text, tmp_path):
    study = SmallStudy()
    study.fish("one", duty_cycle=text).roams(every=30)
    with pytest.raises(telefate.InputError) as refusal:
        load_study(study.write(tmp_path))
    assert (refusal.value.check, refusal.value.row) == ("bad_duty_cycle", 2)


def with_losses():
    study = SmallStudy()
    for number in range(6):
        study.fish(f"lives {number}").roams(every=4)
    for number, day in enumerate(["2021-03-20", "2021-06-10", "2021-08-05"]):
        study.fish(f"lost {number}").roams(until=day, every=4)
    return study


def z_of(results):
    return results.summary.set_index("parameter")["estimate"]["Z"]


def test_the_makers_off_steps_end_a_watch_as_a_battery_does(tmp_path):
    paused, control = with_losses(), with_losses()
    for name in "abcd":
        paused.fish(name).roams(until="2021-06-29", every=4)
        control.fish(name, battery_days=180).roams(until="2021-06-29", every=4)
    paused.settings = '[tags]\njoin = "sheet.csv"'
    paused.tables["sheet"] = [
        {
            "VUE Tag ID": tag["transmitter"],
            "Est tag life (days)": 900,
            "Step 1 Status": "ON",
            "Step 1 Time (dy hr:min:sec)": "180 00:00:00",
            "Step 2 Status": "OFF" if len(tag["fish"]) == 1 else "ON",
            "Step 2 Time (dy hr:min:sec)": "250 00:00:00",
            "Loop To": 1,
        }
        for tag in paused.tables["tags"]
    ]
    results = paused.analyse(tmp_path / "paused")
    assert z_of(results) == pytest.approx(z_of(control.analyse(tmp_path / "control")))
    fate = fates_of(results).loc["a", ["fate", "cause", "date"]]
    assert list(fate) == ["censored", "tag_paused", "2021-06-29"]


@pytest.mark.parametrize("is_second_tag", [True, False])
def test_a_fish_heard_in_two_spells_counts_as_two_fish_would(is_second_tag, tmp_path):
    one, two = with_losses(), with_losses()
    for name, until in {"a": END, "b": END, "c": "2021-09-20"}.items():
        two.fish(name, battery_days=100).roams(until="2021-04-10", every=4)
        # A new tagging has a probation, which a tag that wakes has not.
        second = "2021-08-01" if is_second_tag else "2021-07-25"
        two.fish(f"{name} again", second).roams("2021-08-01", until, every=4)
        if is_second_tag:
            one.fish(name, battery_days=100).roams(until="2021-04-10", every=4)
            one.fish(name, second).roams(until=until, every=4)
        else:
            fish = one.fish(name, duty_cycle="100 on / 112 off / on")
            fish.roams(until="2021-04-10", every=4).roams("2021-08-01", until, every=4)
    found, expected = one.analyse(tmp_path / "one"), two.analyse(tmp_path / "two")
    assert z_of(found) == pytest.approx(z_of(expected), rel=1e-4)
    assert list(fates_of(found)["fate"][["a", "c"]]) == ["alive", "lost"]


def test_deaths_before_a_tag_starts_or_while_it_sleeps_are_not_counted(tmp_path):
    study = with_losses()
    study.fish("dead at start", delayed_start_days=60).heard("A", "2021-03-02", END)
    study.fish("late start", delayed_start_days=60).roams("2021-03-02", every=4)
    asleep = study.fish("died asleep", duty_cycle="120 on / 90 off / on")
    asleep.roams(until="2021-04-30", every=4).heard("A", "2021-07-30", END)
    fates = fates_of(study.analyse(tmp_path)).loc[["dead at start", "late start", "died asleep"]]
    assert list(fates["fate"]) == ["excluded", "alive", "natural_death"]
    assert list(fates["counted"]) == [False, True, False]


def test_a_fish_that_was_tagged_again_was_not_harvested(tmp_path):
    study = with_losses()
    study.fish("twice", battery_days=200).roams(until="2021-02-10")
    study.fish("twice", "2021-10-01")
    assert judge(study.write(tmp_path)).scenarios.baseline.fates["fate"]["twice"] == "alive"


def test_a_cycle_that_detections_contradict_is_named_and_not_used(tmp_path):
    study = with_losses()
    study.fish("never slept", duty_cycle="100 on / 400 off").roams(every=4)
    results = study.analyse(tmp_path)
    assert fates_of(results)["fate"]["never slept"] == "alive"
    assert "heard_while_off" in set(results.checks["check"])


def test_the_record_model_follows_fish_through_their_pauses(tmp_path):
    """Two tags in three sleep from day 150 to day 300, and again from day 450 to day 600."""
    _, truth = telefate.simulate_lake(tmp_path, fish=200)
    tags = pd.read_csv(tmp_path / "tags.csv")
    tags["duty_cycle"] = np.where(tags.index % 3, "150 on / 150 off", "")
    tags.to_csv(tmp_path / "tags.csv", index=False)
    released = pd.to_datetime(tags["released"][tags["duty_cycle"] != ""])
    released = released.set_axis(tags["transmitter"][released.index])
    for path in (tmp_path / "downloads").iterdir():
        log = pd.read_csv(path, dtype=str)
        code = log.filter(regex="(?i)^transmitter$").iloc[:, 0]
        times = pd.to_datetime(log.filter(regex="(?i)time").iloc[:, 0]).dt.tz_localize(None)
        age_days = (times - code.map(released)) / pd.Timedelta(days=1)
        log[~(age_days % 300 >= 150)].to_csv(path, index=False)
    rates = analyse(tmp_path, headline_only=True).summary.set_index("parameter")
    assert rates["method"]["F"] == "record"
    for rate, true in truth.set_index("parameter")["realised"][["F", "M"]].items():
        assert abs(rates["estimate"][rate] - true) < rates["se"][rate]


@pytest.mark.parametrize(("case", "z"), [("duty_cycle", 0.454), ("retagged_fish", 0.423)])
def test_the_shared_cases_agree_with_their_controls(case, z, real_data, tmp_path):
    folder = shutil.copytree(real_data.parent / "cases" / case, tmp_path / case)
    for name in ("study", "control"):
        assert z_of(analyse(folder / name, headline_only=True)) == pytest.approx(z, abs=5e-4)

"""Live fish that keep still and dead tags that seem to move, in simulated and real studies."""

import shutil

import numpy as np
import pandas as pd
import pytest
from small_study import END, SmallStudy, days

from telefate.pipeline import judge

SEARCHED = '[estimates]\ndesign = "searches"'


def baseline(folder):
    return judge(folder).scenarios.baseline


def verdicts(study, folder):
    """Each fish's fate and the day of it."""
    fates = baseline(study.write(folder)).fates
    return {fish.Index: (fish.fate, f"{fish.date:%Y-%m-%d}") for fish in fates.itertuples()}


def among_roamers(settings=SEARCHED):
    study = SmallStudy(settings)
    study.station("E", (1100, 0))
    for number in range(12):
        study.fish(f"roamer {number}").roams(every=3)
    return study


def settles(study, name):
    return study.fish(name).roams(until="2021-02-27")


def test_a_still_tag_that_vanishes_was_a_resident_and_one_that_carries_far_is_dead(tmp_path):
    study = among_roamers()
    settles(study, "resident").heard("A", "2021-03-01", "2021-07-15", pings=2)
    carcass = settles(study, "carcass").heard("A", "2021-03-01", END, pings=2)
    carcass.heard("E", "2021-04-01", END, every=45, pings=5, hour=18)
    visitor = settles(study, "visitor").heard("A", "2021-03-01", END, pings=2)
    visitor.heard("E", "2021-04-01", END, every=9, pings=5, hour=18)
    got = verdicts(study, tmp_path)
    assert got["resident"] == ("harvested", "2021-07-15")
    assert got["carcass"] == ("natural_death", "2021-03-01")
    assert got["visitor"] == ("alive", END)


def test_a_tag_that_lay_still_for_most_of_a_year_was_dead_though_it_then_ended(tmp_path):
    study = among_roamers()
    settles(study, "carcass").heard("A", "2021-03-01", "2021-10-01", pings=2)
    assert verdicts(study, tmp_path)["carcass"] == ("natural_death", "2021-03-01")


def test_a_tag_that_two_stations_hear_at_once_has_not_moved(tmp_path):
    study = among_roamers()
    between = settles(study, "between").heard("A", "2021-03-01", END, every=2)
    between.heard("E", "2021-03-01", END, every=3)
    assert verdicts(study, tmp_path)["between"] == ("natural_death", "2021-03-01")


def test_scattered_fixes_of_dead_tags_are_no_movement(tmp_path):
    study, rng = among_roamers(), np.random.default_rng(3)
    for number in range(15):
        fish = settles(study, f"dead {number}")
        for day in days("2021-03-10", END, every=20):
            fish.found(*rng.normal(1500, 220, 2), str(day))
    dead = {got for name, got in verdicts(study, tmp_path).items() if name.startswith("dead")}
    assert dead == {("natural_death", "2021-03-10")}


@pytest.mark.parametrize(
    ("rules", "fate"), [("", ("natural_death", "2021-03-10")), ("shift_km = 0", ("alive", END))]
)
def test_a_carcass_that_shifts_died_where_it_first_lay(tmp_path, rules, fate):
    study = among_roamers(f"{SEARCHED}\n[rules]\n{rules}")
    for name, last_east_m in (("carcass", 3300), ("swims off", 9000)):
        fish = settles(study, name).found(1500, 1500, "2021-03-10", "2021-07-10")
        fish.found(2400, 1500, "2021-08-10", "2021-11-10").found(last_east_m, 1500, "2021-12-10")
    got = verdicts(study, tmp_path)
    assert (got["carcass"], got["swims off"]) == (fate, ("alive", END))


def test_among_residents_a_fish_lives_while_its_fixes_wander(tmp_path):
    study = SmallStudy(SEARCHED)
    searches = [str(day) for day in days("2021-01-05", END, every=20)]
    for number in range(12):
        study.fish(f"mover {number}").heard("B", "2021-01-01", "2021-06-30", every=3).roams(
            "2021-07-01", every=3
        )
    for name, n_wandering in {"resident": 19, "dies": 8, "a": 0, "b": 0, "c": 0}.items():
        fish = study.fish(name)
        for turn, day in enumerate(searches):
            step_m = 300 if turn < n_wandering else 30
            fish.found(1500 + step_m * (-1) ** turn / 2, 1500, day)
    got = verdicts(study, tmp_path)
    assert got["resident"] == ("alive", END)
    assert got["dies"][0] == "natural_death"
    assert got["dies"][1] in searches[7:9]


def test_a_fish_that_lies_still_as_others_did_before_is_alive_and_flagged(tmp_path):
    study = SmallStudy(SEARCHED)
    for number in range(10):
        fish = study.fish(f"dormant {number}").heard("A", "2021-01-01", "2021-03-25", every=2)
        fish.roams("2021-03-27", "2021-10-10").heard("A", "2021-10-12", END, every=2)
        fish.found(0, 0, "2021-01-10", "2021-03-20").found(0, 0, "2021-10-20", END)
    fates = baseline(study.write(tmp_path)).fates
    assert set(zip(fates["fate"], fates["review"], strict=True)) == {("alive", True)}


def test_a_daily_cycle_or_unsteady_counts_tell_a_resident_from_a_dead_tag(tmp_path):
    study = among_roamers()
    hours = {
        "steady": lambda turn: range(0, 24, 4),
        "by day": lambda turn: range(8, 20, 2),
        "unsteady": lambda turn: range(0, 24, 2 if turn % 2 else 6),
    }
    for name, hours_on in hours.items():
        fish = study.fish(name).roams(until="2021-10-20")
        for turn, day in enumerate(days("2021-10-22", END)):
            for hour in hours_on(turn):
                fish.heard("A", str(day), hour=hour)
    fates = baseline(study.write(tmp_path)).fates.loc[list(hours)]
    assert list(fates["fate"]) == ["natural_death", "alive", "alive"]
    assert list(fates["review"]) == [False, True, True]


def test_a_fish_that_has_just_stopped_is_flagged(tmp_path):
    study = among_roamers()
    study.fish("stopped").roams(until="2021-12-05").heard("A", "2021-12-07", END)
    fates = baseline(study.write(tmp_path)).fates
    assert list(fates.index[fates["review"]]) == ["stopped"]


def copy_of(source, tmp_path):
    if not source.is_dir():
        pytest.skip(f"no folder {source}")
    return shutil.copytree(source, tmp_path / "study", copy_function=shutil.copyfile)


@pytest.mark.parametrize(
    ("case", "fish", "fate", "day"),
    [
        ("resident_and_carcass", "RESIDENT", "harvested", "2020-05-09"),
        ("resident_and_carcass", "CARCASS", "natural_death", "2020-01-31"),
        ("dead_tag_between_stations/study", "F01", "natural_death", "2021-04-02"),
    ],
)
def test_the_shared_cases(real_data, tmp_path, case, fish, fate, day):
    got = baseline(copy_of(real_data.parent / "cases" / case, tmp_path)).fates.loc[fish]
    assert (got["fate"], f"{got['date']:%Y-%m-%d}") == (fate, day)


def test_medes_fish_whose_sensors_show_life_are_not_called_dead_without_them(real_data, tmp_path):
    folder = copy_of(real_data / "studies" / "medes_reserve", tmp_path)
    withheld, sensed = baseline(folder), baseline(folder / "with_sensors.toml")
    lives = sensed.evidence["active_days"].notna() & ~sensed.evidence["looks_dead"]
    assert lives["DICLAB-04"]
    assert not withheld.evidence["looks_dead"][lives].any()
    assert "harvested" not in set(withheld.fates["fate"])


def test_nine_in_ten_of_neely_henrys_dead_tags_are_found(real_data, tmp_path):
    folder = copy_of(real_data / "studies" / "neely_henry_bass", tmp_path)
    authors = pd.read_csv(folder / "authors_fates.csv", dtype=str).set_index("fish")["authors"]
    fates = baseline(folder).fates["fate"]
    assert (fates[authors.index[authors == "dead tag"]] == "natural_death").mean() > 0.9

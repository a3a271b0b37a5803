"""A fish's days, and the ranges that simulated tags show."""

import numpy as np
import pytest
from small_study import SmallStudy, days, position

from telefate.pipeline import judge


def observe(study, folder):
    return judge(study.write(folder)).observations


def test_a_day_has_the_mean_place_and_time_of_its_detections(tmp_path):
    study = SmallStudy('timezone = "Etc/GMT+6"')
    fish = study.fish("one").heard("A", "2021-03-01", pings=6).found(900, 0, "2021-03-01")
    fish.heard("A2", "2021-03-01", pings=2, hour=18)
    heard, found = observe(study, tmp_path).days.to_dict("records")
    assert (heard["count"], heard["by_hand"], found["by_hand"]) == (8, False, True)
    assert heard["day"] == np.datetime64("2021-03-01").astype(int)
    assert heard["longitude"] == pytest.approx(position(75, 0)["longitude"], abs=1e-7)
    # Six pings at 06:00 on the study's clock, and two at noon.
    assert (heard["cycle_x"], heard["cycle_y"]) == pytest.approx((-0.25, 0.75), abs=0.01)


def test_a_fish_that_is_heard_all_day_keeps_its_cycle(tmp_path):
    study = SmallStudy()
    fish = study.fish("nocturnal")
    for hour in range(24):
        fish.heard("A", "2021-03-01", hour=hour, pings=26 if hour == 0 else 2)
    observations = observe(study, tmp_path)
    assert len(observations.detections.residences) == 1
    assert observations.days["cycle_x"][0] == pytest.approx(24 / 72, abs=0.01)


@pytest.mark.parametrize("clock_ahead_minutes", [0, 4])
def test_pings_heard_at_once_contradict_the_stated_range(tmp_path, clock_ahead_minutes):
    study = SmallStudy()
    study.station("E", (1200, 0))
    fish = study.fish("between").heard("A", "2021-01-01", "2021-04-10")
    for day in days("2021-01-01", "2021-04-10", every=10):
        for minute in range(3):
            fish._log("pings", day, 12, minute + clock_ahead_minutes, receiver="VR2W-E")
    ranges = observe(study, tmp_path).ranges
    assert (ranges.heard_m, ranges.far_share) == pytest.approx((600, 0.1), rel=0.01)
    assert "400 m is stated" in ranges.contradictions[0]


def test_a_fish_that_swims_between_stations_shows_no_range(tmp_path):
    study = SmallStudy()
    study.station("E", (1200, 0))
    study.fish("commuter").heard("A", "2021-01-01", "2021-04-10", pings=58).heard(
        "E", "2021-01-01", "2021-04-10", hour=13
    )
    ranges = observe(study, tmp_path).ranges
    assert np.isnan(ranges.heard_m)
    assert not ranges.contradictions


@pytest.mark.parametrize(("scatter_m", "is_contradicted"), [(40, False), (250, True)])
def test_still_tags_show_the_scatter_of_fixes(tmp_path, scatter_m, is_contradicted):
    study, rng = SmallStudy(), np.random.default_rng(1)
    for number in range(100):
        fish = study.fish(f"fish {number}")
        for day in days("2021-01-10", "2021-12-31", every=30):
            fish.found(*rng.normal(0, scatter_m if number < 80 else 3000, 2), str(day))
    ranges = observe(study, tmp_path).ranges
    assert ranges.fix_scatter_m == pytest.approx(scatter_m, rel=0.15)
    assert bool(ranges.contradictions) == is_contradicted

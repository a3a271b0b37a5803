"""The simulated fish against closed forms. Tolerances are four standard errors."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.simulate.bay import sarasota_bay
from telefate.simulate.clock import Clock
from telefate.simulate.hearing import hear, pings
from telefate.simulate.lives import draw_lives
from telefate.simulate.observe import observe
from telefate.simulate.settings import DieOff, SimulationSettings
from telefate.simulate.truth import tell_truth

COHORT = SimulationSettings(
    n_fish=20_000,
    release_days=0,
    battery_days=900,
    small_tag_share=0,
    tagging_death_share=0,
    n_reused_tags=0,
)
CLOCK = Clock(COHORT.start, COHORT.end)


def lives(settings):
    return draw_lives(settings, CLOCK, np.random.default_rng(1))


def assert_share(holds, expected):
    assert np.mean(holds) == pytest.approx(
        expected, abs=4 * np.sqrt(expected * (1 - expected) / len(holds))
    )


def world_of(**changes):
    return observe(SimulationSettings(**changes), np.random.default_rng(1))


def test_a_year_leaves_exp_minus_z_and_fishing_keeps_to_open_months():
    fish, _ = lives(COHORT)
    assert_share(fish.dies > 365, np.exp(-0.75))
    caught = fish[fish.died & (fish.cause == "fishing")]
    assert set(CLOCK.local(caught.dies).month) == set(COHORT.open_months)


def test_catch_follows_baranov_when_the_season_never_closes():
    fish, _ = lives(replace(COHORT, open_months=tuple(range(1, 13))))
    assert_share(fish.died & (fish.cause == "fishing"), 0.5 / 0.75 * (1 - np.exp(-0.75 * 2)))


def test_emigration_has_its_rate_whatever_else_fish_are_doing():
    fish, spells = lives(replace(COHORT, f_per_yr=0, m_per_yr=0, e_per_yr=0.3, trips_per_yr=2))
    assert_share(fish.index.isin(spells.fish[np.isinf(spells.end)]), 1 - np.exp(-0.3 * 2))
    ordered = spells.sort_values("start")
    assert not (ordered.start < ordered.groupby("fish").end.shift()).any()


def test_a_die_off_kills_its_share_within_its_dates():
    die_off = DieOff(date(2018, 7, 1), date(2018, 8, 31), killed_share=0.4)
    fish, _ = lives(replace(COHORT, f_per_yr=0, m_per_yr=0, die_off=die_off))
    assert_share(fish.died, 0.4)
    assert set(CLOCK.local(fish.dies[fish.died]).month) == {7, 8}


def test_anglers_report_their_share():
    fish, _ = lives(replace(COHORT, e_per_yr=0, trips_per_yr=0, reporting_rate=0.3))
    caught = fish.died & (fish.cause == "fishing")
    assert_share(fish.reported[caught], 0.3)
    assert not fish.reported[~caught].any()


def test_fates_per_year_at_risk_give_back_the_rates():
    world = world_of(n_fish=3000, monthly_p=0.5, trips_per_yr=1, open_months=tuple(range(1, 13)))
    truth = tell_truth(world)
    years = truth.days_at_risk.sum() / 365.25
    for fate, rate in [("harvested", 0.5), ("natural_death", 0.25)]:
        realised = (truth.fate == fate).sum() / years
        assert realised == pytest.approx(rate, abs=4 * np.sqrt(rate / years))


@pytest.mark.parametrize("monthly_p", [0.99, 0.75])
@pytest.mark.parametrize("search_every_days", [30, None])
def test_monthly_p_comes_out_as_asked(monthly_p, search_every_days):
    world = world_of(n_fish=600, monthly_p=monthly_p, search_every_days=search_every_days)
    truth = tell_truth(world)
    assert_share(np.arange(truth.whole_months.sum()) < truth.months_heard.sum(), monthly_p)


def test_pings_come_every_30_to_90_seconds_and_half_are_heard_in_range():
    station = sarasota_bay().stations.query("station == 'Bay 1'")
    days = np.arange(200.0)
    stays = pd.DataFrame(
        {"fish": 0, "x": station.x.item(), "y": station.y.item(), "start": days, "end": days + 0.1}
    )
    rng = np.random.default_rng(1)
    stay, times = pings(stays, rng)
    delays_s = np.diff(times)[np.diff(stay) == 0] * 86400
    assert (delays_s.min(), delays_s.max()) == pytest.approx((30, 90), abs=0.1)
    assert delays_s.mean() == pytest.approx(60, abs=4 * 60 / np.sqrt(12 * len(delays_s)))
    log, _ = hear(stays, CLOCK, rng)
    assert set(log.station) == set(station.index)
    assert_share(np.arange(200 * 144) < len(log), 0.5)
    assert hear(stays.assign(y=stays.y + 401), CLOCK, rng)[0].empty


def test_exits_hear_their_share_of_leavers():
    truth = tell_truth(
        world_of(
            n_fish=800, e_per_yr=3, exit_hearing_chance=0.8, exit_visit_share=0, trips_per_yr=0
        )
    )
    assert_share(truth.last_place[truth.fate == "emigrated"] == "exit", 0.8)


def test_searches_find_their_share_of_dead_tags_from_within_200_m():
    world = world_of(m_per_yr=2, e_per_yr=0, trips_per_yr=0, dead_in_range_share=0, n_reused_tags=0)
    dead = world.fish.query("died and cause != 'fishing' and tag_works")
    days = pd.DataFrame({"day": world.search_days}).reset_index(names="search")
    chances = dead.merge(days, how="cross").query("dies < day and day + 1 < expires")
    finds = chances.merge(world.boat_log, on=["code", "search"])
    assert_share(np.arange(len(chances)) < finds.groupby(["code", "search"]).ngroups, 0.9)
    tags = world.heard.query("not alive").groupby("fish")[["x", "y"]].first()
    finds = finds.join(tags.set_axis(world.fish.code[tags.index]).add_suffix("_tag"), on="code")
    assert 190 < np.hypot(finds.x - finds.x_tag, finds.y - finds.y_tag).max() < 206


def test_deaths_that_leave_no_tag_are_never_settled():
    truth = tell_truth(world_of(dead_unfindable_share=1, reporting_rate=0, search_every_days=None))
    assert not truth.settled[truth.fate.isin(["natural_death", "harvested"])].any()
    assert truth.settled[truth.fate == "alive"].any()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"monthly_p": 1}, "monthly_p"),
        ({"reporting_rate": 40}, "reporting_rate"),
        ({"m_per_yr": -0.1}, "m_per_yr"),
        ({"f_per_yr": float("nan")}, "f_per_yr"),
        ({"open_months": (13,)}, "open_months"),
        ({"end": date(2017, 1, 1)}, "end"),
        ({"monthly_p": 0.3, "live_find_chance": 0.9}, "live_find_chance"),
    ],
)
def test_an_impossible_design_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        world_of(**changes)

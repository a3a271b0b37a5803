"""What happens to each fish and to its tag, and on which day."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.simulate.lake.settings import LakeSettings
from telefate.simulate.lake.water import NEVER, dates, days_that_are

YEAR_DAYS = 365
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_HOT_MONTHS = (6, 7, 8)
_DIE_OFF_DAYS = 31
_TAGGING_DEATH_DAYS = 12  # means
_IN_PREDATOR_DAYS = 12
_SHED_DAYS = 70  # the median


class Lives(NamedTuple):
    """Arrays are by day (rows) and fish (columns).

    Attributes
    ----------
    fish : the days released, ends (it dies or leaves for good), tag_ends, sheds, tag_settles (the
        tag stops moving) and tag_removed (from the lake, for good); and cause, reported.
    hazards : of each cause, per day.
    away : on a spawning run, from the day of going to the day of coming back.
    dormant : lying still for the winter.
    """

    fish: pd.DataFrame
    hazards: dict[str, np.ndarray]
    away: np.ndarray
    dormant: np.ndarray


def draw_lives(settings: LakeSettings, rng: np.random.Generator) -> Lives:
    # Streams of their own, so that a switch leaves the rest of a seed's story as it was.
    for_deaths, for_runs, for_winters, for_tags = rng.spawn(4)
    cohort = np.arange(settings.fish) % settings.cohorts
    released = YEAR_DAYS * cohort + rng.integers(0, settings.release_days, settings.fish)
    run_days = _spells(settings, released, settings.spawning_share, (10, 15), 60, for_runs)
    winter_days = _spells(settings, released, settings.dormant_share, (12, 10), 85, for_winters)
    hazards = _hazards(settings, run_days)
    fish = _ends(settings, released, hazards, for_deaths)
    fish = _with_tags(settings, fish, run_days > 0, for_tags)
    return Lives(fish, hazards, away=run_days > 0, dormant=winter_days > 0)


def _spells(
    settings: LakeSettings,
    released: np.ndarray,
    share: float,
    around: tuple[int, int],
    mean_days: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """By day and fish, the length of the yearly spell that it is in, or 0."""
    day = np.arange(settings.days)[:, None]
    lengths = np.zeros((settings.days, settings.fish), np.int16)
    for usual_day in days_that_are(*around, settings):
        begins = usual_day + np.round(rng.triangular(-20, 0, 20, settings.fish))
        length = np.ceil(rng.gamma(16, mean_days / 16, settings.fish)).astype(np.int16)
        takes_part = (rng.random(settings.fish) < share) & (begins > released)
        lengths = np.where(takes_part & (begins <= day) & (day < begins + length), length, lengths)
    return lengths


def _hazards(settings: LakeSettings, run_days: np.ndarray) -> dict[str, np.ndarray]:
    month = dates(settings).month.to_numpy()
    every_month = np.arange(1, 13)
    open_days = _MONTH_DAYS[np.isin(every_month, settings.open_months)].sum()
    effort = np.isin(month, settings.open_months) / open_days
    trend = np.where(np.arange(settings.days) <= YEAR_DAYS, 1, settings.later_f_ratio)

    heat = np.where(np.isin(every_month, _HOT_MONTHS), settings.summer_m_ratio, 1)
    natural = settings.m_per_yr * heat[month - 1] / (heat @ _MONTH_DAYS)
    for first in days_that_are(7, 1, settings)[:1]:
        natural[first : first + _DIE_OFF_DAYS] -= np.log1p(-settings.die_off_share) / _DIE_OFF_DAYS

    by_day = {
        "harvest": settings.f_per_yr * trend * effort,
        "release": settings.release_f_per_yr * effort,
        "natural": natural,
        "emigration": np.full(settings.days, settings.e_per_yr / YEAR_DAYS),
    }
    hazards = {cause: np.broadcast_to(h[:, None], run_days.shape) for cause, h in by_day.items()}
    per_run = -math.log1p(-settings.spawning_death_share)
    return hazards | {"spawning": per_run * (run_days > 0) / np.maximum(run_days, 1)}


def _ends(
    settings: LakeSettings,
    released: np.ndarray,
    hazards: dict[str, np.ndarray],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Each fish ends when its summed hazard passes an exponential draw, by that day's causes."""
    count, each = settings.fish, np.arange(settings.fish)
    is_free = np.arange(settings.days)[:, None] > released
    is_over = np.cumsum(sum(hazards.values()) * is_free, axis=0) > rng.exponential(size=count)
    day = is_over.argmax(axis=0)
    stacked = np.cumsum([hazard[day, each] for hazard in hazards.values()], axis=0)
    which = (stacked < rng.random(count) * stacked[-1]).sum(axis=0)
    ends = np.where(is_over[-1], day, NEVER)
    cause = np.where(is_over[-1], np.array(list(hazards))[which], "")

    is_eaten = (cause == "natural") & (rng.random(count) < settings.predation_share)
    cause = np.where(is_eaten, "predation", cause)
    succumbs = released + np.ceil(rng.gamma(1.5, _TAGGING_DEATH_DAYS / 1.5, count)).astype(int)
    is_hurt = rng.random(count) < settings.tagging_death_share
    dies_of_tagging = is_hurt & (succumbs < np.minimum(ends, settings.days))
    cause = np.where(dies_of_tagging, "tagging", cause)
    return pd.DataFrame(
        {
            "released": released,
            "ends": np.where(dies_of_tagging, succumbs, ends),
            "cause": cause,
            "reported": (cause == "harvest") & (rng.random(count) < settings.reporting_rate),
        }
    )


def _with_tags(
    settings: LakeSettings, fish: pd.DataFrame, away: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    count, released, ends = len(fish), fish["released"].to_numpy(), fish["ends"].to_numpy()
    wear, luck = rng.exponential(size=(2, count))
    life_days = np.full(count, float(settings.battery_days * settings.life_ratio))
    if shape := settings.life_shape:
        life_days *= wear ** (1 / shape) / math.gamma(1 + 1 / shape)
    if settings.tag_failures_per_yr:
        life_days = np.minimum(life_days, luck * YEAR_DAYS / settings.tag_failures_per_yr)

    sheds = released + np.ceil(_SHED_DAYS * rng.lognormal(0, 0.8, count)).astype(int)
    is_shed = (rng.random(count) < settings.shed_share) & (sheds < np.minimum(ends, settings.days))
    sheds = np.where(is_shed, sheds, NEVER)
    carried_days = np.ceil(rng.gamma(4, _IN_PREDATOR_DAYS / 4, count)).astype(int)
    tag_settles = np.minimum(sheds, ends + np.where(fish["cause"] == "predation", carried_days, 0))

    parted = np.minimum(sheds, ends)
    parted_away = away[np.minimum(parted, settings.days - 1), np.arange(count)]
    goes_with_fish = fish["cause"].isin(["harvest", "emigration"]) & ~is_shed
    return fish.assign(
        tag_ends=released + np.ceil(life_days).astype(int),
        sheds=sheds,
        tag_settles=tag_settles,
        tag_removed=np.where(parted_away | goes_with_fish, parted, NEVER),
    )

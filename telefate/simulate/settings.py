"""What a simulated study looks like: its fish, their hazards, and how well they are heard."""

import math
from dataclasses import dataclass, fields
from datetime import date
from numbers import Integral
from typing import Any

from telefate.problems import InputError

SLOT_MM = (660, 863)


@dataclass(frozen=True)
class DieOff:
    """A spell of extra natural mortality, such as a red tide.

    Attributes
    ----------
    start, end : its first and last day.
    killed_share : the share of fish it would kill if nothing else did.
    unfindable_share : of its victims, those carried off with their tags.
    at_exit_share : of its victims in the open bay, those that die in an exit.
    n_carcasses : how many of its victims are picked up and reported.
    """

    start: date
    end: date
    killed_share: float = 0.4
    unfindable_share: float = 1.0
    at_exit_share: float = 0.0
    n_carcasses: int = 0

    def __post_init__(self) -> None:
        check_fields(self)
        require(self.killed_share < 1, "killed_share", "below 1")


@dataclass(frozen=True)
class SimulationSettings:
    """A study to simulate in Sarasota Bay. Rates are instantaneous.

    Attributes
    ----------
    n_fish : fish of legal size, counting those given a returned tag.
    n_outside_slot : further fish, too small or too large to be included.
    start, end : the study's first and last day.
    release_days : releases are spread evenly over this many days from the start.
    f_per_yr : a year's fishing mortality, all of which falls in `open_months`.
    m_per_yr, e_per_yr : natural mortality and permanent emigration, the same all year.
    monthly_p : the probability that a fish which is alive, inside (creeks count) and sending for
        a whole calendar month is heard in it, by receivers or hand tracking.
    trips_per_yr : temporary emigrations, of 2 to 120 days.
    rests_per_yr : rests beside one receiver, of 2 to 5 weeks.
    creek_winter_share : fish that spend 30 to 100 days of a winter above a creek's receivers.
    exit_visit_share, creek_visit_share : of a fish's visits to receivers, those at an exit
        (without leaving) and in a lower creek.
    exit_hearing_chance : that a fish going out or coming back is heard at the exit.
    search_every_days : the spacing of hand-tracking searches; None for no searches.
    live_find_chance, dead_find_chance : that one search finds a live fish, or a dead one's tag.
    dead_in_range_share : of deaths in the open bay, those within range of a receiver.
    dead_unfindable_share : dead fish whose tags are never heard again by any means.
    reporting_rate : harvests inside the site that anglers report.
    n_reused_tags : returned tags put in new fish, if that many come back in time.
    battery_days, small_tag_days, small_tag_share : tags stop exactly when their batteries are
        said to; a share of them are small ones with a shorter life.
    tagging_death_share : fish that die of the surgery within a week.
    failed_tag_share : fish whose tags never send.
    false_hits_per_tag_yr : lone hits on each study code; as many again fall on other codes.
    download_days : the time between downloads of a receiver.
    n_aged : fish in the age sample.
    """

    n_fish: int = 300
    n_outside_slot: int = 0
    start: date = date(2018, 1, 1)
    end: date = date(2019, 12, 31)
    release_days: float = 180

    f_per_yr: float = 0.5
    m_per_yr: float = 0.25
    e_per_yr: float = 0.1
    open_months: tuple[int, ...] = (2, 3, 4, 9, 10, 11)
    die_off: DieOff | None = None

    monthly_p: float = 0.99
    trips_per_yr: float = 0.2
    rests_per_yr: float = 0.2
    creek_winter_share: float = 0.25
    exit_visit_share: float = 0.04
    creek_visit_share: float = 0.04
    exit_hearing_chance: float = 1.0

    search_every_days: float | None = 30
    live_find_chance: float = 0.15
    dead_find_chance: float = 0.9
    dead_in_range_share: float = 0.25
    dead_unfindable_share: float = 0.0
    reporting_rate: float = 0.4

    n_reused_tags: int = 3
    battery_days: int = 700
    small_tag_days: int = 300
    small_tag_share: float = 0.1
    tagging_death_share: float = 0.01
    failed_tag_share: float = 0.01
    false_hits_per_tag_yr: float = 0.5
    download_days: int = 90
    n_aged: int = 286

    def __post_init__(self) -> None:
        check_fields(self)
        every_days = self.search_every_days
        require(self.n_fish > self.n_reused_tags, "n_fish", "more than n_reused_tags")
        require(0 < self.monthly_p < 1, "monthly_p", "above 0 and below 1")
        check_open_months(self.open_months)
        require(every_days is None or every_days >= 1, "search_every_days", "at least 1, or None")
        require(self.download_days >= 1, "download_days", "at least 1")
        require(self.battery_days >= 1, "battery_days", "at least 1")
        require(self.small_tag_days >= 1, "small_tag_days", "at least 1")
        require(
            self.release_days <= (self.end - self.start).days,
            "release_days",
            "no longer than the study",
        )
        require(
            self.exit_visit_share + self.creek_visit_share <= 1,
            "exit_visit_share + creek_visit_share",
            "at most 1",
        )
        require(
            self.tagging_death_share + self.failed_tag_share <= 1,
            "tagging_death_share + failed_tag_share",
            "at most 1",
        )


def check_fields(settings: Any) -> None:
    """The dates and numbers of either simulator's settings, judged by their names."""
    require(settings.start <= settings.end, "end", "on or after start")
    for field in fields(settings):
        value = getattr(settings, field.name)
        if field.name.endswith(("_share", "_chance", "_rate")):
            require(0 <= value <= 1, field.name, "from 0 to 1")
        elif isinstance(value, int | float):
            require(0 <= value < math.inf, field.name, "a number, 0 or more")


def require(holds: bool, name: str, wanted: str) -> None:
    if not holds:
        message = f"this must be {wanted}, or the study cannot be simulated."
        raise InputError(message, check="bad_simulation", setting=name)


def check_seed(seed: int) -> None:
    require(isinstance(seed, Integral) and seed >= 0, "seed", "a whole number, 0 or more")


def check_open_months(months: tuple[int, ...]) -> None:
    are_months = all(month in range(1, 13) for month in months)
    require(len(months) > 0 and are_months, "open_months", "months, 1 to 12")

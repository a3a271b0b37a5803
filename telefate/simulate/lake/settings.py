"""The settings of a simulated lake, and the named switches that change them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from numbers import Integral, Real
from typing import Any

from telefate.problems import InputError
from telefate.simulate.settings import check_fields, check_open_months, require


@dataclass(frozen=True)
class LakeSettings:
    """Rates are instantaneous. The defaults break none of the estimators' assumptions."""

    fish: int = 100
    start: date = date(2020, 2, 1)
    end: date = date(2022, 1, 31)
    release_days: int = 45
    cohorts: int = 1  # released a year apart

    f_per_yr: float = 0.45
    later_f_ratio: float = 1.0  # F after the first year, over F in it
    open_months: tuple[int, ...] = (4, 5, 6, 7, 8, 9)
    release_f_per_yr: float = 0.0  # deaths after an angler's release
    m_per_yr: float = 0.3
    summer_m_ratio: float = 1.0  # June to August over other months; the year's M is kept
    die_off_share: float = 0.0  # killed in the first July
    e_per_yr: float = 0.1
    tagging_death_share: float = 0.0
    predation_share: float = 0.0  # of natural deaths
    reporting_rate: float = 1.0

    home_range_m: float = 0.0  # the mean over fish of the SD along each axis; 0 for none
    home_moves_per_yr: float = 1.0
    dormant_share: float = 0.0
    spawning_share: float = 0.0
    spawning_death_share: float = 0.0  # of each run
    run_passes_exit: bool = True
    drift_m: float = 0.0  # the mean shift of a dead tag in a storm

    battery_days: int = 1000
    battery_stated: bool = True
    life_ratio: float = 1.0  # the mean true life over `battery_days`
    life_shape: float = 0.0  # of a Weibull distribution; 0 for no spread
    tag_failures_per_yr: float = 0.0
    shed_share: float = 0.0
    weak_tag_share: float = 0.0
    mortality_signal: bool = False
    misread_share: float = 0.0

    range_m: float = 400.0
    stated_range_m: float = 400.0
    summer_range_ratio: float = 1.0  # June to September
    far_day_share: float = 0.0
    daily_cycle: bool = False
    failed_receiver_share: float = 0.0
    exit_fails: bool = False
    failures_noted: bool = False
    removed_share: float = 0.0  # of the lake's receivers, from the east, halfway through

    search_every_days: int = 28
    irregular_searches: bool = False
    searched_share: float = 1.0  # of the lake's area
    searched_part_varies: bool = False
    find_chance: float = 0.85
    fix_error_m: float = 50.0  # the mean distance of a fix from its tag

    def __post_init__(self) -> None:
        for field in fields(self):
            kind, words = _KINDS[type(field.default)]
            value = getattr(self, field.name)
            require(isinstance(value, kind) and not isinstance(value, datetime), field.name, words)
        check_fields(self)
        for name in ("fish", "release_days", "cohorts", "battery_days", "search_every_days"):
            require(getattr(self, name) >= 1, name, "at least 1")
        for name in ("range_m", "stated_range_m", "summer_range_ratio", "summer_m_ratio"):
            require(getattr(self, name) > 0, name, "above 0")
        for name in ("die_off_share", "spawning_death_share"):
            require(getattr(self, name) < 1, name, "below 1")
        require(self.life_shape == 0 or self.life_shape >= 0.5, "life_shape", "0, or 0.5 or more")
        check_open_months(self.open_months)
        last_release = 365 * (self.cohorts - 1) + self.release_days
        require(last_release < self.days, "end", "after the last cohort's `release_days`")

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1


_KINDS: dict[type, tuple[Any, str]] = {
    bool: (bool, "True or False"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    date: (date, "a datetime.date, with no time"),
    tuple: (tuple | list, "a list"),
}

SWITCHES: dict[str, dict[str, Any]] = {
    "base": {},
    # Fish
    "home": {"home_range_m": 450},
    "sedentary": {"home_range_m": 150, "home_moves_per_yr": 0.5},
    "dormant": {"dormant_share": 0.6},
    "daily_cycle": {"daily_cycle": True},
    "spawn_exit": {"spawning_share": 0.5},
    "spawn_hidden": {"spawning_share": 0.5, "run_passes_exit": False},
    "spawn_kill": {"spawning_share": 0.5, "spawning_death_share": 0.25},
    # Deaths
    "f_trend": {"f_per_yr": 0.75, "later_f_ratio": 0.2},
    "summer_M": {"summer_m_ratio": 6},
    "die_off": {"die_off_share": 0.3},
    "post_release": {"tagging_death_share": 0.15},
    "catch_release": {"release_f_per_yr": 0.12},
    "predation": {"predation_share": 0.6},
    "drift": {"drift_m": 700},
    "report_half": {"reporting_rate": 0.5},
    # Tags
    "hetero": {"weak_tag_share": 0.4},
    "tag_fail": {"tag_failures_per_yr": 0.08},
    "life_short": {"battery_days": 620, "life_ratio": 0.88, "life_shape": 9},
    "life_long": {"battery_days": 450, "life_ratio": 1.3, "life_shape": 12},
    "no_battery": {"battery_days": 520, "life_shape": 14, "battery_stated": False},
    "shed": {"shed_share": 0.1},
    "signal": {"mortality_signal": True},
    "misread_signal": {"mortality_signal": True, "misread_share": 0.05},
    # Receivers
    "summer_drop": {"summer_range_ratio": 0.3},
    "far_days": {"far_day_share": 0.02},
    "overlap": {"range_m": 900, "stated_range_m": 900},
    "range_understated": {"range_m": 900},
    "rx_fail": {"failed_receiver_share": 0.4},
    "exit_fail": {"exit_fails": True, "e_per_yr": 0.3},
    "noted": {"failures_noted": True},
    "rx_removed": {"removed_share": 0.5},
    # Searches
    "search_irregular": {"irregular_searches": True, "search_every_days": 45},
    "search_part": {"searched_share": 0.6},
    "search_random_half": {"searched_share": 0.5, "searched_part_varies": True},
    "fix_error": {"fix_error_m": 250},
    # The study's span
    "staggered": {"end": date(2024, 1, 31), "cohorts": 4, "battery_days": 730},
    "end_june": {"end": date(2022, 6, 30)},
    "end_sept": {"end": date(2021, 9, 30)},
}
IN_ALL = (
    "home", "dormant", "spawn_exit", "summer_M", "post_release", "catch_release", "predation",
    "report_half", "hetero", "tag_fail", "shed", "summer_drop", "rx_fail", "search_irregular",
)  # fmt: skip


def settings_for(switches: str | Iterable[str], changes: Mapping[str, Any]) -> LakeSettings:
    """The defaults, changed by the switches and then by `changes`."""
    chosen: dict[str, Any] = {}
    chosen_by: dict[str, str] = {}
    for switch in _switch_names(switches):
        for name, value in SWITCHES[switch].items():
            if chosen.setdefault(name, value) != value:
                message = f"{chosen_by[name]} and {switch} both set `{name}`. Use one of them."
                raise InputError(message, check="bad_simulation", setting="switches")
            chosen_by[name] = switch
    known = [field.name for field in fields(LakeSettings)]
    for name in changes:
        _check_known(name, known, "settings")
    return LakeSettings(**chosen | dict(changes))


def _switch_names(switches: str | Iterable[str]) -> list[str]:
    joined = [switches] if isinstance(switches, str) else switches
    names = [name for text in joined for name in str(text).split("+")]
    for name in names:
        _check_known(name, [*SWITCHES, "all"], "switches")
    return [part for name in names for part in (IN_ALL if name == "all" else [name])]


def _check_known(name: str, known: list[str], setting: str) -> None:
    if name not in known:
        message = f"{name!r} is not one of the {setting}. Choose from: {', '.join(known)}."
        raise InputError(message, check="bad_simulation", setting=setting)

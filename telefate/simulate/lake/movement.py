"""Where each tag is, twice a day."""

from typing import NamedTuple

import numpy as np

from telefate.simulate.lake.lives import YEAR_DAYS, Lives
from telefate.simulate.lake.settings import LakeSettings
from telefate.simulate.lake.water import STEPS_PER_DAY, anywhere, bearings, is_water, normal_steps

_ROAMING_STEP_M = 1100  # the SD along each axis
_HOME_MEMORY_DAYS = 1.5  # a fish's offset from home fades by a factor of e in this time
_STORMS_PER_YR = 8
_SHIFTED_SHARE = 0.5  # of dead tags, by one storm


class Paths(NamedTuple):
    """By step (rows) and tag (columns).

    Attributes
    ----------
    places : where the tag is, or would be if it were in the lake.
    is_audible : it is in the lake and sending.
    is_settled : it lies on the bottom, shed or in a carcass.
    """

    places: np.ndarray
    is_audible: np.ndarray
    is_settled: np.ndarray


def draw_paths(settings: LakeSettings, lives: Lives, rng: np.random.Generator) -> Paths:
    fish = lives.fish
    step = np.arange(settings.days * STEPS_PER_DAY)[:, None]

    def after_noon_of(column: str) -> np.ndarray:
        return step > fish[column].to_numpy() * STEPS_PER_DAY

    is_settled = after_noon_of("tag_settles")
    is_with_fish = ~after_noon_of("ends") & ~after_noon_of("sheds")
    is_away = is_with_fish & lives.away.repeat(STEPS_PER_DAY, axis=0)
    is_dormant = is_with_fish & lives.dormant.repeat(STEPS_PER_DAY, axis=0)
    # A tag is unheard from the morning of its removal, which leaves time to swim to an exit.
    is_removed = step >= fish["tag_removed"].to_numpy() * STEPS_PER_DAY
    is_sending = after_noon_of("released") & (step < fish["tag_ends"].to_numpy() * STEPS_PER_DAY)
    roams = ~is_with_fish | (settings.home_range_m == 0)  # as predators do
    places = _walk(settings, roams, is_dormant, is_settled, rng)
    return Paths(places, is_sending & ~is_away & ~is_removed, is_settled)


def _walk(
    settings: LakeSettings,
    roams: np.ndarray,
    is_dormant: np.ndarray,
    is_settled: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """A random walk, or an Ornstein-Uhlenbeck process about a home. No step goes ashore."""
    count = settings.fish
    for_homes, for_storms = rng.spawn(2)
    steps_per_yr = STEPS_PER_DAY * YEAR_DAYS
    memory = np.exp(-1 / (STEPS_PER_DAY * _HOME_MEMORY_DAYS))
    home_sd_m = settings.home_range_m * rng.gamma(3, 1 / 3, count)
    home_step_m = home_sd_m * np.sqrt(1 - memory**2)
    moves_home = for_homes.random(roams.shape) < settings.home_moves_per_yr / steps_per_yr
    is_stormy = for_storms.random(len(roams)) < _STORMS_PER_YR / steps_per_yr
    is_still = is_dormant | is_settled

    homes = anywhere(count, rng)
    here = homes.copy()
    places = np.empty(roams.shape, np.complex64)
    for step in range(len(places)):
        if n_moving := moves_home[step].sum():
            homes[moves_home[step]] = anywhere(n_moving, for_homes)
        noise = normal_steps(count, rng)
        near_home = homes + memory * (here - homes) + home_step_m * noise
        there = np.where(roams[step], here + _ROAMING_STEP_M * noise, near_home)
        there = np.where(is_still[step], here, there)
        if is_stormy[step]:
            is_shifted = is_settled[step] & (for_storms.random(count) < _SHIFTED_SHARE)
            shift_m = for_storms.exponential(settings.drift_m, count)
            there += is_shifted * shift_m * bearings(count, for_storms)
        places[step] = here = np.where(is_water(there), there, here)
    return places

"""Where fish go: the places of their spells, and the places where they die."""

import numpy as np
import pandas as pd

from telefate.simulate.bay import distances_m, sarasota_bay, scatter
from telefate.simulate.clock import Clock
from telefate.simulate.lives import kind_of
from telefate.simulate.settings import SimulationSettings

_HOME_RANGE_M = 2000  # use of a place falls by a factor of e over this distance from home


def homes_of(fish: pd.DataFrame, who: np.ndarray | pd.Series) -> np.ndarray:
    return fish[["home_x", "home_y"]].to_numpy()[who]


def listening(times: np.ndarray, clock: Clock) -> np.ndarray:
    """Whether each station (columns) has a receiver at each time (rows)."""
    opens, closes = deployment_days(clock)
    return (opens <= times[:, None]) & (times[:, None] < closes)


def deployment_days(clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """When each station gets and loses its receiver; the array outlasts the study."""
    stations = sarasota_bay().stations
    opens, closes = (
        clock.at_hour(np.round(np.clip(shares * clock.end, -7, clock.end + 2)), hour)
        for shares, hour in [(stations.opens, 14), (stations.closes, 11)]
    )
    return opens, closes


def pick_stations(
    homes: np.ndarray, roles: np.ndarray, times: np.ndarray, clock: Clock, rng: np.random.Generator
) -> pd.DataFrame:
    """For each home a listening station of the given role, and x, y of a point in its range."""
    stations = sarasota_bay().stations
    allowed = listening(times, clock)
    for role in ("bay", "creek", "exit"):
        allowed[roles == role] &= (stations.role == role).to_numpy()
    rows = _pick_near(homes, stations[["x", "y"]].to_numpy(), allowed, rng)
    picked = stations[["x", "y", "role", "zone", "range_m"]].iloc[rows].reset_index(drop=True)
    xy = scatter(picked[["x", "y"]].to_numpy(), 0.7 * picked.range_m.to_numpy(), rng)
    return picked.assign(x=xy[:, 0], y=xy[:, 1]).drop(columns="range_m")


def visit_roles(count: int, settings: SimulationSettings, rng: np.random.Generator) -> np.ndarray:
    shares = [settings.exit_visit_share, settings.creek_visit_share]
    return rng.choice(["exit", "creek", "bay"], count, p=[*shares, max(0, 1 - sum(shares))])


def pick_open_water(homes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each home, a point in its range that no receiver can hear."""
    spots = sarasota_bay().open_water
    distinct, which = np.unique(homes, axis=0, return_inverse=True)
    result = np.empty_like(homes)
    for row, distance_m in enumerate(distances_m(distinct, spots)):
        weights = np.exp(-distance_m / _HOME_RANGE_M)
        lives_here = which == row
        result[lives_here] = rng.choice(spots, lives_here.sum(), p=weights / weights.sum())
    return result


def pick_upper_creeks(zones: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    result = np.empty((len(zones), 2))
    for name, spots in sarasota_bay().upper_creeks.items():
        result[zones == name] = rng.choice(spots, (zones == name).sum())
    return result


def _pick_near(
    homes: np.ndarray, places: np.ndarray, allowed: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    cumulative = np.cumsum(np.exp(-distances_m(homes, places) / _HOME_RANGE_M) * allowed, axis=1)
    return (cumulative <= rng.random((len(homes), 1)) * cumulative[:, -1:]).sum(axis=1)


def place_spells(
    fish: pd.DataFrame, spells: pd.DataFrame, clock: Clock, rng: np.random.Generator
) -> pd.DataFrame:
    """Add x, y, role and zone: the exit of a trip, the creek of a winter, the spot of a rest."""
    roles = spells.kind.map({"away": "exit", "creek": "creek", "rest": "bay"}).to_numpy()
    homes = homes_of(fish, spells.fish)
    return spells.join(pick_stations(homes, roles, spells.start.to_numpy(), clock, rng))


def whereabouts(
    homes: np.ndarray, spells: pd.DataFrame, rows: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """x, y and role of fish inside the site, given the rows of the spells they are in."""
    kinds = kind_of(spells, rows)
    xy = pick_open_water(homes, rng)
    xy[kinds == "rest"] = spells[["x", "y"]].to_numpy()[rows[kinds == "rest"]]
    xy[kinds == "creek"] = pick_upper_creeks(spells.zone.to_numpy()[rows[kinds == "creek"]], rng)
    roles = np.where(kinds == "creek", "creek", "bay")
    return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "role": roles})


def place_deaths(
    fish: pd.DataFrame,
    spells: pd.DataFrame,
    settings: SimulationSettings,
    clock: Clock,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The fish that die inside, other than on a hook, each where it was at the time.

    Returns fish, x, y, role, start (the death), end (of the battery or the study), in_range
    (it swam up to a receiver and died there), and findable (its tag remains, and can be heard).
    """
    kinds = kind_of(spells, fish.last_spell)
    dead = fish[fish.died & (fish.cause != "fishing") & (kinds != "away")]
    homes, count = homes_of(fish, dead.index), len(dead)
    victim = (dead.cause == "die-off").to_numpy()
    roles = visit_roles(count, settings, rng)
    in_range = rng.random(count) < settings.dead_in_range_share
    unfindable_share = np.full(count, settings.dead_unfindable_share, dtype=float)
    if settings.die_off:
        at_exit = victim & (rng.random(count) < settings.die_off.at_exit_share)
        roles[at_exit] = "exit"
        in_range |= at_exit
        unfindable_share[victim] = settings.die_off.unfindable_share
    in_range &= kinds[dead.index] == "home"
    places = whereabouts(homes, spells, dead.last_spell.to_numpy(), rng)
    by_receiver = pick_stations(homes, roles, dead.dies.to_numpy(), clock, rng)
    places.loc[in_range] = by_receiver.loc[in_range, places.columns]
    return places.assign(
        fish=dead.index,
        start=dead.dies.to_numpy(),
        end=np.minimum(dead.expires.to_numpy(), clock.end),
        in_range=in_range,
        findable=(rng.random(count) >= unfindable_share) & ~dead.reported.to_numpy(),
    )

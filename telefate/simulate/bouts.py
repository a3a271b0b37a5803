"""Bouts: the spans of minutes that a tag spends at one point where it might be heard.

Every function returns a frame of fish, x, y, role (of the place), start, end and alive.
Between bouts a fish is in water that no receiver hears.
"""

import numpy as np
import pandas as pd

from telefate.simulate.bay import sarasota_bay
from telefate.simulate.clock import HOUR, MINUTE, Clock
from telefate.simulate.lives import kind_of, spell_at
from telefate.simulate.places import homes_of, pick_stations, visit_roles, whereabouts
from telefate.simulate.settings import SimulationSettings

_VISIT_MINUTES = (10, 24)
_PASSAGE_MINUTES = (20, 45)
_SEARCH_HOURS = (8, 17)
_TOP_SPEED_M_PER_DAY = 60_000


def _bouts(
    places: pd.DataFrame, start: np.ndarray, end: np.ndarray, *, alive: bool = True
) -> pd.DataFrame:
    bouts = places[["fish", "x", "y", "role"]].reset_index(drop=True)
    return bouts.assign(start=np.asarray(start), end=np.asarray(end), alive=alive)


def _lengths(minutes: tuple[int, int], count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(*minutes, count) * MINUTE


def sending(bouts: pd.DataFrame, fish: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """The parts of bouts in which the tag sends and, for a live fish, the fish still lives."""
    tagged = fish.iloc[bouts.fish]
    limit = np.where(bouts.alive, tagged.stop, np.minimum(tagged.expires, clock.end))
    bouts = bouts.assign(
        start=np.maximum(bouts.start, tagged.released.to_numpy()), end=np.minimum(bouts.end, limit)
    )
    return bouts[(bouts.start < bouts.end) & tagged.tag_works.to_numpy()].reset_index(drop=True)


def exit_passages(
    spells: pd.DataFrame, settings: SimulationSettings, rng: np.random.Generator
) -> pd.DataFrame:
    """Going out and coming back, less the passages that slip by unheard."""
    trips = spells[spells.kind == "away"]
    leaving, returning = _lengths(_PASSAGE_MINUTES, 2 * len(trips), rng).reshape(2, -1)
    bouts = pd.concat(
        [
            _bouts(trips, trips.start - leaving, trips.start),
            _bouts(trips, trips.end, trips.end + returning),
        ]
    )
    return bouts[rng.random(len(bouts)) < settings.exit_hearing_chance]


def _creek_stations() -> pd.DataFrame:
    stations = sarasota_bay().stations.query("role == 'creek'")
    return stations[["zone", "x", "y", "role"]].assign(order=stations.groupby("zone").cumcount())


def creek_passages(spells: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Past each of a creek's receivers in turn, on the way up and on the way down."""
    winters = spells.loc[spells.kind == "creek", ["fish", "zone", "start", "end"]]
    steps = winters.merge(_creek_stations(), on="zone")
    going_up, going_down = _lengths(_VISIT_MINUTES, 2 * len(steps), rng).reshape(2, -1)
    up, down = steps.start + steps.order * HOUR, steps.end - steps.order * HOUR
    return pd.concat([_bouts(steps, up, up + going_up), _bouts(steps, down - going_down, down)])


def warm_day_descents(
    winters: pd.DataFrame, times: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """A wintering fish drops down to its creek's top receiver, and goes back up."""
    top = _creek_stations().drop_duplicates("zone", keep="last")
    places = winters[["fish", "zone"]].merge(top, on="zone", how="left")
    return _bouts(places, times, times + _lengths(_VISIT_MINUTES, len(times), rng))


def lying_still(spans: pd.DataFrame, rng: np.random.Generator, *, alive: bool) -> pd.DataFrame:
    """A tag that does not move, thinned to one run of pings a day to keep the logs small.

    Resting fish and dead ones are thinned alike, so that the thinning gives nothing away.
    """
    n_days = np.ceil(spans.end - spans.start).astype(int).to_numpy()
    days = spans.iloc[np.repeat(np.arange(len(spans)), n_days)]
    day_number = np.arange(len(days)) - np.repeat(np.cumsum(n_days) - n_days, n_days)
    start = days.start + day_number + rng.uniform(0, 1 - HOUR, len(days))
    end = np.minimum(start + _lengths(_VISIT_MINUTES, len(days), rng), days.end)
    return _bouts(days, start, end, alive=alive)


def last_minutes(deaths: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A fish that dies beside a receiver is first heard there alive."""
    there = deaths[deaths.in_range]
    return _bouts(there, there.start - _lengths(_PASSAGE_MINUTES, len(there), rng), there.start)


def visits(
    fish: pd.DataFrame,
    spells: pd.DataFrame,
    per_day: float,
    settings: SimulationSettings,
    clock: Clock,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Visits to receivers from the home range: a Poisson process, halted during spells."""
    who = np.repeat(np.arange(len(fish)), rng.poisson(per_day * (fish.stop - fish.released)))
    start = rng.uniform(fish.released.to_numpy()[who], fish.stop.to_numpy()[who])
    at_home = spell_at(spells, who, start) < 0
    who, start = who[at_home], start[at_home]
    roles = visit_roles(len(who), settings, rng)
    places = pick_stations(homes_of(fish, who), roles, start, clock, rng).assign(fish=who)
    return _bouts(places, start, start + _lengths(_VISIT_MINUTES, len(who), rng))


def within_reach(optional: pd.DataFrame, fixed: pd.DataFrame) -> pd.DataFrame:
    """The optional bouts that leave a fish time to swim from and to its other bouts."""
    bouts = pd.concat([optional.assign(optional=True), fixed.assign(optional=False)])
    bouts = bouts.sort_values(["fish", "start"], kind="stable")
    while True:
        who, x, y, start, end, droppable = (
            bouts[name].to_numpy() for name in ["fish", "x", "y", "start", "end", "optional"]
        )
        swim_days = np.hypot(np.diff(x), np.diff(y)) / _TOP_SPEED_M_PER_DAY
        clash = (np.diff(who) == 0) & (start[1:] - end[:-1] < swim_days)
        drop = droppable & (np.append(False, clash) | np.append(clash & ~droppable[1:], False))
        if not drop.any():
            return bouts[droppable].drop(columns="optional").reset_index(drop=True)
        bouts = bouts[~drop]


def search_days(settings: SimulationSettings, clock: Clock, rng: np.random.Generator) -> np.ndarray:
    """The days of the searches, counted from the study's first; weather shifts them a little."""
    every = settings.search_every_days
    if every is None:
        return np.array([])
    planned = np.arange(0.7 * every, clock.end, every)
    days = np.unique(np.floor(planned + rng.uniform(-0.1, 0.1, len(planned)) * every))
    return days[days < round(clock.end)]


def search_finds(
    fish: pd.DataFrame,
    spells: pd.DataFrame,
    deaths: pd.DataFrame,
    days: np.ndarray,
    settings: SimulationSettings,
    clock: Clock,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The minutes that the boat spends beside each tag it finds; adds `search`, its number."""
    dawn, dusk = (clock.at_hour(days, hour) for hour in _SEARCH_HOURS)

    def found(start: pd.Series, end: pd.Series, chance: float) -> tuple[np.ndarray, ...]:
        there = (start.to_numpy()[:, None] < dawn) & (dusk < end.to_numpy()[:, None])
        return np.nonzero(there & (rng.random(there.shape) < chance))

    who, search = found(fish.released, fish.stop, settings.live_find_chance)
    # A fish on its way between its home range and a spell is not met.
    rows = spell_at(spells, who, dawn[search] - 0.5)
    met = (rows == spell_at(spells, who, dusk[search] + 0.5)) & (kind_of(spells, rows) != "away")
    live = whereabouts(homes_of(fish, who[met]), spells, rows[met], rng)
    live = live.assign(fish=who[met], search=search[met], alive=True)

    lying = deaths[deaths.findable]
    which, search = found(lying.start, lying.end, settings.dead_find_chance)
    finds = pd.concat([live, lying.iloc[which].assign(search=search, alive=False)[live.columns]])

    _, south, _, north = sarasota_bay().water.bounds  # the boat works from north to south
    progress = (north - finds.y.to_numpy()) / (north - south)
    start = dawn[finds.search] + progress * ((dusk - dawn)[finds.search] - 10 * MINUTE)
    return finds.assign(start=start, end=start + _lengths((4, 8), len(finds), rng))

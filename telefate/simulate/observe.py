"""Follows the fish through a study, hearing them as often as the settings ask."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.problems import InputError
from telefate.simulate import bouts
from telefate.simulate.clock import YEAR_DAYS, Clock
from telefate.simulate.hearing import false_hits, hear, in_range, track_by_hand
from telefate.simulate.lives import draw_lives, kind_of, spell_at
from telefate.simulate.places import place_deaths, place_spells
from telefate.simulate.settings import SimulationSettings


@dataclass(frozen=True)
class SimulatedStudy:
    """All that happened in one simulated study, and all that was logged of it.

    Attributes
    ----------
    fish, spells : as from `draw_lives`, with the fish's `name` and the spells' places.
    heard : the bouts that a receiver confirmed or the boat found, in time order.
    receiver_log : code, station, time.
    boat_log : code, search, time, x, y, signal_db.
    search_days : the day of each search.
    """

    settings: SimulationSettings
    clock: Clock
    fish: pd.DataFrame
    spells: pd.DataFrame
    heard: pd.DataFrame
    receiver_log: pd.DataFrame
    boat_log: pd.DataFrame
    search_days: np.ndarray


def observe(settings: SimulationSettings, rng: np.random.Generator) -> SimulatedStudy:
    clock = Clock(settings.start, settings.end)
    fish, spells = draw_lives(settings, clock, rng)
    numbers = fish.released.rank(method="first").astype(int).astype(str)
    fish["name"] = "SN" + numbers.str.zfill(len(str(len(fish))))
    spells = place_spells(fish, spells, clock, rng)
    deaths = place_deaths(fish, spells, settings, clock, rng)

    days = bouts.search_days(settings, clock, rng)
    finds = bouts.search_finds(fish, spells, deaths, days, settings, clock, rng)
    finds = bouts.sending(finds, fish, clock)
    fixed = bouts.sending(_fixed_bouts(spells, deaths, settings, rng), fish, clock)
    fixed_log, fixed_heard = hear(fixed, clock, rng)

    months = whole_months(fish, spells, pd.concat([fixed_heard, finds]), clock)
    free = bouts.sending(_free_bouts(months, fish, spells, settings, clock, rng), fish, clock)
    free = bouts.within_reach(free, pd.concat([fixed, finds]).query("alive")[free.columns])
    free_log, free_heard = hear(free, clock, rng)

    codes = fish.code.to_numpy()
    receiver_log, boat_log = (
        log.assign(code=codes[log.fish]).drop(columns="fish")
        for log in (pd.concat([fixed_log, free_log]), track_by_hand(finds, rng))
    )
    noise = false_hits(np.unique(codes), settings, clock, rng)
    heard = pd.concat([fixed_heard, free_heard, finds.drop(columns="search")])
    return SimulatedStudy(
        settings=settings,
        clock=clock,
        fish=fish,
        spells=spells,
        heard=heard.sort_values("start", kind="stable", ignore_index=True),
        receiver_log=pd.concat([receiver_log, noise], ignore_index=True),
        boat_log=boat_log,
        search_days=days,
    )


def _fixed_bouts(
    spells: pd.DataFrame,
    deaths: pd.DataFrame,
    settings: SimulationSettings,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The bouts that follow from spells and deaths, however often fish are to be heard."""
    audible = deaths[deaths.findable & in_range(deaths).any(axis=1)]
    return pd.concat(
        [
            bouts.exit_passages(spells, settings, rng),
            bouts.creek_passages(spells, rng),
            bouts.lying_still(spells[spells.kind == "rest"], rng, alive=True),
            bouts.last_minutes(deaths, rng),
            bouts.lying_still(audible, rng, alive=False),
        ],
        ignore_index=True,
    )


def whole_months(
    fish: pd.DataFrame, spells: pd.DataFrame, heard: pd.DataFrame, clock: Clock
) -> pd.DataFrame:
    """The calendar months that fish spend alive, inside and sending: fish, start, end, heard."""
    edges, _ = clock.months()
    starts, ends = edges[:-1], edges[1:]
    whole = (fish[["released"]].to_numpy() <= starts) & (ends <= fish[["stop"]].to_numpy())
    whole &= fish[["tag_works"]].to_numpy()
    trips = spells[spells.kind == "away"]
    trip, month = np.nonzero(
        (trips[["start"]].to_numpy() < ends) & (starts < trips[["end"]].to_numpy())
    )
    whole[trips.fish.to_numpy()[trip], month] = False
    was_heard = np.zeros_like(whole)
    was_heard[heard.fish, np.searchsorted(edges, heard.start, side="right") - 1] = True
    who, month = np.nonzero(whole)
    return pd.DataFrame(
        {"fish": who, "start": starts[month], "end": ends[month], "heard": was_heard[whole]}
    )


def _free_bouts(
    months: pd.DataFrame,
    fish: pd.DataFrame,
    spells: pd.DataFrame,
    settings: SimulationSettings,
    clock: Clock,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Visits and warm-day descents, at the rates that leave 1 - p of whole months unheard.

    Winters up creeks may use half of those months; beyond that, wintering fish show themselves.
    The rate of visits then leaves the rest unheard, by the Poisson probability of no visit.
    """
    silent = months[~months.heard]
    times = rng.uniform(silent.start, silent.end)
    rows = spell_at(spells, silent.fish.to_numpy(), times)
    up_creek = kind_of(spells, rows) == "creek"
    # Ten notional months at home keep the rates sensible in a study of very few fish.
    n_at_home = (~up_creek).sum() + 10
    n_unheard = (1 - settings.monthly_p) * (len(months) + 10)
    n_hidden = min(up_creek.sum(), n_unheard / 2)
    if n_at_home + n_hidden <= n_unheard:
        raise InputError(
            f"searches and passages alone hear more than {settings.monthly_p} of the fish, so the "
            "study cannot be simulated. Raise this, or lower live_find_chance.",
            check="bad_simulation",
            setting="monthly_p",
        )
    shows = up_creek & (rng.random(len(silent)) * up_creek.sum() >= n_hidden)
    per_day = np.log(n_at_home / (n_unheard - n_hidden)) * 12 / YEAR_DAYS
    return pd.concat(
        [
            bouts.warm_day_descents(spells.iloc[rows[shows]], times[shows], rng),
            bouts.visits(fish, spells, per_day, settings, clock, rng),
        ],
        ignore_index=True,
    )

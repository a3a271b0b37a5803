"""What really became of each simulated fish, and whether the written data can show it."""

import numpy as np
import pandas as pd

from telefate.simulate.lives import kind_of
from telefate.simulate.observe import SimulatedStudy, whole_months


def tell_truth(simulated: SimulatedStudy) -> pd.DataFrame:
    """One row per fish, in order of release; `simulate_study` describes the columns."""
    fish, clock = simulated.fish, simulated.clock
    fates = _fates(simulated)
    signs = _signs(simulated)
    months = whole_months(fish, simulated.spells, simulated.heard, clock).groupby("fish").heard
    at_risk_days = (fish.stop - fish.released - _days_away(simulated)).clip(lower=0)
    truth = pd.DataFrame(
        {
            "fish": fish.name,
            "fate": fates.fate,
            "date": clock.local(fates.time).normalize(),
            "detail": fates.detail,
            "days_at_risk": at_risk_days.where(fates.fate != "excluded", 0).round(3),
            "settled": _settled(simulated, fates, signs),
            "reported": fish.reported,
            "last_heard_alive": clock.local(signs.last_alive).normalize(),
            "last_place": signs.last_role,
            "whole_months": months.size().reindex(fish.index, fill_value=0),
            "months_heard": months.sum().reindex(fish.index, fill_value=0),
        }
    )
    return truth.sort_values("fish", ignore_index=True)


def _days_away(simulated: SimulatedStudy) -> np.ndarray:
    trips = simulated.spells[simulated.spells.kind == "away"]
    days = np.minimum(trips.end, simulated.fish.stop.to_numpy()[trips.fish]) - trips.start
    return np.bincount(trips.fish, weights=days, minlength=len(simulated.fish))


def _fates(simulated: SimulatedStudy) -> pd.DataFrame:
    fish, spells, end = simulated.fish, simulated.spells, simulated.clock.end
    away = kind_of(spells, fish.last_spell) == "away"
    last = spells[["start", "end"]].reindex(fish.last_spell).set_axis(fish.index)
    for_good = np.isinf(last.end)
    cases = [
        (~fish.legal, "excluded", "wrong size", fish.released),
        (~fish.tag_works, "excluded", "never heard", fish.released),
        (fish.died & (fish.cause == "tagging"), "excluded", "tagging death", fish.stop),
        (away & for_good, "emigrated", "left for good", last.start),
        (away & fish.died, "emigrated", "died on a trip outside", last.start),
        (away, "emigrated", "still on a trip outside", last.start),
        (fish.died & (fish.cause == "fishing"), "harvested", "fishing", fish.stop),
        (fish.died & (fish.cause == "die-off"), "natural_death", "die-off", fish.stop),
        (fish.died, "natural_death", "natural", fish.stop),
        (fish.stop < end, "censored", "battery ran out", fish.stop),
    ]
    holds, fate, detail, time = (list(column) for column in zip(*cases, strict=True))
    return pd.DataFrame(
        {
            "fate": np.select(holds, fate, "alive"),
            "detail": np.select(holds, detail, "alive at the end"),
            "time": np.select(holds, time, end - 0.5),
        }
    )


def _signs(simulated: SimulatedStudy) -> pd.DataFrame:
    """What was heard of each fish, alive and dead; NaN where nothing was."""
    fish, heard = simulated.fish, simulated.heard
    live = heard[heard.alive]
    lately = live[live.start > fish.stop.to_numpy()[live.fish] - 60].groupby("fish")[["x", "y"]]
    extent_m = lately.max() - lately.min()
    dead = heard[~heard.alive]
    dead_days = pd.Series(simulated.clock.local(dead.start).normalize()).groupby(
        dead.fish.to_numpy()
    )
    return pd.DataFrame(
        {
            "last_alive": live.groupby("fish").start.last(),
            "last_role": live.groupby("fish").role.last(),
            "moved_m": np.hypot(extent_m.x, extent_m.y),
            "n_dead_days": dead_days.nunique(),
            "dead_span_days": (dead_days.max() - dead_days.min()).dt.days,
        }
    ).reindex(fish.index)


def _settled(simulated: SimulatedStudy, fates: pd.DataFrame, signs: pd.DataFrame) -> pd.Series:
    fish, fate = simulated.fish, fates.fate
    silent_days = np.minimum(fish.expires, simulated.clock.end) - signs.last_alive
    at_exit = signs.last_role == "exit"
    swimming = (silent_days <= 30) & (signs.moved_m > 1000) & ~at_exit
    vanished = (silent_days >= 120) & (signs.last_role == "bay") & (len(simulated.search_days) > 0)
    lying = (signs.n_dead_days >= 3) & (signs.dead_span_days >= 60)
    shown = (
        (fate.isin(["alive", "censored"]) & swimming)
        | ((fate == "harvested") & (fish.reported | vanished))
        | ((fate == "natural_death") & (fish.reported | lying))
        | ((fate == "emigrated") & at_exit)
    )
    followed = signs.last_alive - fish.released >= 30
    return (shown & followed) | fates.detail.isin(["wrong size", "never heard"])

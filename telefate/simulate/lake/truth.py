"""The fates and the yearly rates that the simulated fish really had."""

import numpy as np
import pandas as pd

from telefate.simulate.lake.lives import YEAR_DAYS, Lives
from telefate.simulate.lake.settings import LakeSettings
from telefate.simulate.lake.water import date_of, dates

_PROBATION_DAYS = 7
# Any other cause leaves a carcass, and so has the fate `natural_death`.
_FATE_OF_CAUSE = {"": "alive", "harvest": "harvested", "emigration": "emigrated"}
_CAUSES_OF_RATE = {
    "F": ["harvest", "release"],
    "M": ["natural", "predation", "spawning"],
    "E": ["emigration"],
}


def fish_names(count: int) -> np.ndarray:
    return np.array([f"L{number:04}" for number in range(1, count + 1)])


def true_fates(settings: LakeSettings, lives: Lives) -> pd.DataFrame:
    """Each fish as it was on the last day of the study, or of its tag's stated life."""
    fish, last_day = lives.fish, _last_watched_day(settings, lives)
    cause = fish["cause"].where(fish["ends"] <= last_day, "")

    def if_in_study(days: pd.Series) -> pd.Series:
        return pd.Series(date_of(days, settings)).where(days < settings.days)

    return pd.DataFrame(
        {
            "fish": fish_names(len(fish)),
            "fate": cause.map(lambda one: _FATE_OF_CAUSE.get(one, "natural_death")),
            "date": date_of(np.minimum(fish["ends"], last_day), settings),
            "cause": cause,
            "released": date_of(fish["released"], settings),
            "tag_shed": if_in_study(fish["sheds"]),
            "tag_ended": if_in_study(fish["tag_ends"]),
        }
    )


def true_rates(settings: LakeSettings, lives: Lives) -> pd.DataFrame:
    """The mean year's hazard, times the events that happened over those expected.

    With a steady hazard this is events per fish-year. With one that changes, it keeps the seasons
    and years in which most fish were alive from counting for more than the others.
    """
    fish, day = lives.fish, np.arange(settings.days)[:, None]
    first_day = fish["released"].to_numpy() + _PROBATION_DAYS
    last_day = np.minimum(fish["ends"].to_numpy(), _last_watched_day(settings, lives))
    at_risk = (first_day <= day) & (day <= last_day)
    counted = fish["cause"][fish["ends"].between(first_day, last_day)]
    weights = _calendar_weights(settings)

    rows = {}
    for name, causes in _CAUSES_OF_RATE.items():
        hazard = np.sum([lives.hazards[one] for one in causes if one in lives.hazards], axis=0)
        nominal = YEAR_DAYS * np.average(hazard.mean(axis=1), weights=weights)
        events, expected = counted.isin(causes).sum(), hazard[at_risk].sum()
        realised = nominal * events / expected if expected else np.nan if nominal else 0.0
        rows[name] = np.array([realised, nominal, events])
    rows["Z"] = rows["F"] + rows["M"]
    rates = pd.DataFrame(rows, index=["realised", "nominal", "events"])[["F", "M", "Z", "E"]].T
    rates = rates.astype({"events": int}).assign(fish_years=at_risk.sum() / YEAR_DAYS)
    return rates.reset_index(names="parameter")


def _last_watched_day(settings: LakeSettings, lives: Lives) -> np.ndarray:
    stated_days = settings.battery_days if settings.battery_stated else settings.days
    return np.minimum(lives.fish["released"].to_numpy() + stated_days, settings.days) - 1


def _calendar_weights(settings: LakeSettings) -> np.ndarray:
    """Each date of the year counts once, however often the study meets it."""
    month_and_day = pd.Series(dates(settings).strftime("%m-%d")).replace("02-29", "02-28")
    return 1 / month_and_day.map(month_and_day.value_counts()).to_numpy()

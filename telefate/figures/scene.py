"""What a map shows, and the choice of fish, fates and dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

import geopandas as gpd
import pandas as pd

from telefate.figures.canvas import BAD_ARGUMENT, choose_several
from telefate.figures.style import STATES
from telefate.problems import InputError
from telefate.vocabulary import FATES, LOSSES

Names = str | Sequence[str] | None
POSITION = ["latitude", "longitude"]
_PERIOD = re.compile(r"\d{4}(-\d\d){0,2}")
_STEPS = ("D", "W", "M", "Q", "Y")


class Choice(NamedTuple):
    """One way in which a scene was narrowed, and the fish that a choice of fates left."""

    words: str
    n_fish: int | None = None

    def __str__(self) -> str:
        return self.words if self.n_fish is None else f"{self.words} ({self.n_fish:,} fish)"


@dataclass(frozen=True)
class Scene:
    """All that one map shows: the site, stations, detections and last positions of some fish.

    Times are naive: on the study's clock, or UTC for bare detections.

    Attributes
    ----------
    stations : station, role, zone, latitude, longitude.
    heard : fish, station, by_hand, latitude, longitude, time, count; by fish and time.
    ends : fish, fate, date, and the by_hand, latitude and longitude of its last position.
    fates : each fish's fate, which is empty for bare detections.
    folder : that of study.toml, or the working folder.
    choices : how it was narrowed, for the title and the file's name.
    """

    site: gpd.GeoDataFrame | None
    stations: pd.DataFrame
    heard: pd.DataFrame
    ends: pd.DataFrame
    fates: pd.Series
    folder: Path
    choices: tuple[Choice, ...] = ()

    @property
    def title(self) -> str:
        return "; ".join(map(str, self.choices))

    @property
    def has_fates(self) -> bool:
        return not (self.fates == "").any()

    def of_fish(self, names: Sequence[str], choice: Choice) -> Self:
        heard, ends = (table[table["fish"].isin(names)] for table in (self.heard, self.ends))
        fates = self.fates[list(names)]
        return replace(self, heard=heard, ends=ends, fates=fates, choices=(*self.choices, choice))

    def of_fates(self, fates: Sequence[str]) -> Self:
        names = self.fates.index[self.fates.isin(fates)]
        words = " or ".join(STATES[fate].words for fate in fates)
        return self.of_fish(names, Choice(words, len(names)))

    def during(self, first: pd.Period, last: pd.Period) -> Self:
        start, end = first.start_time, (last + 1).start_time
        heard = self.heard[self.heard["time"].between(start, end, "left")]
        ends = self.ends[self.ends["date"].between(start, end, "left")]
        words = str(first) if first == last else f"{first} to {last}"
        return replace(self, heard=heard, ends=ends, choices=(*self.choices, Choice(words)))

    def periods(self, most: int) -> pd.PeriodIndex:
        """The shortest calendar periods of which `most` hold every detection; at worst, years."""
        times = self.heard["time"]
        first, last = times.min(), times.max()
        if self.ends["date"].max() > last:
            last = self.ends["date"].max()
        # A study's residences are cut at midnight, so nothing shorter than a day is exact.
        for step in _STEPS if self.has_fates else ("min", "h", *_STEPS):
            if pd.Period(last, step).ordinal - pd.Period(first, step).ordinal < most:
                break
        return pd.period_range(first, last, freq=step)


def narrowed(scene: Scene, fish: Names, fate: Names, period: str | None) -> Scene:
    """The part of a scene that a user asks for."""
    if fish is not None:
        names = choose_several("fish", fish, scene.fates.index)
        words = ", ".join(names) if len(names) < 4 else f"{len(names)} fish"
        scene = scene.of_fish(names, Choice(words))
    if fate is not None:
        require_fates(scene)
        scene = scene.of_fates(choose_several("fate", fate, list(FATES)))
    if period is not None:
        scene = scene.during(*_first_and_last(str(period)))
    return scene


def only_losses(scene: Scene) -> Scene:
    """Where all fish are shown, marks for those that are still alive would only crowd the map."""
    return replace(scene, ends=scene.ends[scene.ends["fate"].isin(LOSSES)])


def require_fates(scene: Scene) -> None:
    if not scene.has_fates:
        raise InputError(
            "Bare detections have no fates. Name a study, or choose by fish or period.",
            check=BAD_ARGUMENT,
        )


def _first_and_last(period: str) -> tuple[pd.Period, pd.Period]:
    ends = [end.strip() for end in period.split("..")]
    if len(ends) <= 2 and all(map(_PERIOD.fullmatch, ends)):
        try:
            first, last = pd.Period(ends[0]), pd.Period(ends[-1])
        except ValueError:
            pass
        else:
            if first.start_time < (last + 1).start_time:
                return first, last
    raise InputError(
        f"{period!r} is not a period. Write a year, month or day, as in 2005, 2005-07 or "
        "2005-07-14; or the first and the last, as in 2005-06..2005-09.",
        check=BAD_ARGUMENT,
    )

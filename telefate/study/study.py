"""A study as the later stages see it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from telefate.problems import Finding
from telefate.study.settings import Settings


def no_transmitters() -> pd.DataFrame:
    columns = {"delay_s": float, "kind": "str", "slope": float, "intercept": float}
    return pd.DataFrame(columns=list(columns), index=pd.Index([], dtype="str")).astype(columns)


@dataclass(frozen=True)
class Study:
    """Settings and checked tables. Times are aware UTC; `row` is the row in the user's file.

    Attributes
    ----------
    path : study.toml.
    folder : the folder that the names of data files start from.
    fish : one row per fish, by name: fish, released, expires (the last of its tags; NaT if not
        given), included (meets `include`), tag_reused (its tag later went into another fish),
        row, and the user's other columns, as numbers where every cell is one.
    tags : one row per fish and code: fish, transmitter (empty if not given), start, end (NaT if
        open), row. Windows are half-open, and those of one code never overlap.
    pauses : fish, start, end, ends_in_release: when none of a fish's tags was sending, before
        its last one ended.
    transmitters : by code, what the tables say of it: delay_s, and its sensor's kind, slope and
        intercept. Each may be missing.
    deployments : station, receiver, latitude, longitude, deployed and recovered (half-open; NaT
        if open), role and zone (empty if not given), range_m, row. Those of one receiver never
        overlap.
    reports, overrides : fish, time (local noon where only a day was given), fate, note, cause,
        row.
        Reports that come from the tag table have `in_tags` too.
    ages : age, count; or None.
    covariates : the user's columns of conditions, by local day; or None.
    files : each table read, and the site, by the name of its section in study.toml.
    inputs : every file read, for the manifest.
    """

    path: Path
    folder: Path
    settings: Settings
    fish: pd.DataFrame
    tags: pd.DataFrame
    deployments: pd.DataFrame
    reports: pd.DataFrame
    overrides: pd.DataFrame
    ages: pd.DataFrame | None
    files: dict[str, Path]
    inputs: list[Path]
    findings: list[Finding]
    covariates: pd.DataFrame | None = None
    transmitters: pd.DataFrame = field(default_factory=no_transmitters)
    pauses: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["fish", "start"]))

    @property
    def zone(self) -> str:
        return self.settings.study.timezone

    @cached_property
    def start(self) -> pd.Timestamp:
        """The first instant of the study."""
        return day_starts(pd.DatetimeIndex([self.settings.study.start]), self.zone)[0]

    @cached_property
    def end(self) -> pd.Timestamp:
        """The first instant after the study."""
        day_after = pd.DatetimeIndex([self.settings.study.end]) + pd.Timedelta(days=1)
        return day_starts(day_after, self.zone)[0]

    def name_of(self, path: Path) -> str:
        """A file's name for findings, the same wherever the study folder is kept."""
        return name_in(path, (self.folder, self.path.parent))


def name_in(path: Path, folders: Iterable[Path]) -> str:
    """A file's name, starting from the first of these folders that holds it."""
    for root in folders:
        if path.is_relative_to(root):
            return path.relative_to(root).as_posix()
    return path.name


def day_starts(days: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    """When local calendar days begin, in UTC; some zones skip or repeat midnight."""
    local = days.as_unit("us").tz_localize(
        timezone, ambiguous=[True] * len(days), nonexistent="shift_forward"
    )
    return local.tz_convert("UTC")

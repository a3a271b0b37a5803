"""Releases and recoveries, as counts in the cells that each release's resolution gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.models.movement.calendar import STEPS_PER_YEAR, first_months, labels, spans, steps_of
from telefate.models.movement.fishing import Fishing, area_numbers, last_fished, read_fishing
from telefate.models.movement.settings import Settings
from telefate.problems import InputError
from telefate.tables import column_names
from telefate.tables.sheet import Sheet, open_sheet

RESOLUTIONS = {1: "time and area", 2: "month and area", 3: "area", 4: "inside or outside"}
_PLACES = ["inside", "outside"]
_RELEASES = {
    "release": column_names.RELEASE,
    "time": (*column_names.RELEASE_TIME, *column_names.TIME),
    "area": (*column_names.RELEASE_AREA, *column_names.AREA),
    "released": column_names.TAGGED,
    "resolution": (),
    "last": (),
}
_RECOVERIES = {
    "release": column_names.RELEASE,
    "release_time": column_names.RELEASE_TIME,
    "release_area": column_names.RELEASE_AREA,
    "time": (*column_names.RECOVERY_TIME, *column_names.TIME),
    "area": (*column_names.RECOVERY_AREA, *column_names.AREA),
    "recovered": (
        *column_names.COUNT,
        *column_names.N,
        *column_names.RECOVERED,
        *column_names.RECOVERIES,
        *column_names.TAGS_RETURNED,
        *column_names.FREQUENCY,
    ),
}
_KEY = ["cohort", "when", "where"]


@dataclass(frozen=True)
class Recoveries:
    """A study's tags, arranged for the model.

    Each release is moved back by whole years, so that all start in the same year and meet each
    month together. Arrays run by slot of that common clock, release and area.

    Attributes
    ----------
    releases : release (its name), step, area (a number), released, resolution, last (a step).
    steps : by slot and release, the real step, counted from `first`.
    is_out : by slot and release, whether its tags are being followed.
    cells : release, time, area, resolution and recovered, for each count that the data hold.
    cell_of : the cell that each slot, release and area adds to; -1 for none.
    set_aside : recoveries outside the steps that count: their row, and how many were `recovered`.
    """

    settings: Settings
    releases: pd.DataFrame
    first: int
    steps: np.ndarray
    is_out: np.ndarray
    fishing: Fishing
    cells: pd.DataFrame
    cell_of: np.ndarray
    set_aside: pd.DataFrame

    @property
    def slot_months(self) -> np.ndarray:
        return first_months(self.first + np.arange(len(self.steps)), self.settings.step)


def read_recoveries(settings: Settings) -> Recoveries:
    """With no table of recoveries, as in planning a study, every count is 0."""
    releases = _releases(settings)
    sheet = (
        None
        if settings.recoveries is None
        else open_sheet(settings.recoveries, "recoveries", _RECOVERIES).with_counts("recovered")
    )
    found = (
        _recoveries(sheet, releases, settings)
        if sheet
        else pd.DataFrame(columns=["cohort", "step", "month", "area", "n"])
    )
    releases["last"] = _last_steps(settings, releases, found)
    releases = releases[releases["step"] + settings.first_step <= releases["last"]]
    if releases.empty:
        raise InputError(
            "No release is followed for even one step. Check `end` and `first_step`.",
            check="no_returns",
        )
    first, cycle = int(releases["step"].min()), STEPS_PER_YEAR[settings.step]
    start, last = (releases[name].to_numpy() - first for name in ("step", "last"))
    shift = start // int(cycle) * int(cycle) if cycle in (1, 4, 12) else 0 * start
    steps = np.arange((last - shift).max() + 1)[:, None] + shift
    is_out = (steps >= start) & (steps <= last)
    fishing = read_fishing(settings, first, np.bincount(steps[is_out]) > 0)

    counted = is_out & (steps >= start + settings.first_step)
    slot, release, area = np.nonzero(np.repeat(counted[..., None], len(settings.areas), axis=2))
    step = steps[slot, release] + first
    keys = _keys(releases, releases.index[release], step, first_months(step, settings.step), area)
    cell_of = np.full((*steps.shape, len(settings.areas)), -1)
    cell_of[slot, release, area] = keys.groupby(_KEY).ngroup()
    index = keys.groupby(_KEY).size().index
    found = found.assign(cell=-1)
    followed = found[found["cohort"].isin(releases.index)]
    theirs = _keys(
        releases, *(followed[name].to_numpy() for name in ("cohort", "step", "month", "area"))
    )
    age, span = (followed["step"] - followed["cohort"].map(releases[n]) for n in ("step", "last"))
    is_outside = (age < settings.first_step) | (span > 0)
    cell = index.get_indexer(pd.MultiIndex.from_frame(theirs))
    found.loc[followed.index, "cell"] = np.where(is_outside, -1, cell)
    used = found[found["cell"] >= 0]
    counts = np.bincount(used["cell"].to_numpy(int), used["n"].to_numpy(float), len(index))
    cells = _described(index.to_frame(index=False), releases, settings).assign(recovered=counts)
    aside = (
        found[(found["cell"] < 0)].reindex(columns=["row", "n"]).rename(columns={"n": "recovered"})
    )
    steps = steps.clip(0, last.max())
    return Recoveries(settings, releases, first, steps, is_out, fishing, cells, cell_of, aside)


def _keys(
    releases: pd.DataFrame,
    cohort: np.ndarray,
    step: np.ndarray,
    month: np.ndarray,
    area: np.ndarray,
) -> pd.DataFrame:
    """What each recovery's release can tell of its time and place."""
    resolution, home = (releases[name][cohort].to_numpy() for name in ("resolution", "area"))
    when = np.select([resolution == 1, resolution == 2], [step, month], 0)
    where = np.where(resolution == 4, area != home, area)
    return pd.DataFrame({"cohort": cohort, "when": when, "where": where}).astype(int)


def _described(keys: pd.DataFrame, releases: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The cells in the words of a table of recoveries."""
    of_row = releases.loc[keys["cohort"]].reset_index(drop=True)
    resolution, when, where = (
        of_row["resolution"],
        keys["when"].to_numpy(),
        keys["where"].to_numpy(),
    )
    times = [labels(when, settings.step), when.astype(str)]
    names = np.array([*settings.areas, *_PLACES], dtype=object)
    return of_row[["release"]].assign(
        time=np.select([resolution == 1, resolution == 2], times, ""),
        area=names[where + len(settings.areas) * (resolution == 4)],
        resolution=resolution,
    )


def _releases(settings: Settings) -> pd.DataFrame:
    sheet = open_sheet(settings.releases, "releases", _RELEASES)
    sheet.need("time", "area", "released")
    step, area = steps_of(sheet, "time", settings.step), area_numbers(sheet, "area", settings.areas)
    names = labels(step, settings.step) + " " + np.array(settings.areas, dtype=object)[area]
    table = pd.DataFrame({"step": step, "area": area, "released": sheet.whole("released")})
    sheet.usage.n_fish = table["released"].sum()
    table["release"] = sheet.cells["release"].to_numpy() if "release" in sheet else names
    problem = "repeats an earlier release. Add them together, or name each in a column release."
    sheet.refuse(
        table["release"].duplicated(), "release" if "release" in sheet else "time", problem
    )
    table["resolution"], table["last"] = 1, np.inf
    if "resolution" in sheet:
        table["resolution"] = sheet.whole("resolution").astype(int)
        sheet.refuse(~table["resolution"].isin(RESOLUTIONS), "resolution", "is not 1, 2, 3 or 4.")
    if "last" in sheet:
        table["last"] = spans(sheet, "last", settings.step)[1]
        sheet.refuse(table["last"] < step, "last", "is before the release. Correct it.")
    return table[table["released"] > 0].reset_index(drop=True)


def _last_steps(settings: Settings, releases: pd.DataFrame, found: pd.DataFrame) -> pd.Series:
    """Recoveries end at `end`, or else with the table of fishing, or with the last recovery."""
    if settings.end is not None:
        sheet = open_sheet(pd.DataFrame({"end": [settings.end]}), "the model's settings", {})
        end = float(spans(sheet, "end", settings.step)[1][0])
    elif (fished := last_fished(settings)) is not None:
        end = fished
    else:
        end = np.inf if np.isfinite(releases["last"]).all() else found["step"].max()
        if np.isnan(end) or (np.isfinite(end) and (releases["resolution"] > 1).any()):
            raise InputError(
                "Nothing says when recoveries ended. Give `end`, or a column last.",
                check="bad_settings",
            )
    last = releases["last"].clip(upper=end)
    if settings.last_step is not None:
        last = last.clip(upper=releases["step"] + settings.last_step)
    return last.astype(int)


def _recoveries(sheet: Sheet, releases: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Each row's release, its count `n`, and as much as it says of its step, month and area."""
    sheet.need("area", *(["release"] if "release" in sheet else ["release_time", "release_area"]))
    n = sheet.whole("recovered") if "recovered" in sheet else np.ones(len(sheet.cells))
    sheet.usage.n_fish = n.sum()
    sheet, n = sheet.only(n > 0), n[n > 0]
    cohort, column = _cohorts(sheet, releases, settings)
    of_row = releases.iloc[cohort]
    so_far = pd.Series(n).groupby(cohort).cumsum().to_numpy()
    problem = "has more recoveries, by this row, than tags released. Correct the counts."
    sheet.refuse(so_far > of_row["released"].to_numpy(), column, problem)

    resolution, place = of_row["resolution"].to_numpy(), sheet.cells["area"].str.lower()
    is_vague = place.isin(_PLACES).to_numpy() & (resolution == 4)
    area = np.where(place == "inside", of_row["area"], -1)
    area[~is_vague] = area_numbers(sheet.only(~is_vague), "area", settings.areas)
    step, month = np.full((2, len(n)), np.nan)
    if "time" in sheet or (resolution < 3).any():
        sheet.need("time")
        text = sheet.cells["time"]
        is_month = text.str.fullmatch(r"0?[1-9]|1[0-2]").to_numpy() & (resolution > 1)
        is_dated = ~is_month & ((text != "").to_numpy() | (resolution < 3))
        step[is_dated] = steps_of(sheet.only(is_dated), "time", settings.step)
        month[is_dated] = first_months(step[is_dated].astype(int), settings.step)
        months_a_step = max(1, int(12 / STEPS_PER_YEAR[settings.step]))
        month[is_month] = (text[is_month].astype(int) - 1) // months_a_step * months_a_step + 1
        sheet.refuse(step < of_row["step"].to_numpy(), "time", "is before its release. Correct it.")
    if "recovered" in sheet:
        sheet.refuse(sheet.cells.duplicated(), "recovered", "is in a row that repeats another.")
    columns = {"cohort": cohort, "step": step, "month": month, "area": area, "n": n}
    return pd.DataFrame(columns).assign(row=sheet.cells.index)


def _cohorts(sheet: Sheet, releases: pd.DataFrame, settings: Settings) -> tuple[np.ndarray, str]:
    """The release of each row, and the column that names it."""
    if "release" in sheet:
        column, cohort = (
            "release",
            pd.Index(releases["release"]).get_indexer(sheet.cells["release"]),
        )
    else:
        known = pd.MultiIndex.from_frame(releases[["step", "area"]])
        if not known.is_unique:
            raise InputError(
                "releases share a time and area. Add a column release.",
                check="missing_column",
                file=sheet.source,
            )
        step = steps_of(sheet, "release_time", settings.step)
        named = pd.MultiIndex.from_arrays(
            [step, area_numbers(sheet, "release_area", settings.areas)]
        )
        column, cohort = "release_time", known.get_indexer(named)
    sheet.refuse(cohort < 0, column, "matches no release of any tags. Add it, or correct this row.")
    return cohort, column

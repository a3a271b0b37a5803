"""Effort or F, and the efficiency with which landed tags are found, by step and area."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.models.movement.calendar import STEPS_PER_YEAR, labels, spans, steps_of
from telefate.models.movement.settings import Settings
from telefate.problems import InputError
from telefate.tables import column_names as names
from telefate.tables.sheet import NO, YES, Sheet, open_sheet

_FISHING = {
    "time": names.TIME,
    "area": names.AREA,
    "effort": (),
    "F": names.FISHING_RATE,
    "efficiency": names.MAGNET_EFFICIENCY,
}
_TRIALS = {"plant": (), "planted": (), "recovered": (*names.RECOVERED, *names.FOUND)}
_LANDINGS = {"time": names.TIME, "area": names.AREA, "plant": (), "landings": (), "magnets": ()}


@dataclass(frozen=True)
class Fishing:
    """Arrays by step, from the first release, and by area.

    Attributes
    ----------
    kind : `effort`, `given`, or `by_release`, in which each release has one F of its own.
    pressure : the effort, or the given F per step; 1 for `by_release`.
    """

    kind: str
    pressure: np.ndarray
    efficiency: np.ndarray


def area_numbers(sheet: Sheet, column: str, areas: list[str]) -> np.ndarray:
    numbers = pd.Index([area.lower() for area in areas]).get_indexer(
        sheet.cells[column].str.lower()
    )
    sheet.refuse(numbers < 0, column, f"is not one of `areas`: {', '.join(areas)}.")
    return numbers


def last_fished(settings: Settings) -> int | None:
    if settings.fishing is None:
        return None
    sheet = open_sheet(settings.fishing, "fishing", _FISHING)
    sheet.need("time", "area")
    return int(spans(sheet, "time", settings.step)[1].max())


def read_fishing(settings: Settings, first: int, is_needed: np.ndarray) -> Fishing:
    """`is_needed` marks the steps from `first` in which some release is followed."""
    ones = np.ones((len(is_needed), len(settings.areas)))
    kind, pressure, efficiency = "by_release", ones, ones
    if settings.fishing is not None:
        sheet = open_sheet(settings.fishing, "fishing", _FISHING)
        if "effort" in sheet and "F" in sheet:
            raise InputError(
                "it has both effort and F. Keep one.", check="which_column", file=sheet.source
            )
        if "effort" in sheet:
            steps_of(sheet, "time", settings.step)  # a year's effort cannot be split into months
            kind, pressure = "effort", _grid(sheet, "effort", settings, first, is_needed)
        elif "F" in sheet:
            kind = "given"
            pressure = _grid(sheet, "F", settings, first, is_needed) / STEPS_PER_YEAR[settings.step]
        else:
            sheet.need("efficiency" if "efficiency" in sheet else "effort")
        if "efficiency" in sheet:
            if settings.trials is not None:
                raise InputError(
                    "it gives efficiency, and so do `trials`. Keep one.",
                    check="which_column",
                    file=sheet.source,
                )
            sheet.refuse(sheet.numbers("efficiency") > 1, "efficiency", "is over 1. Give a share.")
            efficiency = _grid(sheet, "efficiency", settings, first, is_needed)
    if settings.trials is not None:
        efficiency = _from_trials(settings, first, len(is_needed))
    return Fishing(kind, pressure, efficiency)


def _grid(
    sheet: Sheet, column: str, settings: Settings, first: int, is_needed: np.ndarray
) -> np.ndarray:
    grid, rows = np.zeros((2, len(is_needed), len(settings.areas)))
    starts, ends = spans(sheet, "time", settings.step)
    areas, values = area_numbers(sheet, "area", settings.areas), sheet.numbers(column)
    for row, (start, end, area) in enumerate(zip(starts - first, ends - first, areas, strict=True)):
        cells = slice(max(start, 0), max(end + 1, 0)), area
        if rows[cells].any():
            problem = f"is in a {settings.step} that an earlier row gives for this area. Keep one."
            sheet.refuse(np.arange(len(areas)) == row, "time", problem)
        grid[cells], rows[cells] = values[row], 1
    if len(missing := np.argwhere((rows == 0) & is_needed[:, None])):
        when = labels(first + missing[0, 0], settings.step)[0]
        raise InputError(
            f"no row gives {column} for {settings.areas[missing[0, 1]]} in {when} ({len(missing)} "
            "such gaps). Add it, with 0 if there was none.",
            check="missing_rows",
            file=sheet.source,
        )
    return grid


def _from_trials(settings: Settings, first: int, n_steps: int) -> np.ndarray:
    """Each plant's share of planted tags found, weighted by its landings."""
    trials = open_sheet(settings.trials, "trials", _TRIALS)
    trials.need(*_TRIALS)
    counts = pd.DataFrame({name: trials.whole(name) for name in ("planted", "recovered")})
    problem = "is more than were planted. Correct it."
    trials.refuse(counts["recovered"] > counts["planted"], "recovered", problem)
    totals = counts.groupby(trials.cells["plant"].to_numpy()).sum()
    sheet = open_sheet(settings.landings, "landings", _LANDINGS)
    sheet.need("time", "area", "plant", "landings")
    share = sheet.cells["plant"].map(totals["recovered"] / totals["planted"]).to_numpy(float)
    if "magnets" in sheet:
        meanings = {"yes": [*YES, ""], "no": NO}
        share = np.where(sheet.words("magnets", meanings) == "yes", share, 0)
    problem = "has no trials. Add some, or write no in a column magnets."
    sheet.refuse(np.isnan(share), "plant", problem)
    step = steps_of(sheet, "time", settings.step) - first
    used, landed = (step >= 0) & (step < n_steps), sheet.numbers("landings")
    cells = step[used], area_numbers(sheet, "area", settings.areas)[used]
    found, total = np.zeros((2, n_steps, len(settings.areas)))
    np.add.at(found, cells, (share * landed)[used])
    np.add.at(total, cells, landed[used])
    return np.divide(found, total, out=found, where=total > 0)

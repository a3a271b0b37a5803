"""Kaplan-Meier survival with staggered entry, and the Aalen-Johansen incidence of each cause."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from telefate.likelihood.estimates import Z_95
from telefate.tables import column_names as names
from telefate.tables.cells import MISSING
from telefate.tables.count_columns import heading_words, numbers_in
from telefate.tables.sheet import PathOrFrame, Sheet, open_sheet
from telefate.tables.usage import telling_usage
from telefate.tables.values import first_spellings

_UNITS = ("date", "day", "time", "week", "month")
_COLUMNS = {
    "entry": (*(f"entry {unit}" for unit in _UNITS), "enter", "entered"),
    "exit": tuple(f"exit {unit}" for unit in _UNITS),
    "died": ("dead", "death"),
    "cause": ("cause of death",),
    "count": names.FREQUENCY,
}
_OF_ENTRY = {"entry", "start", "begin", "release", "released", "tagged", "tagging"}
_MOST_ANIMALS = 5_000_000
SURVIVAL = "survival"
_FEW_AT_RISK = 5
_NO_DEATH = MISSING | {"0", "0.0", "alive", "censored"}
_DIED = {"1": True, "1.0": True, "true": True, "yes": True}
_DIED |= {"0": False, "0.0": False, "false": False, "no": False}
_DATE = re.compile(r"\d[-/:]\d|\d\.\d+\.\d|[a-z]{3}.*\d\d", re.IGNORECASE)


@telling_usage()
def kaplan_meier(table: PathOrFrame) -> pd.DataFrame:
    """Estimate survival over time and, given causes, the share that has died of each.

    Parameters
    ----------
    table : path or pandas.DataFrame
        A row per animal, or per spell in which it was followed. It is at risk after ``entry``
        (0 if there is no such column), up to and including ``exit``; these are numbers or
        dates. ``died`` is 1 or 0, or else ``cause`` names the death and is empty if censored.
        A ``count`` makes a row stand for several animals.

    Returns
    -------
    pandas.DataFrame
        A row for each curve ("survival", then each cause) and exit time: curve, time, at_risk,
        events, estimate, se, lower, upper. Confidence intervals are 95%, on the log-log scale. An
        estimate of 0 or 1 has no standard error or interval. ``attrs["has_entry"]`` says whether
        the table had that column.

    Notes
    -----
    Censoring must say nothing of an animal's prospects. A tag lost because its fish was
    killed, if entered as censored, makes survival too high.

    References
    ----------
    The Kaplan-Meier and Aalen-Johansen estimators; see docs/fitting.md, on survival curves.

    Examples
    --------
    Of ten invented fish, two die at time 1 and three at time 2:

    >>> import pandas as pd
    >>> fish = pd.DataFrame({"exit": [1] * 2 + [2] * 8, "died": [1] * 5 + [0] * 5})
    >>> telefate.kaplan_meier(fish)[["time", "at_risk", "events", "estimate"]]
       time  at_risk  events  estimate
    0   1.0       10       2       0.8
    1   2.0        8       3       0.5
    """
    sheet = open_sheet(table, "table", _COLUMNS).with_counts("count")
    if "exit" not in sheet or not ("died" in sheet or "cause" in sheet):
        raise sheet.error(
            "survival needs a row for each animal, with the columns exit and either died (1 or 0) "
            "or cause. Add entry if they did not all start at time 0.",
            "missing_column",
        )
    entries, exits = _entries_and_exits(sheet)
    causes = _causes(sheet)
    sheet.refuse(exits < entries, "exit", "is before the entry. Correct one of them.")
    counts = _counts(sheet)

    # Ranks stand for the times, so that numbers and dates take one path. Each time has two, and
    # the first is just before it.
    times = entries.append(exits).unique().sort_values()
    starts, ends = 2 * times.get_indexer(entries) + 1, 2 * times.get_indexer(exits) + 1
    # A death at entry is one among all who entered then, so they are at risk from just before.
    dies_at_entry = (starts == ends) & (causes != "") & (counts > 0)
    starts -= np.isin(starts, starts[dies_at_entry])
    if "entry" in sheet and dies_at_entry.any():
        sheet.warn(
            f"{counts[dies_at_entry].sum()} death(s) came at entry, so all rows that enter at such "
            "a time were counted as at risk then. If some only continue an animal's earlier row, "
            "survival is too high: enter those deaths a little earlier.",
            "death_at_entry",
            sheet.rows[dies_at_entry][0],
        )
    is_idle = starts == ends
    if not counts[~is_idle].any():
        raise sheet.error("no animal has any time at risk. Correct the exits.", "never_at_risk")
    animals = np.repeat(np.flatnonzero(~is_idle), counts[~is_idle])
    spells = starts[animals], ends[animals], causes[animals]
    for note in risk_set_notes(*spells, lambda rank: _in_words(times[rank // 2])):
        sheet.warn(note, "few_at_risk")
    if is_idle.any():
        sheet.warn(
            f"{is_idle.sum()} row(s) that exit as they enter were set aside.", "never_at_risk"
        )
    named = sorted(set(causes[animals]) - {""}) if "cause" in sheet else []
    curves = estimate_curves(*spells, named)
    curves["time"] = times[curves["time"] // 2]
    curves.attrs["has_entry"] = "entry" in sheet
    return curves


def estimate_curves(
    entries: np.ndarray, exits: np.ndarray, causes: np.ndarray, named: Sequence[str]
) -> pd.DataFrame:
    """Survival and the incidence of each `named` cause, from spells; a cause of "" is censored."""
    times, slot = np.unique(exits, return_inverse=True)
    n = count_at_risk(entries, exits, times).astype(float)
    deaths = np.bincount(slot[causes != ""], minlength=len(times))
    survival = np.cumprod(1 - deaths / n)
    greenwood = np.divide(deaths, n * (n - deaths), out=np.zeros(len(n)), where=n > deaths)
    curves = [(SURVIVAL, deaths, survival, survival**2 * greenwood.cumsum())]
    before = np.append(1, survival)[:-1]
    for cause in named:
        events = np.bincount(slot[causes == cause], minlength=len(times))
        step = before * events / n
        share = step.cumsum()
        # The delta method (Marubini and Valsecchi 1995). Its sum over earlier times of
        # (share now - share then)^2 is expanded into running sums.
        linear = share * greenwood + step / n
        constant = share * (linear + step / n) + step * before * (n - events) / n**2
        variance = share**2 * greenwood.cumsum() - 2 * share * linear.cumsum() + constant.cumsum()
        curves.append((cause, events, share, variance))
    tables = [
        pd.DataFrame(
            {"curve": name, "time": times, "at_risk": n.astype(int), "events": events}
            | _with_interval(estimate, variance)
        )
        for name, events, estimate, variance in curves
    ]
    return pd.concat(tables, ignore_index=True)


def count_at_risk(entries: np.ndarray, exits: np.ndarray, times: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(entries), times) - np.searchsorted(np.sort(exits), times)


def risk_set_notes(
    entries: np.ndarray, exits: np.ndarray, causes: np.ndarray, in_words: Callable[..., str]
) -> list[str]:
    """Where the curves rest on no animals, or on very few."""
    times = np.union1d(entries, exits)
    n = count_at_risk(entries, exits, times)
    deaths = exits[causes != ""]
    notes = []
    if len(gaps := np.flatnonzero(n[1:] == 0)):
        notes.append(
            f"No animal was at risk from {in_words(times[gaps[0]])} to "
            f"{in_words(times[gaps[0] + 1])} ({len(gaps)} such gap(s)). The curves assume that "
            "none would have died then, so later survival may be too high."
        )
    if len(deaths):
        followed = (times < deaths.max()) | (times <= entries.max())
        few = np.flatnonzero((times >= deaths.min()) & followed & (n > 0) & (n < _FEW_AT_RISK))
        if len(few):
            notes.append(
                f"Only {n[few[0]]} animal(s) were at risk at {in_words(times[few[0]])}. One death "
                "among so few moves all later estimates far, and their intervals are unreliable."
            )
    return notes


def _with_interval(estimate: np.ndarray, variance: np.ndarray) -> dict[str, np.ndarray]:
    inner = np.where((estimate > 0) & (estimate < 1 - 1e-12), estimate, np.nan)
    se = np.where(np.isnan(inner), np.nan, np.sqrt(variance.clip(min=0)))
    power = np.exp(Z_95 * se / (inner * -np.log(inner)))
    lower, upper = inner**power, inner ** (1 / power)
    return {"estimate": estimate.clip(max=1), "se": se, "lower": lower, "upper": upper}


def _in_words(time: float | pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d}" if isinstance(time, pd.Timestamp) else f"time {time:g}"


def _counts(sheet: Sheet) -> np.ndarray:
    """How many animals each row stands for."""
    if "count" not in sheet:  # a row may be one spell of an animal, so only rows are told
        return np.ones(len(sheet.rows), dtype=int)
    counts = sheet.whole("count")
    problem = f"makes more than {_MOST_ANIMALS:,} animals. Correct it."
    sheet.refuse(counts.cumsum() > _MOST_ANIMALS, "count", problem, "bad_number")
    sheet.usage.n_fish = counts.sum()
    return counts.astype(int)


def _doubt_common_start(sheet: Sheet) -> None:
    """Of a table with no column entry, name any other that may hold staggered entries."""
    for heading, cells in sheet.usage.cells.items():
        if _OF_ENTRY & set(heading_words(heading)) and len(set(numbers_in(cells))) > 1:
            doubt = "All animals were started at time 0. If it gives their entry, name it 'entry'."
            sheet.usage.doubts[heading] = doubt


def _entries_and_exits(sheet: Sheet) -> tuple[pd.Index, pd.Index]:
    if "entry" not in sheet:
        _doubt_common_start(sheet)
    exits = _times(sheet, "exit")
    entries = _times(sheet, "entry") if "entry" in sheet else pd.Index(np.zeros(len(exits)))
    if entries.dtype.kind != exits.dtype.kind or _is_zoned(entries) != _is_zoned(exits):
        raise sheet.error(
            "entry and exit are not on one scale. Give both as numbers, or both as dates, with a "
            "time zone on both or neither.",
            "bad_date",
        )
    if _is_zoned(exits):
        entries = entries.tz_convert(exits.tz)
    return entries, exits


def _is_zoned(times: pd.Index) -> bool:
    return isinstance(times.dtype, pd.DatetimeTZDtype)


def _times(sheet: Sheet, column: str) -> pd.Index:
    """A column of numbers or of dates."""
    kind = sheet.column(column).dtype.kind
    if kind == "M":
        return pd.DatetimeIndex(sheet.times(column))
    if kind not in "iuf" and sheet.as_written(column).str.contains(_DATE).any():
        return pd.DatetimeIndex(sheet.utc(column))
    return pd.Index(sheet.numbers(column, signed=True))


def _causes(sheet: Sheet) -> np.ndarray:
    """Each row's cause of death, "" if it was censored."""
    if "cause" not in sheet:
        return np.where(_died(sheet), "died", "")
    text = sheet.as_written("cause")
    is_censored = text.str.lower().isin(_NO_DEATH)
    causes = np.array(first_spellings(text.mask(is_censored, "")))
    sheet.refuse(causes == SURVIVAL, "cause", "is the name of a curve. Choose another.")
    if "died" in sheet:
        problem = "disagrees with the column died. Give a cause for each death, and for no other."
        sheet.refuse(_died(sheet) != (causes != ""), "cause", problem)
    return causes


def _died(sheet: Sheet) -> np.ndarray:
    died = sheet.as_written("died").str.lower().map(_DIED)
    sheet.refuse(died.isna(), "died", "is not 1 or 0. Correct it.", "unknown_value")
    return died.to_numpy(dtype=bool)

"""Kaplan-Meier survival with staggered entry, and the Aalen-Johansen incidence of each cause."""

import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from telefate.likelihood.estimates import Z_95
from telefate.problems import InputError, TelefateWarning
from telefate.tables.cells import MISSING
from telefate.tables.header import column_key
from telefate.tables.times import parse_times
from telefate.tables.values import first_spellings, parse_numbers

COLUMNS = ("entry", "exit", "died", "cause")
SURVIVAL = "survival"
_FEW_AT_RISK = 5
_NO_DEATH = MISSING | {"0", "0.0", "alive", "censored"}
_DIED = {"1": True, "1.0": True, "true": True, "yes": True}
_DIED |= {"0": False, "0.0": False, "false": False, "no": False}
_DATE = re.compile(r"\d[-/:]\d|\d\.\d+\.\d|[a-z]{3}.*\d\d", re.IGNORECASE)


def kaplan_meier(table: pd.DataFrame) -> pd.DataFrame:
    """Estimate survival over time and, given causes, the share that has died of each.

    Parameters
    ----------
    table : pandas.DataFrame
        A row per animal, or per spell in which it was followed. It is at risk after ``entry``
        (0 if there is no such column), up to and including ``exit``; these are numbers or
        dates. ``died`` is 1 or 0, or else ``cause`` names the death and is empty if censored.

    Returns
    -------
    pandas.DataFrame
        A row for each curve ("survival", then each cause) and exit time: curve, time, at_risk,
        events, estimate, se, lower, upper. Intervals are 95%, on the log-log scale. An
        estimate of 0 or 1 has no standard error or interval.

    Notes
    -----
    Censoring must say nothing of an animal's prospects. A tag lost because its fish was
    killed, if entered as censored, makes survival too high.
    """
    source = table.attrs.get("source", "table")
    given = {column_key(str(name)): table[name].rename(name) for name in table}
    if table.empty or "exit" not in given or not given.keys() & {"died", "cause"}:
        raise InputError(
            f"{source}: survival needs a row for each animal, with the columns exit and either "
            "died (1 or 0) or cause. Add entry if they did not all start at time 0."
        )
    entries, exits = _entries_and_exits(given, source)
    causes = _causes(given, source)
    _refuse(exits < entries, given["exit"], source, "is before the entry. Correct one of them")
    is_idle = np.asarray(exits == entries)
    problem = "is a death at entry, before any time at risk. Enter it earlier, or remove the row"
    _refuse(is_idle & ((causes != "") | is_idle.all()), given["exit"], source, problem)
    times = entries.append(exits).unique().sort_values()
    # Ranks stand for the times, so that numbers and dates take one path.
    spells = (times.get_indexer(entries[~is_idle]), times.get_indexer(exits[~is_idle]))
    notes = risk_set_notes(*spells, causes[~is_idle], lambda rank: _in_words(times[rank]))
    if is_idle.any():
        notes.append(f"{is_idle.sum()} row(s) that exit as they enter were set aside.")
    for note in notes:
        warnings.warn(f"{source}: {note}", TelefateWarning, stacklevel=2)
    named = sorted(set(causes) - {""}) if "cause" in given else []
    result = estimate_curves(*spells, causes[~is_idle], named)
    return result.assign(time=times[result["time"]])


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
        own = np.bincount(slot[causes == cause], minlength=len(times))
        step = before * own / n
        share = step.cumsum()
        # The delta method (Marubini and Valsecchi 1995). Its sum over earlier times of
        # (share now - share then)^2 is expanded into running sums.
        linear = share * greenwood + step / n
        constant = share * (linear + step / n) + step * before * (n - own) / n**2
        variance = share**2 * greenwood.cumsum() - 2 * share * linear.cumsum() + constant.cumsum()
        curves.append((cause, own, share, variance))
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
    n, deaths, notes = count_at_risk(entries, exits, times), exits[causes != ""], []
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


def _refuse(is_wrong: np.ndarray, column: pd.Series, source: str, problem: str) -> None:
    if is_wrong.any():
        place = int(np.argmax(is_wrong))
        raise InputError(
            f"{source}, row {column.index[place]}, column {column.name!r}: "
            f"{_as_text(column).iloc[place]!r} {problem}."
        )


def _as_text(column: pd.Series) -> pd.Series:
    return column.astype(str).fillna("").str.strip()


def _entries_and_exits(given: dict[str, pd.Series], source: str) -> tuple[pd.Index, pd.Index]:
    exits = _times(given["exit"], source)
    entries = _times(given["entry"], source) if "entry" in given else pd.Index([0.0] * len(exits))
    kinds = {(own.dtype.kind, getattr(own, "tz", None) is None) for own in (entries, exits)}
    if len(kinds) > 1:
        raise InputError(
            f"{source}: entry and exit are not on one scale. Give both as numbers, or both as "
            "dates, with a time zone on both or neither."
        )
    is_zoned = getattr(exits, "tz", None) is not None
    return entries.tz_convert(exits.tz) if is_zoned else entries, exits


def _times(column: pd.Series, source: str) -> pd.Index:
    where = {"source": source, "column": column.name, "rows": column.index.to_numpy()}
    if column.dtype.kind == "M":
        times = pd.DatetimeIndex(column)
    elif column.dtype.kind in "iuf":
        times = pd.Index(column.astype(float).replace([np.inf, -np.inf], np.nan))
    elif _as_text(column).str.contains(_DATE).any():
        try:
            read = parse_times(column, zone="UTC", setting="", **where)
        except InputError as error:
            raise InputError(_with_remedy(str(error))) from None
        for finding in read.findings:
            warnings.warn(_with_remedy(str(finding)), TelefateWarning, stacklevel=4)
        times = pd.DatetimeIndex(read.utc)
    else:
        times = pd.Index(parse_numbers(column, **where))
    _refuse(times.isna(), column, source, "is not a time. Give a number or a date")
    return times


def _with_remedy(message: str) -> str:
    """This table has no settings in which to state an order of day and month."""
    return re.sub(r"(?i)set `date_order`.*", "Write dates as 2021-03-31.", message)


def _causes(given: dict[str, pd.Series], source: str) -> np.ndarray:
    """Each row's cause of death, "" if it was censored."""
    if "died" in given:
        flags = _as_text(given["died"]).str.lower().map(_DIED)
        _refuse(flags.isna().to_numpy(), given["died"], source, "is not 1 or 0. Correct it")
        died = flags.to_numpy(dtype=bool)
        if "cause" not in given:
            return np.where(died, "died", "")
    text = _as_text(given["cause"])
    causes = np.array(first_spellings(text.mask(text.str.lower().isin(_NO_DEATH), "")))
    _refuse(causes == SURVIVAL, given["cause"], source, "is the name of a curve. Choose another")
    if "died" in given:
        problem = "disagrees with the column died. Give a cause for each death, and for no other"
        _refuse(died != (causes != ""), given["cause"], source, problem)
    return causes

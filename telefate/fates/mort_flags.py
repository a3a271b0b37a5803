"""Flag dead tags by thresholds learned from the study's own live fish, as mort does."""

from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from telefate.problems import InputError, suggest
from telefate.tables.sheet import PathOrFrame, Sheet, open_long_sheet, open_sheet

Method = Literal["last", "any", "cumulative", "all", "infrequent"]
_DAY = pd.Timedelta(days=1)


def flag_deaths(
    residences: PathOrFrame,
    method: Method = "all",
    *,
    animal: str = "transmitter",
    place: str = "receiver",
    backwards: bool = False,
    drift: Any = None,
    seasons: Any = None,
    heard_days: float | None = None,
    window: Any = None,
) -> pd.DataFrame:
    """Flag the animals that have been stiller, since they last moved, than any live one was.

    Parameters
    ----------
    residences : path or pandas.DataFrame
        As `find_residences` gives, or that table saved: ``first``, ``last`` and the two columns
        named below. A file's times are taken to UTC.
    method : str
        ``last``: the final residence is longer than any that came before an animal's last move.
        ``any``: some residence since the last move is. ``cumulative``: the time since the last
        move is longer than any earlier run at one place, gaps included. ``all``: the earlier of
        those two. ``infrequent``: in `window`, it was at one place for under `heard_days` in all.
    animal, place : str
        The columns that say who was heard, and where.
    backwards : bool
        Date each death from the animal's last move, if that is earlier.
    drift : pairs, or a path or DataFrame of two columns, optional
        The places from and to which a carcass can drift. Residences so linked count as one,
        both in learning the thresholds and in judging.
    seasons : pairs, or a path or DataFrame of two columns, optional
        Starts and ends. Only residences that overlap one set a threshold or are flagged, but a
        move at any time shows life. Times with no zone are in that of the residences.
    heard_days : float
        For ``infrequent``.
    window : float, or a pair of times
        For ``infrequent``: the days before each animal's last detection, or a start and an end.

    Returns
    -------
    pandas.DataFrame
        For each flagged animal, the residence whose ``first`` dates its death: the animal, the
        place, ``first``, ``last``, the ``method`` that flagged it, the ``days`` that this
        measured, and its ``threshold_days``.

    Notes
    -----
    One dead tag that is heard by two receivers seems to move, and then raises the thresholds
    for all. Give such receivers one place, or list them in `drift` both ways.

    References
    ----------
    The R package mort; see docs/rules.md, on thresholds learned from live fish.

    Examples
    --------
    Invented fish. One stayed 10 days and then moved, so a final stay of 30 days is too long:

    >>> import pandas as pd
    >>> stays = pd.DataFrame(
    ...     [
    ...         ("live", "A", "2021-03-01", "2021-03-11"),
    ...         ("live", "B", "2021-03-12", "2021-03-13"),
    ...         ("still", "A", "2021-03-01", "2021-03-31"),
    ...     ],
    ...     columns=["transmitter", "receiver", "first", "last"],
    ... )
    >>> telefate.flag_deaths(stays)[["transmitter", "days", "threshold_days"]]
      transmitter  days  threshold_days
    0       still  30.0            10.0
    """
    if method not in get_args(Method):
        raise InputError(
            f"There is no method {method!r}. {suggest(method, get_args(Method))}",
            check="bad_argument",
        )
    table = _read_residences(residences, str(animal), str(place))
    table = _with_runs(table.sort_values(["animal", "first", "last"], kind="stable"), drift)
    if seasons is not None:
        spans = _read_seasons(seasons, zone=str(table["first"].dt.tz or "UTC"))
        table = table[np.any([_overlaps(table, span, "seasons") for span in spans], axis=0)]
    if method == "infrequent":
        flagged = _infrequent(table, heard_days, window)
    else:
        methods = ("any", "cumulative") if method == "all" else (method,)
        flagged = pd.concat([_too_long(table, name) for name in methods])
    flagged = flagged.sort_values(["animal", "first"], kind="stable").drop_duplicates("animal")
    flagged = flagged.set_index("animal")
    if backwards:
        arrivals = table[table["final"]].drop_duplicates("animal").set_index("animal")
        arrivals = arrivals.loc[:, ["place", "first", "last"]].reindex(flagged.index)
        earlier = arrivals["first"] < flagged["first"]
        for name in arrivals:
            flagged[name] = flagged[name].mask(earlier, arrivals[name])
    columns = ["place", "first", "last", "method", "days", "threshold_days"]
    return flagged[columns].reset_index().rename(columns={"animal": animal, "place": place})


def _read_residences(residences: PathOrFrame, animal: str, place: str) -> pd.DataFrame:
    sheet = open_long_sheet(residences, "residences", [animal, place, "first", "last"])
    for column in (animal, place):
        sheet.refuse_empty(sheet.column(column).isna(), column)
    names = {"animal": sheet.column(animal), "place": sheet.column(place)}
    return pd.DataFrame(names | {"first": sheet.times("first"), "last": sheet.times("last")})


def _open_pairs(path: str | Path, name: str) -> Sheet:
    sheet = open_sheet(path, name, {})
    if len(sheet.written) != 2:
        raise sheet.error(f"`{name}` needs a table of two columns. Correct it.", "bad_argument")
    return sheet


def _read_seasons(seasons: Any, zone: str) -> list[tuple[Any, Any]]:
    if not isinstance(seasons, str | Path):
        return _pairs(seasons, "seasons")
    sheet = _open_pairs(seasons, "seasons")
    starts, ends = (
        pd.to_datetime(sheet.utc(column, zone=zone), utc=True) for column in sheet.written
    )
    return list(zip(starts, ends, strict=True))


def _pairs(given: Any, name: str) -> list[tuple[Any, Any]]:
    pairs = np.asarray(given, object)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not pairs.size:
        raise InputError(
            f"`{name}` must be one or more pairs, or a table of two columns.", check="bad_argument"
        )
    return [(first, second) for first, second in pairs.reshape(-1, 2)]


def _with_runs(table: pd.DataFrame, drift: Any) -> pd.DataFrame:
    """Join what drift links, then number the runs at one place and mark each animal's last."""
    table = table.reset_index(drop=True)
    same_animal = table["animal"].duplicated()
    place = table["place"].astype(str)
    drifted = pd.Series(False, table.index)
    if drift is not None:
        if isinstance(drift, str | Path):
            drift = _open_pairs(drift, "drift").given
        links = [(str(source), str(target)) for source, target in _pairs(drift, "drift")]
        drifted = same_animal & pd.MultiIndex.from_arrays([place.shift(), place]).isin(links)
    stayed = same_animal & (place == place.shift())
    table["run"] = (~(stayed | drifted)).cumsum()
    table = table.groupby((~drifted).cumsum().to_numpy()).agg(
        {"animal": "first", "place": "last", "first": "min", "last": "max", "run": "first"}
    )
    final = table["run"] == table.groupby("animal", observed=True)["run"].transform("max")
    return table.assign(final=final, days=(table["last"] - table["first"]) / _DAY)


def _overlaps(table: pd.DataFrame, span: tuple[Any, Any], name: str) -> pd.Series:
    """Times with no zone are taken to be in that of the residences."""
    try:
        start, end = (pd.Timestamp(time) for time in span)
    except (TypeError, ValueError):
        raise InputError(
            f"{span} is not two times. Write each as 2005-06-01.",
            check="bad_argument",
            setting=name,
        ) from None
    zone = table["first"].dt.tz
    start, end = (t.tz_convert(zone) if t.tz else t.tz_localize(zone) for t in (start, end))
    if not start <= end:
        raise InputError(
            f"{span} is not a start and then an end. Correct it.",
            check="bad_argument",
            setting=name,
        )
    return (table["last"] >= start) & (table["first"] <= end)


def _too_long(table: pd.DataFrame, method: str) -> pd.DataFrame:
    if method == "cumulative":
        runs = table.groupby("run")
        days = (runs["last"].transform("max") - runs["first"].transform("min")) / _DAY
        table = table.assign(days=days)
    if len(table) and table["final"].all():
        raise InputError(
            "No animal moved from one place to another, so nothing shows how long a live one "
            "stays. Check `place`, `drift` and `seasons`.",
            check="no_moves",
        )
    threshold_days = table["days"][~table["final"]].max()
    judged = table.drop_duplicates("animal", keep="last") if method == "last" else table
    flagged = judged[judged["final"] & (judged["days"] > threshold_days)]
    return flagged.assign(method=method, threshold_days=threshold_days)


def _infrequent(table: pd.DataFrame, heard_days: float | None, window: Any) -> pd.DataFrame:
    if heard_days is None or window is None:
        raise InputError(
            "The method 'infrequent' needs `heard_days` and `window`. Give both.",
            check="bad_argument",
        )
    if isinstance(window, int | float | np.number):
        ends = table.groupby("animal", observed=True)["last"].transform("max")
        table = table[(ends - table["last"]) / _DAY <= window]
    else:
        table = table[_overlaps(table, _pairs(window, "window")[0], "window")]
    animals = table.groupby("animal", observed=True)
    table = table.assign(days=animals["days"].transform("sum"))
    flagged = table[(animals["run"].transform("nunique") == 1) & (table["days"] < heard_days)]
    return flagged.assign(method="infrequent", threshold_days=heard_days)

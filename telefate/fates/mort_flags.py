"""Flag dead tags by thresholds learned from the study's own live fish, as mort does."""

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from telefate.problems import InputError, suggest

Method = Literal["last", "any", "cumulative", "all", "infrequent"]
_DAY = pd.Timedelta(days=1)


def flag_deaths(
    residences: pd.DataFrame,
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
    residences : pandas.DataFrame
        As `find_residences` gives: ``first``, ``last`` and the two columns named below.
    method : str
        ``last``: the final residence is longer than any that came before an animal's last move.
        ``any``: some residence since the last move is. ``cumulative``: the time since the last
        move is longer than any earlier run at one place, gaps included. ``all``: the earlier of
        those two. ``infrequent``: in `window`, it was at one place for under `heard_days` in all.
    animal, place : str
        The columns that say who was heard, and where.
    backwards : bool
        Date each death from the animal's last move, if that is earlier.
    drift : pairs, or a DataFrame of two columns, optional
        The places from and to which a carcass can drift. Residences so linked count as one,
        both in learning the thresholds and in judging.
    seasons : pairs, or a DataFrame of two columns, optional
        Starts and ends. Only residences that overlap one set a threshold or are flagged, but a
        move at any time shows life.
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
    """
    _check(residences, method, animal, place)
    table = residences[[animal, place, "first", "last"]]
    table = table.set_axis(["animal", "place", "first", "last"], axis="columns")
    table = _with_runs(table.sort_values(["animal", "first", "last"], kind="stable"), drift)
    if seasons is not None:
        spans = [_overlaps(table, span, "seasons") for span in _pairs(seasons, "seasons")]
        table = table[np.any(spans, axis=0)]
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
        flagged = flagged.assign(**{n: flagged[n].mask(earlier, arrivals[n]) for n in arrivals})
    columns = ["place", "first", "last", "method", "days", "threshold_days"]
    return flagged[columns].reset_index().rename(columns={"animal": animal, "place": place})


def _check(residences: pd.DataFrame, method: str, animal: str, place: str) -> None:
    if method not in get_args(Method):
        raise InputError(f"There is no method {method!r}. {suggest(method, get_args(Method))}")
    for name in (animal, place, "first", "last"):
        if name not in residences:
            raise InputError(f"The residences have no column {name!r}. {suggest(name, residences)}")
        if residences[name].isna().any():
            raise InputError(f"The column {name!r} has empty cells. Fill them, or drop those rows.")
    for name in ("first", "last"):
        if not pd.api.types.is_datetime64_any_dtype(residences[name]):
            raise InputError(f"The column {name!r} must hold times: see pd.to_datetime.")


def _pairs(given: Any, name: str) -> list[tuple[Any, Any]]:
    pairs = np.asarray(given, object)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not pairs.size:
        raise InputError(f"`{name}` must be one or more pairs, or a table of two columns.")
    return [(one, other) for one, other in pairs.reshape(-1, 2)]


def _with_runs(table: pd.DataFrame, drift: Any) -> pd.DataFrame:
    """Join what drift links, then number the runs at one place and mark each animal's last."""
    table = table.reset_index(drop=True)
    same_animal = table["animal"].duplicated()
    place = table["place"].astype(str)
    drifted = pd.Series(False, table.index)
    if drift is not None:
        links = [(str(one), str(other)) for one, other in _pairs(drift, "drift")]
        drifted = same_animal & pd.MultiIndex.from_arrays([place.shift(), place]).isin(links)
    table["run"] = (~(same_animal & (place == place.shift()) | drifted)).cumsum()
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
        raise InputError(f"`{name}`: {span} is not two times. Write each as 2005-06-01.") from None
    zone = table["first"].dt.tz
    start, end = (t.tz_convert(zone) if t.tz else t.tz_localize(zone) for t in (start, end))
    if not start <= end:
        raise InputError(f"`{name}`: {span} is not a start and then an end. Correct it.")
    return (table["last"] >= start) & (table["first"] <= end)


def _too_long(table: pd.DataFrame, method: str) -> pd.DataFrame:
    if method == "cumulative":
        runs = table.groupby("run")
        days = (runs["last"].transform("max") - runs["first"].transform("min")) / _DAY
        table = table.assign(days=days)
    if len(table) and table["final"].all():
        raise InputError(
            "No animal moved from one place to another, so nothing shows how long a live one "
            "stays. Check `place`, `drift` and `seasons`."
        )
    threshold_days = table["days"][~table["final"]].max()
    judged = table.drop_duplicates("animal", keep="last") if method == "last" else table
    flagged = judged[judged["final"] & (judged["days"] > threshold_days)]
    return flagged.assign(method=method, threshold_days=threshold_days)


def _infrequent(table: pd.DataFrame, heard_days: float | None, window: Any) -> pd.DataFrame:
    if heard_days is None or window is None:
        raise InputError("The method 'infrequent' needs `heard_days` and `window`. Give both.")
    if isinstance(window, int | float | np.number):
        ends = table.groupby("animal", observed=True)["last"].transform("max")
        table = table[(ends - table["last"]) / _DAY <= window]
    else:
        table = table[_overlaps(table, _pairs(window, "window")[0], "window")]
    animals = table.groupby("animal", observed=True)
    table = table.assign(days=animals["days"].transform("sum"))
    flagged = table[(animals["run"].transform("nunique") == 1) & (table["days"] < heard_days)]
    return flagged.assign(method="infrequent", threshold_days=heard_days)

"""What the logs heard, and the tag and station tables that can be drafted from it."""

import numpy as np
import pandas as pd

from telefate.ingest.false_detections import screen
from telefate.ingest.logs.columns import Columns, take
from telefate.ingest.logs.log import Log
from telefate.study.log_settings import Downloads
from telefate.tables.values import split_serial

_NAMES = ["fish", "transmitter", "receiver", "station"]
_TOTALS = {
    "first": "min",
    "last": "max",
    "passed": "sum",
    "latitude": "median",
    "longitude": "median",
}


def summarise(log: Log) -> pd.DataFrame:
    """One row per tag and place: first and last time, passed detections, and position."""
    table: Columns = log.columns | {"log": np.zeros(len(log.columns["row"]), np.int32)}
    if len(table["log"]):
        table = screen(table, Downloads().max_lag_s)
    rows = pd.DataFrame(
        {name: pd.Categorical.from_codes(table[name].codes, table[name].names) for name in _NAMES}
        | {name: table[name] for name in ("by_hand", "latitude", "longitude")}
        | {"first": table["time_us"], "last": table["time_us"], "passed": table.get("passed", 0)}
    )
    heard = rows.groupby([*_NAMES, "by_hand"], observed=True).agg(_TOTALS).reset_index()
    # A receiver that heard nothing is known from its own events.
    silent = sorted({event.receiver for event in log.events} - set(heard["receiver"]))
    heard = heard.astype(dict.fromkeys(_NAMES, "str"))
    if silent:
        blank = dict.fromkeys(_NAMES, "") | {"receiver": silent, "by_hand": False, "passed": 0}
        heard = pd.concat([heard, pd.DataFrame(blank)], ignore_index=True)
    return heard


def hand_fixes(log: Log) -> pd.DataFrame:
    """The tag, time and mortality signal of each fix by hand."""
    table = take(log.columns, log.columns["by_hand"])
    fish, code = (np.array(table[n].names, object)[table[n].codes] for n in ("fish", "transmitter"))
    time = pd.to_datetime(table["time_us"], unit="us")
    return pd.DataFrame({"tag": fish + code, "time": time, "mortality": table["mortality"]})


def join_fixes(fixes: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(fixes or [hand_fixes(Log("", "", 0))], ignore_index=True)


def join_heard(summaries: list[pd.DataFrame]) -> pd.DataFrame:
    """All the logs' summaries, with times in UTC."""
    heard = pd.concat(summaries or [summarise(Log("", "", 0))], ignore_index=True)
    times = {end: pd.to_datetime(heard[end], unit="us", utc=True) for end in ("first", "last")}
    return heard.assign(**times)


def draft_tags(heard: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The tags that were heard, and how many more were heard only as lone hits."""
    named = heard[(heard["fish"] != "") | (heard["transmitter"] != "")]
    passed = named[named["passed"] > 0].groupby(["fish", "transmitter"])
    tags = _evidence(passed.agg(_TOTALS).reset_index())
    columns = ["fish", "transmitter", "released", "battery_days"]
    lone = len(named.drop_duplicates(["fish", "transmitter"])) - len(tags)
    return tags.reindex(columns=[*columns, "first_heard", "last_heard", "detections"]), lone


def draft_stations(heard: pd.DataFrame) -> pd.DataFrame:
    """Each fixed receiver at each place that the logs give it.

    A first detection is no date of deployment, so those dates are left for the user.
    """
    fixed = heard[~heard["by_hand"].astype(bool)]
    serial = fixed["receiver"].map(lambda name: split_serial(name)[1])
    # Without a station's name, a kilometre or so tells two places apart.
    place = [
        fixed[name].round(2).where(fixed["station"] == "") for name in ("latitude", "longitude")
    ]
    keys = [serial.rename("serial"), "station", *(c.rename(f"near_{c.name}") for c in place)]
    found = fixed.groupby(keys, dropna=False).agg(_TOTALS | {"receiver": "max"}).reset_index()
    stations = _evidence(found).sort_values(["station", "first", "receiver"])
    columns = ["station", "receiver", "latitude", "longitude", "deployed", "recovered", "role"]
    return stations.reindex(columns=[*columns, "first_heard", "last_heard", "detections"])


def _evidence(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(
        first_heard=frame["first"].dt.floor("s"),
        last_heard=frame["last"].dt.floor("s"),
        detections=frame["passed"].astype("int64"),
    )

"""When each deployment listened, with every receiver in one place at a time."""

from itertools import pairwise

import numpy as np
import pandas as pd

from telefate.study.devices import device_keys
from telefate.study.table import UTC_TIME, Table

# Open ends, as times that compare with others.
_ALWAYS, _FOREVER = pd.Timestamp("1800-01-01", tz="UTC"), pd.Timestamp("2250-01-01", tz="UTC")
_DEGREE_M = 111_000
_EPOCH = pd.Timestamp("1970-01-01", tz="UTC")


def read_windows(table: Table, places: pd.DataFrame) -> pd.DataFrame:
    """`deployed` and `recovered`, indexed by row.

    Where deployments overlap, the time in doubt is cut out, which may leave a row in two parts.
    `places` gives each row's station, latitude, longitude and range_m.
    """
    deployed, starts_whole = table.times("deployed")
    recovered, ends_whole = table.times("recovered")
    first_day, last_day = table.days(deployed), table.days(recovered)
    table.refuse(
        (last_day < first_day) | (~ends_whole & (recovered < deployed)),
        "recovered",
        "is before the receiver was deployed. Correct one of the two dates.",
        "dates_reversed",
    )
    recovered = recovered.mask(ends_whole, table.at_hour(recovered, 24))
    silent = _silent(table)
    deployed = deployed.mask(silent & deployed.isna(), recovered.fillna(_EPOCH))
    recovered = recovered.mask(silent, deployed)
    windows = pd.DataFrame(
        {
            "deployed": deployed.fillna(_ALWAYS),
            "recovered": recovered.fillna(_FOREVER),
            "first_day": first_day,
            "last_day": last_day,
            "starts_whole": starts_whole,
            "ends_whole": ends_whole,
            "key": device_keys(table.text("receiver"), table, "receiver"),
        }
    )
    # A row with a bad position still shows that its receiver had left the station before.
    windows = windows[
        table.is_sound("deployed") & table.is_sound("recovered") & table.is_sound("receiver")
    ]
    lasting = windows["deployed"] < windows["recovered"]
    parts = list(windows.loc[~lasting, ["deployed", "recovered"]].itertuples(name=None))
    by_receiver: dict[str, dict[int, dict]] = {}
    ordered = windows[lasting].sort_values(["deployed", "recovered"], kind="stable")
    for row, window in ordered.to_dict("index").items():
        by_receiver.setdefault(window["key"], {})[row] = window
    for of_receiver in by_receiver.values():
        if _end_at_next(table, of_receiver):
            parts += _undisputed(table, of_receiver, places.loc[list(of_receiver)].to_dict("index"))
        else:
            parts += [
                (row, span["deployed"], span["recovered"]) for row, span in of_receiver.items()
            ]
    spans = pd.DataFrame(parts, columns=["row", "deployed", "recovered"]).set_index("row")
    spans = spans.astype(UTC_TIME).rename_axis(None)
    if table.table_format:
        table.note("warning", "not_recovered", spans.index[spans["recovered"] == _FOREVER], _OPEN)
    return spans.mask((spans == _ALWAYS) | (spans == _FOREVER))


_OPEN = (
    "deployment(s) have no recovery, and are taken to be listening still. A fish that stays by a "
    "receiver whose log you lack will seem to have vanished. For such rows, use `recode` to set "
    'listened = "no".'
)


def _silent(table: Table) -> pd.Series:
    """The deployments that listened for nothing. They keep their place, and last no time."""
    silent = table.says_no("listened")
    table.note(
        "warning" if table.table_format else "info",
        "did_not_listen",
        silent.index[silent],
        "deployment(s) were lost, failed or never downloaded, and count as not listening. If one "
        f'has a sound log, set listened = "yes" for it with `recode` under {table.setting}.',
    )
    return silent


def _end_at_next(table: Table, windows: dict[int, dict]) -> bool:
    """Let each deployment of a receiver give way to the next. Returns whether any still overlap."""
    overlap = False
    before, *others = windows
    for row in others:
        old, new = windows[before], windows[row]
        same_day = old["last_day"] == new["first_day"]
        is_open = old["recovered"] == _FOREVER
        if old["recovered"] <= new["deployed"]:
            pass
        elif new["deployed"] > old["deployed"] and (is_open or (same_day and old["ends_whole"])):
            old["recovered"] = new["deployed"]
        elif same_day and new["starts_whole"] and not old["ends_whole"]:
            new["deployed"] = old["recovered"]
        else:
            overlap, stations = True, table.cells["station"]
            problem = (
                f"the deployments of receiver {table.cells['receiver'][row]} at "
                f"{stations[before]!r} and {stations[row]!r} overlap. Give `deployed` and "
                "`recovered` so that one ends before the other begins, or correct the serial."
            )
            table.clash([before, row], problem, "overlap")
        if new["recovered"] >= old["recovered"]:
            before = row
    return overlap


def _undisputed(table: Table, windows: dict[int, dict], places: dict[int, dict]) -> list[tuple]:
    """The spans in which all the rows that claim a receiver agree on where it was."""
    edges = sorted({span[end] for span in windows.values() for end in ("deployed", "recovered")})
    parts: list[tuple] = []
    for start, end in pairwise(edges):
        rows = [row for row, at in windows.items() if at["deployed"] <= start < at["recovered"]]
        if rows and all(_same_place(places[rows[0]], places[row]) for row in rows):
            row = min(rows, key=lambda row: row in table.bad)
            goes_on = parts and parts[-1][0] == row and parts[-1][2] == start
            parts.append((row, parts.pop()[1] if goes_on else start, end))
    # A row that is in doubt throughout keeps its station, which then listened for nothing.
    lost = windows.keys() - {part[0] for part in parts}
    for row in sorted(lost):
        if (deployed := windows[row]["deployed"]) > _ALWAYS:
            parts.append((row, deployed, deployed))
    return parts


def _same_place(place: dict, other: dict) -> bool:
    """Tables merged from several sources list one mooring under several names."""
    north = place["latitude"] - other["latitude"]
    east = (place["longitude"] - other["longitude"]) * np.cos(np.radians(place["latitude"]))
    in_range = np.hypot(north, east) * _DEGREE_M <= place["range_m"]
    return place["station"] == other["station"] or bool(in_range)

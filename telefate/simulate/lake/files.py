"""The files of a study of the simulated lake."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from telefate.simulate.lake.listening import Gear
from telefate.simulate.lake.lives import Lives
from telefate.simulate.lake.settings import LakeSettings
from telefate.simulate.lake.truth import fish_names
from telefate.simulate.lake.water import N_LAKE_STATIONS, date_of, in_degrees, station_places
from telefate.study.settings import FORMAT_VERSION
from telefate.vocabulary import REWARD_TAGS, StudyKind


def _codes(settings: LakeSettings) -> np.ndarray:
    return np.array([f"A69-9001-{2001 + tag}" for tag in range(settings.fish)])


def _receivers() -> np.ndarray:
    return np.array([f"VR2W-{480_001 + station}" for station in range(len(station_places()))])


def _times(seconds: pd.Series, settings: LakeSettings) -> np.ndarray:
    return np.datetime64(settings.start, "s") + seconds.to_numpy().astype("timedelta64[s]")


def receiver_log(settings: LakeSettings, pings: pd.DataFrame) -> bytes:
    """Written by Arrow, as it may have millions of rows."""
    pings = pings.sort_values("second", kind="stable")
    table = pa.table(
        {
            "time_utc": _times(pings["second"], settings),
            "receiver": pa.array(_receivers()).take(pings["station"].to_numpy()),
            "transmitter": pa.array(_codes(settings)).take(pings["tag"].to_numpy()),
        }
    )
    file = io.BytesIO()
    file.write(",".join(table.column_names).encode("utf-8") + b"\n")
    csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
    return file.getvalue()


def boat_log(settings: LakeSettings, fixes: pd.DataFrame) -> pd.DataFrame:
    fixes = fixes.sort_values("second", kind="stable")
    log = pd.DataFrame(
        {
            "time_utc": _times(fixes["second"], settings),
            "transmitter": _codes(settings)[fixes["tag"]],
            **in_degrees(fixes["place"].to_numpy()),
        }
    )
    if settings.mortality_signal:
        log["mortality"] = np.where(fixes["signals_death"], "yes", "no")
    return log


def tag_table(settings: LakeSettings, lives: Lives) -> pd.DataFrame:
    tags = pd.DataFrame(
        {
            "fish": fish_names(settings.fish),
            "transmitter": _codes(settings),
            "released": date_of(lives.fish["released"], settings),
        }
    )
    return tags.assign(battery_days=settings.battery_days) if settings.battery_stated else tags


def station_table(settings: LakeSettings, gear: Gear) -> pd.DataFrame:
    """One row for each unbroken deployment."""
    changes = np.diff(gear.is_listed.T.astype(int), prepend=0, append=0)
    station, first_day = np.nonzero(changes == 1)
    _, day_after = np.nonzero(changes == -1)
    names = [*(f"Lake {number + 1:02}" for number in range(N_LAKE_STATIONS)), "Inlet", "Outlet"]
    return pd.DataFrame(
        {
            "station": np.array(names)[station],
            "receiver": _receivers()[station],
            **in_degrees(station_places()[station]),
            "deployed": date_of(first_day, settings),
            "recovered": date_of(day_after - 1, settings),
            "role": np.where(station < N_LAKE_STATIONS, "bay", "exit"),
            "range_m": settings.stated_range_m,
        }
    )


def report_table(settings: LakeSettings, lives: Lives) -> pd.DataFrame:
    reported = lives.fish[lives.fish["reported"]].sort_values("ends", kind="stable")
    return pd.DataFrame(
        {
            "fish": fish_names(settings.fish)[reported.index],
            "date": date_of(reported["ends"], settings),
            "fate": "harvested",
        }
    )


def study_toml(settings: LakeSettings, design: StudyKind, seed: int) -> str:
    changed = [
        f"#   {name} = {value}\n"
        for name, value in vars(settings).items()
        if value != getattr(LakeSettings, name)
    ]
    return f"""\
# A SIMULATED study (seed {seed}): no fish in it is real. telefate never reads truth.csv or
# truth_rates.csv. Settings of the simulation that differ from the defaults:
{"".join(changed)}
format = {FORMAT_VERSION}

[study]
name = "Simulated lake"
start = {settings.start}
end = {settings.end}

[seasons]
open = {sorted({int(month) for month in settings.open_months})}

[rules]
use = "{"reward" if design == REWARD_TAGS else "hightower"}"
"""

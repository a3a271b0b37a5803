"""The study file, tables and site of a simulated study, as a biologist would keep them."""

import json

import numpy as np
import pandas as pd
import shapely

from telefate.simulate.bay import sarasota_bay, to_degrees
from telefate.simulate.clock import TIMEZONE
from telefate.simulate.lives import CODE_SPACE
from telefate.simulate.observe import SimulatedStudy
from telefate.simulate.places import deployment_days
from telefate.simulate.settings import SLOT_MM, SimulationSettings
from telefate.study.settings import FORMAT_VERSION

_MINUTES = "%Y-%m-%d %H:%M"
_OLDEST_YR = 21
_SELECTIVITY = {2: 0.02, 3: 0.12, 4: 0.5}  # older fish are all equally likely to be sampled


def csv_bytes(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n").encode("utf-8")


def metadata_files(simulated: SimulatedStudy, rng: np.random.Generator) -> dict[str, bytes]:
    files = {
        "tags.csv": csv_bytes(_tags(simulated)),
        "stations.csv": csv_bytes(_stations(simulated)),
        "reports.csv": csv_bytes(_reports(simulated)),
        "site.geojson": _site().encode("utf-8"),
    }
    if simulated.settings.n_aged:
        files["ages.csv"] = csv_bytes(_ages(simulated.settings, rng))
    return files


def _tags(simulated: SimulatedStudy) -> pd.DataFrame:
    fish = simulated.fish.sort_values("name")
    return pd.DataFrame(
        {
            "fish": fish.name,
            "transmitter": f"{CODE_SPACE}-" + fish.code.astype(str),
            "released": simulated.clock.local(fish.released).strftime(_MINUTES),
            "battery_days": fish.battery_days,
            "length_mm": fish.length_mm,
        }
    )


def _stations(simulated: SimulatedStudy) -> pd.DataFrame:
    stations = sarasota_bay().stations
    longitude, latitude = to_degrees(stations[["x", "y"]]).T
    deployed, recovered = (
        simulated.clock.local(days).strftime(_MINUTES) for days in deployment_days(simulated.clock)
    )
    return (
        stations[["station", "receiver"]]
        .assign(latitude=latitude, longitude=longitude, deployed=deployed, recovered=recovered)
        .join(stations[["role", "zone", "range_m"]])
    )


def _reports(simulated: SimulatedStudy) -> pd.DataFrame:
    fish = simulated.fish[simulated.fish.reported].sort_values("dies")
    caught = fish.cause == "fishing"
    return pd.DataFrame(
        {
            "fish": fish.name,
            "date": simulated.clock.local(fish.dies).strftime("%Y-%m-%d"),
            "fate": np.where(caught, "harvested", "natural_death"),
            "note": np.where(caught, "tag returned by an angler", "carcass picked up"),
        }
    )


def _ages(settings: SimulationSettings, rng: np.random.Generator) -> pd.DataFrame:
    """A sample from a steady population that dies at F + M."""
    ages = np.arange(min(_SELECTIVITY), _OLDEST_YR + 1)
    selectivity = np.array([_SELECTIVITY.get(age, 1.0) for age in ages.tolist()])
    weights = selectivity * np.exp(-(settings.f_per_yr + settings.m_per_yr) * (ages - ages[0]))
    counts = np.trim_zeros(rng.multinomial(settings.n_aged, weights / weights.sum()), "b")
    return pd.DataFrame({"age": ages[: len(counts)], "count": counts})


def _site() -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"role": role, "name": name},
            "geometry": shapely.transform(
                shapely.orient_polygons(shape), to_degrees
            ).__geo_interface__,
        }
        for role, name, shape in sarasota_bay().features
    ]
    lines = ",\n".join(json.dumps(feature) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def study_toml(settings: SimulationSettings, name: str, seed: int) -> str:
    """The study file, commented so that it can start a real study."""
    ages = f"""
[ages]
use = [{max(_SELECTIVITY) + 1}, 8]  # first and last age of the catch curve: fully recruited ones
"""
    return f"""\
# A SIMULATED study (seed {seed}): no fish in it is real. truth.csv says what became of each;
# telefate never reads it.
#
# To start your own study, copy this file, edit it, and put beside it:
#   tags.csv      fish, transmitter, released; optionally battery_days and any other column
#   stations.csv  station, receiver, latitude, longitude; optionally deployed, recovered,
#                 role (bay, creek, exit or outside), zone (one exit or creek), range_m
#   downloads/    receiver and hand-tracking logs as exported, in any subfolders
# and, if you have them:
#   reports.csv   fish, date, fate, note: what anglers and others saw
#   overrides.csv fish, date, fate, reason: your own decisions
#   ages.csv      age, count: for the catch curve
#   site.geojson  the water, exits and creeks, told apart by a `role` property
# Of this file, only `start` and `end` are required.

format = {FORMAT_VERSION}

[study]
name = "{name}"
start = {settings.start}
end = {settings.end}  # inclusive
timezone = "{TIMEZONE}"  # of the dates and times in your tables; months follow it
step = "month"  # or day, week, quarter, year
# Fish that fail this test on tags.csv are excluded. This is the legal slot.
include = {{ length_mm = {{ at_least = {SLOT_MM[0]}, at_most = {SLOT_MM[1]} }} }}

[seasons]
open = {sorted({int(month) for month in settings.open_months})}  # months of legal harvest

[rules]
use = "hightower"  # or "reward", for high-reward tags without searches, or your own file

[downloads]
timezone = "{TIMEZONE}"  # of logs that state none, as the VR100's; VUE's are in UTC
{ages if settings.n_aged else ""}"""

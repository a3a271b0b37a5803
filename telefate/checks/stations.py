"""Stations whose position is on land."""

import shapely

from telefate.checks.wording import file_of, summarised
from telefate.geometry.array import ReceiverArray
from telefate.geometry.distance import LocalMap
from telefate.geometry.routes import has_water, swimmable
from telefate.geometry.site import in_metres
from telefate.problems import Finding
from telefate.study.study import Study

_GPS_ERROR_M = 10.0
_ON_THE_BANK_M = 50.0


def stations_on_land(study: Study, array: ReceiverArray) -> list[Finding]:
    """Each station inside the site that is off its water, the farthest first.

    The water may end at an exit, and leave creeks out, so those get the benefit of their range.
    """
    if array.site is None or not has_water(array.site):
        message = (
            "No water polygon is given, so stations on land were not checked for, and speeds are "
            "by the straight line."
        )
        return [Finding("info", "not_checked", message)]
    stations = array.deployments.sort_values("row")
    stations = stations.drop_duplicates(["station", "latitude", "longitude"])
    stations = stations[stations["role"] != "outside"]
    local = LocalMap.around_shapes(array.site.geometry.to_numpy())
    water = swimmable(in_metres(array.site, local))
    points = local.points(stations["latitude"], stations["longitude"])
    stations = stations.assign(ashore_m=shapely.distance(water, points))
    slack_m = stations["range_m"].mask(stations["role"] == "bay", _GPS_ERROR_M)
    ashore = stations[stations["ashore_m"] > slack_m]
    file, named = file_of(study, "stations"), []
    for station in ashore.sort_values("ashore_m", ascending=False, kind="stable").itertuples():
        otherwise = "draw its creek" if station.role == "creek" else "the outline"
        message = (
            f"Station {station.station!r} is on land, {station.ashore_m:,.0f} m from the site's "
            f"water. Correct its position, or {otherwise}."
        )
        slight = station.role == "creek" or station.ashore_m <= _ON_THE_BANK_M
        finding = Finding(
            "info" if slight else "warning", "station_on_land", message, file, station.row
        )
        named.append((station.station, finding))
    return summarised(named, "stations are on land", "Correct their positions, or the outline.")

"""The role of every station and hand-tracking fix."""

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from telefate.geometry.array import ReceiverArray
from telefate.geometry.distance import LocalMap, distance_m
from telefate.geometry.exits import check_exits
from telefate.geometry.places import (
    LINE_SLACK_M,
    SHORE_SLACK_M,
    across_an_exit,
    distances_m,
    locate,
)
from telefate.geometry.site import in_metres, read_site
from telefate.geometry.zones import name_zones
from telefate.problems import Finding, InputError
from telefate.study.study import Study
from telefate.vocabulary import OUTWARD_ROLES, ROLES

_INNER_ROLES = tuple(role for role in ROLES if role not in OUTWARD_ROLES)
_ZONED = ("exit", "creek")
_ELSEWHERE_M = 20_000.0
_DOUBTS = {
    "station_off_water": (
        f"Stations on land, more than {SHORE_SLACK_M:.0f} m from the site's water, were taken as "
        "outside, so fish last heard there count as emigrants"
    ),
    "station_across_exit": (
        "Stations across an exit from most others were taken as inside, because the site's water "
        "covers them, so fish last heard there do not count as emigrants"
    ),
}


def build_array(study: Study) -> ReceiverArray:
    """Settle each station's role and zone, and check the exits.

    A role in the station table wins over the site; with neither, a station is in the bay.
    """
    site, findings = read_site(study)
    deployments = _share_within_stations(study.deployments)
    local, features = _flatten(site, deployments)
    points = local.points(deployments["latitude"], deployments["longitude"])
    _check_same_place(study, points, features)

    unstated = (deployments["role"] == "").to_numpy()
    range_m = deployments["range_m"].to_numpy(float)
    # Until roles are known, any station that is not at an exit may mark the inner side.
    first_guess = locate(points, features, range_m, points[:0])["role"].to_numpy()
    inner = np.isin(np.where(unstated, first_guess, deployments["role"]), _INNER_ROLES)
    found = locate(points, features, range_m, points[inner])
    deployments.loc[unstated, "role"] = found["role"].to_numpy()[unstated]
    adrift = unstated & found["adrift"].to_numpy()
    findings += _doubt(study, "station_off_water", deployments[adrift])
    in_bay = (deployments["role"] == "bay").to_numpy()
    across = unstated[in_bay] & across_an_exit(points[in_bay], features)
    findings += _doubt(study, "station_across_exit", deployments[in_bay][across])

    features["zone"] = features["name"]
    for role in _ZONED:
        has_role, drawn = (deployments["role"] == role).to_numpy(), features["role"] == role
        zones, drawn_zones = name_zones(deployments[has_role], points[has_role], features[drawn])
        deployments.loc[has_role, "zone"] = np.array(zones, dtype=str)
        features.loc[drawn, "zone"] = np.array(drawn_zones, dtype=str)
    if site is not None:
        site = site.assign(zone=features["zone"])
    exits, deaf, exit_findings = check_exits(study, deployments, site)
    return ReceiverArray(site, deployments, exits, deaf, [*findings, *exit_findings])


def place_fixes(latitude: ArrayLike, longitude: ArrayLike, array: ReceiverArray) -> pd.DataFrame:
    """The role and zone of each hand-tracking fix, in the order given.

    The site decides. Where it draws nothing of a role, a fix within range of a station with
    that role takes it, as does a fix far off the water but within range of any station.
    """
    lat, lon = np.atleast_1d(np.asarray(latitude, float), np.asarray(longitude, float))
    stations = array.deployments.sort_values("station", kind="stable")
    stations = stations.drop_duplicates(["latitude", "longitude", "role", "zone", "range_m"])
    local, features = _flatten(array.site, stations)
    points = local.points(lat, lon)
    inner = stations[stations["role"].isin(_INNER_ROLES)]
    inner_points = local.points(inner["latitude"], inner["longitude"])
    found = locate(points, features, LINE_SLACK_M, inner_points)
    role, zone = found["role"].to_numpy(object), np.full(len(lat), "", dtype=object)
    for name in _ZONED:
        has_role, drawn = role == name, features[features["role"] == name]
        if has_role.any():
            nearest = distances_m(points[has_role], drawn["shape"]).argmin(axis=1)
            zone[has_role] = drawn["zone"].to_numpy()[nearest]

    undrawn = stations[~stations["role"].isin(["bay", *features["role"]])]
    for open_to, near in ((role == "bay", undrawn), (found["adrift"].to_numpy(), stations)):
        fixes, chosen = _within_range(lat[open_to], lon[open_to], near)
        fixes = np.flatnonzero(open_to)[fixes]
        role[fixes], zone[fixes] = chosen["role"].to_numpy(), chosen["zone"].to_numpy()
    return pd.DataFrame({"role": role, "zone": zone}, dtype="str")


def _within_range(
    lat: np.ndarray, lon: np.ndarray, stations: pd.DataFrame
) -> tuple[np.ndarray, pd.DataFrame]:
    """Which positions are within a station's range, and the nearest such station for each."""
    if stations.empty:
        return np.array([], dtype=int), stations
    apart_m = distance_m(lat[:, None], lon[:, None], stations["latitude"], stations["longitude"])
    heard = apart_m <= stations["range_m"].to_numpy(float)
    fixes = np.flatnonzero(heard.any(axis=1))
    return fixes, stations.iloc[np.where(heard, apart_m, np.inf)[fixes].argmin(axis=1)]


def _flatten(
    site: gpd.GeoDataFrame | None, stations: pd.DataFrame
) -> tuple[LocalMap, pd.DataFrame]:
    local = LocalMap.around(stations["latitude"], stations["longitude"])
    if site is None:
        nothing = pd.Series(dtype="str")
        site = gpd.GeoDataFrame({"role": nothing, "name": nothing}, geometry=[])
    return local, in_metres(site, local)


def _share_within_stations(deployments: pd.DataFrame) -> pd.DataFrame:
    """A role or zone written on one of a station's rows holds for those left blank."""
    deployments = deployments.copy()
    for column, keys in (("role", ["station"]), ("zone", ["station", "role"])):
        stated = deployments[column].where(deployments[column] != "")
        by_station = stated.groupby([deployments[key] for key in keys])
        agreed = by_station.transform("first").where(by_station.transform("nunique") == 1)
        deployments[column] = stated.fillna(agreed).fillna("").astype("str")
    return deployments


def _check_same_place(study: Study, points: np.ndarray, features: pd.DataFrame) -> None:
    if not (features["role"] == "water").any():
        return
    nearest_m = distances_m(points, features["shape"]).min(initial=np.inf)
    if _ELSEWHERE_M < nearest_m < np.inf:
        raise InputError(
            f"the site is {nearest_m / 1000:,.0f} km from the nearest station. Check its "
            "coordinate system, and that neither it nor the station table has latitude and "
            "longitude swapped or a minus sign missing.",
            file=study.name_of(study.files["site"]),
        )


def _doubt(study: Study, check: str, deployments: pd.DataFrame) -> list[Finding]:
    if deployments.empty:
        return []
    names = sorted(set(deployments["station"]))
    shown = names if len(names) <= 10 else [*names[:10], "..."]
    message = (
        f"{_DOUBTS[check]}: {', '.join(shown)} ({len(names)} in all). Correct the position or the "
        "outline, or give each a role in the station table."
    )
    file = study.name_of(study.files["stations"]) if "stations" in study.files else ""
    return [Finding("warning", check, message, file, int(deployments["row"].min()))]

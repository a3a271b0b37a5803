"""The stations table: which receiver listened where, and when."""

import numpy as np
import pandas as pd

from telefate.study.mapping import Schema
from telefate.study.table import UTC_TIME, Table
from telefate.study.windows import read_windows
from telefate.tables.values import first_spellings
from telefate.vocabulary import ROLES

STATIONS = Schema(
    "stations",
    ("station", "receiver", "latitude", "longitude"),
    ("deployed", "recovered", "role", "zone", "range_m", "listened"),
)
_DTYPES = {
    **{"station": "str", "receiver": "str", "latitude": "float64", "longitude": "float64"},
    **{"deployed": UTC_TIME, "recovered": UTC_TIME, "role": "str", "zone": "str"},
    **{"range_m": "float64", "row": "int64"},
}
# A station is mistyped if it is far from the rest, and one slip undone brings it near them.
_FAR_DEG, _NEAR_DEG = 5.0, 1.5
# No time zone's clock is further than this from the sun.
_TIMEZONE_SPREAD_DEG = 60.0


def no_deployments() -> pd.DataFrame:
    """The deployments of a study that has only hand tracking."""
    return pd.DataFrame(columns=list(_DTYPES)).astype(_DTYPES)


def read_deployments(table: Table, range_m: float) -> pd.DataFrame:
    """The checked deployments. `range_m` serves where the table gives none."""
    table.blank_missing(["role", "zone", "listened"])
    station, receiver = table.filled("station"), table.filled("receiver")
    latitude, longitude = _positions(table)
    ranges = table.large_numbers("range_m")
    problem = "is not a range. Give metres above 0, or leave it empty."
    table.refuse(ranges <= 0, "range_m", problem, "bad_number")
    role = table.choice("role", ROLES)
    deployments = pd.DataFrame(
        {
            "station": pd.array(first_spellings(station), dtype="str"),
            "receiver": receiver,
            "latitude": latitude,
            "longitude": longitude,
            "role": role,
            "zone": pd.array(first_spellings(table.text("zone")), dtype="str"),
            "range_m": ranges.fillna(range_m),
            "row": table.cells.index,
        },
        index=table.cells.index,
    )
    windows = read_windows(table, deployments)
    deployments = table.drop_bad(deployments.join(windows, how="inner"))[list(_DTYPES)]
    order = ["station", "deployed", "receiver"]
    return deployments.sort_values(order, na_position="first", ignore_index=True)


def _positions(table: Table) -> tuple[pd.Series, pd.Series]:
    latitude, longitude = table.degrees("latitude"), table.degrees("longitude")

    def refuse(wrong: pd.Series, column: str, problem: str) -> None:
        """One message is enough for a position that is wrong as a whole."""
        table.refuse(wrong, column, problem, "bad_position")
        table.spoil(wrong.index[wrong], ["latitude", "longitude"])

    for column, degrees, letters in (("latitude", latitude, "ew"), ("longitude", longitude, "ns")):
        empty = degrees.isna() & table.is_sound(column)
        refuse(empty, column, "gives no position. Fill it in, in degrees.")
        lettered = table.text(column).str.lower().str.contains(f"^[{letters}]|[{letters}]$")
        refuse(
            lettered & degrees.notna(),
            column,
            f"is not a {column}. The two columns may be swapped.",
        )
    refuse(
        (latitude.abs() > 90) & (latitude.abs() <= 180) & (longitude.abs() <= 90),
        "latitude",
        "is beyond the poles. Latitude and longitude look swapped: exchange them.",
    )
    for column, degrees, limit in (("latitude", latitude, 90), ("longitude", longitude, 180)):
        refuse(
            degrees.abs() > limit,
            column,
            f"is not between -{limit} and {limit}. Give decimal degrees, not UTM or other units.",
        )
    refuse(
        (latitude == 0) & (longitude == 0),
        "latitude",
        "with longitude 0 means that no position was set (0,0). Give the station's position.",
    )
    sound = table.is_sound("latitude") & table.is_sound("longitude")
    if sound.any():
        centre = _most_central(latitude[sound], longitude[sound])
        _check_slips(table, latitude[sound], longitude[sound], centre)
        _check_against_timezone(table, latitude[centre], longitude[centre])
    return latitude, longitude


def _apart_deg(lat: np.ndarray, lon: np.ndarray, to_lat: float, to_lon: float) -> np.ndarray:
    return np.hypot(lat - to_lat, _wrapped(lon - to_lon))


def _wrapped(degrees: np.ndarray | float) -> np.ndarray:
    return np.abs((degrees + 180) % 360 - 180)


def _most_central(latitude: pd.Series, longitude: pd.Series) -> int:
    lat, lon = latitude.to_numpy(), longitude.to_numpy()
    totals = [_apart_deg(lat, lon, *place).sum() for place in zip(lat, lon, strict=True)]
    return latitude.index[np.argmin(totals)]


def _check_slips(table: Table, lat: pd.Series, lon: pd.Series, centre: int) -> None:
    middle = lat[centre], lon[centre]
    far = _apart_deg(lat, lon, *middle) > _FAR_DEG
    for column, undone, slip in (
        ("longitude", (lat, -lon), "A minus sign seems lost: west is negative."),
        ("latitude", (-lat, lon), "A minus sign seems lost: south is negative."),
        ("latitude", (-lat, -lon), "Two minus signs seem lost: south and west are negative."),
        ("latitude", (lon, lat), "Latitude and longitude seem swapped."),
    ):
        table.refuse(
            far & (_apart_deg(*undone, *middle) < _NEAR_DEG),
            column,
            f"puts this station far from {table.cells['station'][centre]!r} at "
            f"{middle[0]}, {middle[1]}. {slip} Correct whichever is wrong.",
            "bad_position",
        )


def _check_against_timezone(table: Table, latitude: float, longitude: float) -> None:
    """A slip in every row shows only against the study's time zone, or on the polar ice."""
    offset = pd.Timestamp("2020-01-01", tz=table.study_timezone).utcoffset()
    meridian = offset / pd.Timedelta(hours=1) * 15
    far_from_meridian = (
        table.study_timezone != "UTC" and _wrapped(longitude - meridian) > _TIMEZONE_SPREAD_DEG
    )
    if far_from_meridian or not -79 < latitude < 84:
        table.note(
            "warning",
            "stations_far_away",
            table.cells.index,
            f"station row(s) lie around latitude {latitude}, longitude {longitude}, an unlikely "
            f"place for a study in the time zone {table.study_timezone}. Check whether the columns "
            "are swapped or a minus sign is lost (west and south are negative).",
        )

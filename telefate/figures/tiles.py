"""Web tiles under a map. Nothing else in telefate uses the network."""

from urllib.parse import urlsplit

import numpy as np
from matplotlib.axes import Axes

from telefate.figures.style import INK, plain
from telefate.geometry.distance import LocalMap
from telefate.problems import InputError

_FARTHEST_LATITUDE = 85
_TIMEOUT_S = 15
_BAD_TILES = "bad_tiles"


def draw_tiles(ax: Axes, local: LocalMap, source: str, attribution: str | None) -> None:
    """Fill the frame with tiles from a provider's name or a URL with {z}, {x} and {y}."""
    try:
        import contextily
    except ImportError:
        raise InputError(
            'Web tiles need contextily. Install it with pip install "telefate[tiles]", or draw '
            "the map without tiles.",
            check=_BAD_TILES,
        ) from None
    if "://" in source:
        provider, credit = source, f"Tiles: {urlsplit(source).hostname}"
    else:
        try:
            provider = contextily.providers.query_name(source)
        except ValueError:
            raise InputError(
                f"There is no tile provider {source!r}. Give one of contextily's, such as "
                "OpenStreetMap.Mapnik, or a URL with {z}, {x} and {y}.",
                check=_BAD_TILES,
            ) from None
        credit = provider["attribution"]
    crs = f"+proj=aeqd +lat_0={local.latitude} +lon_0={local.longitude} +ellps=WGS84"
    for box in _boxes(ax, local):
        try:
            fetched = contextily.bounds2img(*box, source=provider, ll=True, timeout=_TIMEOUT_S)
        except (OSError, ValueError, KeyError) as error:
            raise InputError(
                f"The tiles could not be fetched ({type(error).__name__}). Check the network and "
                "the tiles' name or URL, or draw the map without tiles.",
                check=_BAD_TILES,
            ) from None
        image, extent = contextily.warp_tiles(*fetched, t_crs=crs)
        ax.imshow(image, extent=extent, zorder=0)
    ax.text(
        0.995, 0.005, plain(attribution or credit, 60, lines=6), transform=ax.transAxes, ha="right",
        va="bottom", fontsize=6, color=INK, zorder=7, bbox={"fc": "white", "lw": 0, "pad": 1},
    )  # fmt: skip


def _boxes(ax: Axes, local: LocalMap) -> list[tuple[float, float, float, float]]:
    """West, south, east and north of the frame: two boxes if it crosses 180 degrees."""
    grid_m = np.meshgrid(np.linspace(*ax.get_xlim(), 21), np.linspace(*ax.get_ylim(), 21))
    latitude, longitude = local.to_degrees(*grid_m)
    if np.abs(latitude).max() > _FARTHEST_LATITUDE:
        raise InputError(
            f"Web tiles end at {_FARTHEST_LATITUDE} degrees. Draw the map without.",
            check=_BAD_TILES,
        )
    longitude = local.longitude + (longitude - local.longitude + 180) % 360 - 180
    spans = [
        (max(longitude.min() + turn, -180), min(longitude.max() + turn, 180))
        for turn in (0, -360, 360)
    ]
    return [(west, latitude.min(), east, latitude.max()) for west, east in spans if west < east]

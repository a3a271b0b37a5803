"""The array and its site, with every station's role settled."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from telefate.problems import Finding


@dataclass(frozen=True)
class ReceiverArray:
    """Where the receivers are, and what they can hear.

    Attributes
    ----------
    site : role (water, exit, creek or outside), name, geometry, in EPSG:4326, and zone (for an
        exit or creek, that of its stations); or None.
    deployments : the study's, with role (bay, creek, exit or outside) and zone filled in. Exits
        and creeks always have a zone. After `without_outages`, a row for each span of listening.
    exits : exit (its zone), stations (how many), width_m and gap_m (of its line, and of the part
        out of every range; NaN with no line), closed (nullable boolean).
    deaf : exit, start, end: the spans within the study when no receiver listened there.
    """

    site: gpd.GeoDataFrame | None
    deployments: pd.DataFrame
    exits: pd.DataFrame
    deaf: pd.DataFrame
    findings: list[Finding]

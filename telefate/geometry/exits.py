"""Whether a fish could have left unheard: gaps between ranges, and spans with no receiver."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from telefate.geometry.distance import LocalMap
from telefate.geometry.places import merged
from telefate.geometry.site import in_metres
from telefate.problems import Finding, listed
from telefate.study.study import Study
from telefate.study.table import UTC_TIME

EXIT_CHECKS = ("exit_deaf", "exit_open", "exit_open_for_a_time", "no_exits", "exits_unchecked")
_NO_GAP_M = 1.0
_ALONGSIDE_M = 50.0
_WORTH_A_WARNING = pd.Timedelta(days=1)
_RISK = "A fish that left unheard looks like one that vanished inside."

Span = tuple[pd.Timestamp, pd.Timestamp]


def check_exits(
    study: Study, deployments: pd.DataFrame, site: gpd.GeoDataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[Finding]]:
    """The `exits` and `deaf` tables of a `ReceiverArray`, and what is worth a look in them.

    `gap_m` is the gap when the exit was best covered; times when it was wider get a warning.
    """
    guards = deployments[deployments["role"] == "exit"]
    drawn = [] if site is None else site.loc[site["role"] == "exit", "zone"]
    rows, deaf, findings = [], [], []
    for zone in sorted({*guards["zone"], *drawn}):
        its_guards = guards[guards["zone"] == zone]
        silent = _join(
            [span for span, listening in _spans(study, its_guards) if not listening.any()]
        )
        width_m, gaps_m = _gaps(study, zone, guards, site)
        gap_m = min(gaps_m.values(), default=np.nan)
        closed = gap_m == 0 if gaps_m else None
        rows.append((zone, its_guards["station"].nunique(), width_m, gap_m, closed))
        deaf += [(zone, *span) for span in silent]
        findings += _deaf_warning(study, zone, silent, has_station=len(its_guards) > 0)
        if len(its_guards) and gaps_m:
            findings += _open_warnings(study, zone, width_m, gaps_m, silent)
    exits = _table(
        rows, exit="str", stations="int64", width_m="float", gap_m="float", closed="boolean"
    )
    return (
        exits,
        _table(deaf, exit="str", start=UTC_TIME, end=UTC_TIME),
        findings + _unchecked(exits),
    )


def _table(rows: list, **types: str) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _spans(study: Study, deployments: pd.DataFrame) -> list[tuple[Span, np.ndarray]]:
    """The study cut wherever a receiver goes in or out, and which are listening in each span."""
    start, end = study.start, study.end
    deployed = deployments["deployed"].astype(UTC_TIME).fillna(start).clip(start, end)
    recovered = deployments["recovered"].astype(UTC_TIME).fillna(end).clip(start, end)
    return [
        ((first, last), ((deployed <= first) & (recovered >= last)).to_numpy())
        for first, last in pairwise(sorted({start, end, *deployed, *recovered}))
    ]


def _join(spans: list[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in spans:
        if joined and joined[-1][1] == start:
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


def _gaps(
    study: Study, zone: str, guards: pd.DataFrame, site: gpd.GeoDataFrame | None
) -> tuple[float, dict[Span, float]]:
    """The width of an exit's line, and how much of it is out of range in each span."""
    if site is None:
        return np.nan, {}
    is_line = (site["role"] == "exit") & (shapely.get_dimensions(site.geometry.to_numpy()) == 1)
    its_lines = is_line & (site["zone"] == zone)
    its_guards = guards[guards["zone"] == zone]
    if its_lines.any():
        local = LocalMap.around_shapes(site.geometry[its_lines].to_numpy())
    else:
        local = LocalMap.around(its_guards["latitude"], its_guards["longitude"])
    features = in_metres(site, local)
    points = local.points(guards["latitude"], guards["longitude"])
    ranges = shapely.buffer(points, guards["range_m"].to_numpy(float), quad_segs=256)
    if not its_lines.any():
        # Two zones may share a line, as the inner and outer rows of one gate do.
        reach = shapely.union_all(ranges[(guards["zone"] == zone).to_numpy()])
        its_lines = is_line & shapely.intersects(features["shape"].to_numpy(), reach)
    if not its_lines.any():
        return np.nan, {}
    line = _over_water(merged(features[its_lines], "exit"), features)
    near = shapely.intersects(ranges, line)
    gaps_m = {}
    for span, listening in _spans(study, guards[near]):
        gap_m = line.difference(shapely.union_all(ranges[near][listening])).length
        gaps_m[span] = round(gap_m, 1) if gap_m >= _NO_GAP_M else 0.0
    return round(line.length, 1), gaps_m


def _over_water(line: shapely.Geometry, features: pd.DataFrame) -> shapely.Geometry:
    """The line without the parts on land. A stretch that runs along the outline is not on land."""
    if not (features["role"] == "water").any():
        return line
    water = merged(features[~features["is_line"]], "water", "outside")
    water = water.intersection(line.buffer(4 * _ALONGSIDE_M))
    fringe = line.intersection(water.buffer(_ALONGSIDE_M)).difference(water)
    stretches = shapely.get_parts(shapely.line_merge(fringe))
    alongside = stretches[shapely.length(stretches) > 3 * _ALONGSIDE_M]
    wet = shapely.union_all([line.intersection(water), *alongside])
    return wet if wet.length >= _NO_GAP_M else line


def _long(spans: list[Span]) -> list[Span]:
    return [(start, end) for start, end in spans if end - start >= _WORTH_A_WARNING]


def _in_words(spans: list[Span], timezone: str) -> str:
    tick = pd.Timedelta(microseconds=1)
    dates = [
        f"{start.tz_convert(timezone):%Y-%m-%d} to {(end - tick).tz_convert(timezone):%Y-%m-%d}"
        for start, end in spans
    ]
    days = round(sum((end - start) / pd.Timedelta(days=1) for start, end in spans))
    unit = "day" if days == 1 else "days"
    return f"{days} {unit} ({listed(dates)})"


def _deaf_warning(
    study: Study, zone: str, silent: list[Span], *, has_station: bool
) -> list[Finding]:
    if not has_station:
        message = f"Exit {zone!r} has no station, so it was deaf throughout the study."
    elif spans := _long(silent):
        message = f"Exit {zone!r} had no receiver listening for {_in_words(spans, study.zone)}."
    else:
        return []
    return [Finding("warning", "exit_deaf", f"{message} {_RISK}")]


def _open_warnings(
    study: Study, zone: str, width_m: float, gaps_m: dict[Span, float], silent: list[Span]
) -> list[Finding]:
    findings = []
    least_m = min(gaps_m.values())
    if least_m:
        message = (
            f"Exit {zone!r} is open: {least_m:,.0f} m of its {width_m:,.0f} m are out of every "
            f"receiver's range. {_RISK} Check `range_m` and the line."
        )
        findings.append(Finding("warning", "exit_open", message))
    wider = {
        span: gap_m
        for span, gap_m in gaps_m.items()
        if gap_m >= least_m + _NO_GAP_M
        and not any(start <= span[0] and span[1] <= end for start, end in silent)
    }
    if spans := _long(_join(list(wider))):
        message = (
            f"Exit {zone!r} was short of a receiver for {_in_words(spans, study.zone)}, leaving "
            f"up to {max(wider.values()):,.0f} m of its {width_m:,.0f} m out of range. {_RISK}"
        )
        findings.append(Finding("warning", "exit_open_for_a_time", message))
    return findings


def _unchecked(exits: pd.DataFrame) -> list[Finding]:
    if exits.empty:
        message = (
            "There are no exits, so the site is taken as closed. If fish can leave, give the "
            "stations on their way the role 'exit', or draw the exits in the site file."
        )
        return [Finding("info", "no_exits", message)]
    names = exits.loc[exits["closed"].isna(), "exit"]
    if names.empty:
        return []
    message = (
        f"Whether receiver ranges close these exits was not checked: {', '.join(names)}. "
        "Draw each as a line from bank to bank in the site file."
    )
    return [Finding("info", "exits_unchecked", message)]

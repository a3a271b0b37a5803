"""What the page's scripts draw from. Times are minutes on the study's clock, places are metres."""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd

from telefate.analysis.fate_probabilities import PROBABILITY_COLUMNS
from telefate.analysis.ledger import LEDGER_COLUMNS
from telefate.fates.observations import Observations
from telefate.figures.style import AREA_COLOURS, LINE_WIDTHS_PT, PLAIN_ROLE, STATION_LOOKS
from telefate.geometry.distance import LocalMap
from telefate.report.decisions import overrides_file
from telefate.report.visits import READINGS, minutes, number_places, thinned, totals, visits_of
from telefate.report.waters import detours, outlines
from telefate.results import Results, observations_of, scenarios_of, study_of
from telefate.study.periods import build_periods, to_local
from telefate.study.settings import Step
from telefate.study.study import Study
from telefate.vocabulary import (
    BASELINE,
    BY_RULES,
    CAUSES,
    FATES,
    MODELLED_FATES,
    OUTWARD_ROLES,
    ROLES,
)


def packed(payload: dict[str, Any]) -> str:
    """Compressed JSON in base64, in which no name can be taken for markup."""
    text = json.dumps(payload, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode("ascii"), 4)).decode("ascii")


def page_data(results: Results) -> dict[str, Any]:
    """Everything that the scripts need. Fish, stations and places are known by their numbers."""
    observations = observations_of(results)
    study, site = observations.study, observations.array.site
    residences = observations.detections.residences
    fates = results.fates[results.fates["scenario"] == BASELINE]
    places, (deployed_at, heard_at) = number_places(observations.array.deployments, residences)
    names = pd.Index(sorted(set(places["station"]) - {""}))
    station = names.get_indexer(places["station"])
    local = LocalMap.around(places["latitude"], places["longitude"])
    if site is not None:
        local = LocalMap.around_shapes(site.geometry.to_numpy())
    x, y = local.to_metres(places["latitude"], places["longitude"])

    exact = visits_of(residences, heard_at, pd.Index(fates["fish"]), study.zone)
    visits, joined_days = thinned(exact)
    step, edges = _slider(study)
    fish = _fish(results, fates).assign(
        joinedDays=joined_days.reindex(range(len(fates)), fill_value=0).to_numpy(),
        nVisits=np.bincount(visits["fish"], minlength=len(fates)),
    )
    shown = places[["role", "zone", "range_m"]].assign(station=station, x=x.round(), y=y.round())
    return {
        **_fate_vocabulary(),
        **_role_vocabulary(),
        "step": step,
        "edges": edges.tolist(),
        "fish": _rows(fish),
        "places": _rows(shown),
        "stations": _stations(observations, names, deployed_at),
        "visits": _columns(visits),
        "totals": totals(exact, station, edges),
        "outlines": outlines(site, local),
        "detours": detours(site, local, places, visits),
        "overrides": overrides_file(study),
    }


def _fate_vocabulary() -> dict[str, Any]:
    """The scripts name no fate: they get the table, in the order of legends."""
    looks = {
        name: {
            "colour": fate.colour,
            "marker": fate.marker,
            "words": fate.words,
            "isExcluded": fate.counts_as == "excluded",
        }
        for name, fate in FATES.items()
    }
    # Each is the end of one of the `PROBABILITY_COLUMNS`.
    by_cause = [name for name in FATES if name in MODELLED_FATES]
    pooled = dict.fromkeys("dead" if name in CAUSES else name for name in by_cause)
    modelled = {"causes": list(CAUSES), "byCause": by_cause, "pooled": list(pooled)}
    return {"looks": looks, "modelledFates": modelled}


def _role_vocabulary() -> dict[str, Any]:
    """The roles of stations, from the outside inwards, and those of the site's features."""
    inside = [role for role in ROLES if role not in OUTWARD_ROLES]
    roles = {}
    for role in (*reversed(OUTWARD_ROLES), *inside):
        look = STATION_LOOKS[role]
        roles[role] = {
            "colour": look.colour,
            # On the page's small marks, a creek's green triangle would pass for an emigrant's.
            "marker": "o" if role in inside else look.marker,
            "words": look.words,
            "shortWords": look.words if role == PLAIN_ROLE else role,
            "isOutward": role in OUTWARD_ROLES,
        }
    return {"roles": roles, "areaColours": AREA_COLOURS, "lineRoles": list(LINE_WIDTHS_PT)}


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows with None for what is missing, and dates as ISO days."""
    days = {name: table[name].dt.strftime("%Y-%m-%d") for name in table.select_dtypes("datetime")}
    table = table.assign(**days)
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _by(key: str, table: pd.DataFrame, names: pd.Index | pd.Series) -> list[list[dict[str, Any]]]:
    """For each name, its rows."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for row in _rows(table):
        rows.setdefault(row.pop(key), []).append(row)
    return [rows.get(name, []) for name in names]


def _slider(study: Study) -> tuple[str, np.ndarray]:
    """A step that suits the study's length, and the edges of its periods."""
    days = (study.end - study.start).days
    step: Step = "month"
    if days <= 60:
        step = "day"
    elif days <= 300:
        step = "week"
    periods = build_periods(study, step)
    edges = pd.concat([periods["start"], periods["end"][-1:]])
    return step, minutes(edges, study.zone).to_numpy()


def _fish(results: Results, fates: pd.DataFrame) -> pd.DataFrame:
    study, names = study_of(results), fates["fish"]
    tagged = study.fish.set_index("fish").loc[names]
    traits = tagged.drop(columns=["released", "expires", "included", "tag_reused", "row"])
    seen = ["fish", "fate", "date", "rule", "evidence", "review", "review_reason", "last_heard"]
    seen += ["last_place", "cause", *PROBABILITY_COLUMNS, *LEDGER_COLUMNS]
    given_by = scenarios_of(results).baseline.fates["given_by"].loc[names].to_numpy()
    is_certain = (fates[[f"p_{fate}" for fate in MODELLED_FATES]] == 1).any(axis="columns")
    fish = fates.reindex(columns=seen).assign(
        isGiven=is_certain & (given_by != BY_RULES) & (fates["p_note"] == ""),
        released=minutes(tagged["released"], study.zone).to_numpy(),
        expires=minutes(tagged["expires"], study.zone).to_numpy(),
        traits=_rows(traits.replace([np.inf, -np.inf], np.nan)) or [{}] * len(names),
        tags=_by("fish", study.tags[["fish", "transmitter"]], names),
        changes=_by("fish", results.changes, names),
    )
    for name, events in (("reports", study.reports), ("overrides", study.overrides)):
        timed = events[["fish", "fate", "note"]].assign(time=minutes(events["time"], study.zone))
        fish[name] = _by("fish", timed, names)
    ranked = results.sensitivity.influence if results.sensitivity else pd.DataFrame()
    others = ranked.reindex(columns=["fish", "other_fate", "F_change", "M_change", "Z_change"])
    return fish.assign(influence=_by("fish", others, names))


def _stations(
    observations: Observations, names: pd.Index, deployed_at: np.ndarray
) -> list[dict[str, Any]]:
    """When and where each station listened (None for an open end), and its unusual silences."""
    timezone, deployments = observations.study.zone, observations.array.deployments
    spans = deployments[["station", "receiver"]].assign(
        place=deployed_at,
        start=minutes(deployments["deployed"], timezone),
        end=minutes(deployments["recovered"], timezone),
    )
    silences = observations.listening.silences
    silent = silences[["station"]].assign(
        **{end: minutes(to_local(silences[end], timezone), timezone) for end in ("start", "end")}
    )
    listening = _by(
        "station", spans.sort_values("start", na_position="first", kind="stable"), names
    )
    whole_array = _by("station", silent, pd.Index([""]))[0]
    return [
        {"name": name, "spans": its_spans, "silences": [*lulls, *whole_array]}
        for name, its_spans, lulls in zip(
            names, listening, _by("station", silent, names), strict=True
        )
    ]


def _columns(visits: pd.DataFrame) -> dict[str, list[Any]]:
    """Times go as differences, which compress better."""
    readings = visits[[name for name in READINGS if name in visits]].astype(float).round(2)
    readings = readings.astype(object).where(np.isfinite(readings), None)
    return {
        "place": visits["place"].tolist(),
        "sinceLast": np.diff(visits["last"], prepend=0).tolist(),
        "length": (visits["last"] - visits["first"]).tolist(),
        "count": visits["count"].tolist(),
    } | readings.to_dict("list")

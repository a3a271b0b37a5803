"""Fish that were never heard, or that moved faster than they can swim."""

from typing import Any

import numpy as np
import pandas as pd

from telefate.checks.wording import file_of, summarised
from telefate.fates.observations import Observations
from telefate.problems import Finding, listed


def count_of_fish(observations: Observations) -> list[Finding]:
    study = observations.study
    included = study.fish.loc[study.fish["included"], "fish"]
    n_heard = sum(len(observations.tracks[name].last) > 0 for name in included)
    n_others = len(study.fish) - len(included)
    others = f"{n_others:,} left out by `include`, " if n_others else ""
    message = (
        f"{len(study.fish):,} fish read: {others}{n_heard:,} heard after release, "
        f"{len(included) - n_heard:,} not heard."
    )
    return [Finding("info", "fish_read", message, file_of(study, "tags"))]


def never_heard(observations: Observations) -> list[Finding]:
    """The study's fish that have no detection that counts."""
    study, named = observations.study, []
    codes = study.tags[study.tags["transmitter"] != ""].groupby("fish")["transmitter"].agg(list)
    fish = study.fish[study.fish["included"] & (study.fish["released"] < study.end)]
    filtered = _wholly_filtered(observations)
    for name, row in fish.sort_values("row")[["fish", "row"]].to_numpy():
        if not len(observations.tracks[name].last) and name not in filtered:
            tags = f" ({', '.join(codes[name])})" if name in codes else ""
            message = (
                f"Fish {name}{tags} was never heard after its release, so it is excluded. Check "
                "its code and its release date against the logs."
            )
            finding = Finding("warning", "never_heard", message, file_of(study, "tags"), int(row))
            named.append((name, finding))
    what = "fish were never heard after their release, so they are excluded"
    remedy = "Check their codes and release dates against the logs."
    return summarised(named, what, remedy, of_fish=len(fish))


def all_filtered(observations: Observations) -> list[Finding]:
    """The study's fish that were heard, but never twice within their lag."""
    study, filtered, named = observations.study, _wholly_filtered(observations), []
    fish = study.fish[study.fish["included"] & study.fish["fish"].isin(filtered.index)]
    remedy = (
        "If a tag pings slowly, give its `nominal_delay` in the tag table, and remove any "
        "`max_lag_s` under [downloads]. tag_account.csv has the counts."
    )
    for name, row in fish.sort_values("row")[["fish", "row"]].to_numpy():
        message = (
            f"Fish {name} is excluded because the false-detection filter took all "
            f"{filtered[name]:,} of its detection(s). {remedy}"
        )
        finding = Finding("warning", "all_filtered", message, file_of(study, "tags"), int(row))
        named.append((name, finding))
    what = "fish are excluded because the false-detection filter took all their detections"
    return summarised(named, what, remedy)


def _wholly_filtered(observations: Observations) -> pd.Series:
    """The count of detections, for each fish that has only false ones."""
    counts = observations.detections.tag_account.groupby("fish")[["rows", "false"]].sum()
    return counts["false"][(counts["false"] == counts["rows"]) & (counts["rows"] > 0)]


def impossible_speeds(observations: Observations) -> list[Finding]:
    """Each fish's fastest impossible move, the fastest fish first."""
    study, moves = observations.study, observations.moves[observations.moves["too_fast"]]
    counts, rows = moves["fish"].value_counts(), study.fish.set_index("fish")["row"]
    fastest = moves.sort_values("speed_m_s", ascending=False, kind="stable").drop_duplicates("fish")
    file, named = file_of(study, "tags"), []
    for move in fastest.itertuples():
        n = counts[move.fish]
        among = f" (the fastest of {n:,} such moves)" if n > 1 else ""
        message = (
            f"Fish {move.fish} went from {_place(move.origin)} to {_place(move.destination)} on "
            f"{move.time.tz_convert(study.zone):%Y-%m-%d %H:%M}: {_length(move)} in "
            f"{move.seconds / 60:,.0f} min. Allowing for ranges and clocks, that needs "
            f"{move.speed_m_s:,.1f} m/s{among}. The limit is "
            f"{study.settings.checks.max_speed_m_s:g} ([checks] max_speed_m_s). Look for a false "
            "detection, a wrong clock, position or range, or a tag carried by a boat or a predator."
        )
        finding = Finding("warning", "impossible_speed", message, file, int(rows[move.fish]))
        named.append((move.fish, finding))
    what = (
        f"fish moved faster than {study.settings.checks.max_speed_m_s:g} m/s ([checks] "
        f"max_speed_m_s), at up to {fastest['speed_m_s'].max():,.1f} m/s"
    )
    remedy = (
        "They keep their fates. Look for false detections, a wrong clock, position or range, or "
        "tags carried by a boat or a predator."
    )
    return summarised(named, what, remedy)


def unrouted_moves(observations: Observations) -> list[Finding]:
    """The places between which fish moved, though the site draws no way."""
    moves = observations.moves
    moves = moves.loc[moves["no_route"], ["origin", "destination"]].drop_duplicates()
    if moves.empty:
        return []
    pairs = sorted({" to ".join(sorted(map(_place, pair))) for pair in moves.to_numpy()})
    message = (
        f"Fish moved between places that the site's water does not join: {listed(pairs)}. Their "
        "speeds were judged by the straight line. Draw the missing water, or a creek line along it."
    )
    return [Finding("warning", "no_water_route", message, file_of(observations.study, "site"))]


def _place(station: str) -> str:
    return station or "a hand-tracking fix"


def _length(move: Any) -> str:
    straight = f"{move.straight_m / 1000:,.1f} km in a straight line"
    if np.isnan(move.water_m):
        return straight
    through_water = f"{move.water_m / 1000:,.1f} km through water"
    if move.water_m > 2 * move.straight_m:
        return f"{through_water} ({straight}; check the outline)"
    return through_water

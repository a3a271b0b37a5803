"""Survival curves of a study's fish, on the calendar."""

import numpy as np
import pandas as pd

from telefate.analysis.samples import Coded
from telefate.fates.histories import SECOND_DAYS
from telefate.fates.scenarios import DEATHS
from telefate.fates.tracks import Track
from telefate.models.kaplan_meier import count_at_risk, estimate_curves, risk_set_notes
from telefate.problems import Finding
from telefate.study.periods import to_days, to_local

# A death among the first few fish tagged would drag down the whole curve.
_FISH_AT_START = 10


def survival_curves(coded: Coded) -> tuple[pd.DataFrame, list[Finding]]:
    """Survival inside the site, and the share dead of each cause, at the end of each local day.

    The columns are those of `kaplan_meier`, with ``date`` for time. There is a row for the
    first day and for each on which a fish left the sample, and none if no fish was followed.
    The findings are what must be said beside the curves.
    """
    study = coded.observations.study
    if study.settings.estimates.emigrants == "drop":
        coded = coded.without_emigrants()
    entries, exits, causes = _spells(coded)
    start = _start(entries, exits)
    kept = exits > start
    n_early = int((causes[~kept] != "").sum())
    entries, exits, causes = entries[kept].clip(min=start), exits[kept], causes[kept]
    # Ending one more, empty spell at the start gives the curves their first point.
    first = np.full(min(len(exits), 1), np.nextafter(start, np.inf))
    curves = estimate_curves(
        np.append(entries, first),
        np.append(exits, first),
        np.append(causes, np.full(len(first), "")),
        ["died"] if coded.design.limit else DEATHS,
    )

    def local_days(times: pd.Series) -> pd.Series:
        return to_local(times, study.zone).dt.tz_localize(None).dt.normalize()

    curves = curves.assign(time=local_days(curves["time"])).rename(columns={"time": "date"})
    by_day = curves.groupby(["curve", "date"])
    curves = curves.assign(
        at_risk=by_day["at_risk"].transform("max"), events=by_day["events"].transform("sum")
    ).drop_duplicates(["curve", "date"], keep="last", ignore_index=True)
    notes = risk_set_notes(
        entries, exits, causes, lambda time: f"{local_days(pd.Series([time]))[0]:%Y-%m-%d}"
    )
    if n_early:
        notes.append(f"They leave out {n_early} death(s) from before enough fish were at risk.")
    if coded.design.name == "reward" and study.settings.estimates.reporting_rate < 1:
        notes.append("They count reported harvests only; the others are among natural deaths.")
    if curves.empty:
        notes.append("There are none: no fish was watched for longer than `vanished_days`.")
    return curves, [
        Finding("warning", "survival_curves", f"Survival curves: {note}") for note in notes
    ]


def _start(entries: np.ndarray, exits: np.ndarray) -> float:
    """When enough fish were first at risk, or in a small study the most that ever were."""
    if not len(entries):
        return np.inf
    n = count_at_risk(entries, exits, np.nextafter(entries, np.inf))
    return entries[n >= min(_FISH_AT_START, n.max())].min()


def _spells(coded: Coded) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Entry, exit and cause of death for each spell that a fish spent at risk inside the site."""
    fates = coded.fates[coded.fates["fate"] != "excluded"]
    evidence, rules = coded.outcome.evidence, coded.outcome.rules
    rows = evidence.index.get_indexer(fates.index)
    released, watched_until, last_heard, still_since = (
        to_days(evidence[name])[rows]
        for name in ("released", "watched_until", "last_heard", "still_since")
    )
    fate, censor = (fates[name].to_numpy(dtype=str) for name in ("fate", "censor"))
    date = to_days(fates["date"])
    ends = np.where(censor == "last_heard", last_heard, date)
    ends = np.where(fate == "alive", np.fmax(ends, last_heard), ends)
    # As in the models, a loss that nothing censors is a death, of the cause that vanishing means.
    vanished = "harvested" if rules.file.harvest == "vanished" else "natural_death"
    cause = np.where(fate == "unknown", vanished, fate)
    died = np.isin(cause, DEATHS) & np.isin(censor, ("", "maybe"))
    cause = np.where(died, "died" if coded.design.limit else cause, "")
    found_dead = died & evidence["arrived_by_hand"].to_numpy()[rows] & (date == still_since)
    is_overridden = (evidence["override"] != "").to_numpy()[rows]
    is_chosen = is_overridden | (fates["rule"] == "scenario").to_numpy()
    entry = np.maximum(released + rules.thresholds["probation_days"], coded.design.edges[0])
    horizon_days = _days_to_judge(
        coded, (watched_until - date)[(fate == "unknown") & (censor == "")]
    )
    stop = np.minimum(watched_until - horizon_days, coded.design.edges[-2] - SECOND_DAYS)

    spells = []
    for n, fish in enumerate(fates.index):
        track, end = coded.observations.tracks[fish], ends[n] + SECOND_DAYS
        if found_dead[n]:
            # A search finds a tag some time after it stopped; the date of the find is too late.
            signs = np.append(track.last, track.seen_alive)
            alive_at = signs[signs < date[n]].max(initial=released[n])
            end = (alive_at + date[n]) / 2
        for enters, leaves in _inside(track, end, insists=died[n] and is_chosen[n]):
            own = cause[n] if end <= min(leaves, stop[n]) else ""
            spells.append((max(enters, entry[n]), min(leaves, end, stop[n]), own))
    spells = [spell for spell in spells if spell[0] < spell[1]]
    entries, exits = np.array([spell[:2] for spell in spells], dtype=float).reshape(-1, 2).T
    return entries, exits, np.array([spell[2] for spell in spells], dtype=str)


def _days_to_judge(coded: Coded, unjudged_days: np.ndarray) -> float:
    """How long a fish must be watched after a day for the rules to see a death on that day.

    Nearer the end of a battery or the study, deaths pass for life or stay unknown. Censoring
    only those fish would keep the survivors' time and drop the deaths, so all stop that early.
    """
    thresholds = coded.outcome.rules.thresholds
    least = max(thresholds["still_days"], thresholds.get("vanished_days", 0))
    longest = min(unjudged_days.max(initial=0), thresholds.get("long_silence_days", least))
    return max(least, longest)


def _inside(track: Track, end: float, *, insists: bool) -> list[tuple[float, float]]:
    """From each return to the next detection at an exit or beyond, as far as `end`.

    A death after such a detection is not the site's, unless an override or a scenario `insists`.
    """
    live = np.flatnonzero(track.first <= end)
    is_out = track.is_out[live]
    if not is_out.any():
        return [(-np.inf, np.inf)]
    is_out[-1] &= not insists
    change = np.diff(is_out.astype(int), prepend=0)
    back = np.flatnonzero(change < 0)
    returns = np.maximum(track.first[live[back]], track.last[live[back - 1]])
    # A tag that lies at an exit is heard there until after its death.
    leaves = track.last[live[change > 0]].clip(max=end - SECOND_DAYS)
    return list(zip([-np.inf, *returns], [*leaves, np.inf], strict=False))

"""One fish's record and fate, as dated sentences."""

import numpy as np
import pandas as pd

from telefate.fates.observations import Observations
from telefate.fates.pauses import Pauses
from telefate.fates.scenarios import Scenarios
from telefate.fates.tracks import Track
from telefate.problems import InputError, suggest
from telefate.study.periods import day_of, to_local

_SILENCE_DAYS = 30
_MOST_PLACES = 4

_Event = tuple[pd.Timestamp, str, str]


def explain_fish(observations: Observations, scenarios: Scenarios, fish: str) -> pd.DataFrame:
    """Date, kind and text of each event, then the fate under each scenario."""
    study = observations.study
    if fish not in observations.tracks:
        raise InputError(
            f"no fish {fish!r}. {suggest(fish, observations.tracks)}", file=study.files["tags"]
        )
    facts = scenarios.baseline.evidence.loc[fish]
    codes = " and ".join(filter(None, study.tags.loc[study.tags["fish"] == fish, "transmitter"]))
    events = [(facts["released"], "release", f"Released with {codes}." if codes else "Released.")]
    events += _pauses(observations.tracks[fish].pauses, day_of(study.end), study.zone)
    events += _detections(observations.tracks[fish], study.zone)
    for kind, table in (("report", study.reports), ("override", study.overrides)):
        for row in table[table["fish"] == fish].itertuples():
            text = f"{row.fate.replace('_', ' ').capitalize()}. {row.note}".strip()
            events.append((row.time.tz_convert(study.zone), kind, text))
    events.sort(key=lambda event: event[0])
    story = pd.DataFrame([*events, *_verdicts(scenarios, fish)], columns=["date", "kind", "text"])
    return story.assign(date=story["date"].dt.tz_localize(None).dt.normalize())


def _pauses(pauses: Pauses, study_end: float, zone: str) -> list[_Event]:
    spans = pauses.out_of_sample(probation_days=0)
    starts, ends = (to_local(pd.Series(days), zone) for days in spans[spans[:, 0] < study_end].T)
    return [
        (start, "pause", f"No tag was sending, until {end:%Y-%m-%d}.")
        for start, end in zip(starts, ends, strict=True)
    ]


def _detections(track: Track, zone: str) -> list[_Event]:
    """A line for each month's detections, broken at long silences and at the final stay."""
    if not len(track.last):
        return []
    first, last = (to_local(pd.Series(times), zone) for times in (track.first, track.last))
    gap_days = np.diff(track.last, prepend=track.last[0])
    month = np.where(track.final_stay, 0, first.dt.year * 12 + first.dt.month)
    starts_month = np.diff(month, prepend=month[0]) != 0
    ends_silence = gap_days > _SILENCE_DAYS
    starts_line = starts_month | (ends_silence & ~track.final_stay)
    events = []
    for rows in np.split(np.arange(len(month)), np.flatnonzero(starts_line)):
        start, end = rows[0], rows[-1]
        if ends_silence[start]:
            text = f"Unheard for {gap_days[start]:.0f} days."
            if track.is_out[start - 1]:
                text += " It had been at an exit or outside."
            events.append((last[start - 1], "silence", text))
        n_days = len(np.unique(track.day[rows]))
        text = (
            f"{track.count[rows].sum():,} detections on {n_days} {'day' if n_days == 1 else 'days'}"
            f", to {last[end]:%Y-%m-%d}, at {_places(track, rows)}."
        )
        events.append((first[start], "last place" if track.final_stay[start] else "heard", text))
    return events


def _places(track: Track, rows: np.ndarray) -> str:
    places = list(dict.fromkeys(track.place(row) for row in rows))
    named = ", ".join(places[:_MOST_PLACES])
    return f"{named} and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else named


def _verdicts(scenarios: Scenarios, fish: str) -> list[_Event]:
    by_rules = scenarios.baseline.fates.loc[fish]
    fate, date = by_rules["fate"], by_rules["date"]
    events = [(date, "fate", f"{fate}, by the rule {by_rules['rule']!r}. {by_rules['evidence']}")]
    if by_rules["review"]:
        events.append((date, "review", by_rules["review_reason"]))
    for scenario in scenarios.others:
        shares = scenario.probabilities.loc[fish]
        if shares.get(fate, 0) < 1:
            fates = " or ".join(
                other if share == 1 else f"{other} ({share:.0%} of draws)"
                for other, share in shares[shares > 0].items()
            )
            text = f"{scenario.name}: {fates}."
            events.append((scenario.fates.loc[fish, "date"], "scenario", text))
    return events

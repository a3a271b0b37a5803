"""One fish's record and fate, as dated sentences."""

import numpy as np
import pandas as pd

from telefate.fates.evidence import Observations
from telefate.fates.scenarios import Outcome
from telefate.fates.tracks import Track
from telefate.problems import InputError, suggest
from telefate.study.periods import to_local

_SILENCE_DAYS = 30
_MOST_PLACES = 4

_Event = tuple[pd.Timestamp, str, str]


def explain_fish(observations: Observations, outcomes: list[Outcome], fish: str) -> pd.DataFrame:
    """Date, kind and text of each event, then the fate under each scenario."""
    study = observations.study
    if fish not in observations.tracks:
        raise InputError(
            f"{study.files['tags']}: no fish {fish!r}. {suggest(fish, observations.tracks)}"
        )
    facts = outcomes[0].evidence.loc[fish]
    codes = " and ".join(filter(None, study.tags.loc[study.tags["fish"] == fish, "transmitter"]))
    events = [(facts["released"], "release", f"Released with {codes}." if codes else "Released.")]
    events += _detections(observations.tracks[fish], study.zone)
    for kind, table in (("report", study.reports), ("override", study.overrides)):
        for row in table[table["fish"] == fish].itertuples():
            text = f"{row.fate.replace('_', ' ').capitalize()}. {row.note}".strip()
            events.append((row.time.tz_convert(study.zone), kind, text))
    events.sort(key=lambda event: event[0])
    story = pd.DataFrame([*events, *_verdicts(outcomes, fish)], columns=["date", "kind", "text"])
    return story.assign(date=story["date"].dt.tz_localize(None).dt.normalize())


def _detections(track: Track, zone: str) -> list[_Event]:
    """A line for each month's detections, broken at long silences and at the final stay."""
    if not len(track.last):
        return []
    first, last = (to_local(pd.Series(times), zone) for times in (track.first, track.last))
    gap_days = np.diff(track.last, prepend=track.last[0])
    month = np.where(track.final_stay, 0, first.dt.year * 12 + first.dt.month)
    breaks = (np.diff(month, prepend=month[0]) != 0) | (gap_days > _SILENCE_DAYS) & (month > 0)
    events = []
    for rows in np.split(np.arange(len(month)), np.flatnonzero(breaks)):
        if gap_days[rows[0]] > _SILENCE_DAYS:
            where = " It had been at an exit or outside." if track.is_out[rows[0] - 1] else ""
            text = f"Unheard for {gap_days[rows[0]]:.0f} days.{where}"
            events.append((last[rows[0] - 1], "silence", text))
        places = list(dict.fromkeys(track.place(row) for row in rows))
        more = f" and {len(places) - _MOST_PLACES} more" if len(places) > _MOST_PLACES else ""
        n_days = len(np.unique(track.day[rows]))
        text = (
            f"{track.count[rows].sum():,} detections on {n_days} day{'s' * (n_days > 1)}, to "
            f"{last[rows[-1]]:%Y-%m-%d}, at {', '.join(places[:_MOST_PLACES])}{more}."
        )
        events.append((first[rows[0]], "last place" if month[rows[0]] == 0 else "heard", text))
    return events


def _verdicts(outcomes: list[Outcome], fish: str) -> list[_Event]:
    own = outcomes[0].draws[0].loc[fish]
    events = [
        (own["date"], "fate", f"{own['fate']}, by the rule {own['rule']!r}. {own['evidence']}")
    ]
    if own["review"]:
        events.append((own["date"], "review", own["review_reason"]))
    for outcome in outcomes[1:]:
        chances = outcome.chances.loc[fish]
        if chances.get(own["fate"], 0) < 1:
            fates = " or ".join(
                fate if chance == 1 else f"{fate} ({chance:.0%} of draws)"
                for fate, chance in chances[chances > 0].items()
            )
            events.append(
                (outcome.draws[0].loc[fish, "date"], "scenario", f"{outcome.name}: {fates}.")
            )
    return events

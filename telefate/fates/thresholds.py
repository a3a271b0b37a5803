"""Default thresholds, suited to a study's length and to how long its fish stay upstream."""

from collections.abc import Iterable

import numpy as np

from telefate.fates.observations import Observations
from telefate.fates.rule_files import RuleSet
from telefate.fates.tracks import Track
from telefate.problems import Finding
from telefate.study.periods import day_of

_FULL_LENGTH_DAYS = 180  # the longest that any default waits
# Those that wait for a fish. The others depend on receivers and sensors, not on the study.
_WAITS = (
    "probation_days", "recent_days", "vanished_days", "long_silence_days", "creek_days",
    "exit_window_days", "still_days", "long_still_days", "lasting_still_days",
    "search_still_days",
)  # fmt: skip
_YEAR_DAYS = 365  # a shorter study may have missed the season in which fish stay upstream
_FEWEST_CREEK_FISH = 10
_CREEK_MARGIN = 1.5
_FISH_TO_LENGTHEN = 3


def suit_thresholds(rules: RuleSet, observations: Observations) -> tuple[RuleSet, list[Finding]]:
    """The rules with their defaults suited to the study. What a user stated is kept."""
    study = observations.study
    length_days = round(day_of(study.end) - day_of(study.start))
    defaults = {name: rules.thresholds[name] for name in _WAITS if name in rules.defaults}
    changes, reason = {}, ""
    if length_days < _FULL_LENGTH_DAYS:
        scale = length_days / _FULL_LENGTH_DAYS
        changes = {name: max(round(days * scale), 1) for name, days in defaults.items()}
        reason = f"The study lasts only {length_days} days"
    elif "creek_days" in defaults and observations.effort.end - day_of(study.start) >= _YEAR_DAYS:
        longest = _longest_upstream_days(observations.tracks.values())
        if len(longest) >= _FEWEST_CREEK_FISH:
            allowed = min(_CREEK_MARGIN * longest[-1], defaults["creek_days"])
            least = max(longest[-_FISH_TO_LENGTHEN], rules.thresholds.get("recent_days", 0))
            changes = {"creek_days": round(max(allowed, least))}
            reason = (
                f"The {len(longest)} fish that were heard again after a detection in a creek "
                f"were silent for at most {longest[-1]:.0f} days"
            )
    changes = {name: days for name, days in changes.items() if days != defaults[name]}
    if not changes:
        return rules, []
    listed = ", ".join(
        f"{name} = {days} (not {defaults[name]:g})" for name, days in changes.items()
    )
    message = (
        f"{reason}, so the rules use {listed}. A threshold that you set under [rules] is kept."
    )
    finding = Finding("info", "thresholds_suited", message, study.path.name)
    return rules.with_thresholds(changes), [finding]


def _longest_upstream_days(tracks: Iterable[Track]) -> np.ndarray:
    """Each fish's longest silence that began in a creek and that it lived to end, in order."""
    longest = []
    for track in tracks:
        came_back = (track.role[:-1] == "creek") & ~track.final_stay[:-1]
        if came_back.any():
            longest.append(track.silences_days[came_back].max())
    return np.sort(longest)

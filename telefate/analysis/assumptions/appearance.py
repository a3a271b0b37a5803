"""Assumptions about how live and dead tags look."""

import numpy as np

from telefate.analysis.assumptions.verdicts import Basis, Tested, graded
from telefate.fates.tracks import Track

_FEWEST_FISH = 3
_ALLOWED = "The headline allows for it, as far as the records tell the two apart."


def stillness(basis: Basis) -> Tested:
    """A live fish is never as still as a tag that is called dead."""
    still_days = basis.thresholds["still_days"]
    tracks = _heard(basis)
    if not any((~track.final_stay).any() for track in tracks):
        return Tested("untestable", "No fish was shown to move, so none shows how live fish look.")
    n_still = sum(_longest_live_stay_days(track) >= still_days for track in tracks)
    return Tested(
        graded(n_still / len(tracks), n_still >= _FEWEST_FISH, doubtful=0.05, fails=0.3),
        f"{n_still} of {len(tracks)} tags stayed at one place for {still_days:g} days or more, and "
        "then moved.",
        f"A resident or dormant fish passes for dead, so {basis.rate_of_dead_tags} is too high; a "
        f"carcass that drifts passes for alive, so it is too low. {basis.allowed_for(_ALLOWED)}",
        "Review the flagged fish. Depth or motion sensors, or closer fixes, would settle it.",
    )


def silence(basis: Basis) -> Tested:
    """A live fish is never as silent as one that is called lost."""
    silent_days = basis.thresholds.get("vanished_days", basis.thresholds["still_days"])
    tracks = _heard(basis)
    if not tracks:
        return Tested("untestable", "No fish was heard.")
    n_silent = sum(_longest_live_silence_days(track) >= silent_days for track in tracks)
    return Tested(
        graded(n_silent / len(tracks), n_silent >= _FEWEST_FISH, doubtful=0.08, fails=0.4),
        f"{n_silent} of {len(tracks)} tags went undetected in the site for {silent_days:g} days "
        "or more, and were then detected and seen to move.",
        f"A tag that is only silent passes for lost, so {basis.rate_of_vanishing} is too high, "
        f"most of all near the study's end. {basis.allowed_for(_ALLOWED)}",
        "Run `telefate backtest` to see how often such calls were undone, and add later downloads.",
    )


def ranges(basis: Basis) -> Tested:
    """Tags are detected no further away than the stated ranges."""
    found = basis.observations.ranges
    effect = (
        "A dead tag that is detected at two places passes for a moving fish, so "
        f"{basis.rate_of_dead_tags} is too low. "
        + basis.allowed_for("The headline learns how far dead tags seem to move.")
    )
    remedy = "Set range_m for the stations, and hand_range_m under [downloads]."
    if found.contradictions:
        return Tested("doubtful", " ".join(found.contradictions), effect, remedy)
    shown = []
    if not np.isnan(found.heard_m):
        shown.append(
            f"Receivers heard to {found.heard_m:.0f} m or more; {found.stated_m:.0f} m is stated."
        )
    if not np.isnan(found.fix_scatter_m):
        shown.append(f"Fixes of still tags scatter by {found.fix_scatter_m:.0f} m each way.")
    if not shown:
        why = "No tag was heard at two stations at once, and too few lay still between fixes."
        return Tested("untestable", why, effect, remedy)
    return Tested("holds", " ".join(shown), effect, remedy)


def _heard(basis: Basis) -> list[Track]:
    tracks = (basis.observations.tracks[name] for name in basis.evidence.index)
    return [track for track in tracks if len(track.day)]


def _longest_live_stay_days(track: Track) -> int:
    """Of the stays in the site that ended with a move, and had a week's hearing or two fixes."""
    rows = np.flatnonzero(~track.final_stay & (track.role == "bay"))
    if not len(rows):
        return 0
    starts = np.flatnonzero(np.diff(track.stay[rows], prepend=-1))
    days = track.day[rows]
    is_new_day = np.diff(days, prepend=-1) != 0
    n_signs = np.add.reduceat(is_new_day * np.where(track.by_hand[rows], 1 / 2, 1 / 7), starts)
    lengths = np.maximum.reduceat(days, starts) - np.minimum.reduceat(days, starts)
    return int(lengths[n_signs > 0.99].max(initial=0))


def _longest_live_silence_days(track: Track) -> float:
    """Of the silences in the site after which the tag moved. Searches often miss a dead tag."""
    is_of_live_fish = (track.role[:-1] == "bay") & ~track.final_stay[1:]
    return float(track.silences_days[is_of_live_fish].max(initial=0))

"""What depth and acceleration say of a tag that stays at one place."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from telefate.fates.tracks import Track

TRACE_THRESHOLDS = ("flat_days", "depth_noise_m", "tide_m", "still_m_s2", "active_factor")
FLAT_DAYS_HEARD = 5
_TRIMMED_READINGS = 5  # with fewer, one corrupt reading can spoil a residence
_OFF_WEIGHT = 4  # so a flat spell may be off on under a fifth of its days
_ACTIVE_DAYS, _AMONG_DAYS = 3, 5


class Trace(NamedTuple):
    """One sensor's residences: their rows in the track, and the summaries of their readings."""

    kind: str
    rows: np.ndarray
    day: np.ndarray
    n: np.ndarray
    low: np.ndarray
    high: np.ndarray
    step: np.ndarray

    def since(self, row: int) -> "Trace":
        return Trace(self.kind, *(column[self.rows >= row] for column in self[1:]))

    @property
    def day_of(self) -> np.ndarray:
        """Each residence's place among the days with readings."""
        return np.unique(self.day, return_inverse=True)[1]

    @property
    def share_of_day(self) -> np.ndarray:
        return self.n / np.bincount(self.day_of, self.n)[self.day_of]


def traces_of(track: Track) -> list[Trace]:
    traces = []
    for kind in ("depth", "acceleration"):
        if f"{kind}_n" in track.readings:
            rows = np.flatnonzero(track.readings[f"{kind}_n"] > 0)
            parts = (track.readings[f"{kind}_{part}"][rows] for part in Trace._fields[3:])
            traces.append(Trace(kind, rows, track.day[rows], *parts))
    return traces


def last_active(trace: Trace, limits: Mapping[str, float]) -> int:
    """The last row at which the trace varied well beyond a dead tag's, day after day; or -1."""
    if not len(trace.rows):
        return -1
    factor, day_of = limits["active_factor"], trace.day_of
    if trace.kind == "acceleration":
        beyond = trace.high > factor * limits["still_m_s2"]
    else:
        # Only nearby readings are compared, as a lake's level may change over the months.
        starts = np.searchsorted(trace.day, trace.day)
        ends = np.searchsorted(trace.day, trace.day, "right")
        range_m = trace.high - trace.low
        for other in (starts, ends - 1, np.minimum(ends, len(ends) - 1)):
            # Measured from the other's nearer edge, so that its stray reading spoils only itself.
            apart_m = np.maximum(trace.high - trace.high[other], trace.low[other] - trace.low)
            range_m = np.maximum(range_m, apart_m)
        beyond = range_m > factor * (limits["tide_m"] + 2 * limits["depth_noise_m"])
        beyond |= trace.step > factor * _step_limit_m(trace, limits)
    active = np.bincount(day_of, beyond * trace.share_of_day) > 1 / _OFF_WEIGHT
    lately = np.convolve(active, np.ones(_AMONG_DAYS))[: len(active)]
    sustained = active & (lately >= _ACTIVE_DAYS)
    # A fish that stirs just as its record ends has had no time to show more.
    n_last = trace.n[beyond & (day_of == day_of.max())].sum()
    sustained[-1] |= active[-2:].sum() == 2 or (active[-1] and n_last >= 2 * _TRIMMED_READINGS)
    return int(trace.rows[beyond & sustained[day_of]].max(initial=-1))


def flat_spell(trace: Trace, limits: Mapping[str, float]) -> Trace | None:
    """The flat end of the trace, if it is long enough to mean death.

    Going back in time, flat days add to a score and other days take from it. The spell begins
    at the best score that comes before a bout of activity, so stray readings do not end it.
    """
    if not len(trace.rows):
        return None
    cost = _OFF_WEIGHT * np.where(trace.n >= _TRIMMED_READINGS, 1, 0.5)
    gains = np.where(_is_flat(trace, limits), 1, -cost) * trace.share_of_day
    score = np.append(0, np.cumsum(gains[::-1]))
    bout = np.maximum.accumulate(score) - score > 1.5 * _OFF_WEIGHT
    n_flat = score[np.cumsum(bout) == 0].argmax()
    if not n_flat:
        return None
    spell = trace.since(trace.rows[-n_flat])
    return spell if is_long(spell.day, limits) else None


def is_long(days: np.ndarray, limits: Mapping[str, float]) -> bool:
    return len(np.unique(days)) >= FLAT_DAYS_HEARD and np.ptp(days) >= limits["flat_days"]


def _is_flat(trace: Trace, limits: Mapping[str, float]) -> np.ndarray:
    if trace.kind == "acceleration":
        return trace.high <= limits["still_m_s2"]
    lately = trace.day >= trace.day[-1] - limits["flat_days"]
    level_m = np.median((trace.low + trace.high)[lately]) / 2
    off_m = np.maximum(trace.high - level_m, level_m - trace.low)
    within = off_m <= limits["tide_m"] / 2 + limits["depth_noise_m"]
    return within & (trace.step <= _step_limit_m(trace, limits))


def _step_limit_m(trace: Trace, limits: Mapping[str, float]) -> np.ndarray:
    """A tide is slow, so it excuses no change from one reading to the next.

    A sensor that flickers between two values changes by half their difference on average, and
    by all of it at worst.
    """
    return limits["depth_noise_m"] * (1 + 1 / np.sqrt(np.maximum(trace.n - 1, 1))) / 2

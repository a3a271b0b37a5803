"""A fish's final stay, begun anew where its sensors or its mortality signal say that life ended."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from telefate.fates.signals import SIGNAL_THRESHOLDS, read_signal
from telefate.fates.traces import (
    TRACE_THRESHOLDS,
    Trace,
    flat_spell,
    is_long,
    last_active,
    traces_of,
)
from telefate.fates.tracks import Track
from telefate.study.settings import Position


def read_sensors(
    track: Track, limits: Mapping[str, float], mouth: Position | None
) -> tuple[Track, dict[str, Any]]:
    """The track with its final stay moved, and the evidence. `limits` are the rules' thresholds."""
    if not track.readings or not track.final_stay.any():
        return track, {}
    facts: dict[str, Any] = {}
    # These are rows of the track: where its final stay begins, where something last shows life
    # (-1 if nothing does), and where each sign of death begins.
    arrival = int(track.final_stay.argmax())
    traces = traces_of(track) if limits.keys() >= set(TRACE_THRESHOLDS) else []
    traces = [trace for trace in traces if not _is_stuck(trace, track, arrival, limits)]
    active = max((last_active(trace.since(arrival), limits) for trace in traces), default=-1)
    deaths = []

    if "signal_n" in track.readings and limits.keys() >= set(SIGNAL_THRESHOLDS):
        signal = read_signal(track, limits, mouth)
        active = max(active, signal.last_clear)
        finds = signal.finds if signal.begins > active else 0
        facts |= {
            "signal_finds": finds,
            "undone_signals": signal.undone,
            "clear_since_signal": signal.doubted,
        }
        if finds >= max(limits["signal_finds"], 1):
            deaths.append(signal.begins)

    after_life = max(arrival, active + 1)
    spells = [spell for trace in traces if (spell := flat_spell(trace.since(after_life), limits))]
    if spells:
        earliest = min(spells, key=lambda spell: spell.rows[0])
        facts |= {"flat_sensor": earliest.kind, "flat_days": np.ptp(earliest.day)}
        deaths.append(earliest.rows[0])
    if active >= arrival:
        facts["active_days"] = track.day[active] - track.day[arrival]

    start = min(deaths) if deaths else min(after_life, len(track.stay) - 1)
    return track.with_final_stay_from(start), facts


def _is_stuck(trace: Trace, track: Track, arrival: int, limits: Mapping[str, float]) -> bool:
    """A sensor that was already flat while its fish swam about shows nothing."""
    spell = flat_spell(trace, limits)
    if spell is None:
        return False
    before = spell.rows[spell.rows < arrival]
    return len(np.unique(track.stay[before])) >= 2 and is_long(track.day[before], limits)

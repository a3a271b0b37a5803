"""The rates that the models' window is too short, or too early, to have measured.

A window that missed every event gives a rate of zero, which would pass for a finding.
"""

from collections import Counter

import numpy as np

from telefate.analysis.draws import Draw, once_per_draw
from telefate.analysis.ledger import contributions, reasons_for_any_method
from telefate.fates.at_risk import FishAtRisk, days_inside, spells_inside, while_sending
from telefate.likelihood.estimates import Estimate, not_estimable
from telefate.study.periods import day_of
from telefate.vocabulary import CAUSES, DEATH_KINDS

_LEAST_SHARE_OF_TIME = 0.2
_MOST_OF_THE_TIME = 0.5
_RATE_OF_FATE = {"harvested": "F", "natural_death": "M", "emigrated": "E"}
_EVENTS = {"F": "harvest(s)", "M": "natural death(s)", "Z": "loss(es)", "E": "emigration(s)"}
# The parameters that say the same as a rate. Apparent survival also holds emigration.
_RESTS_ON = {"S": "Z", "Phi": "loss"}
_REMEDY = "A shorter `step`, `still_days` or `probation_days` would let the models see more."


@once_per_draw
def unmeasured_rates(draw: Draw) -> dict[str, str]:
    """Why each of F, M, Z, E and the apparent loss was not measured, for those that were not."""
    days_followed = sum(given.days.sum() for given in contributions(draw).values())
    days_in_study = _days_in_study(draw)
    if days_followed < _LEAST_SHARE_OF_TIME * days_in_study:
        reason = (
            f"The models' window, {draw.analysis.occasions.window}, holds only "
            f"{days_followed / days_in_study:.0%} of the fish's time at risk. {_REMEDY}"
        )
        return dict.fromkeys([*_EVENTS, "loss"], reason)

    in_study, in_window = events_in_study(draw), _events_in_window(draw)
    if days_followed < _MOST_OF_THE_TIME * days_in_study:
        # Thresholds that leave so short a window also leave most deaths unjudged.
        unjudged = [fish for fish in draw.fish_at_risk() if _is_unjudged(fish)]
        in_study += _losses(draw, unjudged)
        in_window -= _losses(draw, _lost_in_window(draw, unjudged))
    reasons = {
        rate: (
            f"None of the {in_study[rate]} {events} fell in the time that the models cover "
            f"({draw.analysis.occasions.window}), so a rate of zero would mislead. {_REMEDY}"
        )
        for rate, events in _EVENTS.items()
        if in_study[rate] and not in_window[rate]
    }
    if reasons and not (in_window["Z"] or in_window["E"]):
        reasons["loss"] = next(iter(reasons.values()))
    return reasons


def without_unmeasured(rows: list[Estimate], draws: list[Draw]) -> list[Estimate]:
    """The rows, with no number for a rate that was not measured."""
    unmeasured = unmeasured_in_all(draws)
    return [
        not_estimable(row.parameter, row.label)
        if _RESTS_ON.get(row.parameter, row.parameter) in unmeasured
        else row
        for row in rows
    ]


def unmeasured_in_all(draws: list[Draw]) -> dict[str, str]:
    """The rates that no draw of the fates measured, with the reasons."""
    return {
        rate: reason
        for rate, reason in unmeasured_rates(draws[0]).items()
        if all(rate in unmeasured_rates(draw) for draw in draws)
    }


def events_in_study(draw: Draw) -> Counter[str]:
    """By rate, the deaths and emigrations in the site and the study, while a tag still worked."""
    is_ruled_out = (reasons_for_any_method(draw) != "").to_dict()
    start = day_of(draw.analysis.study.start)
    return Counter(
        rate
        for fish in draw.fish_at_risk()
        if not is_ruled_out[fish.name] and start <= fish.date <= fish.watched_until
        for rate in _rates_of(fish.fate)
    )


def _events_in_window(draw: Draw) -> Counter[str]:
    events = _losses(draw, _lost_in_window(draw, draw.fish_at_risk()))
    events["E"] = draw.histories(draw.analysis.codings.known_fate).emigrants
    return events


def _is_unjudged(fish: FishAtRisk) -> bool:
    return fish.fate == "unknown" and bool(np.isinf(fish.censored_at))


def _lost_in_window(draw: Draw, some_fish: list[FishAtRisk]) -> list[FishAtRisk]:
    lost = {name for name, given in contributions(draw).items() if given.lost_in is not None}
    return [fish for fish in some_fish if fish.name in lost]


def _losses(draw: Draw, lost: list[FishAtRisk]) -> Counter[str]:
    """By rate. As in the models, a loss with no cause is put down to that of vanishing."""
    vanishing = draw.analysis.scenario.rules.cause_of_vanishing
    causes = [fish.fate if fish.fate in CAUSES else vanishing for fish in lost]
    return Counter(rate for cause in causes for rate in _rates_of(cause))


def _rates_of(fate: str) -> list[str]:
    rates = [_RATE_OF_FATE[fate]] if fate in _RATE_OF_FATE else []
    return [*rates, "Z"] if fate in DEATH_KINDS else rates


def _days_in_study(draw: Draw) -> float:
    """The time that the fish spent at risk, within the models' window or not."""

    def days(fish: FishAtRisk) -> float:
        track = draw.analysis.observations.tracks[fish.name]
        pauses = track.pauses.out_of_sample(fish.probation_days)
        spells = while_sending(spells_inside(fish, track, np.inf), pauses)
        return days_inside(spells, np.array([fish.entry, min(fish.lost_at, fish.watched_until)]))[0]

    return sum(map(days, draw.without_dropped_emigrants().fish_at_risk()))

"""What a fitted record model says happened in each cell."""

from typing import NamedTuple

import numpy as np

from telefate.models.records.fit import RecordFit
from telefate.models.records.states import EVENTS, SEEN, SENDING, STOPPING, Event

_GONE_OUT = ("away", "left")
_DEAD = ("dead_near", "dead_edge", "dead_gap", "unfound")


class Outcomes(NamedTuple):
    """Probabilities, by cell. Events are those of live fish with working tags, inside the site.

    Attributes
    ----------
    tracked : that the fish is such a one when the cell begins.
    years : the time that it is expected to spend so.
    open_harvest, closed_harvest, natural_death, release_death, shed_tag, tag_end : that it
        happens in the cell.
    is_harvested, is_dead, is_lying, is_out : that by the cell's end the fish was harvested; died
        naturally; did so and its tag can still be detected; or is out of the site.
    """

    tracked: np.ndarray
    years: np.ndarray
    open_harvest: np.ndarray
    closed_harvest: np.ndarray
    natural_death: np.ndarray
    release_death: np.ndarray
    shed_tag: np.ndarray
    tag_end: np.ndarray
    is_harvested: np.ndarray
    is_dead: np.ndarray
    is_lying: np.ndarray
    is_out: np.ndarray


def outcomes_of(fit: RecordFit) -> Outcomes:
    seen, events = fit.posterior.nodes
    records, hazards = fit.model.records, fit.hazards.by_cell(fit.values)[0]

    def ending_in(*states: str, tracked_only: bool = False) -> np.ndarray:
        rows = [
            next(iter(event.leads_to)) in states and (_is_tracked(event) or not tracked_only)
            for event in EVENTS.values()
        ]
        return events[rows].sum(axis=0)

    tracked = seen[[_is_of_live_tag(name) for name in SEEN]].sum(axis=0)
    harvest, death, tag_end, leaving = (
        ending_in(*states, tracked_only=True)
        for states in (("harvested",), _DEAD, ("tag_ended",), _GONE_OUT)
    )
    open_harvest, closed_harvest = fit.hazards.harvests_as_seen(fit.values, hazards)
    share_closed = closed_harvest / (open_harvest + closed_harvest)
    per_hazard = death / (hazards.natural + hazards.release + hazards.shedding)
    return Outcomes(
        tracked=tracked,
        years=records.years_at_risk * (tracked - (harvest + death + tag_end + leaving) / 2),
        open_harvest=harvest * (1 - share_closed),
        closed_harvest=harvest * share_closed,
        natural_death=per_hazard * hazards.natural,
        release_death=per_hazard * hazards.release,
        shed_tag=per_hazard * hazards.shedding,
        tag_end=tag_end,
        is_harvested=ending_in("harvested"),
        is_dead=ending_in(*_DEAD),
        is_lying=ending_in(*_DEAD[:-1]),
        is_out=ending_in(*_GONE_OUT),
    )


def _is_of_live_tag(node: str) -> bool:
    return node.split(",")[0] in (*SENDING, STOPPING)


def _is_tracked(event: Event) -> bool:
    return _is_of_live_tag(next(iter(event.sources)))

"""What lets a study tell fishing from natural mortality, if anything does."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from telefate.fates.observations import Observations
from telefate.study.periods import day_of
from telefate.study.study import Study
from telefate.vocabulary import HARVESTS, RECEIVERS_ONLY, REWARD_TAGS, SEARCHES, StudyKind

# How a rule set recognises a harvest.
Harvest = Literal["vanished", "reported"]

_Z_ONLY = (
    "The design cannot separate F from M and supports Z only; a fish that vanished unreported is "
    "'lost'."
)
_NO_SEARCHES = (
    "Vanishing cannot be read as harvest in this study: {cause}, so a fish that died of natural "
    f"causes out of a receiver's range vanishes too. {_Z_ONLY}"
)
_NO_REPORTS = f"These rules take harvest from reports, and none says 'harvested'. {_Z_ONLY}"


class Grounds(NamedTuple):
    """A study's grounds for telling the causes of death apart. Times are in days.

    Attributes
    ----------
    z_only_reason : why F and M cannot be separated; empty if they can.
    judged_until : the latest time at which a natural death could still be told from a live fish.
    """

    kind: StudyKind
    z_only_reason: str
    judged_until: float


def find_grounds(
    observations: Observations, harvest: Harvest | None, thresholds: Mapping[str, float]
) -> Grounds:
    study, effort = observations.study, observations.effort
    # A dead tag passes for a live fish until it has lain still long enough, and, away from the
    # receivers, until a second search.
    heard_until = effort.end - thresholds["still_days"]
    last_search = effort.searches.max(initial=0)
    is_repeated = effort.searches <= last_search - thresholds["search_still_days"]
    searched_until = min(effort.searches[is_repeated].max(initial=-np.inf), heard_until)
    is_well_searched = searched_until >= (day_of(study.start) + heard_until) / 2

    kind, z_only_reason = _kind(study, harvest, len(effort.searches) > 0, is_well_searched)
    judged_until = searched_until if kind == SEARCHES and is_well_searched else heard_until
    return Grounds(kind, z_only_reason, judged_until)


def _kind(
    study: Study, harvest: Harvest | None, has_searches: bool, is_well_searched: bool
) -> tuple[StudyKind, str]:
    """The kind of study and, if it supports Z only, the reason."""
    stated = study.settings.estimates.design
    if stated == RECEIVERS_ONLY:
        return stated, "The study file sets the design to 'receivers', which supports Z only."
    if stated:
        return stated, ""
    if harvest == "reported":
        has_harvest = study.reports["fate"].isin(HARVESTS).any()
        return (REWARD_TAGS, "") if has_harvest else (RECEIVERS_ONLY, _NO_REPORTS)
    if is_well_searched:
        return SEARCHES, ""
    if has_searches:
        cause = "searches for dead tags were not repeated into the second half of the study"
    else:
        cause = "the logs hold no hand-tracking searches for dead tags"
    reason = _NO_SEARCHES.format(cause=cause)
    if len(study.reports):
        reason += ' If nearly all harvests were reported, set [rules] use = "reward".'
    return RECEIVERS_ONLY, reason

"""The fish that a scenario, or a selection under [sensitivity], is about."""

import pandas as pd

from telefate.fates.observations import Observations
from telefate.fates.rule_files import RuleSet
from telefate.fates.rules import with_kinds_of_fates
from telefate.geometry.array import ReceiverArray
from telefate.problems import InputError, suggest
from telefate.study.conditions import Condition, matches
from telefate.study.settings import Selection
from telefate.vocabulary import BY_PEOPLE, ROLES

_PLACE_COLUMNS = ("last_role", "last_zone", "last_station")


def select_fish(
    selection: Selection,
    fates: pd.DataFrame,
    evidence: pd.DataFrame,
    rules: RuleSet,
    observations: Observations,
) -> pd.Index:
    """Lost fish, unless fates or fish are named; what people reported or decided stands."""
    tagging = observations.study.fish.set_index("fish")
    tagging = tagging.drop(columns=evidence.columns, errors="ignore")
    facts = evidence.join(tagging).assign(fate=fates["fate"], rule=fates["rule"])

    if selection.fish is not None:
        _check_fish(selection.fish, fates.index)
        is_chosen = pd.Series(fates.index.isin(selection.fish), fates.index)
    elif selection.fate is not None:
        is_chosen = ~fates["given_by"].isin(BY_PEOPLE)
    else:
        is_chosen = fates["lost"]

    conditions: list[Condition] = [{"fate": {"not": "excluded"}}, selection.where]
    if selection.fate is not None:
        conditions.append({"fate": selection.fate})
    if selection.last_heard:
        first, last = selection.last_heard
        conditions.append({"last_heard": {"at_least": first, "at_most": last}})
    if selection.place is not None:
        _check_places(selection.place, observations.array)
        conditions.append([{column: selection.place} for column in _PLACE_COLUMNS])
    for condition in conditions:
        is_chosen = is_chosen & matches(facts, with_kinds_of_fates(condition, rules))
    return fates.index[is_chosen]


def _check_fish(names: list[str], known: pd.Index) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"no fish {name!r}. {suggest(name, known)}")


def _check_places(places: list[str], array: ReceiverArray) -> None:
    known = {*ROLES, *array.deployments["station"], *array.deployments["zone"]}
    if array.site is not None:
        known |= set(array.site["name"])
    known -= {""}
    for place in places:
        if place.strip().lower() not in {name.lower() for name in known}:
            raise InputError(
                f"{place!r} is no role, zone or station. {suggest(place, sorted(known))}"
            )

"""The ledger from fish to rates: who is counted in the headline, and why the others are not.

A death is counted if it entered the rates as a death, and any other fish if it gave time at risk.
"""

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw, once_per_draw
from telefate.analysis.samples import with_dead_tags
from telefate.fates.at_risk import FishAtRisk
from telefate.fates.histories import Contribution
from telefate.problems import Finding, listed
from telefate.study.periods import day_of
from telefate.vocabulary import (
    BY_PEOPLE,
    DEATH_KINDS,
    DEATHS,
    FATES,
    OUTWARD_ROLES,
)

LEDGER_COLUMNS = ["counted", "not_counted_because"]
TOTALS_COLUMNS = ["scenario", "of", "counted", "not_counted_because", "n"]
ALL_TAGGED = "fish"  # in the column `of`, beside each kind of death

_COUNTED = ""
_BEFORE_STUDY = "died before the study began"
_AFTER_STUDY = "died after the study ended"
_OUTSIDE = "died at or beyond an exit"
_DROPPED = "emigrants are dropped"
_ON_PROBATION = "left the sample during its probation"
_AFTER_BATTERY = "died too near the end of its battery, or after it"
_AFTER_WINDOW = "died after the models' last interval"
_RELEASED_LATE = "entered after the models' last interval"
_NEVER_AT_RISK = "not followed inside the site from one occasion to the next"


def reasons_for_any_method(draw: Draw) -> pd.Series:
    """By fish, why no method of estimation counts it; empty where one may."""
    analysis, fates = draw.analysis, draw.fates
    evidence = analysis.scenario.evidence
    start, end = day_of(analysis.study.start), day_of(analysis.study.end)
    ends_outside = evidence["last_role"].isin(OUTWARD_ROLES).to_dict()
    arrived_late = evidence["arrived_late"].to_dict()

    def reason(fish: FishAtRisk) -> str:
        if fish.fate == "emigrated" and analysis.settings.emigrants == "drop":
            return _DROPPED
        if fish.fate not in DEATH_KINDS:
            return _COUNTED
        if fish.date < start:
            return _BEFORE_STUDY
        # A tag that a search first found after the end may have stopped before it.
        if fish.date >= end and (arrived_late[fish.name] or not fish.is_dated_by_search):
            return _AFTER_STUDY
        if np.isfinite(fish.censored_at) or (ends_outside[fish.name] and not fish.dies_inside):
            return _OUTSIDE
        return _COUNTED

    reasons = pd.Series({fish.name: reason(fish) for fish in draw.fish_at_risk()}, dtype="str")
    why_excluded = "excluded: " + fates["rule"].str.replace("_", " ")
    return reasons.reindex(fates.index).fillna(why_excluded)


@once_per_draw
def contributions(draw: Draw) -> dict[str, Contribution]:
    """What each fish with an encounter history gives to the rules-based headline."""
    histories = with_dead_tags(draw).histories
    return dict(zip(histories.fish, histories.contributions, strict=True))


@once_per_draw
def ledger(draw: Draw) -> pd.DataFrame:
    """The `LEDGER_COLUMNS` by fish, from the histories that the rules-based headline fits."""
    general, given = reasons_for_any_method(draw).to_dict(), contributions(draw)
    window_end = draw.analysis.occasions.edges[-2]
    reasons = dict(general)
    for fish in draw.fish_at_risk():
        if _is_counted(fish, given.get(fish.name)):
            reasons[fish.name] = _COUNTED
        elif not general[fish.name]:
            reasons[fish.name] = _why_not_in_histories(fish, given.get(fish.name), window_end)
    because = pd.Series(list(reasons.values()), draw.fates.index, dtype="str")
    return pd.DataFrame({"counted": because == _COUNTED, "not_counted_because": because})


def _is_counted(fish: FishAtRisk, given: Contribution | None) -> bool:
    if given is None:
        return False
    return given.lost_in is not None if fish.fate in DEATH_KINDS else given.is_at_risk


def _why_not_in_histories(fish: FishAtRisk, given: Contribution | None, window_end: float) -> str:
    if fish.lost_at < fish.entry and fish.released < fish.entry and fish.entry < window_end:
        return _ON_PROBATION
    if fish.fate in DEATH_KINDS and fish.date >= window_end:
        return _AFTER_WINDOW
    if fish.fate in DEATH_KINDS and given and fish.date >= given.followed_until:
        return _AFTER_BATTERY
    return _RELEASED_LATE if fish.entry >= window_end else _NEVER_AT_RISK


def ledger_totals(fates: pd.DataFrame) -> pd.DataFrame:
    """How many fish, and how many deaths of each kind, are counted, and not for each reason.

    `fates` has the columns of fates.csv. In each scenario, the rows whose `of` is `ALL_TAGGED`
    add up to the fish tagged; the other rows count the dead among them again, by fate.
    """
    deaths = fates[fates["fate"].isin(DEATHS)]
    rows = pd.concat([fates.assign(of=ALL_TAGGED), deaths.assign(of=deaths["fate"])])
    rows = rows.assign(
        scenario=pd.Categorical(rows["scenario"], fates["scenario"].unique()),
        of=pd.Categorical(rows["of"], [ALL_TAGGED, *FATES]),
        not_counted_because=rows["not_counted_because"].fillna(_COUNTED),
    )
    keys = ["scenario", "of", "not_counted_because", "counted"]
    totals = rows.groupby(keys, observed=True).size().rename("n").reset_index()
    return totals.astype({"scenario": "str", "of": "str"})[TOTALS_COLUMNS]


def uncounted_deaths(fates: pd.DataFrame, counted: pd.DataFrame) -> list[Finding]:
    """Warnings of the deaths that people reported or decided, and the headline does not count.

    `fates` are a draw's, and `counted` has the `LEDGER_COLUMNS` of the same fish.
    """
    is_stated = fates["given_by"].isin(BY_PEOPLE) | fates["confirmed"]
    deaths = fates[is_stated & fates["fate"].isin(DEATHS)].join(counted)
    findings = []
    for reason, rows in deaths[~deaths["counted"]].groupby("not_counted_because"):
        named = [f"{fish} ({date:%Y-%m-%d})" for fish, date in rows["date"].items()]
        message = (
            f"{len(rows)} reported or decided death(s) are not counted in the rates, as the fish "
            f"{_with_subject(str(reason))}: {listed(named)}. If a date is wrong, correct it; it "
            "should be when the fish died, not when its death was noticed."
        )
        findings.append(Finding("warning", "death_not_counted", message))
    return findings


def _with_subject(reason: str) -> str:
    return f"was {reason}" if reason.startswith("not ") else reason

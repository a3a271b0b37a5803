"""What each doubtful fish would do to the rates, if it alone had its other plausible fate."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, assert_never

import numpy as np
import pandas as pd

from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.occasions import Occasions
from telefate.analysis.sensitivity.refit import RATES, rates_of_draws
from telefate.parallel.progress import with_progress
from telefate.study.periods import to_days
from telefate.vocabulary import (
    BY_OVERRIDE,
    BY_PEOPLE,
    DEATHS,
    NOT_CENSORED,
    censoring_of_chosen,
    counts_as,
)

CHANGES = [f"{rate}_change" for rate in RATES]
INFLUENCE_COLUMNS = [
    "rank", "fish", "fate", "rule", "review", "other_fate", "other_date", *CHANGES, "note",
]  # fmt: skip
_NOT_REFITTED = "Not refitted here; `telefate sensitivity` refits every fish."
_NO_CHANGE = "Some rates cannot be estimated with both fates."


def other_fates(baseline: ScenarioAnalysis) -> pd.DataFrame:
    """Each fish whose fate was inferred or is flagged, with another fate and its date."""
    scenario = baseline.scenario
    fates, evidence = scenario.fates, scenario.evidence
    from_people = fates["given_by"].isin(BY_PEOPLE)
    seen_outside = (fates["fate"] == "emigrated") & (evidence["last_role"] == "outside")
    is_loss = fates["lost"] | fates["fate"].isin([*DEATHS, "excluded"])
    is_inferred = is_loss & ~from_people & ~seen_outside
    # No fate can bring a fish into the sample unless it was heard there.
    could_count = (
        evidence["included"]
        & ~evidence["released_late"]
        & (evidence["days_followed"] >= scenario.rules.thresholds["probation_days"])
        & (evidence["days_in_study"] >= 0)
    )
    is_doubtful = (is_inferred | fates["review"]) & ((fates["fate"] != "excluded") | could_count)

    facts = evidence.assign(from_people=from_people, **fates[["fate", "date", "lost", "censor"]])
    others = [_other_fate(fish, baseline) for fish in facts[is_doubtful].itertuples()]
    table = pd.DataFrame(others, facts.index[is_doubtful], ["other_fate", "other_date"])
    table = table.astype({"other_fate": "str", "other_date": fates["date"].dtype})
    return fates.loc[is_doubtful, ["fate", "rule", "review"]].join(table)


def _other_fate(fish: Any, baseline: ScenarioAnalysis) -> tuple[str, pd.Timestamp]:
    """docs/sensitivity.md has this as a table."""
    rules = baseline.scenario.rules
    last_sign = fish.date if pd.isna(fish.last_known) else min(fish.last_known, fish.watched_until)
    match fate := counts_as(fish.fate):
        case "natural_death" | "harvested":
            may_have_lived = not fish.from_people or fish.moved_after_report_days > 1
            if may_have_lived and not fish.lost:
                return "alive", last_sign
            if baseline.occasions.z_only_reason:  # another cause of death would leave Z as it is
                return ("emigrated" if fish.lost else "alive"), last_sign
            other_cause = "harvested" if fate == "natural_death" else "natural_death"
            return other_cause, fish.date
        case "lost":
            if baseline.occasions.z_only_reason:
                return "emigrated", last_sign
            return "natural_death", fish.date
        case "excluded":
            return "alive", last_sign
        case "unknown" if fish.censor == NOT_CENSORED:  # it is in the sample as a likely loss
            return "alive", last_sign
        case "alive" | "emigrated" | "censored" | "unknown":
            if fish.still_days >= rules.thresholds["still_days"]:
                return "natural_death", fish.still_since
            return rules.cause_of_vanishing, last_sign
        case _:
            assert_never(fate)


def rank_fish(baseline: ScenarioAnalysis, most_refits: int | None) -> tuple[pd.DataFrame, int]:
    """The doubtful fish, by the largest of their changes to F, M and Z; and how many had none
    worked out, for want of refits."""
    table = other_fates(baseline)
    fates = baseline.scenario.fates
    # Both sides of a difference use the same draws, so their luck cancels.
    draws = baseline.draws()
    before = rates_of_draws(baseline, draws, fates)["estimate"].to_numpy()
    changes: dict[str, np.ndarray] = {}

    def refit(names: list[str]) -> None:
        for name in with_progress(names, len(names), "Trying other fates"):
            other = name, table.loc[name, "other_fate"], table.loc[name, "other_date"]
            changed = [replace(draw, fates=_overridden(draw.fates, *other)) for draw in draws]
            after = rates_of_draws(
                baseline, changed, _overridden(fates, *other), needs_errors=False
            )
            changes[name] = after["estimate"].to_numpy() - before

    def size_of_change(name: str) -> float:
        return np.nan_to_num(np.abs(changes[name])).max()

    # Fish of one kind move the rates alike: try one of each, then the kinds that moved them most.
    kinds = _kinds(table, baseline.occasions)[:most_refits]
    refit([first for first, *_ in kinds])
    kinds.sort(key=lambda names: -size_of_change(names[0]))
    n_spare = None if most_refits is None else most_refits - len(changes)
    refit([name for _, *rest in kinds for name in rest][:n_spare])

    table = table.join(pd.DataFrame.from_dict(changes, "index", float, CHANGES))
    is_skipped = ~table.index.isin(changes)
    lost_a_rate = table[CHANGES].isna().to_numpy()[:, ~np.isnan(before)].any(axis=1)
    size = table[CHANGES].abs().max(axis=1).round(6)
    table = table.assign(
        note=np.select([is_skipped, lost_a_rate], [_NOT_REFITTED, _NO_CHANGE], ""),
        rank=size.rank(method="min", ascending=False).astype("Int64"),
    )
    table = table.rename_axis("fish").reset_index().sort_values(["rank", "fish"], ignore_index=True)
    return table[INFLUENCE_COLUMNS], int(is_skipped.sum())


def _kinds(table: pd.DataFrame, occasions: Occasions) -> list[list[str]]:
    """Fish with the same rule and other fate, in the same season. Larger kinds come first."""
    seasons = [*occasions.intervals["season"], "after the models' last interval"]
    periods = np.searchsorted(occasions.edges[1:-1], to_days(table["other_date"]), "right")
    kinds = defaultdict(list)
    for fish, period in zip(table.itertuples(), periods, strict=True):
        kinds[fish.rule, fish.other_fate, seasons[period]].append((fish.other_date, fish.Index))
    largest_first = sorted(kinds.values(), key=len, reverse=True)
    return [[name for _, name in sorted(kind)] for kind in largest_first]


def _overridden(fates: pd.DataFrame, name: str, fate: str, date: pd.Timestamp) -> pd.DataFrame:
    """The fates as an override of one fish would leave them."""
    new = {
        "fate": fate,
        "date": date,
        "rule": BY_OVERRIDE,
        "given_by": BY_OVERRIDE,
        "lost": False,
        "censor": censoring_of_chosen(fate),
    }
    is_this_fish = fates.index == name
    return fates.assign(**{key: fates[key].mask(is_this_fish, value) for key, value in new.items()})

"""What each doubtful fish would do to the rates, if it alone had its other plausible fate."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from telefate.analysis.samples import draws_of
from telefate.analysis.sensitivity.refit import RATES, Refitter
from telefate.fates.scenarios import DEATHS
from telefate.parallel.progress import with_progress
from telefate.study.periods import to_days

CHANGES = [f"{rate}_change" for rate in RATES]
INFLUENCE_COLUMNS = [
    "rank", "fish", "fate", "rule", "review", "other_fate", "other_date", *CHANGES, "note",
]  # fmt: skip
NOT_REFITTED = "Not refitted here; `telefate sensitivity` refits every fish."
_NO_CHANGE = "Some rates cannot be estimated with both fates."


def other_fates(baseline: Refitter) -> pd.DataFrame:
    """Each fish whose fate was inferred or is flagged, with another fate and its date."""
    fates, evidence = baseline.outcome.draws[0], baseline.outcome.evidence
    limits = baseline.outcome.rules.thresholds
    told = (evidence["override"] == fates["fate"]) | (evidence["report"] == fates["fate"])
    seen_outside = (fates["fate"] == "emigrated") & (evidence["last_role"] == "outside")
    inferred = ~told & ~seen_outside & (fates["lost"] | fates["fate"].isin([*DEATHS, "excluded"]))
    # No fate can bring a fish into the sample unless it was heard there.
    could_count = (
        (evidence["included"] & ~evidence["released_late"])
        & (evidence["days_followed"] >= limits["probation_days"])
        & (evidence["days_in_study"] >= 0)
    )
    doubtful = (inferred | fates["review"]) & ((fates["fate"] != "excluded") | could_count)
    facts = evidence.assign(told=told, **fates[["fate", "date", "lost", "censor"]])[doubtful]
    others = [_other_fate(fish, baseline) for fish in facts.itertuples()]
    table = pd.DataFrame(others, facts.index, ["other_fate", "other_date"])
    table = table.astype({"other_fate": "str", "other_date": fates["date"].dtype})
    return fates.loc[doubtful, ["fate", "rule", "review"]].join(table)


def _other_fate(fish: Any, baseline: Refitter) -> tuple[str, pd.Timestamp]:
    """docs/sensitivity.md has this as a table."""
    rules = baseline.outcome.rules
    last_sign = fish.date if pd.isna(fish.last_known) else min(fish.last_known, fish.watched_until)
    if fish.fate in DEATHS:
        if not fish.lost and (not fish.told or fish.moved_after_report_days > 1):
            return "alive", last_sign
        if baseline.design.limit:  # another cause of death would leave Z as it is
            return ("emigrated" if fish.lost else "alive"), last_sign
        return DEATHS[fish.fate == DEATHS[0]], fish.date
    if fish.fate == "excluded" or (fish.fate == "unknown" and not fish.censor):
        return "alive", last_sign  # such an unknown fish is in the sample as a likely loss
    if fish.still_days >= rules.thresholds["still_days"]:
        return "natural_death", fish.still_since
    return ("harvested" if rules.file.harvest == "vanished" else "natural_death"), last_sign


def rank_fish(baseline: Refitter, most_refits: int | None = None) -> pd.DataFrame:
    """The doubtful fish, by the largest of their changes to F, M and Z."""
    table = other_fates(baseline)
    fates = baseline.outcome.draws[0]
    # Both sides of a difference use the same draws, so their luck cancels.
    draws = draws_of(baseline.outcome, baseline.observations)
    before = baseline.rates_of(draws, fates)["estimate"].to_numpy()
    changes: dict[str, np.ndarray] = {}

    def refit(names: list[str]) -> None:
        for name in with_progress(names, len(names), "Trying other fates"):
            other = table.loc[name, "other_fate"], table.loc[name, "other_date"]
            changed = [_overridden(draw, name, *other) for draw in draws]
            is_drawn = draws[0] is not fates
            by_rules = _overridden(fates, name, *other) if is_drawn else changed[0]
            changes[name] = baseline.rates_of(changed, by_rules)["estimate"].to_numpy() - before

    # Fish of one kind move the rates alike: try one of each, then the kinds that moved them most.
    kinds = _kinds(table, baseline)
    refit([names[0] for names in kinds][:most_refits])
    kinds = [names for names in kinds if names[0] in changes]
    kinds.sort(key=lambda names: -np.nan_to_num(np.abs(changes[names[0]])).max())
    spare = None if most_refits is None else most_refits - len(changes)
    refit([name for names in kinds for name in names[1:]][:spare])

    table = table.join(pd.DataFrame.from_dict(changes, "index", float, CHANGES))
    has_gap = table[CHANGES].isna().to_numpy()[:, ~np.isnan(before)].any(axis=1)
    notes = np.select([~table.index.isin(changes), has_gap], [NOT_REFITTED, _NO_CHANGE], "")
    size = table[CHANGES].abs().max(axis=1).round(6)
    table = table.assign(note=notes, rank=size.rank(method="min", ascending=False).astype("Int64"))
    table = table.rename_axis("fish").reset_index().sort_values(["rank", "fish"], ignore_index=True)
    return table[INFLUENCE_COLUMNS]


def _kinds(table: pd.DataFrame, baseline: Refitter) -> list[list[str]]:
    """Fish with the same rule and other fate, in the same season. Larger kinds come first."""
    design = baseline.design
    seasons = [*design.occasions["season"][:-1], "after the models' last interval"]
    periods = np.searchsorted(design.edges[1:-1], to_days(table["other_date"]), "right")
    kinds = defaultdict(list)
    for fish, period in zip(table.itertuples(), periods, strict=True):
        kinds[fish.rule, fish.other_fate, seasons[period]].append(fish)
    return [
        [fish.Index for fish in sorted(kind, key=lambda fish: (fish.other_date, fish.Index))]
        for kind in sorted(kinds.values(), key=len, reverse=True)
    ]


def _overridden(fates: pd.DataFrame, name: str, fate: str, date: pd.Timestamp) -> pd.DataFrame:
    """The fates as an override would leave them. The rule `scenario` marks a chosen fate."""
    censor = "" if fate in DEATHS else "date"
    new = {"fate": fate, "date": date, "rule": "scenario", "lost": False, "censor": censor}
    is_own = fates.index == name
    return fates.assign(**{key: fates[key].mask(is_own, value) for key, value in new.items()})

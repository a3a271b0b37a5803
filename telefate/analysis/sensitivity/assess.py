"""The whole assessment of a study, in full or within a report's allowance of work."""

from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import pandas as pd
from pydantic import ValidationError

from telefate.analysis.methods import headline_method
from telefate.analysis.sensitivity.crossings import (
    CROSSING_COLUMNS,
    share_crossings,
    threshold_crossings,
)
from telefate.analysis.sensitivity.influence import NOT_REFITTED, rank_fish
from telefate.analysis.sensitivity.refit import RATES, Refitter, has_unsettled, stacked
from telefate.analysis.sensitivity.shares import SHARE_COLUMNS, choose_groups, share_curve
from telefate.analysis.sensitivity.thresholds import THRESHOLD_COLUMNS, Trials, choose_values
from telefate.fates.evidence import Observations
from telefate.fates.scenarios import Outcome
from telefate.parallel.progress import with_progress
from telefate.problems import InputError
from telefate.study.settings import SensitivitySection

TABLES = ("shares", "crossings", "thresholds", "influence")
_FISH_SHOWN = 10
_INFLUENCE_DRAWS = 6


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity:
    """How far F, M and Z per year depend on the fates. docs/sensitivity.md gives every column.

    Attributes
    ----------
    shares : a row for each selection of fish, share of natural deaths among them, and rate.
    crossings : where F and its limits cross the reference, or the side on which they stay.
    thresholds : a row for each threshold, value and rate.
    influence : a row for each doubtful fish, with what its other fate would change; ranked.
    notes : why a rate has no number, and what was left out or approximated.
    """

    shares: pd.DataFrame
    crossings: pd.DataFrame
    thresholds: pd.DataFrame
    influence: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        tables = [
            f"{title}\n{table.round(3).to_string(index=False, na_rep='')}\n"
            for title, table in overview(self).items()
        ]
        return "\n".join([*tables, *sentences(self)])

    def _repr_html_(self) -> str:
        tables = [
            f"<h4>{escape(title)}</h4>{table.round(3).to_html(index=False, na_rep='')}"
            for title, table in overview(self).items()
        ]
        return "".join([*tables, *(f"<p>{escape(text)}</p>" for text in sentences(self))])


def overview(found: Sensitivity) -> dict[str, pd.DataFrame]:
    """The tables for reading, by title, with the three rates side by side."""
    tables = {
        f"{name}: {n} fish, by the share that died naturally; the rest {rest}": _side_by_side(
            curve, ["share", "n_natural"]
        )
        for (name, n, rest), curve in found.shares.groupby(
            ["selection", "n_fish", "rest"], sort=False
        )
    }
    if len(found.thresholds):
        table = _side_by_side(found.thresholds, ["threshold", "value", "in_force", "n_changed"])
        tables["Thresholds, one at a time"] = table.assign(
            value=table["value"].map("{:g}".format),
            in_force=table["in_force"].map({True: "yes", False: ""}),
        )
    if len(top := found.influence.dropna(subset="rank").head(_FISH_SHOWN)):
        title = f"The {len(top)} of {len(found.influence)} doubtful fish that move the rates most"
        tables[title] = top.drop(columns="note").assign(other_date=top["other_date"].dt.date)
    return tables


def sentences(found: Sensitivity) -> list[str]:
    """A sentence for each crossing, and then the notes."""
    crossings = found.crossings
    # That a limit stays on one side, for every threshold, is in the table and needs no words.
    is_told = (crossings["quantity"] == "estimate") | crossings["value"].notna()
    is_told |= (crossings["kind"] == "share") & crossings["result"].ne("not_estimable")
    return [*crossings.loc[is_told, "sentence"], *found.notes]


def _side_by_side(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    wide = table.loc[table["parameter"] == RATES[0], keys].reset_index(drop=True)
    for rate in RATES:
        rows = table.loc[table["parameter"] == rate, ["estimate", "lower", "upper"]]
        wide[[rate, f"{rate}_lower", f"{rate}_upper"]] = rows.to_numpy()
    return wide


def assess(
    observations: Observations, outcomes: list[Outcome], *, quick: bool = False, **given: Any
) -> Sensitivity:
    """Assess the baseline, the first of `outcomes`. `given` replaces keys of [sensitivity].

    `quick` takes fewer points, draws and fish, and only the thresholds that are named.
    """
    asked = _asked(observations, given)
    baseline = Refitter.of(observations, outcomes[0])
    groups = choose_groups(baseline, asked)
    values = choose_values(baseline, asked.thresholds) if asked.thresholds or not quick else {}
    notes = [
        f"{group.scenario.name!r} holds no fish, so it has no curve."
        for group in groups
        if group.fish.empty
    ]
    groups = [group for group in groups if len(group.fish)]
    effort = (
        _quick_effort(baseline, len(groups)) if quick else _full_effort(observations, len(groups))
    )
    curves = [
        share_curve(group, asked.rest, effort.points, effort.draws)
        for group in groups[: effort.groups]
    ]
    if left_out := ", ".join(repr(group.scenario.name) for group in groups[effort.groups :]):
        notes.append(f"For the curves of {left_out}, run `telefate sensitivity`.")

    trials, sweeps, idle = Trials(baseline), [], []
    for name in with_progress(values, len(values), "Thresholds"):
        if asked.thresholds or trials.matters(name, values[name]):
            sweeps.append(pd.concat([trials.rates(name, value) for value in values[name]]))
        else:
            idle.append(name)
    if idle:
        notes.append(f"No fate or history changes at half or double of: {', '.join(idle)}.")

    crossings = []
    if reference_f := asked.reference_f:
        crossings += [share_crossings(curve, reference_f) for curve in curves]
        ranges = [sweep for sweep in sweeps if sweep["value"].nunique() > 1]
        crossings += [threshold_crossings(sweep, reference_f, trials) for sweep in ranges]
    influence = rank_fish(baseline.with_draws(effort.influence_draws), effort.fish)
    if n_left := (influence["note"] == NOT_REFITTED).sum():
        notes.append(
            f"{n_left} of the {len(influence)} doubtful fish were not refitted, and some may "
            "outrank those that were. `telefate sensitivity` refits them all."
        )
    own_rates = baseline.with_draws(effort.influence_draws).rates(baseline.outcome)
    reasons = [note for table in (own_rates, *curves, *sweeps) for note in table["note"] if note]
    return Sensitivity(
        stacked(curves, SHARE_COLUMNS),
        stacked(crossings, CROSSING_COLUMNS),
        stacked(sweeps, THRESHOLD_COLUMNS),
        influence,
        tuple(dict.fromkeys(reasons + notes)),
    )


def _asked(observations: Observations, given: dict[str, Any]) -> SensitivitySection:
    """The study's [sensitivity], with whatever the caller gave in its place."""
    given = {key: value for key, value in given.items() if value is not None}
    if given.keys() & {"scenarios", "selection"}:
        given = {"scenarios": [], "selection": []} | given
    try:
        return SensitivitySection(**dict(observations.study.settings.sensitivity) | given)
    except ValidationError as error:
        fault = error.errors()[0]
        key = [part for part in fault["loc"] if isinstance(part, str)][:2]
        cause = fault["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"{' '.join(key)} is {fault['input']!r}: {cause}.") from None


class _Effort(NamedTuple):
    groups: int
    points: int
    draws: int
    fish: int | None
    influence_draws: int


def _full_effort(observations: Observations, n_groups: int) -> _Effort:
    return _Effort(
        n_groups, 11, observations.study.settings.estimates.draws, None, _INFLUENCE_DRAWS
    )


def _quick_effort(baseline: Refitter, n_groups: int) -> _Effort:
    """Share out a number of fits that the study's size fixes: a clock would vary the results."""
    design, n_fish = baseline.design, len(baseline.outcome.evidence)
    method = headline_method(design, baseline.observations.study.settings.estimates)
    # Roughly the milliseconds that one fit takes, and that all may take.
    cost = (30 + 0.035 * design.n_occasions**2) * (4 if method == "multistate" else 1) + n_fish / 25
    n_fits = int(min(2000 + 5 * n_fish, 6500) / cost)
    is_drawn = has_unsettled(baseline.outcome)
    for points, draws in ((5, 6), (5, 4), (5, 2), (3, 2)):
        per_curve = points * draws if is_drawn else (points - 2) * draws + 2
        if per_curve * n_groups <= n_fits / 2:
            break
    groups = min(n_groups, max(n_fits // 2 // per_curve, 1))
    fish = (n_fits - groups * per_curve) // (2 if is_drawn else 1) - 2
    return _Effort(groups, points, draws, max(fish, 3), 2)

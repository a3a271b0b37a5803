"""The whole assessment of a study, in full or within a report's allowance of work."""

from typing import Any, NamedTuple

import pandas as pd
from pydantic import ValidationError

from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.imputation import n_unsettled
from telefate.analysis.methods import MULTISTATE, history_method
from telefate.analysis.sensitivity.crossings import (
    CROSSING_COLUMNS,
    share_crossings,
    threshold_crossings,
)
from telefate.analysis.sensitivity.influence import rank_fish
from telefate.analysis.sensitivity.refit import rates_of, stacked
from telefate.analysis.sensitivity.result import Sensitivity
from telefate.analysis.sensitivity.shares import SHARE_COLUMNS, choose_selections, share_curve
from telefate.analysis.sensitivity.thresholds import THRESHOLD_COLUMNS, Trials, choose_values
from telefate.analysis.summary import is_by_record
from telefate.parallel.progress import with_progress
from telefate.problems import InputError, located
from telefate.study.settings import SensitivitySection


class _Allowance(NamedTuple):
    """How many curves are drawn, with how many points and draws; and likewise for single fish."""

    curves: int
    points: int
    draws: int
    fish: int | None
    draws_per_fish: int


def check_sensitivity(baseline: ScenarioAnalysis) -> None:
    """Refuse whatever under [sensitivity] would stop `assess`."""
    asked = baseline.study.settings.sensitivity
    with located(baseline.study.path):
        choose_selections(baseline, asked)
        choose_values(baseline, asked.thresholds)


def assess(baseline: ScenarioAnalysis, *, quick: bool = False, **given: Any) -> Sensitivity:
    """Assess the fates by the rules. `given` replaces keys of [sensitivity].

    `quick` takes fewer points, draws and fish, and only the thresholds that are named.
    """
    asked = _asked(baseline.study.settings.sensitivity, given)
    selections = choose_selections(baseline, asked)
    values = choose_values(baseline, asked.thresholds) if asked.thresholds or not quick else {}
    notes = [
        f"{selected.scenario.name!r} holds no fish, so it has no curve."
        for selected in selections
        if selected.fish.empty
    ]
    selections = [selected for selected in selections if len(selected.fish)]
    if quick:
        allowance = _quick_allowance(baseline, len(selections))
    else:
        allowance = _Allowance(len(selections), 11, baseline.n_draws, None, draws_per_fish=6)

    curves = [
        share_curve(selected, asked.rest, allowance.points, allowance.draws)
        for selected in selections[: allowance.curves]
    ]
    if left_out := [repr(selected.scenario.name) for selected in selections[allowance.curves :]]:
        notes.append(f"For the curves of {', '.join(left_out)}, run `telefate sensitivity`.")

    trials = Trials(baseline)
    sweeps, idle = _sweep_thresholds(trials, values, skip_idle=not asked.thresholds)
    if idle:
        notes.append(f"No fate or history changes at half or double of: {', '.join(idle)}.")

    crossings = []
    if reference_f := asked.reference_f:
        crossings += [share_crossings(curve, reference_f) for curve in curves]
        ranges = [sweep for sweep in sweeps if sweep["value"].nunique() > 1]
        crossings += [threshold_crossings(sweep, reference_f, trials) for sweep in ranges]

    for_single_fish = baseline.with_at_most(allowance.draws_per_fish)
    influence, n_skipped = rank_fish(for_single_fish, allowance.fish)
    if n_skipped:
        notes.append(
            f"{n_skipped} of the {len(influence)} doubtful fish were not refitted, and some may "
            "outrank those that were. `telefate sensitivity` refits them all."
        )
    tables = (rates_of(for_single_fish), *curves, *sweeps)
    why_withheld = [note for table in tables for note in table["note"] if note]
    return Sensitivity(
        stacked(curves, SHARE_COLUMNS),
        stacked(crossings, CROSSING_COLUMNS),
        stacked(sweeps, THRESHOLD_COLUMNS),
        influence,
        tuple(dict.fromkeys(why_withheld + notes)),
    )


def _sweep_thresholds(
    trials: Trials, values: dict[str, list[float]], *, skip_idle: bool
) -> tuple[list[pd.DataFrame], list[str]]:
    """The rates over each threshold's values, and the thresholds that change nothing."""
    sweeps, idle = [], []
    for name in with_progress(values, len(values), "Thresholds"):
        if skip_idle and not trials.matters(name, values[name]):
            idle.append(name)
        else:
            sweeps.append(pd.concat([trials.rates(name, value) for value in values[name]]))
    return sweeps, idle


def _asked(in_study: SensitivitySection, given: dict[str, Any]) -> SensitivitySection:
    """The study's [sensitivity], with whatever the caller gave in its place."""
    given = {key: value for key, value in given.items() if value is not None}
    if given.keys() & {"scenarios", "selection"}:
        given = {"scenarios": [], "selection": []} | given
    try:
        return SensitivitySection(**dict(in_study) | given)
    except ValidationError as error:
        fault = error.errors()[0]
        key = [part for part in fault["loc"] if isinstance(part, str)][:2]
        cause = str(fault.get("ctx", {}).get("error", fault["msg"])).rstrip(".")
        raise InputError(f"{' '.join(key)} is {fault['input']!r}: {cause}.") from None


def _quick_allowance(baseline: ScenarioAnalysis, n_selections: int) -> _Allowance:
    """Share out a number of fits that the study's size fixes: a clock would vary the results."""
    n_fish = len(baseline.scenario.evidence)
    one_fit_ms = 30 + 0.035 * baseline.occasions.count**2
    if is_by_record(baseline):
        one_fit_ms = 40 + 0.012 * n_fish * baseline.occasions.count
    elif history_method(baseline.occasions, baseline.settings) is MULTISTATE:
        one_fit_ms *= 4
    one_fit_ms += n_fish / 25
    all_fits_ms = min(2000 + 5 * n_fish, 6500)
    n_fits = int(all_fits_ms / one_fit_ms)

    # The two ends of a curve need no draws, unless some fish may have left unheard.
    is_imputed = n_unsettled(baseline.scenario.fates) > 0
    for points, draws in ((5, 6), (5, 4), (5, 2), (3, 2)):
        fits_per_curve = points * draws if is_imputed else (points - 2) * draws + 2
        if fits_per_curve * n_selections <= n_fits / 2:
            break
    n_curves = min(n_selections, max(n_fits // 2 // fits_per_curve, 1))
    fits_per_fish = 2 if is_imputed else 1
    n_refitted = (n_fits - n_curves * fits_per_curve) // fits_per_fish - 2
    return _Allowance(n_curves, points, draws, max(n_refitted, 3), draws_per_fish=2)

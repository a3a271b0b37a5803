"""The record model fitted to a study, and to each scenario, draw and group of it."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.methods import RECORD
from telefate.analysis.records.binding import BoundRecords, bind
from telefate.analysis.records.grid import Grid, grid_of
from telefate.analysis.records.inputs import inputs_of
from telefate.models.records.fit import RecordFit, fit_records, refit_rates
from telefate.models.records.outcomes import Outcomes, outcomes_of
from telefate.vocabulary import BY_RULES

# The least that the model can learn from.
_FEWEST_FISH = 30
_FEWEST_PERIODS = 6
_FEWEST_PERIODS_A_FISH = 3


@dataclass(frozen=True)
class FittedRecords:
    """A fit to some fish. `rows` gives the row of the grid for each of its histories."""

    grid: Grid
    rows: np.ndarray
    fit: RecordFit

    @cached_property
    def outcomes(self) -> Outcomes:
        return outcomes_of(self.fit)

    @cached_property
    def fish(self) -> pd.Index:
        return self.grid.watch.fish[self.rows]

    @cached_property
    def in_study(self) -> np.ndarray:
        """By cell."""
        return self.grid.watch.periods["in_study"].to_numpy()[self.fit.model.records.period]

    @cached_property
    def has_entered(self) -> pd.Series:
        """Whether each fish was more likely alive than not when its record began."""
        is_first = self.fit.model.records.cells.step == 0
        return self.by_fish(self.outcomes.tracked * is_first) >= 0.5

    def by_fish(self, by_cell: np.ndarray) -> pd.Series:
        """Each fish's total within the study."""
        history = self.fit.model.records.cells.history
        return pd.Series(np.bincount(history, by_cell * self.in_study, len(self.rows)), self.fish)


def why_no_record_model(analysis: ScenarioAnalysis) -> str:
    """Why the study cannot be fitted so; empty if it can."""
    learned = _learned(analysis)
    return learned if isinstance(learned, str) else ""


def fit_draws(draws: list[Draw], *, needs_errors: bool = True) -> list[FittedRecords]:
    """A fit to each draw whose fish have a record. The study must have a record model.

    All have the errors of the first; or, if those are not needed, of the baseline's fit.
    """
    learned = _learned(draws[0].analysis)
    assert isinstance(learned, FittedRecords)
    fits: list[FittedRecords] = []
    for draw in draws:
        errors_of = fits[0].fit if fits else None if needs_errors else learned.fit
        if fitted := _fit_draw(draw, learned, errors_of):
            fits.append(fitted)
    return fits


def _fit_draw(
    draw: Draw, learned: FittedRecords, errors_of: RecordFit | None
) -> FittedRecords | None:
    fits = draw.analysis.fits
    if (key := _key(draw)) in fits:
        return fits[key]
    fitted = None
    if bound := _bound(learned.grid, draw):
        fit = refit_rates(learned.fit, bound.records, errors_of)
        fitted = FittedRecords(learned.grid, bound.rows, fit)
    # A fit with borrowed errors is not kept, as it depends on what was fitted before it.
    return fitted if errors_of else fits.setdefault(key, fitted)


def _learned(analysis: ScenarioAnalysis) -> FittedRecords | str:
    """The full fit, to all fish as the baseline has them; or why there is none."""
    key = ("record model", _probation_days(analysis))
    if key not in analysis.fits:
        baseline = replace(analysis, scenario=analysis.baseline)
        if _probation_days(baseline) != _probation_days(analysis):
            baseline = analysis  # other fish enter, so all must be learned again
        draw = Draw(baseline, baseline.scenario.fates)
        analysis.fits[key] = learned = _learn(draw)
        if isinstance(learned, FittedRecords):
            analysis.fits[_key(draw)] = learned
    return analysis.fits[key]


def _learn(draw: Draw) -> FittedRecords | str:
    analysis = draw.analysis
    grid = grid_of(analysis.observations, analysis.scenario)
    bound = _bound(grid, draw) if grid and grid.trials else None
    if grid is None or bound is None:
        return "no fish was detected twice after its probation"
    if analysis.settings.headline != RECORD and (reason := _why_too_small(grid, bound)):
        return reason
    fit = fit_records(bound.records, inputs_of(draw))
    return FittedRecords(grid, bound.rows, fit) if fit.optimum.converged else "it did not converge"


def _why_too_small(grid: Grid, bound: BoundRecords) -> str:
    is_detected = grid.last_role[bound.rows] != ""
    n_followed = int((is_detected.sum(axis=1) >= _FEWEST_PERIODS_A_FISH).sum())
    n_periods, step = int(is_detected.any(axis=0).sum()), grid.watch.step
    if n_periods < _FEWEST_PERIODS:
        return f"fish were detected in only {n_periods} {step}s, and it needs {_FEWEST_PERIODS}"
    if n_followed < _FEWEST_FISH:
        return (
            f"only {n_followed} fish were detected in {_FEWEST_PERIODS_A_FISH} {step}s or more, "
            f"and it needs {_FEWEST_FISH}"
        )
    return ""


def _bound(grid: Grid, draw: Draw) -> BoundRecords | None:
    analysis, fates = draw.analysis, draw.without_dropped_emigrants().fates
    return bind(grid, fates, analysis.scenario.evidence, analysis.observations.tracks)


def _probation_days(analysis: ScenarioAnalysis) -> float:
    return analysis.scenario.rules.thresholds["probation_days"]


def _key(draw: Draw) -> tuple[object, ...]:
    """All of a draw that binds the model."""
    fates = draw.without_dropped_emigrants().fates
    binds = (fates["given_by"] != BY_RULES) | (fates["fate"] == "excluded")
    digest = hashlib.sha256(pd.util.hash_pandas_object(fates.index).to_numpy())
    bound = fates.loc[binds, ["fate", "date", "censor", "given_by"]]
    digest.update(pd.util.hash_pandas_object(bound).to_numpy())
    return "record fit", _probation_days(draw.analysis), digest.digest()

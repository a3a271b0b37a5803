"""The tables of every method's candidate models, for one scenario and group."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.fitting import Fitted, fit_draw
from telefate.analysis.imputation import average_draws, kind_of
from telefate.analysis.methods import (
    MULTISTATE,
    Method,
    history_method,
    method_of,
    methods_for,
    models_of,
)
from telefate.analysis.unmeasured import without_unmeasured
from telefate.likelihood.estimates import Estimate, not_estimable, to_frame
from telefate.likelihood.inference import parameter_estimates
from telefate.likelihood.result import ModelFit, confounding_notes
from telefate.likelihood.selection import weighted_average, with_weights

MODEL_AVERAGE = "average"
FIT_STATISTICS = ["log_likelihood", "n_parameters", "aicc"]
# The headline model takes every draw; the others are there to be compared, and take this many.
SUPPORTING_DRAWS = 6


class Rows(NamedTuple):
    """Some rows of one of the result tables."""

    table: str
    frame: pd.DataFrame

    def assign(self, **columns: object) -> "Rows":
        return Rows(self.table, self.frame.assign(**columns))


def candidate_rows(
    analysis: ScenarioAnalysis, draws: list[Draw], has_headline: bool
) -> Iterator[Rows]:
    """Rows of estimates, models and m_arrays. One of these methods may give the headline."""
    occasions, settings = analysis.occasions, analysis.settings
    for method in methods_for(occasions):
        asked = [model for model in settings.models if method_of(model, occasions) is method]
        gives_headline = has_headline and method is history_method(occasions, settings)
        # The multistate model assumes no fate, so other scenarios tell it little.
        if method is MULTISTATE and not (asked or gives_headline or analysis.is_baseline):
            continue
        models = list(dict.fromkeys(models_of(method, occasions) + asked))
        for rows in _method_rows(analysis, draws, method, models, gives_headline):
            yield rows.assign(method=method.name)


def _method_rows(
    analysis: ScenarioAnalysis,
    draws: list[Draw],
    method: Method,
    models: list[str],
    gives_headline: bool,
) -> Iterator[Rows]:
    statistics, yearly = [], []
    for model in models:
        is_leading = model == models[0]
        is_headline = gives_headline and is_leading
        fitted = [
            fit_draw(draw, method, model, restarts=is_headline or analysis.is_baseline)
            for draw in (draws if is_headline else draws[:SUPPORTING_DRAWS])
        ]
        per_step, per_year = _averaged(fitted)
        per_step, per_year = (without_unmeasured(rows, draws) for rows in (per_step, per_year))
        if method is MULTISTATE:
            per_step, per_year = (_without_assumed(rows, draws[0]) for rows in (per_step, per_year))
        units = [_unit(row, analysis.occasions.step) for row in per_step]
        units += ["per year"] * len(per_year)
        yield Rows("estimates", to_frame(per_step + per_year).assign(unit=units, model=model))
        if is_leading:
            yield Rows("m_arrays", fitted[0].fit.m_array.astype({"count": int}))
        statistics.append(model_row(model, [one.fit for one in fitted[:SUPPORTING_DRAWS]]))
        yearly.append(per_year)

    table = with_weights(pd.DataFrame(statistics))
    yield Rows("models", table)
    if len(models) > 1:
        kinds = {row.parameter: kind_of(row.parameter) for rows in yearly for row in rows}
        average = weighted_average(yearly, list(table["weight"].sort_index()), kinds)
        yield Rows("estimates", to_frame(average).assign(unit="per year", model=MODEL_AVERAGE))


def model_row(model: str, fits: Sequence[ModelFit]) -> dict[str, object]:
    """A model's row of models.csv, from its fits to several draws."""
    means = {name: sum(getattr(fit, name) for fit in fits) / len(fits) for name in FIT_STATISTICS}
    return means | {
        "model": model,
        "n_parameters": round(means["n_parameters"]),
        "converged": all(fit.converged for fit in fits),
        "note": " ".join(confounding_notes(fits[0])),
    }


def _averaged(fitted: list[Fitted]) -> tuple[list[Estimate], list[Estimate]]:
    """A model's values per step and per year, averaged over draws."""
    # Draws that give the same sample share a fit, whose intervals are worked out once.
    per_step = {fit: parameter_estimates(fit._optimum) for fit in {one.fit for one in fitted}}
    return (
        average_draws([per_step[one.fit] for one in fitted]),
        average_draws([one.per_year for one in fitted]),
    )


def _unit(row: Estimate, step: str) -> str:
    is_rate = kind_of(row.parameter) == "rate"
    if row.is_slope:
        return "log scale" if is_rate else "logit scale"
    return f"per {step}" if is_rate or row.parameter == "Phi" else "per occasion"


def _without_assumed(rows: list[Estimate], draw: Draw) -> list[Estimate]:
    """No number for a rate of the multistate model that only its assumptions gave."""
    assumed = ["F", "M"] if draw.analysis.occasions.z_only_reason else []
    if "E" in MULTISTATE.encounters(draw).terms:
        assumed.append("E")
    return [
        not_estimable(row.parameter, row.label) if row.parameter in assumed else row for row in rows
    ]

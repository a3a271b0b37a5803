"""The tables of every method's candidate models, for one scenario and group."""

from collections.abc import Iterator

import pandas as pd

from telefate.analysis.imputation import RATES
from telefate.analysis.methods import (
    METHODS_OF,
    Fitter,
    averaged,
    headline_method,
    models_of,
    own_models,
)
from telefate.likelihood.estimates import Estimate, not_estimable, to_frame
from telefate.likelihood.parameters import Kind
from telefate.likelihood.result import confounding_notes
from telefate.likelihood.selection import weighted_average, with_weights
from telefate.study.settings import BASELINE

MODEL_AVERAGE = "average"
FIT_STATISTICS = ["log_likelihood", "n_parameters", "aicc"]
# The headline model takes every draw; the others are there to be compared, and take this many.
_SUPPORTING_DRAWS = 6


def candidate_tables(fitters: list[Fitter]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Parts of the tables estimates, models and m_arrays, by name."""
    coded = fitters[0].coded
    design, settings = coded.design, coded.observations.study.settings.estimates
    leading = headline_method(design, settings)
    for method in [*METHODS_OF[design.name], "multistate"]:
        own = own_models(method, design, settings)
        # The multistate model assumes no fate, so other scenarios tell it little.
        if method != "multistate" or own or method == leading or coded.outcome.name == BASELINE:
            models = list(dict.fromkeys(models_of(method, design) + own))
            for name, table in _method_tables(fitters, method, models, method == leading):
                yield name, table.assign(method=method)


def _method_tables(
    fitters: list[Fitter], method: str, models: list[str], leads: bool
) -> Iterator[tuple[str, pd.DataFrame]]:
    coded, rows, yearly = fitters[0].coded, [], []
    for model in models:
        is_headline = leads and model == models[0]
        restarts = is_headline or coded.outcome.name == BASELINE
        drawn = fitters[: None if is_headline else _SUPPORTING_DRAWS]
        fitted = [fitter.fit(method, model, restarts=restarts) for fitter in drawn]
        per_step, per_year = averaged(fitted)
        if method == "multistate" and coded.design.limit:
            per_step, per_year = _without_causes(per_step), _without_causes(per_year)
        units = [_unit(row, coded.design.step) for row in per_step] + ["per year"] * len(per_year)
        yield "estimates", to_frame(per_step + per_year).assign(unit=units, model=model)
        fits = [one.fit for one in fitted[:_SUPPORTING_DRAWS]]
        if model == models[0]:
            yield "m_arrays", fits[0].m_array.astype({"count": int})
        means = {s: sum(getattr(f, s) for f in fits) / len(fits) for s in FIT_STATISTICS}
        note = " ".join(confounding_notes(fits[0]))
        rows.append(
            means | {"model": model, "converged": all(f.converged for f in fits), "note": note}
        )
        yearly.append(per_year)
    table = with_weights(
        pd.DataFrame(rows).round({"n_parameters": 0}).astype({"n_parameters": int})
    )
    yield "models", table
    if len(models) > 1:
        kinds: dict[str, Kind] = {
            row.parameter: "rate" if row.parameter in RATES else "probability" for row in yearly[0]
        }
        average = weighted_average(yearly, list(table["weight"].sort_index()), kinds)
        yield "estimates", to_frame(average).assign(unit="per year", model=MODEL_AVERAGE)


def _unit(row: Estimate, step: str) -> str:
    if row.label.startswith("slope"):
        return f"{'log' if row.parameter in RATES else 'logit'} scale"
    return f"per {step}" if row.parameter in (*RATES, "Phi") else "per occasion"


def _without_causes(rows: list[Estimate]) -> list[Estimate]:
    return [not_estimable(*row[:2]) if row.parameter in ("F", "M") else row for row in rows]

"""Mortality and survival by year and age, of fish and of their tags."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from telefate.likelihood.engine import Optimum
from telefate.likelihood.estimates import Estimate, survival_of, wald_interval
from telefate.likelihood.inference import estimate
from telefate.likelihood.parameters import Kind, Values
from telefate.models.tag_returns import cells
from telefate.models.tag_returns.model import ReturnsModel, named_in

_OF_MORTALITY = ("F", "Fr", "M", "Sel", "shed", "S")
_PLACE = "(place)"  # no formula can name it, so it is none of the user's columns
KINDS: dict[str, Kind] = {
    **dict.fromkeys(["F", "Fr", "M", "Z", "Z_tags"], "rate"),
    **dict.fromkeys(["S", "S_tags"], "probability"),
}


def derived_rates(
    model: ReturnsModel, optimum: Optimum, beside: Sequence[ReturnsModel] = ()
) -> list[Estimate]:
    """The rates, split as finely as this model splits them, or any of those `beside` it.

    Errors come from the delta method; those of Z and S include that of hooking mortality.
    """
    models = list(beside) or [model]
    cohorts = _shared_cohorts(models)
    labels, shared_cohort, year = _distinct_cells(models, cohorts)
    cohort = _places(cohorts, model)[shared_cohort]
    is_shed = any(p.name == "shed" and (p.size or min(p.fixed)) for p in model.parameters)

    def by_name(points: np.ndarray) -> Values:
        by_cell = optimum.values(points)
        values = {p.name: by_cell[p.name][cohort, year] for p in model.parameters}
        if model.steps is cells.brownie:
            return {"Z": -np.log(values["S"] + 1e-100)}
        harvest = values["F"] * values["Sel"]
        release = values.get("Fr", 0) * values["Sel"]
        rates = {"F": harvest}
        if "Fr" in values:
            rates["Fr"] = release
        rates["M"] = values["M"]
        rates["Z"] = harvest + model.options.hooking * release + values["M"]
        if "Fr" in values or is_shed:
            rates["Z_tags"] = harvest + release + values["M"] + values["shed"]
        return rates

    at_optimum = by_name(optimum.beta[:, None])
    names = [(name, label) for name in at_optimum for label in labels]
    rows = estimate(
        optimum, lambda points: np.vstack(list(by_name(points).values())), "rate", names
    )
    if model.options.hooking_se:
        extra = dict(zip(labels, model.options.hooking_se * at_optimum["Fr"][:, 0], strict=True))
        rows = [_widened(row, extra[row.label]) if row.parameter == "Z" else row for row in rows]
    totals = [row for row in rows if row.parameter.startswith("Z")]
    return rows + [survival_of("S" + row.parameter[1:], row) for row in totals]


def _widened(row: Estimate, extra_se: float) -> Estimate:
    if row.flag:
        return row
    se = float(np.hypot(row.se, extra_se))
    return Estimate(*row[:3], se, *wald_interval(row.estimate, se, "rate"))


def _shared_cohorts(models: list[ReturnsModel]) -> pd.DataFrame:
    """The cohorts that any of the models tells apart, without their sizes."""
    tables = [model.data.cohorts.drop(columns="tagged") for model in models]
    return reduce(pd.merge, tables)


def _places(cohorts: pd.DataFrame, model: ReturnsModel) -> np.ndarray:
    """Which of the model's own cohorts holds each of these."""
    keys = model.data.cohorts.drop(columns="tagged")
    if keys.equals(cohorts):
        return np.arange(len(keys))
    numbered = keys.assign(**{_PLACE: np.arange(len(keys))})
    return cohorts.merge(numbered, how="left", on=list(keys))[_PLACE].to_numpy()


def _distinct_cells(
    models: list[ReturnsModel], cohorts: pd.DataFrame
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """A label, cohort and year for each set of cells that share their year and their rates."""
    data = replace(models[0].data, cohorts=cohorts)
    named = list(dict.fromkeys(name for model in models for name in named_in(model.formula)))
    cohort, year = np.nonzero(data.years_out >= 0)
    levels = [
        parameter.level_of[_places(cohorts, model)[cohort], year]
        for model in models
        for parameter in model.parameters
        if parameter.name in _OF_MORTALITY
    ]
    table = cohorts.assign(cohort=cohorts["release_year"]).iloc[cohort]
    table = table.assign(
        age=data.ages[cohort, year], new=np.where(data.years_out[cohort, year], "mixed", "new")
    ).reset_index(drop=True)
    columns = [name for name in named if name in table and name != "age"]
    sets = sorted(
        table.groupby([year, *levels]).indices.values(),
        key=lambda rows: (year[rows[0]], table["age"].to_numpy()[rows].min(), rows[0]),
    )
    oldest = table["age"].groupby(year).max()
    has_selectivity = any(model.options.full_age is not None for model in models)
    by_age = has_selectivity or any(name.startswith(("age", "stage")) for name in named)
    labels = []
    for rows in sets:
        ages = table["age"].iloc[rows]
        words = [str(data.years[year[rows[0]]])]
        if by_age:
            words.append(_span(ages.min(), ages.max(), oldest[year[rows[0]]]))
        words += ["/".join(map(str, table[name].iloc[rows].unique())) for name in columns]
        labels.append(", ".join(words))
    firsts = np.array([rows[0] for rows in sets])
    return labels, cohort[firsts], year[firsts]


def _span(youngest: float, oldest: float, oldest_of_year: float) -> str:
    if youngest == oldest:
        return f"age {youngest:g}"
    return f"ages {youngest:g}+" if oldest == oldest_of_year else f"ages {youngest:g}-{oldest:g}"

"""Mortality and survival by year and age, of fish and of their tags."""

import numpy as np

from telefate.likelihood.engine import Optimum
from telefate.likelihood.estimates import Estimate, survival_of, wald_interval
from telefate.likelihood.inference import estimate
from telefate.likelihood.parameters import Values
from telefate.models.tag_returns import cells
from telefate.models.tag_returns.model import ReturnsModel, named_in

_OF_MORTALITY = ("F", "Fr", "M", "Sel", "shed", "S")


def derived_rates(model: ReturnsModel, optimum: Optimum) -> list[Estimate]:
    """Errors come from the delta method; those of Z and S include that of hooking mortality."""
    labels, cohort, year = _distinct_cells(model)
    hooking = model.options.hooking
    is_shed = any(p.name == "shed" and (p.size or min(p.fixed)) for p in model.parameters)

    def by_name(points: np.ndarray) -> Values:
        v = optimum.values(points)
        v = {p.name: v[p.name][cohort, year] for p in model.parameters}
        if model.steps is cells.brownie:
            return {"Z": -np.log(v["S"] + 1e-100)}
        f, released = v["F"] * v["Sel"], v.get("Fr", 0) * v["Sel"]
        rates = {"F": f} | ({"Fr": released} if "Fr" in v else {})
        rates |= {"M": v["M"], "Z": f + hooking * released + v["M"]}
        differ = "Fr" in v or is_shed
        return rates | ({"Z_tags": f + released + v["M"] + v["shed"]} if differ else {})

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


def _distinct_cells(model: ReturnsModel) -> tuple[list[str], np.ndarray, np.ndarray]:
    """A label, cohort and year for each set of cells that share their year and their rates."""
    data, named = model.data, named_in(model.formula)
    cohort, year = np.nonzero(model.is_out)
    levels = [p.level_of[cohort, year] for p in model.parameters if p.name in _OF_MORTALITY]
    table = data.cohorts.assign(cohort=data.cohorts["release_year"]).iloc[cohort]
    table = table.assign(
        age=data.ages[cohort, year], new=np.where(data.years_out[cohort, year], "mixed", "new")
    ).reset_index(drop=True)
    columns = [name for name in named if name in table and name != "age"]
    sets = sorted(
        table.groupby([year, *levels]).indices.values(),
        key=lambda rows: (year[rows[0]], table["age"].to_numpy()[rows].min(), rows[0]),
    )
    oldest = table["age"].groupby(year).max()
    by_age = model.options.full_age is not None or any(
        name.startswith(("age", "stage")) for name in named
    )
    labels = []
    for rows in sets:
        ages = table["age"].iloc[rows]
        words = [str(data.years[year[rows[0]]])]
        words += [_span(ages.min(), ages.max(), oldest[year[rows[0]]])] if by_age else []
        words += ["/".join(map(str, table[name].iloc[rows].unique())) for name in columns]
        labels.append(", ".join(words))
    firsts = np.array([rows[0] for rows in sets])
    return labels, cohort[firsts], year[firsts]


def _span(youngest: float, oldest: float, oldest_of_year: float) -> str:
    if youngest == oldest:
        return f"age {youngest:g}"
    return f"ages {youngest:g}+" if oldest == oldest_of_year else f"ages {youngest:g}-{oldest:g}"

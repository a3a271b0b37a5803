"""A planned study of conventional tags, alone or joined with telemetry."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from telefate.likelihood.engine import RESTARTS, Optimum
from telefate.likelihood.formula import CONSTANT, parse_formula
from telefate.likelihood.inference import Name
from telefate.likelihood.parameters import Parameter, Values
from telefate.models.tag_returns.data import HARVESTED, RELEASED_ALIVE, RETURNED, TagReturns
from telefate.models.tag_returns.fit import fit_model
from telefate.models.tag_returns.joint import Telemetry, with_transmitters
from telefate.models.tag_returns.model import Options, ReturnsModel, build_model, spelled
from telefate.models.tag_returns.simulation import expected_counts, simulate_counts
from telefate.planning.settings import JointDesign, ReturnsDesign, TrueValue
from telefate.planning.study import (
    Outlook,
    PlannedStudy,
    ReportedValues,
    check_known,
    check_truth,
    releases_by_time,
    written,
)
from telefate.planning.telemetry import FollowedFish, follow
from telefate.problems import InputError

_OF_TELEMETRY = ("p", "pd", "pe", "po", "E", "trip", "back", "visit", "report", "findable")


def returns_study(design: ReturnsDesign) -> PlannedStudy:
    joint = design if isinstance(design, JointDesign) else None
    truth = {n: v for n, v in design.truth.items() if not (joint and n in _OF_TELEMETRY)}
    data = _released(design)
    years = _years_of_intervals(joint) if joint else np.zeros(0, dtype=int)
    if joint:
        data = with_transmitters(data, years)
    process, model, cells = _models(design, data, truth)
    followed = _followed(joint, cells, years) if joint else None
    planted = model.options.planted
    rates = np.zeros(0) if planted is None else cells["lambda"][model.planted_cells()]

    def fitted(
        counts: np.ndarray, back: np.ndarray, heard: FollowedFish | None, restarts: int
    ) -> Optimum:
        drawn = model.with_counts(counts)
        if planted is not None:
            drawn = replace(
                drawn, options=replace(drawn.options, planted=planted.assign(returned=back))
            )
        telemetry = Telemetry(heard.fit, years, 1) if heard else None
        return fit_model(drawn, telemetry, restarts)._optimum

    def outlook() -> Outlook:
        counts, back = expected_counts(process, cells), design.planted * rates
        events = {"returns": counts.sum(), "planted tags returned": back.sum()}
        events["high-reward returns"] = counts[:, data.cohorts["high_reward"]].sum()
        if followed:
            events |= followed.events
        return reported.outlook(fitted(counts, back, followed, RESTARTS), events)

    def replicate(random: np.random.Generator, _: Sequence[float]) -> np.ndarray:
        counts = simulate_counts(process, cells, random)
        back = random.binomial(design.planted, rates)
        drawn = None
        if followed:
            drawn = replace(followed, fit=replace(followed.fit, _sample=followed.simulated(random)))
        return reported.estimates(fitted(counts, back, drawn, 0))

    parameters, sizes = list(model.parameters), {"tags": float(model.tagged.sum())}
    sizes["high_reward"] = float(model.tagged[data.cohorts["high_reward"]].sum())
    sizes |= {"planted": float(design.planted * len(rates)), "years": float(design.years)}
    if followed:
        parameters += [p for p in followed.fit._optimum.parameters if p.name not in ("F", "M")]
        others = dict(followed.sizes)
        sizes = {"transmitters": others.pop("tags")} | sizes | others
    reported = ReportedValues(parameters, _totals(model))
    every = (followed.truth if followed else {}) | cells
    return PlannedStudy(*reported.truth(every), sizes, outlook, replicate)


def _released(design: ReturnsDesign) -> TagReturns:
    """Each year's tags, shared among the ages in whole fish. Years count from 1."""
    ages: Sequence[float] = design.ages or [np.nan]
    shares = np.array(design.age_shares or [1.0] * len(ages))
    if len(shares) != len(ages) or len(set(ages)) < len(ages):
        raise InputError(
            "list each age once, and in `age_shares` a share for each.", setting="ages"
        )
    tags = releases_by_time(design.tags, design.years, slice(design.release_years))
    rows = []
    for year in np.flatnonzero(tags) + 1:
        for is_high, total in ((False, tags[year - 1]), (True, design.high_reward)):
            by_age = np.diff(np.round(total * shares.cumsum() / shares.sum()), prepend=0)
            rows += [(year, age, n, is_high) for age, n in zip(ages, by_age, strict=True) if n]
    cohorts = pd.DataFrame(rows, columns=["release_year", "age", "tagged", "high_reward"])
    years = np.arange(rows[0][0], design.years + 1)
    empty = np.zeros((len(cohorts), len(years)))
    counts = dict.fromkeys([RETURNED, HARVESTED, RELEASED_ALIVE], empty)
    return TagReturns(cohorts, years, counts, "no `ages`")


def _models(
    design: ReturnsDesign, data: TagReturns, truth: Mapping[str, TrueValue]
) -> tuple[ReturnsModel, ReturnsModel, Values]:
    """The true process, the model that is fitted, and every true value by cohort and year."""
    is_brownie = "S" in truth
    formula, kinds = spelled(design.model)[0], spelled("S(.)" if is_brownie else "F(.)")[1]
    stated = parse_formula(formula, kinds) if formula.strip() else {}
    needed = ["S", "f"] if is_brownie else ["F", "M", "lambda"]
    if design.full_age is not None and not is_brownie:
        needed.append("Sel")
    if design.full_age is not None and not design.ages:
        raise InputError("this needs `ages`, the ages that are tagged.", setting="full_age")
    check_truth(truth, kinds, [*needed, *stated])
    check_known(design.known, stated, design.truth)
    is_out = (data.years_out >= 0)[~data.cohorts["high_reward"]].any(axis=0)
    trials = pd.DataFrame({"year": data.years[is_out], "planted": design.planted, "returned": 0})
    options = Options(
        full_age=design.full_age,
        fishery_start=design.fishery_start,
        fishery_length=design.fishery_length,
        hooking=design.hooking,
        planted=trials if design.planted else None,
    )
    free = {name: "age" if name == "Sel" else "." for name in truth}
    process = build_model(data, written(free), options)
    model = build_model(data, written(free | stated), options)
    cells = {}
    for p in process.parameters:
        held = p.levels(np.full((p.size, 1), np.nan))[p.level_of, 0]
        given = _by_cell(p.name, truth[p.name], data) if p.size else held
        cells[p.name] = np.where(np.isnan(held), given, held)
    parameters = [
        _fixed(p, cells[p.name]) if p.name in design.known else p for p in model.parameters
    ]
    if not any(p.size for p in parameters):
        raise InputError("every parameter is known. Leave one to estimate.", setting="known")
    return process, replace(model, parameters=parameters), cells


def _by_cell(name: str, value: TrueValue, data: TagReturns) -> np.ndarray:
    if not isinstance(value, dict):
        return np.resize(value, data.years[-1])[data.years - 1]
    firsts = sorted(value)
    if not data.cohorts["age"].min() >= firsts[0]:
        raise InputError(
            "this is by age. Give `ages`, and a value for the youngest.", setting=f"[truth] {name}"
        )
    return np.array([value[age] for age in firsts])[np.searchsorted(firsts, data.ages, "right") - 1]


def _fixed(p: Parameter, cells: np.ndarray) -> Parameter:
    values, level_of = np.unique(cells, return_inverse=True)
    return Parameter(p.name, p.kind, [], level_of.reshape(cells.shape), fixed=tuple(values))


def _totals(model: ReturnsModel) -> Callable[[Values], dict[Name, np.ndarray]]:
    """Z of each year's oldest fish at full selectivity, and the means over the years."""
    data, by_name = model.data, {p.name: p for p in model.parameters}
    seniority = np.where(model.is_out, np.nan_to_num(data.ages) + 1e-3 * data.years_out, -1)
    # The last year's survival leaves no trace in Brownie's model.
    n_years = len(data.years) - 1 if "S" in by_name else len(data.years)
    years = np.arange(max(n_years, 1))
    cells = seniority.argmax(axis=0)[years], years
    parts = [by_name[name] for name in ("F", "Fr", "M", "S") if name in by_name]
    varies = any(np.ptp(p.level_of[cells]) for p in parts)
    averaged = [p.name for p in parts if p.kind == "rate" and len(p.labels) > 1]

    def totals(values: Values) -> dict[Name, np.ndarray]:
        v = {p.name: values[p.name][cells] for p in parts}
        if "S" in v:
            z = -np.log(v["S"] + 1e-100)
        else:
            z = v["F"] + v["M"] + model.options.hooking * v.get("Fr", 0)
        rows = {("Z", str(data.years[year])): z[year] for year in years if varies}
        rows |= {(name, CONSTANT): v[name].mean(axis=0) for name in averaged}
        return rows | {("Z", CONSTANT): z.mean(axis=0)}

    return totals


def _years_of_intervals(design: JointDesign) -> np.ndarray:
    middles = (np.arange(design.telemetry.occasions - 1) + 0.5) / design.telemetry.per_year
    if middles[-1] > design.years:
        raise InputError("this outlasts `years`. Give it fewer occasions.", setting="telemetry")
    return 1 + middles.astype(int)


def _followed(design: JointDesign, cells: Values, years: np.ndarray) -> FollowedFish:
    if "F" not in cells:
        raise InputError("a joint fit shares F and M. Give them, not S and f.", setting="[truth]")
    adult = {name: value[-1, years - 1] for name, value in cells.items()}
    truth = {
        n: v for n, v in design.truth.items() if n in _OF_TELEMETRY and not isinstance(v, dict)
    }
    truth["F"] = adult["F"].tolist()
    truth["M"] = (adult["M"] + design.hooking * adult.get("Fr", 0)).tolist()
    known = [name for name in design.known if name in _OF_TELEMETRY]
    telemetry = design.telemetry
    return follow(telemetry.method, telemetry, telemetry.model, truth, known)

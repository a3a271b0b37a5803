"""A planned telemetry study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from telefate.likelihood.engine import RESTARTS
from telefate.likelihood.formula import CONSTANT, parse_formula
from telefate.likelihood.inference import Name
from telefate.likelihood.parameters import Kind, Values
from telefate.models.telemetry import hightower
from telefate.models.telemetry.cjs import CJS
from telefate.models.telemetry.fit import Fit, fit_sample, refit
from telefate.models.telemetry.known_fate import KNOWN_FATE
from telefate.models.telemetry.multistate import KINDS, multistate_model
from telefate.models.telemetry.relocation import NOT_FOUND, RelocationModel
from telefate.models.telemetry.reward import reward_model
from telefate.models.telemetry.sample import BY_OCCASION, Sample
from telefate.planning import methods
from telefate.planning.settings import Relocations, TelemetryDesign
from telefate.planning.study import (
    PlannedStudy,
    ReportedValues,
    check_known,
    check_truth,
    releases_by_time,
    written,
)
from telefate.problems import InputError

Truth = Mapping[str, float | list[float]]
# From a number of fish and the probability of each outcome, how many have each.
Draw = Callable[[float, np.ndarray], np.ndarray]

_FORMS = {"published": hightower.PUBLISHED, "persistent": hightower.PERSISTENT}
_STRUCTURES = {
    methods.HIGHTOWER: hightower.POOLED,
    methods.CJS: CJS,
    methods.KNOWN_FATE: KNOWN_FATE,
}
# What the multistate model's parameters are, in a study that has no such thing.
_ABSENT = dict.fromkeys(["E", "trip", "pd", "po", "report", "visit"], 0.0)
_ABSENT |= dict.fromkeys(["pe", "findable", "back"], 1.0)
_RELEASED_AGAIN = ("alive", "at_exit")  # in the order of the kinds of release
_EVENTS = {
    "alive": "live fish found",
    "dead": "deaths seen",
    "reported": "harvests reported",
    "at_exit": "fish heard at exits",
}


@dataclass(frozen=True)
class FollowedFish:
    """Tagged fish under the true values. `fit` is that of the expected counts.

    Attributes
    ----------
    truth : each parameter's values, by cell.
    chances : by kind of release, outcome, occasion of release and occasion found less 1.
    cohorts : the fish tagged at each occasion, by the interval that ends their histories.
    """

    fit: Fit
    truth: Values
    chances: np.ndarray
    cohorts: dict[int, np.ndarray]
    sizes: dict[str, float]

    def simulated(self, random: np.random.Generator) -> Sample:
        def draw(n: float, chances: np.ndarray) -> np.ndarray:
            return random.multinomial(round(n), chances / chances.sum())

        counts = _follow(self.chances, self.cohorts, self.fit._structure.outcomes, draw)
        return replace(self.fit._sample, m_arrays=counts)

    @property
    def events(self) -> dict[str, float]:
        structure, sample = self.fit._structure, self.fit._sample
        counts = sample.m_arrays.reshape(*self.chances.shape).sum(axis=(0, 2, 3))
        by_outcome = dict(zip(structure.outcomes, counts, strict=False))
        events = {words: by_outcome.get(outcome, 0) for outcome, words in _EVENTS.items()}
        loss = list(structure.losses(self.truth).values())[-1][0] * sample.lengths
        deaths = sum(
            n[:end] @ -np.expm1(-loss[:end][::-1].cumsum()[::-1]) for end, n in self.cohorts.items()
        )
        return events if structure is KNOWN_FATE else {"deaths": deaths} | events


def _follow(
    chances: np.ndarray, cohorts: dict[int, np.ndarray], outcomes: Sequence[str], draw: Draw
) -> np.ndarray:
    """The m-array. Each fish found alive goes on, so later releases are as random as in life."""
    counts = np.zeros(chances.shape)
    for end, tagged in cohorts.items():
        out = np.zeros((len(chances), len(tagged) + 1))
        out[0, :-1] = tagged
        for i, kind in np.ndindex(end, len(chances)):
            if out[kind, i] > 0:
                cells = chances[kind, :, i, :end].clip(0)
                cells[NOT_FOUND, :-1] = 0  # a history ends only once
                found = draw(float(out[kind, i]), cells.ravel()).reshape(cells.shape)
                counts[kind, :, i, :end] += found
                for again, outcome in zip(out, _RELEASED_AGAIN, strict=False):
                    again[1 : end + 1] += found[outcomes.index(outcome)]
    return counts.reshape(1, -1, *counts.shape[2:])


def _structures(
    method: str, design: Relocations, truth: Truth
) -> tuple[RelocationModel, RelocationModel]:
    """The true process, and the model that is fitted."""
    if method == methods.HIGHTOWER and "Z" not in truth:
        return _FORMS[design.true_form or design.form], _FORMS[design.form]
    if method == methods.REWARD:
        if not isinstance(report := truth.get("report"), float):
            message = "this needs report, the one share of harvests that are reported."
            raise InputError(message, setting="[truth]")
        structure = reward_model(report)
    else:
        structure = _STRUCTURES.get(method) or multistate_model()
    return structure, structure


def _occasions(design: Relocations) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, design.occasions + 1)
    years = np.floor((numbers - 1) / design.per_year + 1e-9).astype(int) + 1
    table = pd.DataFrame({"t": numbers, "year": years}, index=numbers)
    return table.assign(season=np.resize(design.seasons, len(table))) if design.seasons else table


def follow(
    method: str, design: Relocations, model: str, truth: Truth, known: Sequence[str]
) -> FollowedFish:
    n = design.occasions - 1
    process, structure = _structures(method, design, truth)
    kinds: dict[str, Kind] = {**structure.kinds}
    stated = parse_formula(model, kinds) if model.strip() else {}
    absent = _ABSENT if method == methods.MULTISTATE else {}
    needed = [*stated, *(name for name in kinds if name not in absent and name != "pd")]
    taken_as_known = {"report": KINDS["report"]} if method == methods.REWARD else {}
    check_truth(truth, kinds | taken_as_known, needed)
    check_known(known, stated, truth)
    if design.search_every > 1 and "pd" not in truth:
        raise InputError(
            "this needs pd in [truth], the probability that a search finds a dead tag, and the "
            f"method {methods.HIGHTOWER} or {methods.MULTISTATE}.",
            setting="search_every",
        )
    values = {
        name: np.resize(v, (1, n)) for name, v in {**absent, **truth}.items() if name in kinds
    }
    terms = {
        name: stated.get(name, "." if name in truth else f"={absent.get(name)}") for name in values
    }
    for name in set(known) & set(terms):
        first = 2 if name in BY_OCCASION else 1
        terms[name] += "".join(f"; {t}={v}" for t, v in enumerate(values[name][0], first))
    is_searched = np.arange(1, n + 1) % design.search_every == 0
    if "pd" in values:
        values["pd"] = values["pd"] * is_searched
        terms["pd"] += "".join(f"; {t}=0" for t in np.flatnonzero(~is_searched) + 2)

    lengths = np.full(n, 1 / design.per_year)  # in years, so that rates are per year
    chances = process.cell_probabilities(
        {name: v[..., None] for name, v in values.items()}, lengths
    )
    chances = chances.reshape(process.n_release_kinds, -1, n, n)
    tagged = releases_by_time(design.tags, n, slice(None, None, design.release_every or n))
    ends = np.minimum(np.arange(n) + (design.battery or n), n)
    cohorts = {int(end): tagged * (ends == end) for end in np.unique(ends[tagged > 0])}
    expected = _follow(chances, cohorts, process.outcomes, np.multiply)
    sample = Sample(expected, lengths, _occasions(design))
    sizes = {"tags": float(tagged.sum()), "occasions": n + 1.0}
    if "pd" in truth:
        sizes["searches"] = float(is_searched.sum())
    fit = fit_sample(structure, written(terms), sample, RESTARTS)
    return FollowedFish(fit, values, chances, cohorts, sizes)


def telemetry_study(method: str, design: TelemetryDesign) -> PlannedStudy:
    followed = follow(method, design, design.model, design.truth, design.known)
    fit = followed.fit
    fixed = {p.name for p in fit._optimum.parameters if not p.size}

    def totals(values: Values) -> dict[Name, np.ndarray]:
        rates = fit._structure.losses(values)
        return {(n, CONSTANT): rate[0].mean(axis=0) for n, rate in rates.items() if n not in fixed}

    reported = ReportedValues(fit._optimum.parameters, totals)
    return PlannedStudy(
        *reported.truth(followed.truth),
        followed.sizes,
        lambda: reported.outlook(fit._optimum, followed.events),
        lambda random, _: reported.estimates(refit(fit, followed.simulated(random))._optimum),
    )

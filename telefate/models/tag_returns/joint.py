"""Telemetry and tag returns in one likelihood (Pollock, Jiang and Hightower 2004)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from telefate.likelihood.engine import COMPLEX_STEP, Likelihood
from telefate.likelihood.parameters import Parameter, Values
from telefate.models.tag_returns.data import TagReturns
from telefate.models.tag_returns.model import ReturnsModel, named_in
from telefate.models.telemetry.fit import Fit, starting_values
from telefate.problems import InputError

_SHARED = ("F", "M")
_ANY_AGE = 99


@dataclass(frozen=True)
class Telemetry:
    """A fit of F and M to telemetry, placed in the tags' years.

    Attributes
    ----------
    years : the tag-return year in which each interval lies.
    per_year : how many of the fit's units of time make a year.
    is_open : whether each interval is in the open season, if there are seasons.
    open_share : the share of a year that is open.
    """

    fit: Fit
    years: np.ndarray
    per_year: float
    is_open: np.ndarray | None = None
    open_share: float = 1.0


def with_transmitters(data: TagReturns, years: np.ndarray) -> TagReturns:
    """The data with a last, empty cohort of adults, whose rates telemetry in `years` shares."""
    if years.min() < data.years[0] or years.max() > data.years[-1]:
        raise InputError(
            f"the tags cover {data.years[0]} to {data.years[-1]}, and the telemetry {years.min()} "
            f"to {years.max()}. A joint fit needs the telemetry within the tags' years: shorten "
            "the study, or add the years in which no tag came back.",
            check="bad_model",
            file=data.source,
        )
    # Released before the first year, they are mixed in every year.
    ages = data.cohorts["age"]
    row = {"release_year": data.years[0] - 1, "tagged": 0, "high_reward": False}
    row["age"] = _ANY_AGE if ages.notna().all() else np.nan
    cohorts = pd.concat([data.cohorts, data.cohorts[-1:].assign(**row)], ignore_index=True)
    counts = {kind: np.vstack([n, 0 * n[:1]]) for kind, n in data.counts.items()}
    return replace(data, cohorts=cohorts, counts=counts)


def joined(
    model: ReturnsModel, telemetry: Telemetry
) -> tuple[Likelihood, list[Parameter], dict[str, float]]:
    """The likelihood, parameters and starts, for a model of data `with_transmitters`."""
    fit = telemetry.fit
    _check(model, fit)
    of_telemetry = [p for p in fit._optimum.parameters if p.name not in _SHARED]
    parameters = list(of_telemetry)
    if telemetry.is_open is not None:
        parameters.append(
            Parameter("F_open", "probability", ["share of F"], np.zeros(1, dtype=int))
        )
    of_tags, tag_parameters = model.likelihood()
    _, set_of = model.distinct_cells()
    likelihood = _JointLikelihood(
        of_tags=of_tags,
        tag_names=[p.name for p in tag_parameters],
        of_transmitters=fit._structure.likelihood(fit._sample.m_arrays, fit._sample.lengths),
        transmitter_names=[p.name for p in of_telemetry],
        sets=set_of[-1, telemetry.years - model.data.years[0]],
        telemetry=telemetry,
        hooking=model.options.hooking,
    )
    starts = starting_values(fit._structure, fit._sample) | model.starts() | {"F_open": 0.7}
    return likelihood, [*tag_parameters, *parameters], starts


@dataclass(frozen=True)
class _JointLikelihood:
    """The sum of two likelihoods. `sets` gives the tags' rates that each interval takes."""

    of_tags: Likelihood
    tag_names: list[str]
    of_transmitters: Likelihood
    transmitter_names: list[str]
    sets: np.ndarray
    telemetry: Telemetry
    hooking: float

    def __call__(self, values: Values) -> tuple[np.ndarray, Values]:
        total, gradient = self.of_tags({name: values[name] for name in self.tag_names})
        yearly: Values = {
            name: values[name][self.sets] for name in ("F", "Fr", "M") if name in values
        }
        if "F_open" in values:
            yearly["F_open"] = values["F_open"]
        unshared = {name: values[name] for name in self.transmitter_names}
        more, by_interval = self.of_transmitters(unshared | self._rates(yearly))
        for name, value in yearly.items():
            nudged = self._rates(yearly | {name: value + 1j * COMPLEX_STEP})
            change = sum(by_interval[rate][0] * nudged[rate][0].imag for rate in _SHARED)
            slope = change / COMPLEX_STEP
            if name == "F_open":
                gradient[name] = np.sum(slope, axis=0, keepdims=True)
            else:
                np.add.at(gradient[name], self.sets, slope)
        return total + more, gradient | {name: by_interval[name] for name in unshared}

    def _rates(self, yearly: Values) -> Values:
        """F and M in each interval. A fish that dies of hooking passes for a natural death."""
        telemetry = self.telemetry
        fishing = yearly["F"]
        natural = yearly["M"] + self.hooking * yearly.get("Fr", 0)
        if telemetry.is_open is not None:
            share = np.where(telemetry.is_open[:, None], yearly["F_open"], 1 - yearly["F_open"])
            time = np.where(telemetry.is_open, telemetry.open_share, 1 - telemetry.open_share)
            fishing = fishing * share / time[:, None]
        return {"F": fishing[None] / telemetry.per_year, "M": natural[None] / telemetry.per_year}


def _check(model: ReturnsModel, fit: Fit) -> None:
    if not set(_SHARED) <= set(fit._structure.kinds) & {p.name for p in model.parameters}:
        raise InputError(
            "A joint fit shares F and M, so both models need them, not Z, Phi or S.",
            check="bad_model",
        )
    by_group = (set(model.data.cohorts) | {"cohort"}) - {"age"}
    if len(fit._sample.groups) > 1 or by_group & set(named_in(model.formula)):
        raise InputError(
            "In a joint fit all fish share their rates, apart from age. Fit each group by itself.",
            check="bad_model",
        )

"""A relocation model fitted to m-arrays, and tables that compare fits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from html import escape

import numpy as np
import pandas as pd

from telefate.models.engine import Likelihood, Optimum, maximise
from telefate.models.estimates import Estimate, not_estimable, to_frame
from telefate.models.formula import build_parameter, parse_formula
from telefate.models.m_array import m_array_table
from telefate.models.parameters import Parameter, Values, cell_values
from telefate.models.relocation import ALIVE, NOT_FOUND, RelocationModel
from telefate.problems import InputError

BY_OCCASION = ("p", "pd")


@dataclass(frozen=True)
class Sample:
    """What a relocation model is fitted to.

    Attributes
    ----------
    m_arrays : one per row of `groups`.
    lengths : of the intervals, in the unit of time that rates are wanted in.
    occasions : one row each, numbered from 1, with its label ``t`` and any covariates. An
        interval takes the row of the occasion that starts it.
    groups : the covariates of each group of fish.
    """

    m_arrays: np.ndarray
    lengths: np.ndarray
    occasions: pd.DataFrame
    groups: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(index=[0]))

    @property
    def group_labels(self) -> list[str]:
        return [", ".join(map(str, row)) for row in self.groups.to_numpy()]


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A fitted model. Its log-likelihood leaves out the multinomial constant, as MARK's does."""

    model: str
    _structure: RelocationModel
    _sample: Sample
    _optimum: Optimum

    @property
    def log_likelihood(self) -> float:
        return self._optimum.log_likelihood

    @property
    def n_parameters(self) -> int:
        """The rank of the information matrix: confounded parameters count once."""
        return self._optimum.rank

    @property
    def converged(self) -> bool:
        """If not, every estimate is flagged and has no number."""
        return bool(self._optimum.converged)

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def aicc(self) -> float:
        """AIC corrected for the number of releases; NaN with too few of them."""
        k = self.n_parameters
        spare = self._sample.m_arrays.sum() - k - 1
        return float(self.aic + 2 * k * (k + 1) / spare) if spare > 0 else np.nan

    @property
    def estimates(self) -> pd.DataFrame:
        """Parameter, label, estimate, se, lower, upper (95%) and flag of each estimated value."""
        return to_frame(level_estimates(self))

    @property
    def m_array(self) -> pd.DataFrame:
        """The releases of each group, by the occasion and state in which they were next found."""
        sample = self._sample
        tables = [
            m_array_table(counts, list(sample.occasions["t"]), self._structure.outcomes)
            for counts in sample.m_arrays
        ]
        labels = [label or "all" for label in sample.group_labels]
        return pd.concat(tables, keys=labels, names=["group"]).droplevel(1).reset_index()

    def yearly(self, units_per_year: float) -> pd.DataFrame:
        """Mean rates per year, and yearly survival, over the intervals that can be estimated."""
        lengths = self._sample.lengths * estimable_intervals(self)
        weights = lengths / max(lengths.sum(), 1e-300) * units_per_year
        return to_frame(summed_rates(self, {"year": weights}))

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.estimates.to_string(index=False, na_rep='')}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self.estimates.to_html(index=False, na_rep='')}"

    def _headline(self) -> str:
        return (
            f"{self.model}: log-likelihood {self.log_likelihood:.4f}, "
            f"{self.n_parameters} parameters, AICc {self.aicc:.2f}"
        ) + ("" if self.converged else "; DID NOT CONVERGE")


def level_estimates(fit: Fit) -> list[Estimate]:
    """Every level of every parameter that is not fixed."""
    return [
        row
        for p in fit._optimum.parameters
        if p.fixed is None
        for row in fit._optimum.estimate(
            partial(_levels, p), p.kind, [(p.name, label) for label in p.labels]
        )
    ]


def _levels(parameter: Parameter, values: Values) -> np.ndarray:
    first_cells = np.unique(parameter.level_of, return_index=True)[1]
    return values[parameter.name][np.unravel_index(first_cells, parameter.level_of.shape)]


def fit_sample(structure: RelocationModel, formula: str, sample: Sample) -> Fit:
    """Fit a formula. Without ``pd`` in it, dead tags share the ``p`` of live fish."""
    terms = {**structure.defaults, **parse_formula(formula, structure.kinds)}
    if missing := [name for name in structure.kinds if name not in terms and name != "pd"]:
        raise InputError(f"model {formula!r} lacks {missing[0]}. Add {missing[0]}(.) to it.")
    parameters = [
        build_parameter(
            name,
            kind,
            terms[name],
            sample.occasions.iloc[1:] if name in BY_OCCASION else sample.occasions.iloc[:-1],
            sample.groups,
        )
        for name, kind in structure.kinds.items()
        if name in terms
    ]
    if not any(parameter.size for parameter in parameters):
        raise InputError(f"model {formula!r} fixes every parameter. Leave one to estimate.")
    likelihood = structure.likelihood(sample.m_arrays, sample.lengths)
    optimum = maximise(likelihood, parameters, _starting_values(sample) | dict(structure.starts))
    # The likelihood floors a cell's chance, so a sighting that the model rules out shows here.
    if any(p.fixed is not None for p in parameters) and _has_impossible_cell(likelihood, optimum):
        raise InputError(
            f"model {formula!r}: its fixed values make some history impossible. Free them."
        )
    return Fit(formula.strip(), structure, sample, optimum)


def _has_impossible_cell(likelihood: Likelihood, optimum: Optimum) -> bool:
    _, gradient = likelihood(cell_values(optimum.parameters, optimum.beta[:, None]))
    return any(not np.abs(by_cell).max() < 1e100 for by_cell in gradient.values())


def _starting_values(sample: Sample) -> dict[str, float]:
    """Crude constant estimates, kept well inside their bounds."""
    counts = sample.m_arrays.sum(axis=0)
    found = counts[ALIVE].sum()
    released, interval = np.indices(counts[ALIVE].shape)
    steps_alive = (counts[ALIVE] * (interval - released + 1)).sum()
    p = float(np.clip((found + 1) / (steps_alive + 2), 0.02, 0.9))
    lost = counts.sum() - found - counts[NOT_FOUND, -1].sum() * (1 - p)
    z = float(np.clip((lost + 1) / (steps_alive + lost + 2) / sample.lengths.mean(), 1e-4, 5))
    return {"F": z / 2, "M": z / 2, "Z": z, "Phi": np.exp(-z), "p": p, "pd": 0.6}


def estimable_intervals(fit: Fit) -> np.ndarray:
    """Whether each interval's total rate of loss can be estimated, in every group."""

    def total(values: Values) -> np.ndarray:
        return list(fit._structure.losses(values).values())[-1].sum(axis=0)

    rows = fit._optimum.estimate(total, "rate", [("", "")] * len(fit._sample.lengths))
    return np.isfinite([row.estimate for row in rows])


def summed_rates(fit: Fit, weights: Mapping[str, np.ndarray]) -> list[Estimate]:
    """Each rate summed over intervals with each set of weights, and the survival that results."""
    matrix = np.array(list(weights.values()))
    labels = [
        ", ".join(filter(None, (label, group)))
        for group in fit._sample.group_labels
        for label in weights
    ]

    def rates(values: Values) -> np.ndarray:
        sums = [matrix @ rate for rate in fit._structure.losses(values).values()]
        return np.concatenate([group for rate in sums for group in rate])

    optimum = fit._optimum
    names = list(fit._structure.losses(cell_values(optimum.parameters, optimum.beta[:, None])))
    rows = optimum.estimate(rates, "rate", [(name, label) for name in names for label in labels])
    is_weighted = np.resize(matrix.any(axis=1), len(rows))
    rows = [
        row if ok else not_estimable(*row[:2]) for row, ok in zip(rows, is_weighted, strict=True)
    ]
    survival = "Phi" if "Phi" in fit._structure.kinds else "S"
    return rows + [_survival(survival, total) for total in rows[-len(labels) :]]


def _survival(name: str, total: Estimate) -> Estimate:
    value, lower, upper = np.exp([-total.estimate, -total.upper, -total.lower])
    return Estimate(name, total.label, value, value * total.se, lower, upper, total.flag)


def compare_models(fits: Iterable[Fit]) -> pd.DataFrame:
    """The AICc table of fits to the same histories, best first.

    A fit that did not converge, or has too few releases for AICc, gets no weight.
    """
    fits = list(fits)
    if len({fit._sample.m_arrays.sum(axis=0).round(6).tobytes() for fit in fits}) > 1:
        raise InputError(
            "These fits are not to the same data, so AICc cannot compare them. Compare pooled-Z "
            "models among themselves, and likewise Cormack-Jolly-Seber models."
        )
    columns = ["model", "log_likelihood", "n_parameters", "aicc", "converged"]
    table = pd.DataFrame(
        [[getattr(fit, name) for name in columns] for fit in fits], columns=columns
    )
    return with_weights(table)


def with_weights(models: pd.DataFrame) -> pd.DataFrame:
    """Add delta_aicc and Akaike weights to a table of models, and put the best first."""
    aicc = models["aicc"].where(models["converged"])
    delta = aicc - aicc.min()
    support = np.exp(-delta / 2)
    table = models.drop(columns="converged").assign(
        delta_aicc=delta, weight=support / support.sum(), converged=models["converged"]
    )
    return table.sort_values("delta_aicc", kind="stable", ignore_index=True)

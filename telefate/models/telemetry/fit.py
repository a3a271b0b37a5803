"""A relocation model fitted to m-arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from telefate.likelihood.engine import Likelihood, maximise
from telefate.likelihood.estimates import Estimate, not_estimable, survival_of, to_frame
from telefate.likelihood.formula import build_parameter, parse_formula
from telefate.likelihood.inference import estimate
from telefate.likelihood.parameters import Parameter, Values, cell_values, starting_coefficients
from telefate.likelihood.result import ModelFit
from telefate.models.telemetry.m_array import m_array_table
from telefate.models.telemetry.relocation import ALIVE, NOT_FOUND, RelocationModel
from telefate.problems import InputError

_MOST_LISTED_GROUPS = 12
BY_OCCASION = ("p", "pd")
# From histories, the number of occasions and the weights, an m-array.
Counter = Callable[[list[str], int, list[float]], np.ndarray]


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
    n_fish : in each group.
    """

    m_arrays: np.ndarray
    lengths: np.ndarray
    occasions: pd.DataFrame
    groups: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(index=[0]))
    n_fish: np.ndarray | None = None

    def times(self, parameter: str) -> pd.DataFrame:
        return self.occasions.iloc[1:] if parameter in BY_OCCASION else self.occasions.iloc[:-1]


def grouped_sample(
    count: Counter,
    histories: Sequence[str],
    weights: np.ndarray,
    covariates: pd.DataFrame,
    lengths: np.ndarray,
    occasions: pd.DataFrame,
) -> Sample:
    """The m-arrays of the fish that share each set of values in `covariates`."""
    groups, group_of = pd.DataFrame(index=[0]), np.zeros(len(histories), dtype=int)
    if not covariates.columns.empty:
        grouped = covariates.groupby(list(covariates))
        groups, group_of = grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()
    m_arrays = np.zeros((len(groups), *count([], len(occasions), []).shape))
    for g in range(len(groups)):
        members = np.flatnonzero(group_of == g).tolist()
        own = count([histories[i] for i in members], len(occasions), list(weights[members]))
        m_arrays[g][own != 0] = own[own != 0]  # untouched zeros take no memory
    return Sample(m_arrays, lengths, occasions, groups, np.bincount(group_of, weights, len(groups)))


def _group_labels(groups: pd.DataFrame) -> list[str]:
    return [", ".join(map(str, row)) for row in groups.to_numpy(object)]


@dataclass(frozen=True, repr=False, eq=False)
class Fit(ModelFit):
    """A model fitted to histories."""

    _structure: RelocationModel
    _sample: Sample

    @property
    def m_array(self) -> pd.DataFrame:
        """The releases of each group, by the occasion and state in which they were next found."""
        sample = self._sample
        tables = [
            m_array_table(counts, list(sample.occasions["t"]), self._structure.outcomes)
            for counts in sample.m_arrays
        ]
        labels = [label or "all" for label in _group_labels(sample.groups)]
        return pd.concat(tables, keys=labels, names=["group"]).droplevel(1).reset_index()

    def yearly(self, units_per_year: float) -> pd.DataFrame:
        """Mean rates per year, and yearly survival, over the intervals that can be estimated."""
        lengths = self._sample.lengths * estimable_intervals(self)
        weights = lengths / max(lengths.sum(), 1e-300) * units_per_year
        return to_frame(summed_rates(self, {"year": weights}))


def prepare_fit(
    structure: RelocationModel, formula: str, sample: Sample
) -> tuple[Likelihood, list[Parameter], dict[str, float]]:
    """The likelihood, parameters and starting values; or an error, if a formula cannot be fitted.

    Without ``pd`` in the formula, dead tags share the ``p`` of live fish.
    """
    terms = {**structure.defaults, **parse_formula(formula, structure.kinds)}
    if missing := [name for name in structure.kinds if name not in terms and name != "pd"]:
        raise InputError(f"model {formula!r} lacks {missing[0]}. Add {missing[0]}(.) to it.")
    parameters = [
        build_parameter(name, kind, terms[name], sample.times(name), sample.groups, sample.n_fish)
        for name, kind in structure.kinds.items()
        if name in terms
    ]
    if not any(parameter.size for parameter in parameters):
        raise InputError(f"model {formula!r} fixes every parameter. Leave one to estimate.")
    likelihood = structure.likelihood(sample.m_arrays, sample.lengths)
    starts = starting_values(structure, sample)
    if any(p.fixed for p in parameters) and _has_impossible_cell(likelihood, parameters, starts):
        raise InputError(
            f"model {formula!r}: its fixed values make some history impossible. Free them."
        )
    return likelihood, parameters, starts


def fit_sample(structure: RelocationModel, formula: str, sample: Sample, restarts: int = 0) -> Fit:
    optimum = maximise(*prepare_fit(structure, formula, sample), restarts)
    return Fit(formula.strip(), optimum, sample.m_arrays.sum(axis=0), structure, sample)


def refit(fit: Fit, sample: Sample) -> Fit:
    """The same model, fitted to other counts of the same groups and occasions."""
    likelihood = fit._structure.likelihood(sample.m_arrays, sample.lengths)
    optimum = maximise(likelihood, fit._optimum.parameters, starting_values(fit._structure, sample))
    counts = sample.m_arrays.sum(axis=0)
    return replace(fit, _optimum=optimum, _counts=counts, _sample=sample, c_hat=1.0)


def _has_impossible_cell(
    likelihood: Likelihood, parameters: list[Parameter], starts: dict[str, float]
) -> bool:
    """The likelihood floors each cell's probability, so one of zero shows in the gradient."""
    beta = starting_coefficients(parameters, starts)
    with np.errstate(all="ignore"):
        _, gradient = likelihood(cell_values(parameters, beta[:, None]))
    return any(not np.abs(by_cell).max() < 1e100 for by_cell in gradient.values())


def starting_values(structure: RelocationModel, sample: Sample) -> dict[str, float]:
    """Crude constant estimates, kept well inside their bounds."""
    counts = sample.m_arrays.sum(axis=0)
    found = counts[ALIVE].sum()
    released, interval = np.indices(counts[ALIVE].shape)
    steps_alive = (counts[ALIVE] * (interval - released + 1)).sum()
    p = float(np.clip((found + 1) / (steps_alive + 2), 0.02, 0.9))
    lost = counts.sum() - found - counts[NOT_FOUND, -1].sum() * (1 - p)
    z = float(np.clip((lost + 1) / (steps_alive + lost + 2) / sample.lengths.mean(), 1e-4, 5))
    starts = {"F": z / 2, "M": z / 2, "Z": z, "Phi": np.exp(-z), "S": np.exp(-z), "p": p, "pd": 0.6}
    return starts | dict(structure.starts)


def estimable_intervals(fit: Fit) -> np.ndarray:
    """Whether each interval's total rate of loss can be estimated, in every group."""

    def total(points: np.ndarray) -> np.ndarray:
        return list(_losses(fit, points).values())[-1].mean(axis=0)

    rows = estimate(fit._optimum, total, "rate", [("", "")] * len(fit._sample.lengths), "none")
    return np.isfinite([row.estimate for row in rows])


def _losses(fit: Fit, points: np.ndarray) -> Values:
    return fit._structure.losses(fit._optimum.values(points))


def summed_rates(fit: Fit, weights: Mapping[str, np.ndarray]) -> list[Estimate]:
    """Each rate summed over intervals with each set of weights, and the survival that results.

    The mean over all fish comes first, and then each group's, unless there are too many to list.
    """
    matrix, sample = np.array(list(weights.values())), fit._sample
    n_groups = len(sample.groups)
    shares = np.ones((1, n_groups)) * (1 if sample.n_fish is None else sample.n_fish)
    shares, groups = shares / shares.sum(), [""]
    if 1 < n_groups <= _MOST_LISTED_GROUPS:
        shares, groups = np.vstack([shares, np.eye(n_groups)]), ["", *_group_labels(sample.groups)]
    labels = [", ".join(filter(None, (label, group))) for group in groups for label in weights]

    def rates(points: np.ndarray) -> np.ndarray:
        sums = [matrix @ np.tensordot(shares, rate, 1) for rate in _losses(fit, points).values()]
        return np.concatenate([group for rate in sums for group in rate])

    optimum = fit._optimum
    names = [(name, label) for name in _losses(fit, optimum.beta[:, None]) for label in labels]
    rows = estimate(optimum, rates, "rate", names)
    is_weighted = np.resize(matrix.any(axis=1), len(rows))
    rows = [
        row if ok else not_estimable(*row[:2]) for row, ok in zip(rows, is_weighted, strict=True)
    ]
    survival = "Phi" if "Phi" in fit._structure.kinds else "S"
    return rows + [survival_of(survival, total) for total in rows[-len(labels) :]]


def cell_estimates(fit: Fit, groups: pd.DataFrame) -> list[Estimate]:
    """Every parameter at every occasion, for `groups`, which may split the fit's own further."""
    sample, optimum = fit._sample, fit._optimum
    own = {label: g for g, label in enumerate(_group_labels(sample.groups))}
    group_of = [own[label] for label in _group_labels(groups[list(sample.groups)])]
    cells = [
        (p.kind, (p.name, ", ".join(filter(None, (str(t), group)))))
        for p in optimum.parameters
        for group in _group_labels(groups)
        for t in sample.times(p.name)["t"]
    ]

    def quantities(points: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [value[g] for value in optimum.values(points).values() for g in group_of]
        )

    rows = estimate(optimum, quantities, [kind for kind, _ in cells], [name for _, name in cells])
    fixed = np.concatenate([_fixed_cells(p)[group_of].ravel() for p in optimum.parameters])
    return [
        row if np.isnan(value) else Estimate(*row[:2], value, np.nan, value, value)
        for row, value in zip(rows, fixed, strict=True)
    ]


def _fixed_cells(p: Parameter) -> np.ndarray:
    n_free = p.level_of.max() + 1 - len(p.fixed)
    return np.array([np.nan] * n_free + list(p.fixed))[p.level_of]

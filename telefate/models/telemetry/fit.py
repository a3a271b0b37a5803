"""A relocation model fitted to m-arrays."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from telefate.likelihood.engine import Likelihood, maximise
from telefate.likelihood.estimates import (
    BOUNDARY,
    NOT_ESTIMABLE,
    Estimate,
    not_estimable,
    survival_of,
    to_frame,
)
from telefate.likelihood.formula import build_parameter, parse_formula
from telefate.likelihood.inference import estimate
from telefate.likelihood.parameters import (
    Kind,
    Parameter,
    Values,
    cell_values,
    starting_coefficients,
)
from telefate.likelihood.result import ModelFit, join_groups
from telefate.models.telemetry.bootstrap import saturated_log_likelihood, simulate_m_arrays
from telefate.models.telemetry.m_array import m_array_table
from telefate.models.telemetry.relocation import ALIVE, NOT_FOUND, RelocationModel
from telefate.models.telemetry.sample import Sample, group_labels
from telefate.models.telemetry.year_weights import spread_over_twins
from telefate.problems import InputError, TelefateWarning, listed

_MOST_LISTED_GROUPS = 12
_NONE_SURVIVE = 1e-5  # a rate that runs to infinity stops once it leaves fewer than this
_MOST_BOOTSTRAP_GROUPS = 30


def _label(*parts: str) -> str:
    return ", ".join(filter(None, parts))


@dataclass(frozen=True, repr=False, eq=False)
class Fit(ModelFit):
    """A model fitted to encounter histories, by `fit_hightower`, `fit_cjs` and their like.

    Attributes
    ----------
    model : str
        The formula.
    estimates, coefficients : pandas.DataFrame
        Parameter, label, estimate, se, lower and upper (the 95% confidence interval) and flag:
        of each value, and of each effect on the log or logit scale. Rates are per interval.
    m_array : pandas.DataFrame
        The data as group, released, outcome, occasion and count.
    log_likelihood, n_parameters, aic, aicc : number
        The log-likelihood leaves out the multinomial constant, as MARK's does.
    c_hat : float
        The overdispersion that `inflated` allowed for, or 1.
    converged : bool
        If not, no estimate has a number.
    confounded : list of list of str
        The sets of values that the data cannot tell apart.

    Notes
    -----
    `yearly` gives rates per year, and `profile` profile-likelihood intervals. A fit can be pickled,
    for the same version of telefate to load.

    Examples
    --------
    Of 100 invented animals, 90 survive half a year, so 0.9 squared survive a year:

    >>> fit = telefate.fit_known_fate(["10"] * 90 + ["11"] * 10)
    >>> fit.yearly(2)[["parameter", "estimate"]].round(3)
      parameter  estimate
    0         Z     0.211
    1         S     0.810
    """

    _HOW_TO_COMPARE: ClassVar[str] = (
        "Compare pooled-Z models among themselves, and likewise Cormack-Jolly-Seber models."
    )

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
        labels = [label or "all" for label in group_labels(sample.groups)]
        return pd.concat(tables, keys=labels, names=["group"]).droplevel(1).reset_index()

    def yearly(self, units_per_year: float) -> pd.DataFrame:
        """Mean rates per year, and yearly survival, over the intervals that had fish.

        An interval with no estimate takes that of the same season in other years. If there is
        none, the year has no estimate. If all its fish were lost, yearly survival is 0.
        """
        is_estimable, is_fatal = estimable_intervals(self), fatal_intervals(self)
        has_fish = _intervals_with_fish(self._sample)
        is_unknown = has_fish & ~is_estimable & ~is_fatal
        time = spread_over_twins(self._sample.lengths, units_per_year, is_estimable, is_unknown)
        time = np.where(is_estimable | has_fish, time, 0)
        rows = summed_rates(self, {"year": time / max(time.sum(), 1e-300) * units_per_year})
        notes = {
            "had no fish at risk, so the yearly rates are those of the others": ~has_fish
            & (time == 0),
            "lost every fish, of one group at least, so the rate is infinite": has_fish
            & is_fatal
            & ~is_estimable,
            "had no estimate, so the same season of other years stood in": is_unknown & (time == 0),
        }
        if any(row.flag == NOT_ESTIMABLE for row in rows):
            note = "had no estimate, and so the year has none. Try a model that varies less"
            notes[note] = is_unknown & (time > 0)
        for note, is_meant in notes.items():
            if self.converged and is_meant.any():
                intervals = listed([str(number + 1) for number in np.flatnonzero(is_meant)])
                warnings.warn(f"{self.model}: interval {intervals} {note}.", TelefateWarning, 2)
        return to_frame(rows)

    @property
    def _kinds(self) -> Mapping[str, Kind]:
        return self._structure.kinds

    def _cells_shared_with(self, fits: Sequence["Fit"]) -> list[Estimate]:
        return _cell_estimates(self, join_groups([fit._sample.groups for fit in fits]))

    def _why_no_bootstrap(self) -> str:
        if len(self._sample.groups) <= _MOST_BOOTSTRAP_GROUPS:
            return ""
        return (
            "with a covariate of each fish, the deviance does not measure fit. Test the most "
            "general model without that covariate, and use its c-hat."
        )

    def _saturated_log_likelihood(self) -> float:
        return saturated_log_likelihood(self._sample.m_arrays, self._structure.n_release_kinds)

    def _refit_to_simulated(self, random: np.random.Generator) -> "Fit":
        structure, sample = self._structure, self._sample
        probabilities = structure.cell_probabilities(self._fitted_values, sample.lengths)
        m_arrays = simulate_m_arrays(
            sample.m_arrays, probabilities, structure.n_release_kinds, random
        )
        return refit(self, replace(sample, m_arrays=m_arrays))


def prepare_fit(
    structure: RelocationModel, formula: str, sample: Sample
) -> tuple[Likelihood, list[Parameter], dict[str, float]]:
    """The likelihood, parameters and starting values; or an error, if a formula cannot be fitted.

    Without ``pd`` in the formula, dead tags share the ``p`` of live fish.
    """
    terms = {**structure.defaults, **parse_formula(formula, structure.kinds)}
    if missing := [name for name in structure.kinds if name not in terms and name != "pd"]:
        raise InputError(
            f"model {formula!r} lacks {missing[0]}. Add {missing[0]}(.) to it.", check="bad_model"
        )
    parameters = [
        build_parameter(
            name,
            kind,
            terms[name],
            sample.times(name),
            sample.groups,
            sample.n_fish,
            held=sample.held(name),
        )
        for name, kind in structure.kinds.items()
        if name in terms
    ]
    if not any(parameter.size for parameter in parameters):
        raise InputError(
            f"model {formula!r} fixes every parameter. Leave one to estimate.", check="bad_model"
        )
    likelihood = structure.likelihood(sample.m_arrays, sample.lengths)
    starts = starting_values(structure, sample)
    if any(p.fixed for p in parameters) and _has_impossible_cell(likelihood, parameters, starts):
        raise InputError(
            f"model {formula!r}: its fixed values make some history impossible. Free them.",
            check="bad_model",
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
    n_found = counts[ALIVE].sum()
    released, interval = np.indices(counts[ALIVE].shape)
    intervals_alive = (counts[ALIVE] * (interval - released + 1)).sum()
    p = float(np.clip((n_found + 1) / (intervals_alive + 2), 0.02, 0.9))
    n_missed_at_end = counts[NOT_FOUND, -1].sum() * (1 - p)
    n_lost = counts.sum() - n_found - n_missed_at_end
    share_lost = (n_lost + 1) / (intervals_alive + n_lost + 2)
    z = float(np.clip(share_lost / sample.lengths.mean(), 1e-4, 5))
    starts = {"F": z / 2, "M": z / 2, "Z": z, "Phi": np.exp(-z), "S": np.exp(-z), "p": p, "pd": 0.6}
    return starts | dict(structure.starts)


def estimable_intervals(fit: Fit) -> np.ndarray:
    """Whether each interval's total rate of loss can be estimated, in every group."""

    def total(points: np.ndarray) -> np.ndarray:
        *_, total_by_group = _losses(fit, points).values()
        return total_by_group.mean(axis=0)

    rows = estimate(fit._optimum, total, "rate", [("", "")] * len(fit._sample.lengths), "none")
    return np.isfinite([row.estimate for row in rows])


def fatal_intervals(fit: Fit) -> np.ndarray:
    """Whether the fit leaves no fish of some group alive after each interval."""
    return np.asarray(_is_fatal(fit).any(axis=0))


def _is_fatal(fit: Fit) -> np.ndarray:
    """By group and interval."""
    *_, total = _losses(fit, fit._optimum.beta[:, None]).values()
    return np.exp(-total[..., 0] * fit._sample.lengths) < _NONE_SURVIVE


def _intervals_with_fish(sample: Sample) -> np.ndarray:
    """Whether each interval lies between some release and the end of its record."""
    counts = sample.m_arrays.sum(axis=(0, 1))
    return np.array([counts[: k + 1, k:].any() for k in range(len(counts))])


def _losses(fit: Fit, points: np.ndarray) -> Values:
    return fit._structure.losses(fit._optimum.values(points))


def summed_rates(fit: Fit, weights: Mapping[str, np.ndarray]) -> list[Estimate]:
    """Each rate summed over intervals with each set of weights, and the survival that results.

    The mean over all fish comes first, and then each group's, unless there are too many to list.
    """
    matrix = np.array(list(weights.values()))
    shares, groups = _group_shares(fit._sample)
    labels = [_label(label, group) for group in groups for label in weights]

    def rates(points: np.ndarray) -> np.ndarray:
        sums = [matrix @ np.tensordot(shares, rate, 1) for rate in _losses(fit, points).values()]
        return np.concatenate([group for rate in sums for group in rate])

    optimum = fit._optimum
    names = [(name, label) for name in _losses(fit, optimum.beta[:, None]) for label in labels]
    rows = estimate(optimum, rates, "rate", names)
    is_weighted = np.resize(matrix.any(axis=1), len(rows))
    for place in np.flatnonzero(~is_weighted).tolist():
        rows[place] = not_estimable(*names[place])
    survival = "Phi" if "Phi" in fit._structure.kinds else "S"
    totals = rows[-len(labels) :]
    survivals = [survival_of(survival, total) for total in totals]

    # An infinite rate has no estimate, but the survival that it leaves has one: 0.
    is_spared = (matrix > 0) @ _is_fatal(fit).T == 0  # by set of weights, and group
    is_wiped_out = ((shares > 0) @ is_spared.T == 0).ravel()
    places = [n for n in np.flatnonzero(is_wiped_out).tolist() if totals[n].flag == NOT_ESTIMABLE]
    if places:

        def shares_alive(points: np.ndarray) -> np.ndarray:
            return np.exp(-rates(points)[-len(labels) :][places])

        zeros = estimate(
            optimum, shares_alive, "probability", [(survival, labels[n]) for n in places]
        )
        for place, row in zip(places, zeros, strict=True):
            if row.flag == BOUNDARY:
                survivals[place] = row
    return rows + survivals


def _group_shares(sample: Sample) -> tuple[np.ndarray, list[str]]:
    """Rows of weights for the groups, and their labels: all fish, then each group by itself."""
    n_groups = len(sample.groups)
    n_fish = np.ones(n_groups) if sample.n_fish is None else sample.n_fish
    of_all_fish = n_fish[None] / n_fish.sum()
    if not 1 < n_groups <= _MOST_LISTED_GROUPS:
        return of_all_fish, [""]
    return np.vstack([of_all_fish, np.eye(n_groups)]), ["", *group_labels(sample.groups)]


def _cell_estimates(fit: Fit, groups: pd.DataFrame) -> list[Estimate]:
    """Every parameter at every occasion, for `groups`, which may split the fit's own further."""
    sample, optimum = fit._sample, fit._optimum
    fitted_groups = {label: place for place, label in enumerate(group_labels(sample.groups))}
    group_of = [fitted_groups[label] for label in group_labels(groups[list(sample.groups)])]
    names = [
        (parameter.name, _label(str(occasion), group))
        for parameter in optimum.parameters
        for group in group_labels(groups)
        for occasion in sample.times(parameter.name)["t"]
    ]

    def quantities(points: np.ndarray) -> np.ndarray:
        values = optimum.values(points).values()
        return np.concatenate([value[group] for value in values for group in group_of])

    rows = estimate(optimum, quantities, [fit._kinds[name] for name, _ in names], names)
    fixed = np.concatenate([_fixed_cells(p)[group_of].ravel() for p in optimum.parameters])
    for place in np.flatnonzero(~np.isnan(fixed)).tolist():
        value = fixed[place]
        rows[place] = Estimate(*names[place], value, lower=value, upper=value)
    return rows


def _fixed_cells(parameter: Parameter) -> np.ndarray:
    """The value at which each cell is fixed; NaN where it is estimated."""
    n_free = parameter.level_of.max() + 1 - len(parameter.fixed)
    return np.append(np.full(n_free, np.nan), parameter.fixed)[parameter.level_of]

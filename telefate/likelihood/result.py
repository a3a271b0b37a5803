"""What every maximum-likelihood fit reports, and what the functions that take fits ask of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from telefate.likelihood.engine import Optimum
from telefate.likelihood.estimates import BOUNDARY, Estimate, to_frame
from telefate.likelihood.inference import confounded, link_coefficients, parameter_estimates
from telefate.likelihood.parameters import Kind, Values
from telefate.problems import InputError, in_words

_MOST_AVERAGED_GROUPS = 100


class PrintedFit(ABC):
    """A result that prints as a headline over its estimates, in a terminal or a notebook."""

    @property
    @abstractmethod
    def estimates(self) -> pd.DataFrame: ...

    @abstractmethod
    def _headline(self) -> str: ...

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.estimates.to_string(index=False, na_rep='')}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self.estimates.to_html(index=False, na_rep='')}"


@dataclass(frozen=True, repr=False, eq=False)
class ModelFit(PrintedFit):
    """A fitted model. Its log-likelihood leaves out the multinomial constant, as MARK's does.

    `_counts` sums up the data, in a form that does not depend on the model; they add up to
    the number of releases. A kind of fit that supplies the abstract methods works with
    `compare_models`, `average_models`, `likelihood_ratio_test` and `goodness_of_fit`. It must
    hold no closure, so that it pickles.
    """

    _HOW_TO_COMPARE: ClassVar[str]  # the remedy, when two such fits are not to the same data

    model: str
    _optimum: Optimum
    _counts: np.ndarray
    c_hat: float = field(default=1.0, kw_only=True)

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
        """QAIC, if the fit was inflated."""
        return 2 * self.n_parameters - 2 * self.log_likelihood / self.c_hat

    @property
    def aicc(self) -> float:
        """AIC corrected for the number of releases; NaN with too few of them."""
        k = self.n_parameters
        spare = self._counts.sum() - k - 1
        return float(self.aic + 2 * k * (k + 1) / spare) if spare > 0 else np.nan

    @property
    def estimates(self) -> pd.DataFrame:
        """Parameter, label, estimate, se, lower, upper (95%) and flag of each estimated value."""
        return to_frame(parameter_estimates(self._optimum))

    @property
    def coefficients(self) -> pd.DataFrame:
        """Intercepts, effects and slopes, on the log (rates) or logit scale."""
        return to_frame(link_coefficients(self._optimum))

    @property
    def confounded(self) -> list[list[str]]:
        """Sets of values that the data cannot tell apart. No data inform one that is alone."""
        return confounded(self._optimum)

    def profile(self) -> pd.DataFrame:
        """`estimates`, with profile-likelihood intervals for every value but the slopes."""
        return to_frame(parameter_estimates(self._optimum, "all"))

    def inflated(self, c_hat: float) -> Self:
        """The same fit with variances `c_hat` times the model's, and QAICc for its AICc."""
        if not 0 < c_hat < np.inf:
            raise InputError(
                f"c-hat is {c_hat}. Give a number above zero, such as 1.5.", check="bad_argument"
            )
        c_hat = max(c_hat, 1.0)
        return replace(self, _optimum=self._optimum.inflated(c_hat / self.c_hat), c_hat=c_hat)

    def _headline(self) -> str:
        criterion = "QAICc" if self.c_hat > 1 else "AICc"
        headline = (
            f"{self.model}: log-likelihood {self.log_likelihood:.4f}, {self.n_parameters} "
            f"parameters, {criterion} {self.aicc:.2f}"
        )
        return headline if self.converged else f"{headline}; DID NOT CONVERGE"

    @property
    def _fitted_values(self) -> Values:
        """Every parameter in every cell, with a last axis of one trial point."""
        return self._optimum.values(self._optimum.beta[:, None])

    def _deviance(self) -> float:
        return max(0.0, 2 * (self._saturated_log_likelihood() - self.log_likelihood))

    @property
    @abstractmethod
    def _kinds(self) -> Mapping[str, Kind]:
        """Whether each parameter of `_cells_shared_with` is a rate or a probability."""

    @abstractmethod
    def _cells_shared_with(self, fits: Sequence[Any]) -> list[Estimate]:
        """The values to average, under labels that all of `fits`, of this kind, will share."""

    @abstractmethod
    def _why_no_bootstrap(self) -> str:
        """Why the deviance cannot be bootstrapped and what to do instead; "" if it can."""

    @abstractmethod
    def _saturated_log_likelihood(self) -> float:
        """That of the model which fits every count exactly."""

    @abstractmethod
    def _refit_to_simulated(self, random: np.random.Generator) -> "ModelFit":
        """The same model, fitted to data simulated from this fit."""


def checked_fit(fit: object, function: str) -> ModelFit:
    """Refuse what `function` cannot take. Another result says why in `_WHY_NO_MODEL_FIT`."""
    if isinstance(fit, ModelFit):
        return fit
    remedy = getattr(
        type(fit),
        "_WHY_NO_MODEL_FIT",
        "it is not a fit. Give what fit_hightower, fit_cjs, fit_known_fate, fit_multistate or "
        "fit_returns returned.",
    )
    raise InputError(f"{function} cannot take a {type(fit).__name__}: {remedy}", check="wrong_fit")


def join_groups(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The groups of fish that any of several fits tell apart, from each fit's own."""
    groups = tables[0]
    for table in tables[1:]:
        groups = groups.merge(table, how="inner" if set(groups) & set(table) else "cross")
    if len(groups) > _MOST_AVERAGED_GROUPS:
        raise InputError(
            f"These models tell {len(groups)} kinds of fish apart, which is too many to list. "
            "Average models whose covariates of fish are groups.",
            check="wrong_fit",
        )
    return groups


def confounding_notes(fit: ModelFit) -> list[str]:
    """What a fit cannot estimate, in words."""
    sets = fit.confounded
    together = [names for names in sets if len(names) > 1]
    notes = [f"{_listed(names)} are confounded, so none has an estimate." for names in together]
    if alone := [names[0] for names in sets if len(names) == 1]:
        notes.append(f"The data do not fix {_listed(alone)}.")
    return notes


def bound_notes(fit: ModelFit) -> list[str]:
    """Which estimates sit on a bound, in words."""
    rows = [row for row in parameter_estimates(fit._optimum, "none") if row.flag == BOUNDARY]
    if not rows:
        return []
    values = _listed([f"{row.parameter}({row.label}) = {row.estimate:g}" for row in rows])
    return [
        f"On a bound, with no standard error: {values}. Go by the interval, and check that the "
        "data can support so many parameters."
    ]


def _listed(names: list[str]) -> str:
    names = [*names[:6], f"{len(names) - 6} more"] if len(names) > 7 else names
    return in_words(names)

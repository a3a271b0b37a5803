"""What every maximum-likelihood fit reports."""

from dataclasses import dataclass, field, replace
from html import escape
from typing import Self

import numpy as np
import pandas as pd

from telefate.likelihood.engine import Optimum
from telefate.likelihood.estimates import to_frame
from telefate.likelihood.inference import confounded, link_coefficients, parameter_estimates
from telefate.problems import InputError, in_words


@dataclass(frozen=True, repr=False, eq=False)
class ModelFit:
    """A fitted model. Its log-likelihood leaves out the multinomial constant, as MARK's does.

    `_counts` sums up the data, in a form that does not depend on the model; they add up to
    the number of releases.
    """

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
            raise InputError(f"c-hat is {c_hat}. Give a number above zero, such as 1.5.")
        c_hat = max(c_hat, 1.0)
        return replace(self, _optimum=self._optimum.inflated(c_hat / self.c_hat), c_hat=c_hat)

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.estimates.to_string(index=False, na_rep='')}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self.estimates.to_html(index=False, na_rep='')}"

    def _headline(self) -> str:
        return (
            f"{self.model}: log-likelihood {self.log_likelihood:.4f}, {self.n_parameters} "
            f"parameters, {'Q' * (self.c_hat > 1)}AICc {self.aicc:.2f}"
        ) + ("" if self.converged else "; DID NOT CONVERGE")


def confounding_notes(fit: ModelFit) -> list[str]:
    """What a fit cannot estimate, in words."""
    sets = fit.confounded
    notes = [f"{_listed(s)} are confounded, so none has an estimate." for s in sets if len(s) > 1]
    if alone := [s[0] for s in sets if len(s) == 1]:
        notes.append(f"The data do not fix {_listed(alone)}.")
    return notes


def _listed(names: list[str]) -> str:
    names = [*names[:6], f"{len(names) - 6} more"] if len(names) > 7 else names
    return in_words(names)

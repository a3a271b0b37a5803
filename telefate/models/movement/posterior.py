"""The full posterior of a movement model, and whether its draws can be trusted."""

from dataclasses import dataclass
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd

from telefate.models.movement import quantities
from telefate.models.movement.mode import Mode
from telefate.models.movement.model import MovementModel, Values
from telefate.models.movement.nuts import Chains, Sampling, bayes_module, run_chains
from telefate.models.movement.predictive import misfits, predictive_checks
from telefate.models.movement.quantities import Quantities

# The limits of Vehtari et al. (2021).
_MOST_R_HAT = 1.01
_LEAST_ESS = 400


@dataclass(frozen=True, repr=False, eq=False)
class Posterior:
    """Draws from a movement model's posterior. Rates are per year."""

    _model: MovementModel
    _chains: Chains
    _seed: int

    @property
    def estimates(self) -> pd.DataFrame:
        """Each value's median as `estimate`, standard deviation as `se`, and central 95%.

        Beside them are its `mean`, rank-normalised split `r_hat`, and bulk effective draws, `ess`.
        """
        found = self._parameters
        return _summary(found).assign(mean=found.values.mean(axis=1), **self._mixing)

    def net_movement(self, first_month: int = 1) -> pd.DataFrame:
        """The share of each area's surviving fish that is in each area a year later."""
        table = _summary(quantities.net_movement(self._model, self._values, first_month))
        return quantities.with_areas(table, self._model.data.settings.areas)

    @property
    def draws(self) -> pd.DataFrame:
        """Chain, draw, whether it was divergent, and a column for each row of `estimates`."""
        names, _, values = self._parameters
        chain, draw = np.indices(self._chains.is_divergent.shape).reshape(2, -1) + 1
        columns = {"chain": chain, "draw": draw, "divergent": self._chains.is_divergent.ravel()}
        return pd.DataFrame(columns | dict(zip(map(_name, names), values, strict=True)))

    @property
    def divergences(self) -> int:
        return int(self._chains.is_divergent.sum())

    @cached_property
    def predictive_checks(self) -> pd.DataFrame:
        """Features of the counts, against those of counts simulated from the draws.

        `p` is the chance of a simulated value above the observed one, with ties counting half.
        """
        return predictive_checks(self._model, self._theta, self._seed)

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the draws or with the model's fit, in plain words."""
        return self._doubts() + misfits(self.predictive_checks)

    def _doubts(self) -> list[str]:
        names, said = self._parameters.names, []
        r_hat, ess, n = self._mixing["r_hat"], self._mixing["ess"], len(self._theta)
        if many := (r_hat >= _MOST_R_HAT).sum():
            said.append(
                f"The chains disagree on {many} of {len(names)} values. The worst is "
                f"{_name(names[np.nanargmax(r_hat)])}, with an R-hat of {np.nanmax(r_hat):.3f}; it "
                f"should be under {_MOST_R_HAT}. Do not rely on those values. Take more draws."
            )
        if many := (ess < _LEAST_ESS).sum():
            said.append(
                f"{many} of {len(names)} values have under {_LEAST_ESS} effective draws, so their "
                f"intervals are rough. {_name(names[np.nanargmin(ess)])} has the fewest, "
                f"{np.nanmin(ess):.0f}. Take more draws."
            )
        if self.divergences:
            said.append(
                f"{self.divergences:,} of {n:,} draws diverged: the sampler met a part of the "
                "posterior that it could not follow, and may have left that part out. Try a longer "
                "warm-up, firmer priors or a simpler model."
            )
        if (many := self._chains.is_cut_short.sum()) > n / 100:
            said.append(
                f"{many:,} of {n:,} draws reached the greatest tree depth. That slows the chains "
                "but does not bias them. Often two values cannot be told apart: fix one of them."
            )
        return said

    @property
    def _theta(self) -> np.ndarray:
        return np.concatenate(self._chains.theta)

    @property
    def _values(self) -> Values:
        return self._model.values(self._theta)

    @cached_property
    def _parameters(self) -> Quantities:
        return quantities.parameters(self._model, self._values)

    @cached_property
    @np.errstate(all="ignore")  # a share that is 0 in every draw has no R-hat
    def _mixing(self) -> dict[str, np.ndarray]:
        arviz = bayes_module("arviz")
        by_chain = self._parameters.values.reshape(-1, *self._chains.is_divergent.shape)
        return {
            "r_hat": np.array([arviz.rhat(own) for own in by_chain]),
            "ess": np.array([arviz.ess(own) for own in by_chain]),
        }

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.estimates.to_string(index=False, na_rep='')}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self.estimates.to_html(index=False, na_rep='')}"

    def _headline(self) -> str:
        chains, draws = self._chains.is_divergent.shape
        return " ".join([f"Posterior: {chains} chains of {draws:,} draws.", *self._doubts()])


def sample_posterior(model: MovementModel, mode: Mode, sampling: Sampling) -> Posterior:
    return Posterior(model, run_chains(model, mode, sampling), sampling.seed)


def _summary(found: Quantities) -> pd.DataFrame:
    lower, median, upper = np.quantile(found.values, [0.025, 0.5, 0.975], axis=1)
    return pd.DataFrame(found.names, columns=["parameter", "label"]).assign(
        estimate=median, se=found.values.std(axis=1, ddof=1), lower=lower, upper=upper, flag=""
    )


def _name(name: tuple[str, str]) -> str:
    return name[0] if name[1] == "all" else f"{name[0]} ({name[1]})"

"""The full posterior of a movement model, and whether its draws can be trusted."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from telefate.likelihood.result import PrintedFit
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
class Posterior(PrintedFit):
    """Draws from a movement model's posterior, by `MovementFit.sample`. Rates are per year.

    Attributes
    ----------
    estimates : pandas.DataFrame
        Parameter, label, estimate (the median), se, lower and upper (the central 95%), flag, mean,
        r_hat and ess.
    draws : pandas.DataFrame
        Chain, draw, divergent, and a column for each row of `estimates`.
    predictive_checks : pandas.DataFrame
        Check, label, observed, simulated, lower, upper and p.
    divergences : int
        How many draws diverged.
    warnings : list of str
        What is wrong with the draws or with the model's fit.

    Notes
    -----
    It needs the extra ``[bayes]``. `net_movement` sums up a year's moves. A posterior can be
    pickled, for the same version of telefate to load.

    Examples
    --------
    Invented recoveries whose M is 0.35. Real work needs the default number of draws.

    >>> import pandas as pd
    >>> model = {
    ...     "areas": ["bay", "sea"],
    ...     "step": "year",
    ...     "releases": pd.DataFrame({"time": 2001, "area": ["bay"], "released": 1600}),
    ...     "recoveries": pd.DataFrame(
    ...         {"release": "2001 bay", "time": [2001, 2002, 2002], "area": ["bay", "bay", "sea"],
    ...          "recovered": [400, 150, 50]}
    ...     ),
    ...     "fishing": pd.DataFrame(
    ...         {"time": [2001, 2001, 2002, 2002], "area": ["bay", "sea"] * 2, "F": 0.3466}
    ...     ),
    ...     "priors": {"k": 1e6},
    ... }
    >>> posterior = telefate.fit_movement(model).sample(draws=50, warmup=50, chains=2)
    >>> m = posterior.estimates.iloc[0]
    >>> m["parameter"], bool(m["lower"] < 0.35 < m["upper"])
    ('M', True)
    """

    _WHY_NO_MODEL_FIT: ClassVar[str] = (
        "it holds draws, not a maximised likelihood. Compare hypotheses with compare_movement, and "
        "check the fit with its predictive_checks."
    )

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

        `p` is the probability of a simulated value above the observed one, with ties counting half.
        """
        return predictive_checks(self._model, self._theta, self._seed)

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the draws or with the model's fit, in plain words."""
        return self._doubts() + misfits(self.predictive_checks)

    def _doubts(self) -> list[str]:
        names = self._parameters.names
        doubts = []
        r_hat, ess, n = self._mixing["r_hat"], self._mixing["ess"], len(self._theta)
        if many := (r_hat >= _MOST_R_HAT).sum():
            doubts.append(
                f"The chains disagree on {many} of {len(names)} values. The worst is "
                f"{_name(names[np.nanargmax(r_hat)])}, with an R-hat of {np.nanmax(r_hat):.3f}; it "
                f"should be under {_MOST_R_HAT}. Do not rely on those values. Take more draws."
            )
        if many := (ess < _LEAST_ESS).sum():
            doubts.append(
                f"{many} of {len(names)} values have under {_LEAST_ESS} effective draws, so their "
                f"intervals are rough. {_name(names[np.nanargmin(ess)])} has the fewest, "
                f"{np.nanmin(ess):.0f}. Take more draws."
            )
        if self.divergences:
            doubts.append(
                f"{self.divergences:,} of {n:,} draws diverged: the sampler met a part of the "
                "posterior that it could not follow, and may have left that part out. Try a longer "
                "warm-up, firmer priors or a simpler model."
            )
        if (many := self._chains.is_cut_short.sum()) > n / 100:
            doubts.append(
                f"{many:,} of {n:,} draws reached the greatest tree depth. That slows the chains "
                "but does not bias them. Often two values cannot be told apart: fix one of them."
            )
        return doubts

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
            "r_hat": np.array([arviz.rhat(value) for value in by_chain]),
            "ess": np.array([arviz.ess(value) for value in by_chain]),
        }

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

"""Goodness of fit by parametric bootstrap."""

from functools import partial

import numpy as np
import pandas as pd

from telefate.likelihood.result import ModelFit, checked_fit
from telefate.parallel.tasks import map_tasks
from telefate.problems import InputError

_PER_TASK = 25
_ROUNDING = 1e-6


def goodness_of_fit(fit: ModelFit, replicates: int = 200, *, seed: int = 0) -> pd.DataFrame:
    """Compare a fit's deviance with that of data simulated from it and refitted.

    Parameters
    ----------
    fit : Fit or ReturnsFit
        Best, the most general of the models to be compared. Not a joint fit of tag returns and
        telemetry: test each of those by itself.
    replicates : int
        How many data sets to simulate. Each has the real releases, and any planted tags.
    seed : int
        The same seed gives the same result, on any number of workers.

    Returns
    -------
    pandas.DataFrame
        One row: model, deviance, expected_deviance, c_hat (their ratio: the overdispersion), p,
        the replicates used, and those that failed to converge. A small p means a poor fit.

    Notes
    -----
    A model that fits every count exactly leaves nothing to test, and has no c_hat.

    References
    ----------
    The parametric bootstrap of docs/methods.md.

    Examples
    --------
    Of 100 invented animals 80 survive one interval, but only half of those the next. No data
    simulated with constant survival fit as badly, so p is 1 in 20:

    >>> fit = telefate.fit_known_fate(["1100"] * 20 + ["1011"] * 40 + ["1010"] * 40)
    >>> telefate.goodness_of_fit(fit, 19)[["model", "deviance", "p"]].round(2)
      model  deviance     p
    0  S(.)     18.16  0.05
    """
    fit = checked_fit(fit, "goodness_of_fit")
    if reason := fit._why_no_bootstrap():
        raise InputError(f"{fit.model}: {reason}", check="wrong_fit")
    if not fit.converged or replicates < 1:
        message = f"{fit.model}: a bootstrap needs a fit that converged, and replicates."
        raise InputError(message, check="wrong_fit")
    seeds = np.random.SeedSequence(seed).spawn(replicates)
    batches = [seeds[first : first + _PER_TASK] for first in range(0, replicates, _PER_TASK)]
    simulated = np.concatenate(list(map_tasks(partial(_simulated_deviances, fit), batches)))
    simulated = simulated[np.isfinite(simulated)]
    observed = fit._deviance()
    expected = simulated.mean() if len(simulated) else np.nan
    n_as_bad = (simulated >= observed - _ROUNDING).sum()
    row = {
        "model": fit.model,
        "deviance": observed,
        "expected_deviance": expected,
        "c_hat": observed / expected if expected > _ROUNDING else np.nan,
        "p": (1 + n_as_bad) / (1 + len(simulated)),
        "replicates": len(simulated),
        "failed": replicates - len(simulated),
    }
    return pd.DataFrame([row])


def _simulated_deviances(fit: ModelFit, seeds: list[np.random.SeedSequence]) -> np.ndarray:
    refits = (fit._refit_to_simulated(np.random.default_rng(seed)) for seed in seeds)
    return np.array([refit._deviance() if refit.converged else np.nan for refit in refits])

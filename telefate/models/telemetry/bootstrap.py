"""Goodness of fit by parametric bootstrap of the m-array."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from telefate.models.telemetry.fit import Fit, refit
from telefate.models.telemetry.relocation import NOT_FOUND
from telefate.parallel.tasks import map_tasks
from telefate.problems import InputError

_MOST_GROUPS = 30
_PER_TASK = 25


def goodness_of_fit(fit: Fit, replicates: int = 200, *, seed: int = 0) -> pd.DataFrame:
    """Compare a fit's deviance with that of data simulated from it and refitted.

    Returns
    -------
    pandas.DataFrame
        One row: model, deviance, expected_deviance, c_hat (their ratio), p, the replicates
        used, and those that failed to converge.
    """
    if len(fit._sample.groups) > _MOST_GROUPS:
        raise InputError(
            f"{fit.model}: with a covariate of each fish, the deviance does not measure fit. Test "
            "the most general model without that covariate, and use its c-hat."
        )
    if not fit.converged or replicates < 1:
        raise InputError(f"{fit.model}: a bootstrap needs a fit that converged, and replicates.")
    seeds = np.random.SeedSequence(seed).spawn(replicates)
    batches = [seeds[first : first + _PER_TASK] for first in range(0, replicates, _PER_TASK)]
    simulated = np.concatenate(list(map_tasks(partial(_simulated_deviances, fit), batches)))
    simulated, observed = simulated[np.isfinite(simulated)], deviance(fit)
    expected = simulated.mean() if len(simulated) else np.nan
    row = {
        "model": fit.model,
        "deviance": observed,
        "expected_deviance": expected,
        # A saturated model leaves nothing to test.
        "c_hat": observed / expected if expected > 1e-6 else np.nan,
        "p": (1 + (simulated >= observed - 1e-6).sum()) / (1 + len(simulated)),
        "replicates": len(simulated),
        "failed": replicates - len(simulated),
    }
    return pd.DataFrame([row])


def _by_release(fit: Fit, cells: np.ndarray) -> np.ndarray:
    """M-arrays as [outcome, release, occasion], whatever the group or kind of release."""
    n_outcomes = cells.shape[1] // fit._structure.n_release_kinds
    n = cells.shape[-1]
    return cells.reshape(-1, n_outcomes, n, n).swapaxes(0, 1).reshape(n_outcomes, -1, n)


def _risks(counts: np.ndarray) -> np.ndarray:
    """How many are still unfound, and still on record, as each occasion comes."""
    return counts.sum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]


def deviance(fit: Fit) -> float:
    """Against the model in which each release has its own chances at each later occasion."""
    counts = _by_release(fit, fit._sample.m_arrays).copy()
    at_risk = _risks(counts)
    counts[NOT_FOUND] += at_risk - counts.sum(axis=0)
    counts[NOT_FOUND] *= ~_is_early(counts)
    shares = np.divide(counts, at_risk, out=np.ones(counts.shape), where=counts > 0)
    return max(0.0, 2 * ((counts * np.log(shares)).sum() - fit.log_likelihood))


def _is_early(counts: np.ndarray) -> np.ndarray:
    """The cells that come before their release."""
    n = counts.shape[-1]
    return np.arange(n) < np.arange(counts.shape[1])[:, None] % n


def simulate_m_arrays(fit: Fit, random: np.random.Generator) -> np.ndarray:
    """The same releases, found as the fit says. Records end early as often as they really did."""
    sample = fit._sample
    values = fit._optimum.values(fit._optimum.beta[:, None])
    chances = _by_release(fit, fit._structure.chances(values, sample.lengths))
    real = _by_release(fit, sample.m_arrays)
    unfound = _risks(real) - real.sum(axis=0) + real[NOT_FOUND]
    ending = np.divide(real[NOT_FOUND], unfound, out=np.zeros(unfound.shape), where=unfound > 0)
    ending = ending.clip(0, 1)
    ending[:, -1] = 1
    counts, is_early = np.zeros(real.shape), _is_early(real)
    left = real.sum(axis=(0, 2)).round().astype(int)
    for k in range(real.shape[-1]):
        out = ~is_early[:, k] & (left > 0)
        now = chances[:, out, k].clip(1e-300)
        counts[:, out, k] = random.multinomial(left[out], (now / now.sum(axis=0)).T).T
        left[out] = counts[NOT_FOUND, out, k]
        counts[NOT_FOUND, out, k] = ended = random.binomial(left[out], ending[out, k])
        left[out] -= ended
    n = real.shape[-1]
    return counts.reshape(len(counts), -1, n, n).swapaxes(0, 1).reshape(sample.m_arrays.shape)


def _simulated_deviances(fit: Fit, seeds: list[np.random.SeedSequence]) -> np.ndarray:
    samples = (simulate_m_arrays(fit, np.random.default_rng(seed)) for seed in seeds)
    fits = (refit(fit, replace(fit._sample, m_arrays=m_arrays)) for m_arrays in samples)
    return np.array([deviance(one) if one.converged else np.nan for one in fits])

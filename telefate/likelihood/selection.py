"""Fits of the same data compared, and averaged."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from telefate.likelihood.estimates import Z_95, Estimate, not_estimable, to_frame, wald_interval
from telefate.likelihood.parameters import Kind
from telefate.likelihood.result import ModelFit
from telefate.models.telemetry.fit import Fit, cell_estimates
from telefate.problems import InputError

T = TypeVar("T", bound=ModelFit)

_SLIGHT_WEIGHT = 0.01
_MOST_GROUPS = 100


def compare_models(fits: Iterable[ModelFit], *, c_hat: float | None = None) -> pd.DataFrame:
    """The AICc table of fits to the same data, best first; with `c_hat`, the QAICc table.

    A fit that did not converge, or has too few releases for AICc, gets no weight.
    """
    table = _weighed(_alike(fits, c_hat)).reset_index(drop=True)
    return table if c_hat is None else table.rename(columns=lambda c: c.replace("aicc", "qaicc"))


def likelihood_ratio_test(simple: ModelFit, general: ModelFit) -> pd.DataFrame:
    """Test a model against a more general one that contains it. Inflated fits divide by c-hat."""
    simple, general = _alike([simple, general], None)
    df = general.n_parameters - simple.n_parameters
    chi2 = 2 * (general.log_likelihood - simple.log_likelihood) / simple.c_hat
    if df < 1 or chi2 < -1e-4 or not (simple.converged and general.converged):
        raise InputError(
            f"{simple.model} cannot be tested against {general.model}: both must converge, and "
            "the first must be a special case of the second. Compare others by AICc."
        )
    row = {"simple": simple.model, "general": general.model, "chi2": max(chi2, 0), "df": df}
    return pd.DataFrame([row | {"p": chdtrc(df, max(chi2, 0))}])


def _alike(fits: Iterable[T], c_hat: float | None) -> list[T]:
    fits = [fit if c_hat is None else fit.inflated(c_hat) for fit in fits]
    if len({(fit._counts.round(6).tobytes(), fit.c_hat) for fit in fits}) != 1:
        raise InputError(
            "These fits are not to the same data with the same c-hat, so AICc cannot compare them. "
            "Compare pooled-Z models among themselves, and likewise Cormack-Jolly-Seber models."
        )
    return fits


def _weighed(fits: Sequence[ModelFit]) -> pd.DataFrame:
    columns = ["model", "log_likelihood", "n_parameters", "aicc", "converged"]
    rows = [[getattr(fit, name) for name in columns] for fit in fits]
    return with_weights(pd.DataFrame(rows, columns=columns))


def with_weights(models: pd.DataFrame) -> pd.DataFrame:
    """Add delta_aicc and Akaike weights to a table of models, and put the best first."""
    aicc = models["aicc"].where(models["converged"])
    delta = aicc - aicc.min()
    support = np.exp(-delta / 2)
    table = models.drop(columns="converged").assign(
        delta_aicc=delta, weight=support / support.sum(), converged=models["converged"]
    )
    return table.sort_values("delta_aicc", kind="stable")


def average_models(fits: Iterable[Fit], *, c_hat: float | None = None) -> pd.DataFrame:
    """Each parameter at each occasion and in each group, averaged by Akaike weight.

    The standard error includes the spread between models (Burnham and Anderson 2004). A fit
    that did not converge enters no average. A value is not estimable if models with over 1% of
    the weight cannot estimate it.
    """
    fits = _alike(fits, c_hat)
    weights = _weighed(fits)["weight"].sort_index()
    groups = reduce(_joined, (fit._sample.groups for fit in fits))
    if len(groups) > _MOST_GROUPS:
        raise InputError(
            f"These models tell {len(groups)} kinds of fish apart, which is too many to list. "
            "Average models whose covariates of fish are groups."
        )
    kinds = {name: kind for fit in fits for name, kind in fit._structure.kinds.items()}
    cells = [cell_estimates(fit, groups) for fit in fits]
    return to_frame(weighted_average(cells, list(weights), kinds))


def _joined(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    return left.merge(right, how="inner" if set(left) & set(right) else "cross")


def weighted_average(
    models: list[list[Estimate]], weights: list[float], kinds: dict[str, Kind]
) -> list[Estimate]:
    """The average of each value that the first model has. A weight of NaN leaves a model out."""
    by_name = [{row[:2]: row for row in rows} for rows in models]
    averages = []
    for name in by_name[0]:
        pairs = [
            (weight, rows[name])
            for weight, rows in zip(weights, by_name, strict=True)
            if weight > 0 and name in rows and not np.isnan(rows[name].estimate)
        ]
        if sum(weight for weight, _ in pairs) < 1 - _SLIGHT_WEIGHT:
            averages.append(not_estimable(*name))
        else:
            averages.append(_average(pairs, kinds[name[0]]))
    return averages


def _average(pairs: list[tuple[float, Estimate]], kind: Kind) -> Estimate:
    weights, rows = np.array([weight for weight, _ in pairs]), [row for _, row in pairs]
    values, se, lower, upper = np.array([row[2:6] for row in rows]).T
    weights = weights / weights.sum()
    mean = weights @ values
    if np.isnan(se).all() and np.ptp(values) == 0:
        return rows[0]._replace(lower=weights @ lower, upper=weights @ upper)
    # A value on a bound has no standard error, but its one limit says how uncertain it is.
    se = np.where(np.isnan(se), np.nan_to_num(upper - lower) / Z_95, se)
    spread = np.sqrt(weights @ (se**2 + (values - mean) ** 2))
    limits = wald_interval(mean, spread, kind)
    # Close to a bound, an interval on the link scale is far wider than that of any model.
    if spread > (mean if kind == "rate" else min(mean, 1 - mean)):
        limits = max(mean - Z_95 * spread, 0), mean + Z_95 * spread
        limits = limits if kind == "rate" else (limits[0], min(limits[1], 1))
    return Estimate(*rows[0][:2], mean, spread, *limits)

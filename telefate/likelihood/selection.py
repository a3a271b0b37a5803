"""Fits of the same data compared, and averaged."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from telefate.likelihood.estimates import Z_95, Estimate, not_estimable, to_frame, wald_interval
from telefate.likelihood.parameters import Kind
from telefate.likelihood.result import ModelFit, checked_fit
from telefate.problems import InputError, in_words

_SLIGHT_WEIGHT = 0.01


def compare_models(fits: Iterable[ModelFit], *, c_hat: float | None = None) -> pd.DataFrame:
    """Rank fits to the same data by AICc, or by QAICc.

    Parameters
    ----------
    fits : list of Fit, or list of ReturnsFit
        Models of the same encounter histories, or of the same tag returns.
    c_hat : float, optional
        The overdispersion, as `goodness_of_fit` gives it for the most general model.

    Returns
    -------
    pandas.DataFrame
        A row for each fit, best first: model, log_likelihood, n_parameters, aicc, delta_aicc,
        weight and converged. With `c_hat`, the two criteria are named qaicc and delta_qaicc.

    Notes
    -----
    The sample size is the number of releases. A fit that did not converge, or has too few
    releases for AICc, gets no weight. Movement models have `compare_movement`.

    References
    ----------
    Burnham, K. P., and D. R. Anderson. 2002. Model selection and multimodel inference: a
    practical information-theoretic approach, 2nd ed. Springer-Verlag, New York.

    Examples
    --------
    Of 100 invented animals 80 survive one interval, and half of those the next:

    >>> histories = ["1100"] * 20 + ["1011"] * 40 + ["1010"] * 40
    >>> fits = [telefate.fit_known_fate(histories, model) for model in ("S(.)", "S(t)")]
    >>> telefate.compare_models(fits)[["model", "n_parameters", "aicc"]].round(1)
      model  n_parameters   aicc
    0  S(t)             2  215.1
    1  S(.)             1  231.2
    """
    table = _weighed(_alike(fits, c_hat, "compare_models")).reset_index(drop=True)
    if c_hat is None:
        return table
    return table.rename(columns={"aicc": "qaicc", "delta_aicc": "delta_qaicc"})


def likelihood_ratio_test(simple: ModelFit, general: ModelFit) -> pd.DataFrame:
    """Test a model against a more general one that contains it.

    Parameters
    ----------
    simple, general : Fit or ReturnsFit
        Fits to the same data. If they are inflated, the statistic is divided by their c-hat.

    Returns
    -------
    pandas.DataFrame
        One row: the two models as simple and general, then chi2, df and p.

    Notes
    -----
    That the first model is a special case of the second is for you to ensure: only a pair
    whose likelihoods or numbers of parameters rule it out is refused.

    References
    ----------
    Jiang (2005), who tests models of tag returns in this way.

    Examples
    --------
    Of 100 invented animals 80 survive one interval, and half of those the next:

    >>> histories = ["1100"] * 20 + ["1011"] * 40 + ["1010"] * 40
    >>> fits = [telefate.fit_known_fate(histories, model) for model in ("S(.)", "S(t)")]
    >>> telefate.likelihood_ratio_test(*fits).round(2)
      simple general   chi2  df    p
    0   S(.)    S(t)  18.16   1  0.0
    """
    simple, general = _alike([simple, general], None, "likelihood_ratio_test")
    df = general.n_parameters - simple.n_parameters
    chi2 = 2 * (general.log_likelihood - simple.log_likelihood) / simple.c_hat
    if df < 1 or chi2 < -1e-4 or not (simple.converged and general.converged):
        raise InputError(
            f"{simple.model} cannot be tested against {general.model}: both must converge, and "
            "the first must be a special case of the second. Compare others by AICc.",
            check="wrong_fit",
        )
    chi2 = max(chi2, 0)
    row = {"simple": simple.model, "general": general.model, "chi2": chi2, "df": df}
    return pd.DataFrame([row | {"p": chdtrc(df, chi2)}])


def _alike(given: Iterable[object], c_hat: float | None, function: str) -> list[ModelFit]:
    """The fits, inflated by `c_hat`, if their likelihoods can be compared."""
    if not isinstance(given, Iterable):
        checked_fit(given, function)
        raise InputError(
            f"{function} takes a list of fits. Put this one in a list.", check="wrong_fit"
        )
    fits = [checked_fit(fit, function) for fit in given]
    if not fits:
        raise InputError(
            f"{function} was given no fits. Give a list of one or more.", check="wrong_fit"
        )
    kinds = sorted({type(fit).__name__ for fit in fits})
    if len(kinds) > 1:
        raise InputError(
            f"{function} cannot mix {in_words(kinds)}: they are not to the same data. Give one "
            "kind at a time, or fit both at once with fit_returns(..., telemetry=fit).",
            check="wrong_fit",
        )
    if c_hat is not None:
        fits = [fit.inflated(c_hat) for fit in fits]
    if len({(fit._counts.round(6).tobytes(), fit.c_hat) for fit in fits}) > 1:
        raise InputError(
            "These fits are not to the same data with the same c-hat, so their likelihoods cannot "
            f"be compared. {fits[0]._HOW_TO_COMPARE}",
            check="wrong_fit",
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


def average_models(fits: Iterable[ModelFit], *, c_hat: float | None = None) -> pd.DataFrame:
    """Average the estimates of several models by their Akaike weights.

    Parameters
    ----------
    fits : list of Fit, or list of ReturnsFit
        Models of the same encounter histories, or of the same tag returns.
    c_hat : float, optional
        The overdispersion. It inflates the variances, and the weights are those of QAICc.

    Returns
    -------
    pandas.DataFrame
        Parameter, label, estimate, se, lower, upper and flag. For encounter histories, each
        parameter at each occasion and in each group. For tag returns, the `ReturnsFit.rates` of
        each year, and of each age and group that any of the models tells apart.

    Notes
    -----
    The standard error includes the spread between models. A fit that did not converge enters no
    average. A value is not estimable if models with over 1% of the weight cannot estimate it.

    References
    ----------
    Burnham, K. P., and D. R. Anderson. 2002. Model selection and multimodel inference: a
    practical information-theoretic approach, 2nd ed. Springer-Verlag, New York.

    Examples
    --------
    Invented animals, of which 80% survive each interval, so that both models agree:

    >>> histories = ["1100"] * 20 + ["1011"] * 16 + ["1010"] * 64
    >>> fits = [telefate.fit_known_fate(histories, model) for model in ("S(.)", "S(t)")]
    >>> telefate.average_models(fits)[["parameter", "label", "estimate"]].round(3)
      parameter label  estimate
    0         S     1       0.8
    1         S     2       0.8
    """
    fits = _alike(fits, c_hat, "average_models")
    weights = _weighed(fits)["weight"].sort_index()
    kinds = {name: kind for fit in fits for name, kind in fit._kinds.items()}
    cells = [fit._cells_shared_with(fits) for fit in fits]
    return to_frame(weighted_average(cells, list(weights), kinds))


def weighted_average(
    models: list[list[Estimate]], weights: list[float], kinds: dict[str, Kind]
) -> list[Estimate]:
    """The average of each value that the first model has. A weight of NaN leaves a model out."""
    by_name = [{(row.parameter, row.label): row for row in rows} for rows in models]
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
    weights = np.array([weight for weight, _ in pairs])
    rows = [row for _, row in pairs]
    numbers = [(row.estimate, row.se, row.lower, row.upper) for row in rows]
    values, se, lower, upper = np.array(numbers).T
    weights = weights / weights.sum()
    mean = weights @ values
    if np.isnan(se).all() and np.ptp(values) == 0:
        return rows[0]._replace(lower=weights @ lower, upper=weights @ upper)
    # A value on a bound has no standard error, but its one limit says how uncertain it is.
    se = np.where(np.isnan(se), np.nan_to_num(upper - lower) / Z_95, se)
    # The unconditional standard error (Burnham and Anderson 2004).
    spread = np.sqrt(weights @ (se**2 + (values - mean) ** 2))
    limits = wald_interval(mean, spread, kind)
    # Close to a bound, an interval on the link scale is far wider than that of any model.
    highest = np.inf if kind == "rate" else 1
    if spread > min(mean, highest - mean):
        limits = max(mean - Z_95 * spread, 0), min(mean + Z_95 * spread, highest)
    return Estimate(rows[0].parameter, rows[0].label, mean, spread, *limits)

"""A tag-return model fitted, and what such a fit reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from telefate.likelihood.engine import RESTARTS, maximise
from telefate.likelihood.estimates import Estimate, to_frame
from telefate.likelihood.parameters import Kind
from telefate.likelihood.result import ModelFit
from telefate.models.tag_returns import diagnostics
from telefate.models.tag_returns.data import TagReturns
from telefate.models.tag_returns.information import (
    Singularity,
    expected_information,
    singularity,
    with_expected_errors,
)
from telefate.models.tag_returns.joint import Telemetry, joined, with_transmitters
from telefate.models.tag_returns.model import (
    Options,
    ReturnsModel,
    build_model,
)
from telefate.models.tag_returns.rates import KINDS, derived_rates
from telefate.models.tag_returns.simulation import simulate_model


@dataclass(frozen=True, repr=False, eq=False)
class ReturnsFit(ModelFit):
    """A model fitted to tag returns, by `fit_returns`. Its rates are per year.

    Attributes
    ----------
    model : str
        The formula.
    estimates, rates, coefficients : pandas.DataFrame
        Parameter, label, estimate, se, lower and upper (the 95% confidence interval) and flag:
        of the model's own values; of F, M, Z and survival S by year and age; and of each effect
        on the log or logit scale.
    residuals : pandas.DataFrame
        Each cohort's columns, then return_year, kind, observed, expected and residual.
    goodness : pandas.DataFrame
        Pearson's test, pooled and unpooled: test, chi2, df, p and c_hat.
    account : str
        The fish that were read, how they were timed, and the end of the watch.
    singularity
        The ``condition_number``, and the ``weights`` of the values that are least determined.
    log_likelihood, n_parameters, aic, aicc : number
        The log-likelihood leaves out the multinomial constant.
    c_hat : float
        The overdispersion that `inflated` allowed for, or 1.
    converged : bool
        If not, no estimate has a number.
    confounded : list of list of str
        The sets of values that the data cannot tell apart.

    Notes
    -----
    `across_reporting` shows how the estimates depend on the reporting rate. A fit can be pickled,
    for the same version of telefate to load.

    Examples
    --------
    Invented returns that halve each year, so that Z is ln 2:

    >>> import pandas as pd
    >>> tags = pd.DataFrame({"release_year": [2001], "tagged": 800, 2001: 200, 2002: 100, 2003: 50})
    >>> fit = telefate.fit_returns(tags, model="F(.) M(.)", reporting=1)
    >>> fit.rates.query("label == '2001'")[["parameter", "estimate"]].round(3)
      parameter  estimate
    0         F     0.347
    3         M     0.347
    6         Z     0.693
    9         S     0.500
    """

    _HOW_TO_COMPARE: ClassVar[str] = (
        "Models with Fr count harvests and releases apart, so compare them among themselves; and "
        "give all the same ages, planted tags, step and telemetry. Brownie's models use no dates, "
        "so compare them with others on a table of years."
    )

    _model: ReturnsModel
    _telemetry: Telemetry | None = None

    @property
    def rates(self) -> pd.DataFrame:
        """By year and age: F, M, Z and survival S of fish; of tags too, where those differ."""
        return to_frame(self._derived())

    def _derived(self) -> list[Estimate]:
        return derived_rates(self._model, self._optimum)

    @property
    def residuals(self) -> pd.DataFrame:
        """Each cell's observed and expected returns, and its Pearson residual."""
        return diagnostics.residuals(self._model, self._optimum)

    @property
    def goodness(self) -> pd.DataFrame:
        """Pearson's chi-square and c-hat for the returns, with sparse cells pooled and not."""
        return diagnostics.chi_square(self._model, self._optimum)

    @property
    def singularity(self) -> Singularity:
        """How near the model of the returns alone is to singular; it prints as a sentence."""
        n_coefficients = sum(p.size for p in self._model.parameters)
        return singularity(expected_information(self._model, self._optimum.beta[:n_coefficients]))

    @property
    def account(self) -> str:
        """How many fish were read, how they were timed, and until when tags were watched for."""
        return diagnostics.account_of(self._model)

    def _headline(self) -> str:
        headline = super()._headline()
        return headline if self._model.data.dates is None else f"{headline}\n{self.account}"

    def across_reporting(self, rates: Sequence[float]) -> pd.DataFrame:
        """The estimates, and the log-likelihood, with each of these reporting rates fixed."""
        tables = []
        for rate in rates:
            model = self._model.with_reporting(rate)
            fit = fit_model(model, self._telemetry).inflated(self.c_hat)
            tables.append(fit.estimates.assign(log_likelihood=fit.log_likelihood))
        return pd.concat(tables, keys=list(rates), names=["reporting"]).droplevel(1).reset_index()

    @property
    def _kinds(self) -> Mapping[str, Kind]:
        return KINDS

    def _cells_shared_with(self, fits: Sequence["ReturnsFit"]) -> list[Estimate]:
        return derived_rates(self._model, self._optimum, [fit._model for fit in fits])

    def _why_no_bootstrap(self) -> str:
        if self._telemetry is None:
            return ""
        return (
            "a joint fit is not bootstrapped, since one c-hat would not serve two kinds of data. "
            "Give goodness_of_fit the telemetry's Fit and a fit of the returns alone, or see this "
            "fit's `goodness`."
        )

    def _deviance(self) -> float:
        if self._model.data.dates is None:
            return super()._deviance()
        return diagnostics.deviance_by_step(self._model, self._optimum)

    def _saturated_log_likelihood(self) -> float:
        return diagnostics.saturated_log_likelihood(self._model)

    def _refit_to_simulated(self, random: np.random.Generator) -> "ReturnsFit":
        values = {name: value[..., 0] for name, value in self._fitted_values.items()}
        simulated = simulate_model(self._model, values, random)
        # Only the likelihood is wanted, and the observed information is already at hand.
        return fit_model(simulated, restarts=0, observed_information=True)


def fit_data(
    data: TagReturns,
    formula: str,
    options: Options,
    telemetry: Telemetry | None = None,
    restarts: int = RESTARTS,
    observed_information: bool = False,
) -> ReturnsFit:
    data = data if telemetry is None else with_transmitters(data, telemetry.years)
    return fit_model(build_model(data, formula, options), telemetry, restarts, observed_information)


def fit_model(
    model: ReturnsModel,
    telemetry: Telemetry | None = None,
    restarts: int = RESTARTS,
    observed_information: bool = False,
) -> ReturnsFit:
    """With `telemetry`, the model must be of data `with_transmitters`."""
    counts = [_pooled_counts(model)]
    if (planted := model.options.planted) is not None:
        counts.append(planted["planted"].to_numpy(float))
    if telemetry is None:
        optimum = maximise(*model.likelihood(), model.starts(), restarts)
    else:
        optimum = maximise(*joined(model, telemetry), restarts)
        counts.append(telemetry.fit._counts.ravel())
    # The results are read by cohort and year, not by the likelihood's distinct sets.
    of_tags = {p.name for p in model.parameters}
    of_telemetry = [p for p in optimum.parameters if p.name not in of_tags]
    optimum = replace(optimum, parameters=[*model.parameters, *of_telemetry])
    diagnostics.refuse_impossible(model, optimum)
    is_yearly_alone = telemetry is None and model.data.dates is None
    if is_yearly_alone and optimum.converged and not observed_information:
        optimum = with_expected_errors(model, optimum)
    return ReturnsFit(model.formula, optimum, np.concatenate(counts), model, telemetry)


def _pooled_counts(model: ReturnsModel) -> np.ndarray:
    """The returns, and the tags that never came back, summed over any groups that a model names."""
    if (dates := model.data.dates) is not None:
        windows = dates.windows(model.data.years, model.kinds)
        by_window = windows.groupby(["kind", "opens", "closes"])["count"].sum()
        return np.append(by_window, model.never_returned.sum())
    by_cohort = pd.DataFrame(np.column_stack([*model.counts, model.never_returned]))
    keys = [model.data.cohorts[name].to_numpy() for name in ("release_year", "age", "high_reward")]
    return by_cohort.groupby(keys, dropna=False).sum().to_numpy().ravel()

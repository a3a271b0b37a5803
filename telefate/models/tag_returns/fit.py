"""Fitting tag-return models, and what such a fit reports."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from telefate.likelihood.engine import RESTARTS, maximise
from telefate.likelihood.estimates import Estimate, to_frame
from telefate.likelihood.result import ModelFit, confounding_notes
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
    Reporting,
    ReturnsModel,
    build_model,
    named_in,
)
from telefate.models.tag_returns.rates import derived_rates
from telefate.models.tag_returns.read import read_planted, read_returns
from telefate.models.telemetry.fit import Fit
from telefate.problems import InputError, TelefateWarning
from telefate.tables.sheet import PathOrFrame


@dataclass(frozen=True, repr=False, eq=False)
class ReturnsFit(ModelFit):
    """A model fitted to tag returns. Its rates are per year."""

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

    def across_reporting(self, rates: Sequence[float]) -> pd.DataFrame:
        """The estimates, and the log-likelihood, with each of these reporting rates fixed."""
        tables = []
        for rate in rates:
            model = self._model.with_reporting(rate)
            fit = fit_model(model, self._telemetry).inflated(self.c_hat)
            tables.append(fit.estimates.assign(log_likelihood=fit.log_likelihood))
        return pd.concat(tables, keys=list(rates), names=["reporting"]).droplevel(1).reset_index()


def fit_returns(
    releases: PathOrFrame,
    returns: PathOrFrame | None = None,
    model: str = "F(t) M(.)",
    *,
    reporting: Reporting | None = None,
    release_reporting: Reporting | None = None,
    full_age: int | None = None,
    fishery_start: float = 0.0,
    fishery_length: float = 1.0,
    hooking: float = 0.0,
    hooking_se: float = 0.0,
    planted: PathOrFrame | tuple[int, int] | None = None,
    ages: tuple[int, int] | None = None,
    first_month: int = 1,
    last_year: int | None = None,
    telemetry: Fit | None = None,
    telemetry_start: float | None = None,
    per_year: float = 12,
    observed_information: bool = False,
    restarts: int = RESTARTS,
) -> ReturnsFit:
    """Estimate yearly mortality from conventional tags. docs/returns.md gives the layouts.

    Parameters
    ----------
    releases, returns : pandas.DataFrame or path
        Long tables, triangular matrices, or a row for each fish. One table may hold both.
    model : str
        F and M, with Fr if tags are cut from released fish; or Brownie's S and f.
    reporting : float, sequence or mapping, optional
        The known share of harvested tags that are reported: one, one for each year, or by the
        year from which each holds. Without it, the rate is estimated.
    release_reporting : optional
        The same for released fish, if it differs.
    full_age : int, optional
        The age from which selectivity is 1. It is estimated for younger ages.
    fishery_start, fishery_length : float
        As shares of the year that starts at tagging. A length of 0 is a pulse.
    hooking, hooking_se : float
        The share of released fish that die, and its standard error.
    planted : table or (int, int), optional
        Tags planted in the catch and those returned: the totals, or year, planted, returned.
    ages : (int, int), optional
        Use only the fish tagged from the first of these ages to the second.
    first_month : int
        Where the tables give dates, the month that starts a year: that of tagging.
    last_year : int, optional
        The last year in which tags could come back, if the tables do not show it.
    telemetry : Fit, optional
        A fit of F and M to fully recruited fish, to be fitted again jointly with the returns.
    telemetry_start, per_year : float
        The year of its first occasion, such as 2001.5 for the middle of 2001, and how many of
        its units of time make a year.
    observed_information : bool
        Take errors from the observed information, as fishmethods does, not the expected.
    """
    data = read_returns(
        releases,
        returns,
        named=named_in(model),
        ages=ages,
        first_month=first_month,
        last_year=last_year,
    )
    options = Options(
        reporting,
        release_reporting,
        full_age,
        fishery_start,
        fishery_length,
        hooking,
        hooking_se,
        None if planted is None else read_planted(planted),
    )
    placed = None if telemetry is None else _placed(telemetry, telemetry_start, per_year)
    fit = fit_data(data, model, options, placed, restarts, observed_information)
    if not fit.converged:
        warnings.warn(f"{model} did not converge. Try a simpler model.", TelefateWarning, 2)
    elif notes := confounding_notes(fit):
        warnings.warn(f"{model}: {' '.join(notes)}", TelefateWarning, 2)
    elif placed is None and (found := fit.singularity).is_troubling:
        warnings.warn(f"{model}: {found}", TelefateWarning, 2)
    return fit


def _placed(fit: Fit, start: float | None, per_year: float) -> Telemetry:
    if start is None or not per_year > 0:
        raise InputError("A joint fit needs telemetry_start, and per_year above zero.")
    lengths = fit._sample.lengths / per_year
    return Telemetry(fit, np.floor(start + lengths.cumsum() - lengths / 2).astype(int), per_year)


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
    counts = [model.counts.ravel(), model.tagged - model.counts.sum(axis=(0, 2))]
    if (planted := model.options.planted) is not None:
        counts.append(planted["planted"].to_numpy(float))
    if telemetry is None:
        optimum = maximise(*model.likelihood(), model.starts(), restarts)
    else:
        optimum = maximise(*joined(model, telemetry), restarts)
        counts.append(telemetry.fit._counts.ravel())
    # The results are read by cohort and year, not by the likelihood's distinct sets.
    own = {p.name for p in model.parameters}
    of_telemetry = [p for p in optimum.parameters if p.name not in own]
    optimum = replace(optimum, parameters=[*model.parameters, *of_telemetry])
    diagnostics.refuse_impossible(model, optimum)
    if telemetry is None and optimum.converged and not observed_information:
        optimum = with_expected_errors(model, optimum)
    return ReturnsFit(model.formula, optimum, np.concatenate(counts), model, telemetry)

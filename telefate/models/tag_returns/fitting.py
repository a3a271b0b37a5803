"""Fitting models to tag returns that the user supplies."""

import warnings
from datetime import date

import numpy as np

from telefate.likelihood.engine import RESTARTS
from telefate.likelihood.result import confounding_notes
from telefate.models.tag_returns.cautions import cautions
from telefate.models.tag_returns.fit import ReturnsFit, fit_data
from telefate.models.tag_returns.joint import Telemetry
from telefate.models.tag_returns.model import (
    Options,
    Reporting,
    named_in,
    needs_whole_years,
    with_live_releases,
)
from telefate.models.tag_returns.read import read_planted, read_returns
from telefate.models.telemetry.fit import Fit
from telefate.problems import InputError, TelefateWarning
from telefate.study.settings import Step
from telefate.tables.sheet import PathOrFrame
from telefate.tables.usage import telling_usage


@telling_usage()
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
    last_date: date | str | None = None,
    step: Step | None = None,
    telemetry: Fit | None = None,
    telemetry_start: float | None = None,
    per_year: float = 12,
    observed_information: bool = False,
    restarts: int = RESTARTS,
) -> ReturnsFit:
    """Estimate yearly mortality from conventional tags.

    Parameters
    ----------
    releases, returns : path or pandas.DataFrame
        Releases have ``release_year`` and ``tagged``. Returns have ``release_year``, and
        ``return_year`` with ``returned`` or else a column for each year. One table may hold both.
        docs/returns.md gives the other formats: a row for each fish, dates, and MARK's .inp.
    model : str
        F and M, or Brownie's S and f. If fish were released alive, it gains an Fr like its F.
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
        Where the tables give dates, the month that starts a year.
    last_year : int, optional
        The last year in which tags could come back, if the tables do not show it.
    last_date : date or str, optional
        The last day on which they could, for dated tables. By default, the end of that year.
    step : str, optional
        How closely to take the dates of returns: day (the default), week, month, quarter or year.
    telemetry : Fit, optional
        A fit of F and M to fully recruited fish, to be fitted again jointly with the returns.
    telemetry_start, per_year : float
        The year of its first occasion, such as 2001.5 for the middle of 2001, and how many of
        its units of time make a year.
    observed_information : bool
        Take errors from the observed information, as fishmethods does, not the expected.
    restarts : int
        How many scattered starts look for a higher optimum.

    Returns
    -------
    ReturnsFit
        Its ``estimates`` and ``rates`` have parameter, label, estimate, se, lower, upper and flag.

    Notes
    -----
    Emigration, and tag loss that the model does not state, count as M. The split of Z into F and
    M rests on the reporting rate, which the returns alone determine poorly.

    References
    ----------
    Hoenig et al. (1998) and Jiang (2005) for instantaneous rates; Brownie et al. (1985) for S
    and f; Pollock, Jiang and Hightower (2004) for the joint fit.

    Examples
    --------
    Invented returns. They halve each year, and a quarter of the tags come back in the first, so
    F and M are each half of ln 2:

    >>> import pandas as pd
    >>> tags = pd.DataFrame({"release_year": [2001], "tagged": 800, 2001: 200, 2002: 100, 2003: 50})
    >>> fit = telefate.fit_returns(tags, model="F(.) M(.)", reporting=1)
    >>> fit.estimates[["parameter", "estimate"]].round(3)
      parameter  estimate
    0         F     0.347
    1         M     0.347
    """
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
    data = read_returns(
        releases,
        returns,
        named=named_in(model),
        ages=ages,
        first_month=first_month,
        last_year=last_year,
        last_date=last_date,
        step=step,
        whole_years=needs_whole_years(model, options),
    )
    model = with_live_releases(model, data)
    placed = None if telemetry is None else _placed(telemetry, telemetry_start, per_year)
    fit = fit_data(data, model, options, placed, restarts, observed_information)
    if not fit.converged:
        warnings.warn(f"{model} did not converge. Try a simpler model.", TelefateWarning, 2)
    elif notes := confounding_notes(fit):
        warnings.warn(f"{model}: {' '.join(notes)}", TelefateWarning, 2)
    elif placed is None and (found := fit.singularity).is_troubling:
        warnings.warn(f"{model}: {found}", TelefateWarning, 2)
    for caution in cautions(fit):
        warnings.warn(caution.message, TelefateWarning, 2)
    return fit


def _placed(fit: Fit, start: float | None, per_year: float) -> Telemetry:
    if not isinstance(fit, Fit):
        message = "`telemetry` is not a Fit. Give what fit_hightower or fit_multistate returned."
        raise InputError(message, check="wrong_fit")
    if start is None or not per_year > 0:
        raise InputError(
            "A joint fit needs telemetry_start, and per_year above zero.", check="bad_argument"
        )
    lengths = fit._sample.lengths / per_year
    middles = start + lengths.cumsum() - lengths / 2
    return Telemetry(fit, np.floor(middles).astype(int), per_year)

"""A study's conventional tags: fitted alone, and jointly with its telemetry."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from telefate.analysis.imputation import average_draws
from telefate.analysis.methods import Fitter
from telefate.likelihood.estimates import Estimate, to_frame
from telefate.likelihood.inference import parameter_estimates
from telefate.likelihood.result import confounding_notes
from telefate.models.tag_returns.data import TagReturns
from telefate.models.tag_returns.fit import ReturnsFit, fit_data
from telefate.models.tag_returns.joint import Telemetry
from telefate.models.tag_returns.model import PARAMETERS, Options, named_in
from telefate.models.tag_returns.read import read_planted, read_returns
from telefate.problems import Finding, InputError
from telefate.study.periods import STEP_DAYS, YEAR_DAYS
from telefate.study.study import Study

ALONE, JOINT = "tag-returns", "joint"
_DRAWS = 6
_POOR_FIT_P = 0.01
_RATES = ("F", "Fr", "M", "shed")


@dataclass(frozen=True)
class StudyReturns:
    data: TagReturns
    options: Options
    alone: ReturnsFit


def read_study_returns(study: Study) -> StudyReturns | None:
    """The tables under [returns], and their fit without the telemetry."""
    if (asked := study.settings.returns) is None:
        return None
    data = read_returns(
        study.files["releases"],
        study.files.get("returns"),
        named=named_in(asked.model),
        ages=asked.ages,
        first_month=asked.first_month,
        last_year=asked.last_year,
    )
    planted = read_planted(study.files["planted"]) if "planted" in study.files else None
    names = set(Options.__annotations__) - {"planted"}
    try:
        options = Options(**asked.model_dump(include=names), planted=planted)
        return StudyReturns(data, options, fit_data(data, asked.model, options))
    except InputError as error:
        raise InputError(f"{study.path}, [returns]: {error}") from None


def alone_tables(returns: StudyReturns) -> tuple[list[tuple[str, pd.DataFrame]], list[Finding]]:
    fit = returns.alone
    tests = fit.goodness[:1].rename(columns={"chi2": "statistic"})
    tests = tests.assign(test="tag returns", model=fit.model)
    found = fit.singularity
    message = f"The tag returns alone: {found}"
    findings = [Finding("warning" if found.is_troubling else "info", "near_singular", message)]
    if (test := tests.iloc[0])["p"] < _POOR_FIT_P:
        message = (
            f"{fit.model} fits the tag returns poorly (p = {test['p']:.2g}, c-hat "
            f"{test['c_hat']:.1f}), so their intervals, and the joint fit's, are too narrow. "
            "`telefate returns --residuals` shows where."
        )
        findings.append(Finding("warning", "poor_fit", message))
    return [*_tables([fit], ALONE), ("goodness", tests)], findings


def joint_tables(
    returns: StudyReturns, fitters: list[Fitter], summary: pd.DataFrame
) -> tuple[list[tuple[str, pd.DataFrame]], list[Finding]]:
    """The joint fit in one scenario, or why there is none."""
    try:
        if summary.set_index("parameter")["estimate"][["F", "M"]].isna().any():
            raise InputError("The telemetry cannot tell F from M.")
        fits = [
            fit_data(returns.data, returns.alone.model, returns.options, _telemetry(fitter))
            for fitter in fitters[:_DRAWS]
        ]
    except InputError as error:
        return [], [Finding("warning", "no_joint_fit", f"There is no joint fit. {error}")]
    c_hat = fitters[0].coded.observations.study.settings.estimates.c_hat
    return list(_tables([fit.inflated(c_hat) for fit in fits], JOINT)), []


def _telemetry(fitter: Fitter) -> Telemetry:
    design, settings = fitter.coded.design, fitter.coded.observations.study.settings
    assert settings.returns is not None
    fit = fitter.headline_fit()
    intervals = design.occasions[:-1]
    middles = intervals["first_day"] + pd.to_timedelta(intervals["days"] // 2, unit="D")
    years = (middles.dt.year - (middles.dt.month < settings.returns.first_month)).to_numpy()
    per_year, is_open = YEAR_DAYS / STEP_DAYS[design.step], intervals["season"] == "open"
    if is_open.nunique() < 2:
        return Telemetry(fit, years, per_year)
    # Each part of the calendar counts once, however many years cover it.
    by_day = is_open.repeat(intervals["days"]).to_numpy()
    if len(by_day) < 360:
        raise InputError("With seasons, it needs a whole year of telemetry.")
    day = np.arange(len(by_day)) % 365
    share = (np.bincount(day, by_day) / np.bincount(day)).mean()
    return Telemetry(fit, years, per_year, is_open.to_numpy(), float(share))


def _tables(fits: list[ReturnsFit], method: str) -> Iterator[tuple[str, pd.DataFrame]]:
    def values(fit: ReturnsFit) -> list[Estimate]:
        rows = parameter_estimates(fit._optimum)
        totals = [row for row in fit._derived() if row.parameter[0] in "ZS"]
        return [row for row in rows if row.parameter in (*PARAMETERS, "F_open")] + totals

    table = to_frame(average_draws([values(fit) for fit in fits]))
    is_yearly = table["parameter"].str.fullmatch("|".join([*_RATES, "f", "[ZS](_tags)?"]))
    keys = {"method": method, "model": fits[0].model}
    yield "estimates", table.assign(unit=np.where(is_yearly, "per year", "share"), **keys)
    row = {s: np.mean([getattr(fit, s) for fit in fits]) for s in ("log_likelihood", "aicc")}
    row |= {"n_parameters": fits[0].n_parameters, "converged": all(f.converged for f in fits)}
    row |= {"delta_aicc": 0.0, "weight": 1.0, "note": " ".join(confounding_notes(fits[0]))}
    yield "models", pd.DataFrame([row | keys])

"""A study's conventional tags: fitted alone, and jointly with its telemetry."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from telefate.analysis.candidates import SUPPORTING_DRAWS, Rows, model_row
from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.fitting import fit_history_headline
from telefate.analysis.imputation import average_draws
from telefate.analysis.methods import JOINT, TAG_RETURNS
from telefate.likelihood.estimates import Estimate, to_frame
from telefate.likelihood.inference import parameter_estimates
from telefate.models.tag_returns.cautions import cautions
from telefate.models.tag_returns.data import TagReturns
from telefate.models.tag_returns.fit import ReturnsFit, fit_data
from telefate.models.tag_returns.joint import Telemetry
from telefate.models.tag_returns.model import (
    PARAMETERS,
    Options,
    named_in,
    needs_whole_years,
    with_live_releases,
)
from telefate.models.tag_returns.read import read_planted, read_returns
from telefate.problems import Finding, InputError, Severity, TelefateWarning, located
from telefate.study.periods import STEP_DAYS, YEAR_DAYS
from telefate.study.study import Study
from telefate.tables.usage import telling_usage

_PER_YEAR = ("F", "Fr", "M", "shed", "f", "Z", "S", "Z_tags", "S_tags")


@dataclass(frozen=True)
class StudyReturns:
    data: TagReturns
    options: Options
    alone: ReturnsFit
    about_tables: tuple[Finding, ...] = ()


def read_study_returns(study: Study) -> StudyReturns | None:
    """The tables under [returns], and their fit without the telemetry."""
    if study.settings.returns is None:
        return None
    # What the tables' reader warns of belongs with the study's other findings.
    with warnings.catch_warnings(record=True) as caught, telling_usage():
        warnings.simplefilter("always", TelefateWarning)
        returns = _read_and_fit(study)
    folder = f"{study.path.parent}{os.sep}"
    messages = [
        str(w.message).removeprefix(folder) for w in caught if w.category is TelefateWarning
    ]
    findings = [Finding("warning", "tag_table", message) for message in dict.fromkeys(messages)]
    used = Finding("info", "used", f"Conventional tags: {returns.alone.account}")
    return replace(returns, about_tables=(used, *findings))


def _read_and_fit(study: Study) -> StudyReturns:
    asked = study.settings.returns
    assert asked is not None
    planted = read_planted(study.files["planted"]) if "planted" in study.files else None
    names = set(Options.__annotations__) - {"planted"}
    with located(study.path, "[returns]"):
        options = Options(**asked.model_dump(include=names), planted=planted)
        whole_years = needs_whole_years(asked.model, options)
    data = read_returns(
        study.files["releases"],
        study.files.get("returns"),
        named=named_in(asked.model),
        whole_years=whole_years,
        **asked.model_dump(include={"ages", "first_month", "last_year", "last_date", "step"}),
    )
    with located(study.path, "[returns]"):
        alone = fit_data(data, with_live_releases(asked.model, data), options)
    return StudyReturns(data, options, alone)


def rows_of_returns_alone(returns: StudyReturns) -> tuple[list[Rows], list[Finding]]:
    fit = returns.alone
    severity: Severity = "warning" if fit.singularity.is_troubling else "info"
    findings = [Finding(severity, "near_singular", f"The tag returns alone: {fit.singularity}")]
    pooled = fit.goodness.query("test == 'pooled'").rename(columns={"chi2": "statistic"})
    findings += cautions(fit)
    goodness = Rows("goodness", pooled.assign(test="tag returns", model=fit.model))
    return [*_rows([fit], TAG_RETURNS), goodness], findings


def joint_rows(
    returns: StudyReturns, analysis: ScenarioAnalysis, draws: list[Draw], summary: pd.DataFrame
) -> tuple[list[Rows], list[Finding]]:
    """The joint fit in one scenario, or why there is none."""
    try:
        if summary.set_index("parameter")["estimate"][["F", "M"]].isna().any():
            raise InputError("The telemetry cannot tell F from M.")
        fits = [
            fit_data(returns.data, returns.alone.model, returns.options, _telemetry(draw))
            for draw in draws[:SUPPORTING_DRAWS]
        ]
    except InputError as error:
        return [], [Finding("warning", "no_joint_fit", f"There is no joint fit. {error}")]
    return list(_rows([fit.inflated(analysis.settings.c_hat) for fit in fits], JOINT)), []


def _telemetry(draw: Draw) -> Telemetry:
    """The headline fit, placed in the years and seasons of the tag returns."""
    occasions, asked = draw.analysis.occasions, draw.analysis.study.settings.returns
    assert asked is not None
    fit, intervals = fit_history_headline(draw), occasions.intervals
    middles = intervals["first_day"] + pd.to_timedelta(intervals["days"] // 2, unit="D")
    years = middles.dt.year.where(middles.dt.month >= asked.first_month, middles.dt.year - 1)
    steps_per_year = YEAR_DAYS / STEP_DAYS[occasions.step]
    is_open = intervals["season"] == "open"
    if is_open.nunique() < 2:
        return Telemetry(fit, years.to_numpy(), steps_per_year)

    day_is_open = is_open.repeat(intervals["days"]).to_numpy()
    if len(day_is_open) < 360:
        raise InputError("With seasons, it needs a whole year of telemetry.")
    # Each part of the calendar counts once, however many years cover it.
    day_of_year = np.arange(len(day_is_open)) % 365
    open_share = (np.bincount(day_of_year, day_is_open) / np.bincount(day_of_year)).mean()
    return Telemetry(fit, years.to_numpy(), steps_per_year, is_open.to_numpy(), float(open_share))


def _rows(fits: list[ReturnsFit], method: str) -> Iterator[Rows]:
    model = fits[0].model
    table = to_frame(average_draws([_shown_values(fit) for fit in fits]))
    units = np.where(table["parameter"].isin(_PER_YEAR), "per year", "share")
    yield Rows("estimates", table.assign(unit=units, method=method, model=model))
    alone_in_its_method = {"method": method, "delta_aicc": 0.0, "weight": 1.0}
    yield Rows("models", pd.DataFrame([model_row(model, fits) | alone_in_its_method]))


def _shown_values(fit: ReturnsFit) -> list[Estimate]:
    """The parameters of the tags, without those of the telemetry; then the totals."""
    estimated = parameter_estimates(fit._optimum)
    of_tags = [row for row in estimated if row.parameter in (*PARAMETERS, "F_open")]
    return of_tags + [row for row in fit._derived() if row.parameter.startswith(("Z", "S"))]

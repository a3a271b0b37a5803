"""The record model's rows of estimates.csv and models.csv, and what must be said of it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from telefate.analysis.by_year import with_survival
from telefate.analysis.candidates import Rows
from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.imputation import average_draws
from telefate.analysis.methods import RECORD
from telefate.analysis.records.fitting import FittedRecords, why_no_record_model
from telefate.analysis.records.rates import mean_year, tag_estimates
from telefate.analysis.summary import is_by_record
from telefate.likelihood.estimates import not_estimable, to_frame
from telefate.problems import Finding, in_words

_MODEL = "F(year*season) M(year*season)"
_ONLY_FOR_RECORDS = ("shedding_per_yr", "shedding_se", "reporting_rate_se", "dead_findable_se")


def record_rows(
    analysis: ScenarioAnalysis, fits: list[FittedRecords], withheld: set[str]
) -> Iterator[Rows]:
    c_hat, first = analysis.settings.c_hat, fits[0]
    rates = average_draws([mean_year(fitted, c_hat) for fitted in fits])
    rates = [not_estimable(*row[:2]) if row.parameter in withheld else row for row in rates]
    table = to_frame(with_survival(rates)).assign(unit="per year")
    if "Z" not in withheld:
        table = pd.concat([table, tag_estimates(first, c_hat)])
    yield Rows("estimates", table.assign(method=RECORD, model=_MODEL))
    model = {
        "method": RECORD,
        "model": _MODEL,
        "log_likelihood": first.fit.posterior.log_likelihood.sum(),
        "n_parameters": sum(map(np.size, first.fit.observation.values())),
        "weight": 1.0,
        "converged": first.fit.optimum.converged,
        "note": "Fitted with priors, so it has no AICc.",
    }
    yield Rows("models", pd.DataFrame([model]))


def record_findings(analysis: ScenarioAnalysis) -> Iterator[Finding]:
    """That the rules stand in for the record model, and the inputs that then go unused."""
    settings = analysis.settings
    if is_by_record(analysis):
        return
    if settings.headline in (None, RECORD):
        message = (
            "The headline takes the rules' fates as certain. The record model, which learns how "
            f"live and dead tags look, cannot be used: {why_no_record_model(analysis)}."
        )
        yield Finding("warning", "rules_headline", message)
    if unused := [name for name in _ONLY_FOR_RECORDS if getattr(settings, name)]:
        message = f"The headline does not use {in_words(unused)}; only the record model can."
        yield Finding("warning", "unused_setting", message, analysis.study.path.name)

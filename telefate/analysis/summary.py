"""The headline rates, and what must be said beside them."""

import numpy as np
import pandas as pd

from telefate.analysis.imputation import average_draws
from telefate.analysis.methods import Fitter, headline_method, models_of
from telefate.analysis.samples import n_vanished
from telefate.analysis.yearly import MEAN_YEAR
from telefate.likelihood.estimates import NOT_ESTIMABLE, to_frame

SUMMARY_COLUMNS = ["parameter", "estimate", "se", "lower", "upper", "method", "flag", "note"]
_NO_NUMBER = ["estimate", "se", "lower", "upper"]
_MOST_UNSETTLED_PER_SETTLED = 3


def headline(fitters: list[Fitter], fates: pd.DataFrame, *, restarts: bool = False) -> pd.DataFrame:
    """F, M, Z and E per year for one scenario and group, whose fates by the rules are `fates`."""
    design = fitters[0].coded.design
    method = headline_method(design, fitters[0].coded.observations.study.settings.estimates)
    model = models_of(method, design)[0]
    fits = [fitter.fit(method, model, restarts=restarts) for fitter in fitters]
    is_modelled = method == "multistate" and "E(=0)" not in fitters[0].terms(method)
    draws = [
        [
            row
            for row in fitted.per_year
            if row.label == MEAN_YEAR and (is_modelled or row.parameter != "E")
        ]
        + ([] if is_modelled else [fitter.emigration()])
        for fitter, fitted in zip(fitters, fits, strict=True)
    ]
    table = _four_rates(to_frame(average_draws(draws))).assign(method=f"{method} {model}")
    if not is_modelled:
        table.loc["E", "method"] = "emigrants per fish-year"
    table["note"] = _window(fitters[0], method)
    if not all(fitted.fit.converged for fitted in fits):
        _withhold(table, ["F", "M", "Z"], "The model did not converge.")
    else:
        unknown = table.index[table["estimate"].isna()].drop("E", errors="ignore")
        _withhold(
            table, list(unknown), "Too few fish were followed for long enough to estimate it."
        )
    if table["estimate"].isna()["E"]:
        _withhold(table, ["E"], "No fish was followed where a receiver could hear it leave.")
    if (fates["censor"] == "maybe").sum() > _MOST_UNSETTLED_PER_SETTLED * n_vanished(fates):
        inferred = "M" if design.name == "reward" else "F"
        reason = (
            "Most fish that vanished did so while an exit had no receiver listening, so their "
            "deaths cannot be told from emigration."
        )
        _withhold(table, [inferred, "Z", "E"], reason)
    if design.limit:
        _withhold(table, ["F", "M"], design.limit)
    return table.reset_index()[SUMMARY_COLUMNS]


def no_headline(reason: str) -> pd.DataFrame:
    """The four rates where no model can be fitted."""
    table = _four_rates(pd.DataFrame(columns=SUMMARY_COLUMNS)).assign(method="none")
    _withhold(table, list(table.index), reason)
    return table.reset_index()[SUMMARY_COLUMNS]


def _four_rates(rates: pd.DataFrame) -> pd.DataFrame:
    table = rates.set_index("parameter").reindex(pd.Index(list("FMZE"), name="parameter"))
    return table.astype(dict.fromkeys(_NO_NUMBER, float))


def _withhold(table: pd.DataFrame, parameters: list[str], reason: str) -> None:
    table.loc[parameters, _NO_NUMBER] = np.nan
    table.loc[parameters, ["flag", "note"]] = NOT_ESTIMABLE, reason


def _window(fitter: Fitter, method: str) -> str:
    histories = fitter.histories(method)
    used = fitter.coded.design.occasions[:-1][histories.carried > 0]
    if used.empty:
        return ""
    last_day = used["first_day"].iloc[-1] + pd.Timedelta(days=int(used["days"].iloc[-1]) - 1)
    note = (
        f"From {len(histories.marks)} fish, {used['first_day'].iloc[0]:%Y-%m-%d} to "
        f"{last_day:%Y-%m-%d}."
    )
    if used["days"].sum() < 360:
        note += " That is under a year: the yearly rate assumes the same pace in the other months."
    return note

"""The headline rates, and what must be said beside them."""

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.fitting import Fitted, emigration, fit_draw
from telefate.analysis.imputation import average_draws, n_unsettled, n_vanished
from telefate.analysis.methods import MULTISTATE, headline_method, leading_model
from telefate.analysis.occasions import Occasions
from telefate.analysis.unmeasured import unmeasured_in_all
from telefate.analysis.yearly import MEAN_YEAR
from telefate.fates.histories import Histories
from telefate.likelihood.estimates import NOT_ESTIMABLE, Estimate, to_frame
from telefate.vocabulary import REWARD_TAGS

SUMMARY_COLUMNS = ["parameter", "estimate", "se", "lower", "upper", "method", "flag", "note"]
NO_METHOD = "none"
_NUMBERS = ["estimate", "se", "lower", "upper"]
_MOST_UNSETTLED_PER_SETTLED = 3


def headline(
    analysis: ScenarioAnalysis, draws: list[Draw], fates: pd.DataFrame, *, restarts: bool = False
) -> pd.DataFrame:
    """F, M, Z and E per year for some fish. `fates` are theirs before imputation."""
    occasions = analysis.occasions
    method = headline_method(occasions, analysis.settings)
    model = leading_model(method, occasions)
    fits = [fit_draw(draw, method, model, restarts=restarts) for draw in draws]
    histories, terms = method.encounters(draws[0])
    models_emigration = method is MULTISTATE and "E" not in terms

    by_draw = [
        _mean_year(draw, fitted, models_emigration)
        for draw, fitted in zip(draws, fits, strict=True)
    ]
    table = _four_rates(to_frame(average_draws(by_draw))).assign(method=f"{method.name} {model}")
    if not models_emigration:
        table.loc["E", "method"] = "emigrants per fish-year"
    table["note"] = _window(histories, occasions)
    converged = all(fitted.fit.converged for fitted in fits)
    _withhold_unsound(table, occasions, fates, converged, unmeasured_in_all(draws))
    return table.reset_index()[SUMMARY_COLUMNS]


def no_headline(reason: str) -> pd.DataFrame:
    """The four rates where no model can be fitted."""
    table = _four_rates(pd.DataFrame(columns=SUMMARY_COLUMNS)).assign(method=NO_METHOD)
    _withhold(table, list(table.index), reason)
    return table.reset_index()[SUMMARY_COLUMNS]


def _mean_year(draw: Draw, fitted: Fitted, models_emigration: bool) -> list[Estimate]:
    rows = [row for row in fitted.per_year if row.label == MEAN_YEAR]
    if models_emigration:
        return rows
    counted = emigration(draw, draw.analysis.codings.known_fate)
    return [*(row for row in rows if row.parameter != "E"), counted]


def _four_rates(rates: pd.DataFrame) -> pd.DataFrame:
    table = rates.set_index("parameter").reindex(pd.Index(list("FMZE"), name="parameter"))
    return table.astype(dict.fromkeys(_NUMBERS, float))


def _withhold_unsound(
    table: pd.DataFrame,
    occasions: Occasions,
    fates: pd.DataFrame,
    converged: bool,
    unmeasured: dict[str, str],
) -> None:
    """Give each rate that has no sound estimate its reason. The last one that applies stands."""
    has_no_number = table["estimate"].isna()
    if converged:
        unknown = [rate for rate in "FMZ" if has_no_number[rate]]
        _withhold(table, unknown, "Too few fish were followed for long enough to estimate it.")
    else:
        _withhold(table, ["F", "M", "Z"], "The model did not converge.")
    if has_no_number["E"]:
        _withhold(table, ["E"], "No fish was followed where a receiver could hear it leave.")
    for rate in table.index.intersection(list(unmeasured)):
        _withhold(table, [rate], unmeasured[rate])
    if n_unsettled(fates) > _MOST_UNSETTLED_PER_SETTLED * n_vanished(fates):
        from_vanishing = "M" if occasions.study_kind == REWARD_TAGS else "F"
        reason = (
            "Most fish that vanished did so while an exit had no receiver listening, so their "
            "deaths cannot be told from emigration."
        )
        _withhold(table, [from_vanishing, "Z", "E"], reason)
    if occasions.z_only_reason:
        _withhold(table, ["F", "M"], occasions.z_only_reason)


def _withhold(table: pd.DataFrame, parameters: list[str], reason: str) -> None:
    table.loc[parameters, _NUMBERS] = np.nan
    table.loc[parameters, ["flag", "note"]] = NOT_ESTIMABLE, reason


def _window(histories: Histories, occasions: Occasions) -> str:
    """How many fish the rates rest on, and which dates."""
    used = occasions.intervals[histories.carried > 0]
    if used.empty:
        return ""
    first, last = used.iloc[0], used.iloc[-1]
    last_day = last["first_day"] + pd.Timedelta(days=int(last["days"]) - 1)
    note = (
        f"From {len(histories.marks)} fish, {first['first_day']:%Y-%m-%d} to {last_day:%Y-%m-%d}."
    )
    if (n_days := used["days"].sum()) < 360:
        note += (
            f" That is under a year: the yearly rate is extrapolated from {n_days} days, and "
            "assumes the same pace in the other months."
        )
    return note

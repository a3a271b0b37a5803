"""The headline rates, and what must be said beside them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.fitting import Fitted, emigration, fit_draw
from telefate.analysis.imputation import average_draws, n_unsettled, n_vanished
from telefate.analysis.methods import (
    CJS,
    METHODS,
    MULTISTATE,
    RECORD,
    history_method,
    leading_model,
)
from telefate.analysis.occasions import Occasions
from telefate.analysis.records.fitting import FittedRecords, fit_draws, why_no_record_model
from telefate.analysis.records.rates import covered_days, emigration_by_record, mean_year
from telefate.analysis.unmeasured import unmeasured_in_all
from telefate.analysis.yearly import MEAN_YEAR
from telefate.fates.histories import Histories
from telefate.likelihood.estimates import BOUNDARY, NOT_ESTIMABLE, Estimate, to_frame
from telefate.problems import Finding
from telefate.vocabulary import ALL_FISH, BASELINE, REWARD_TAGS

SUMMARY_COLUMNS = ["parameter", "estimate", "se", "lower", "upper", "method", "flag", "note"]
NO_METHOD = "none"
_NUMBERS = ["estimate", "se", "lower", "upper"]
_MOST_UNSETTLED_PER_SETTLED = 3
_COUNTED_EMIGRANTS = "emigrants per fish-year"
_TOO_FEW = "Too few fish were followed for long enough to estimate it."
# With less, the record model's rates would be its priors' more than the fish's.
_FEWEST_FISH, _FEWEST_FISH_PERIODS = 3, 18
_NEARLY_A_YEAR_DAYS = 350
_FEWEST_DAYS_FOR_A_YEAR = 120


class Window(NamedTuple):
    """How many fish the rates rest on, and which dates."""

    n_fish: int
    first_day: pd.Timestamp
    last_day: pd.Timestamp
    n_days: int

    @property
    def dates(self) -> str:
        return f"{self.first_day:%Y-%m-%d} to {self.last_day:%Y-%m-%d}"

    @property
    def note(self) -> str:
        note = f"From {self.n_fish} fish, {self.dates}."
        if self.n_days < _NEARLY_A_YEAR_DAYS:
            note += (
                f" That is under a year: the yearly rate is extrapolated from {self.n_days} days, "
                "and assumes the same pace in the other months."
            )
        return note


class Headline(NamedTuple):
    """The rows of summary.csv, and the record model's fit to each draw if it gave them."""

    table: pd.DataFrame
    records: list[FittedRecords] | None = None
    window: Window | None = None


def is_by_record(analysis: ScenarioAnalysis) -> bool:
    """Whether the record model gives the headline."""
    return analysis.settings.headline in (None, RECORD) and not why_no_record_model(analysis)


def headline(
    analysis: ScenarioAnalysis,
    draws: list[Draw],
    fates: pd.DataFrame,
    *,
    restarts: bool = False,
    needs_errors: bool = True,
) -> Headline:
    """F, M, Z and E per year for some fish. `fates` are theirs before imputation."""
    records = fit_draws(draws, needs_errors=needs_errors) if is_by_record(analysis) else None
    if records is None:
        found = _from_histories(analysis, draws, restarts)
    else:
        found = _from_records(analysis, draws, records)
    _withhold_unsound(found.table, analysis.occasions, fates)
    return found._replace(table=found.table.reset_index()[SUMMARY_COLUMNS])


def no_headline(reason: str) -> Headline:
    """The four rates where no model can be fitted."""
    table = _four_rates([]).assign(method=NO_METHOD)
    _withhold(table, list(table.index), reason)
    return Headline(table.reset_index()[SUMMARY_COLUMNS])


def beside_headline(estimates: pd.DataFrame) -> pd.DataFrame:
    """From estimates.csv, the baseline's mean year by CJS; and by the rules, unless they lead."""
    rows = estimates[(estimates["scenario"] == BASELINE) & (estimates["group"] == ALL_FISH)]
    methods = set(rows["method"])
    by_rules = next((name for name in METHODS if name in methods), None)
    is_wanted = rows["method"].isin([by_rules, CJS.name] if RECORD in methods else [CJS.name])
    is_leading = rows["model"] == rows.groupby("method")["model"].transform("first")
    rows = rows[is_wanted & is_leading & (rows["label"] == MEAN_YEAR) & rows["estimate"].notna()]
    return rows[["method", "parameter", *_NUMBERS]]


def extrapolation(window: Window | None) -> list[Finding]:
    if window is None or window.n_days >= _FEWEST_DAYS_FOR_A_YEAR:
        return []
    message = (
        f"The yearly rates are extrapolated from {window.n_days} days ({window.dates}). They "
        "describe those days, and each fish only from its first detection, not a whole year."
    )
    return [Finding("warning", "extrapolated", message)]


def disagreements(per_year: list[Estimate], whose: str, summary: pd.DataFrame) -> list[Finding]:
    """Another model's rates that lie outside the headline's intervals."""
    findings, rates = [], summary.set_index("parameter")
    for row in per_year:
        if row.label != MEAN_YEAR or row.parameter not in ("F", "M", "Z"):
            continue
        lower, upper = rates.loc[row.parameter, ["lower", "upper"]]
        if row.estimate < lower or row.estimate > upper:
            message = (
                f"{whose} gives {row.parameter} = {row.estimate:.2f}, outside the headline's "
                "interval. See `disagrees` in fates.csv."
            )
            findings.append(Finding("warning", "models_disagree", message))
    return findings


def _from_histories(analysis: ScenarioAnalysis, draws: list[Draw], restarts: bool) -> Headline:
    occasions = analysis.occasions
    method = history_method(occasions, analysis.settings)
    model = leading_model(method, occasions)
    fits = [fit_draw(draw, method, model, restarts=restarts) for draw in draws]
    histories, terms = method.encounters(draws[0])
    models_emigration = method is MULTISTATE and "E" not in terms

    by_draw = [
        _mean_year(draw, fitted, models_emigration)
        for draw, fitted in zip(draws, fits, strict=True)
    ]
    table = _four_rates(average_draws(by_draw)).assign(method=f"{method.name} {model}")
    if not models_emigration:
        table.loc["E", "method"] = _COUNTED_EMIGRANTS
    window = _window_of_histories(histories, occasions)
    table["note"] = window.note if window else ""
    if all(fitted.fit.converged for fitted in fits):
        _withhold(table, [rate for rate in "FMZ" if np.isnan(table["estimate"][rate])], _TOO_FEW)
    else:
        _withhold(table, ["F", "M", "Z"], "The model did not converge.")
    _withhold_unheard_leaving(table)
    for rate, reason in unmeasured_in_all(draws).items():
        if rate in table.index:
            _withhold(table, [rate], reason)
    return Headline(table, window=window)


def _from_records(
    analysis: ScenarioAnalysis, draws: list[Draw], records: list[FittedRecords]
) -> Headline:
    settings = analysis.settings
    if not records or not _has_enough(records[0]):
        table = _four_rates([]).assign(method=RECORD)
        _withhold(table, list(table.index), _TOO_FEW)
        return Headline(table, records)
    first = records[0]
    rates = average_draws([mean_year(one, settings.c_hat) for one in records])
    leaving = average_draws([[emigration_by_record(draw, first)] for draw in draws])
    table = _four_rates(rates + leaving).assign(method=RECORD)
    table.loc["E", _NUMBERS] /= settings.exit_hearing or 1
    table.loc["E", "method"] = _COUNTED_EMIGRANTS

    days = covered_days(first)["date"]
    window = Window(int(first.has_entered.sum()), days.iloc[0], days.iloc[-1], len(days))
    table["note"] = window.note
    if first.fit.optimum.converged:
        _flag_eventless(table, first)
    else:
        _withhold(table, ["F", "M", "Z"], "The model did not converge.")
    _withhold_unheard_leaving(table)
    return Headline(table, records, window)


def _has_enough(fitted: FittedRecords) -> bool:
    tracked = fitted.by_fish(fitted.outcomes.tracked)
    return (tracked >= 1).sum() >= _FEWEST_FISH and tracked.sum() >= _FEWEST_FISH_PERIODS


def _flag_eventless(table: pd.DataFrame, fitted: FittedRecords) -> None:
    """A prior keeps such a rate just above zero, but only its upper limit was measured."""
    outcomes = fitted.outcomes
    n_harvests = fitted.by_fish(outcomes.open_harvest + outcomes.closed_harvest).sum()
    n_deaths = fitted.by_fish(outcomes.natural_death).sum()
    for rate, n_events in zip("FMZ", (n_harvests, n_deaths, n_harvests + n_deaths), strict=True):
        if n_events < 0.5:
            table.loc[rate, ["lower", "flag"]] = 0.0, BOUNDARY
            table.loc[rate, "note"] += " No such death was seen, so quote only the upper limit."


def _mean_year(draw: Draw, fitted: Fitted, models_emigration: bool) -> list[Estimate]:
    rows = [row for row in fitted.per_year if row.label == MEAN_YEAR]
    if models_emigration:
        return rows
    counted = emigration(draw, draw.analysis.codings.known_fate)
    return [*(row for row in rows if row.parameter != "E"), counted]


def _four_rates(rates: list[Estimate]) -> pd.DataFrame:
    table = to_frame(rates).set_index("parameter").reindex(pd.Index(list("FMZE"), name="parameter"))
    return table.astype(dict.fromkeys(_NUMBERS, float) | {"flag": "str"}).assign(note="")


def _withhold_unheard_leaving(table: pd.DataFrame) -> None:
    if np.isnan(table["estimate"]["E"]):
        _withhold(table, ["E"], "No fish was followed where a receiver could hear it leave.")


def _withhold_unsound(table: pd.DataFrame, occasions: Occasions, fates: pd.DataFrame) -> None:
    """What no method can estimate. Of several reasons, the last that applies stands."""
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


def _window_of_histories(histories: Histories, occasions: Occasions) -> Window | None:
    used = occasions.intervals[histories.carried > 0]
    if used.empty:
        return None
    first, last = used.iloc[0], used.iloc[-1]
    last_day = last["first_day"] + pd.Timedelta(days=int(last["days"]) - 1)
    return Window(len(histories.marks), first["first_day"], last_day, used["days"].sum())

"""A study's telemetry and its tag returns side by side, each alone and both together."""

import pandas as pd

from telefate.analysis.methods import JOINT, TAG_RETURNS, history_method, leading_model
from telefate.analysis.occasions import choose_occasions
from telefate.analysis.yearly import MEAN_YEAR
from telefate.likelihood.formula import CONSTANT
from telefate.report.cells import TextTable, as_table, with_interval
from telefate.results import Results, observations_of, scenarios_of, study_of
from telefate.vocabulary import ALL_FISH

_TELEMETRY = "telemetry"
_SOURCES = {_TELEMETRY: "telemetry alone", TAG_RETURNS: "returns alone", JOINT: "joint fit"}
_WORDS = {
    "lambda": "reporting rate",
    "lambda_r": "reporting rate, released fish",
    "F_open": "share of F in the open season",
}
_FIRST = ["F", "M", "Z", "S", "lambda"]
_KEYS = ["scenario", "parameter", "label"]


def tag_returns(results: Results) -> TextTable:
    """It has no rows unless the study names tag returns."""
    asked = study_of(results).settings.returns
    rows = results.estimates[results.estimates["group"] == ALL_FISH]
    alone, joint = (rows[rows["method"] == method] for method in (TAG_RETURNS, JOINT))
    if asked is None or alone.empty:
        return as_table(pd.DataFrame())
    scenarios = list(results.summary["scenario"].unique())
    # No scenario changes the returns, so their own fit stands beside each.
    parts = [joint, *(alone.assign(scenario=name) for name in scenarios)]
    rows = pd.concat([_telemetry(rows, _headline_models(results), asked.first_month), *parts])
    is_compared = rows.duplicated(_KEYS, keep=False) | (rows["label"] == CONSTANT)
    rows = rows[is_compared | (rows["method"] != _TELEMETRY)].copy()
    rows["label"] = rows["label"].where(rows["parameter"] != "F_open", CONSTANT)
    rows["cell"] = list(map(with_interval, rows["estimate"], rows["lower"], rows["upper"]))
    table = rows.pivot(index=_KEYS, columns="method", values="cell").reset_index()
    order = {"scenario": scenarios, "parameter": [*_FIRST, *rows["parameter"]]}
    table = table.sort_values(
        _KEYS, key=lambda s: s.map(order[s.name].index) if s.name in order else s
    )
    table = table.assign(
        parameter=table["parameter"].replace(_WORDS),
        label=table["label"].replace(CONSTANT, "all years"),
    )
    table = table[[*_KEYS, *(name for name in _SOURCES if name in table)]]
    if len(scenarios) == 1:
        table = table.drop(columns="scenario")
    about = f"Rates are per year. The model of the returns is {alone['model'].iloc[0]}."
    if asked.reporting is not None:
        about += f" The reporting rate was taken as known: {_given(asked.reporting)}."
    headings = {name: f"{words} (95% interval)" for name, words in _SOURCES.items()}
    return as_table(table.rename(columns=headings), "Tag returns", about, numeric=headings.values())


def _headline_models(results: Results) -> pd.DataFrame:
    """Scenario, method and model."""
    observations, rows = observations_of(results), []
    for scenario in scenarios_of(results):
        occasions = choose_occasions(observations, scenario.rules)
        method = history_method(occasions, observations.study.settings.estimates)
        rows.append((scenario.name, method.name, leading_model(method, occasions)))
    return pd.DataFrame(rows, columns=["scenario", "method", "model"])


def _telemetry(rows: pd.DataFrame, headline_models: pd.DataFrame, first_month: int) -> pd.DataFrame:
    """The headline model's rates. Its years are the calendar's, as the tags' need not be."""
    rows = rows[rows["unit"] == "per year"].merge(headline_models)
    if first_month != 1:
        rows = rows[rows["label"] == MEAN_YEAR]
    return rows.assign(method=_TELEMETRY, label=rows["label"].replace(MEAN_YEAR, CONSTANT))


def _given(reporting: float | list[float] | dict[int, float]) -> str:
    if isinstance(reporting, dict):
        return ", ".join(f"{rate:g} from {year}" for year, rate in sorted(reporting.items()))
    return ", ".join(f"{rate:g}" for rate in pd.Series(reporting))

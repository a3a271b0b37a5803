"""Every figure of a run: which apply, how each is laid out, and its caption."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from telefate.analysis.methods import (
    CATCH_CURVE,
    HIGHTOWER,
    METHODS,
    MULTISTATE,
    POOLED_Z,
    RECORD,
    REWARD,
)
from telefate.figures import rates
from telefate.figures.abacus import abacus_height_in, plot_abacus
from telefate.figures.base_map import BaseMap
from telefate.figures.canvas import (
    FORMATS,
    WIDTH_IN,
    Keys,
    choose_several,
    date_axis,
    house_style,
    legend_arguments,
    new_figure,
    rendered,
)
from telefate.figures.curves import plot_catch_curve, plot_sensitivity, plot_survival
from telefate.figures.detection import draw_shares, plot_detection, shares_heard
from telefate.figures.fate_chart import draw_fate_chart, fish_order, rows_height_in, state_keys
from telefate.figures.map_file import single_map
from telefate.figures.scene import only_losses
from telefate.figures.sources import scene_of
from telefate.figures.style import RATES, group_words
from telefate.figures.years import draw_years, estimated_rates
from telefate.results import Results, residences_of, study_of
from telefate.vocabulary import ALL_FISH, BASELINE

_FISH_PER_PANEL = 90
_MOST_PANELS = 3
_Made = Iterator[tuple[str, Figure, str]]  # name, figure and caption, where the figure applies


@dataclass(frozen=True)
class Picture:
    """A figure as the report shows it."""

    png: bytes
    caption: str


def write_figures(
    results: Results, folder: Path, formats: Sequence[str] = ("png",)
) -> dict[str, Picture]:
    """Write each figure that applies as `folder/figures/NAME.EXT`; give its PNG and caption."""
    formats = choose_several("figure format", formats, FORMATS)
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    makers = (
        _map, _fates, _abacus, _detection, _scenarios, _yearly, _rates, _survival, _sensitivity,
        _catch_curve,
    )  # fmt: skip
    pictures = {}
    with house_style():
        for name, figure, caption in (made for make in makers for made in make(results)):
            files = rendered(figure, ["png", *formats])
            for ending in formats:
                (folder / "figures" / f"{name}.{ending}").write_bytes(files[ending])
            pictures[name] = Picture(files["png"], caption)
    return pictures


def _map(results: Results) -> _Made:
    scene = only_losses(scene_of(results))
    caption = (
        "Stations grow with the number of detections of the study's fish. The baseline's losses "
        "are marked at the fix, or beside the station, where each was last heard, so one mark may "
        "stand for several."
    )
    yield "map", single_map(BaseMap.around(scene), scene), caption


def _fates(results: Results) -> _Made:
    history = results.history[results.history["scenario"] == BASELINE]
    fish = fish_order(history)
    panels = int(np.clip(ceil(len(fish) / _FISH_PER_PANEL), 1, _MOST_PANELS))
    rows = max(ceil(len(fish) / panels), 1)
    figure = new_figure((WIDTH_IN + 2 if panels > 1 else WIDTH_IN, rows_height_in(rows)))
    axes = figure.subplots(1, panels, squeeze=False, gridspec_kw={"wspace": 0.05})[0]
    for n, ax in enumerate(axes):
        draw_fate_chart(ax, history, fish[n * rows : (n + 1) * rows], rows)
    if keys := state_keys(history):
        columns = len(keys) if len(keys) <= 7 else 5
        figure.legend(**legend_arguments(keys), loc="outside upper center", ncols=columns)
    caption = (
        "Each row is one fish under the baseline, from its release on. A symbol marks the period "
        "in which it met the fate that the rules give it."
    )
    yield "fates", figure, caption


def _abacus(results: Results) -> _Made:
    if len(residences_of(results)):
        figure = new_figure((WIDTH_IN, abacus_height_in(len(study_of(results).fish))))
        plot_abacus(results, figure.add_subplot(), by="fish")
        caption = (
            "When each fish was heard, in order of release, with its baseline fate. Where kinds of "
            "station share a date, the one lower in the legend shows."
        )
        yield "abacus", figure, caption


def _detection(results: Results) -> _Made:
    if shares_heard(results, BASELINE, None)["share"].isna().all():
        return
    covariates = study_of(results).covariates
    names = [] if covariates is None else list(covariates)[:_MOST_PANELS]
    tables = {name: shares_heard(results, BASELINE, name) for name in names}
    tables = {name: table for name, table in tables.items() if table["value"].notna().any()}
    numeric = [
        name for name, table in tables.items() if pd.api.types.is_numeric_dtype(table["value"])
    ]
    behind = numeric[0] if numeric else None
    figure = new_figure((WIDTH_IN, 5.6 if tables else 3.2))
    parts = figure.subfigures(2 if tables else 1, squeeze=False)[:, 0]
    ax = parts[0].add_subplot(title="Share of live fish heard")
    plot_detection(results, ax, covariate=behind, over_time=True)
    for n, (name, table) in enumerate(tables.items(), 1):
        draw_shares(parts[1].add_subplot(1, len(tables), n), table, name, over_time=False)
    caption = (
        "Of the fish alive and inside in each period under the baseline, the share heard in it, "
        "with Wilson's 95% interval. A live fish that is never heard again drops out of this count."
    )
    yield "detection", figure, caption


def _scenarios(results: Results) -> _Made:
    parameters = [name for name in RATES if name in set(results.summary["parameter"])] or ["Z"]
    figure = new_figure((WIDTH_IN, rates.scenarios_height_in(results.summary)))
    apart = {"wspace": 0.08}
    axes = figure.subplots(1, len(parameters), squeeze=False, sharey=True, gridspec_kw=apart)[0]
    for ax, parameter in zip(axes, parameters, strict=True):
        rates.plot_scenarios(results, ax, parameter=parameter)
    caption = "The headline rates per year, with 95% intervals. Each panel has its own scale."
    yield "scenarios", figure, caption


def _yearly(results: Results) -> _Made:
    if (rows := results.yearly).empty:
        return
    rows = rows[(rows["scenario"] == BASELINE) & (rows["group"] == ALL_FISH)]
    if not (parameters := estimated_rates(rows)[:2]):  # F and M say more than Z
        return
    figure = new_figure((WIDTH_IN, 0.8 + 2.1 * len(parameters)))
    axes = figure.subplots(len(parameters), squeeze=False, sharex=True)[:, 0]
    keys: Keys = {}
    for ax, parameter in zip(axes, parameters, strict=True):
        keys |= draw_years(ax, rows, parameter)
    figure.legend(**legend_arguments(keys), loc="outside right upper")
    is_by_record = (results.summary["method"] == RECORD).any()
    source = "by the record model" if is_by_record else "as the rules' deaths over fish-years"
    caption = (
        f"The baseline's rates for all fish, {source}, with 95% intervals; those with an arrow "
        "run off the panel. Under each year are the days and fish-years that it covers. A missing "
        "mark is not estimable."
    )
    yield "yearly", figure, caption


def _rates(results: Results) -> _Made:
    dated = rates.by_period(results.estimates)
    scenarios = list(results.estimates["scenario"].unique())
    methods = [
        method
        for method in METHODS.values()
        if method is not MULTISTATE and (dated["method"] == method.name).any()
    ]
    if POOLED_Z in methods and (HIGHTOWER in methods or REWARD in methods):
        methods.remove(POOLED_Z)  # F and M say more
    for method in methods:
        rows = rates.fullest_model(dated[dated["method"] == method.name])
        parameters = rows["parameter"].unique()
        figure = new_figure((WIDTH_IN, max(0.6 + 1.7 * len(parameters), 1 + 0.4 * len(scenarios))))
        axes = figure.subplots(len(parameters), squeeze=False, sharex=True)[:, 0]
        keys: Keys = {}
        for ax, parameter in zip(axes, parameters, strict=True):
            keys |= rates.draw_rate_over_time(ax, rows, parameter, scenarios)
        date_axis(axes[-1])
        if keys:
            title = {"title": rates.model_words(rows), "alignment": "left"}
            figure.legend(**legend_arguments(keys) | title, loc="outside right upper")
        group, model = rows.iloc[0][["group", "model"]]
        caption = (
            f"{method.title} model {model}, for {group_words(group)}. It takes the rules' fates "
            "as certain, and is not the headline's model. Intervals are 95%; those with an arrow "
            "run off the panel. Each value is drawn at its period's first day; a gap is not "
            "estimable."
        )
        yield f"rates_{method.name.replace('-', '_')}", figure, caption


def _survival(results: Results) -> _Made:
    if results.survival.empty:
        return
    sets = ["cause", *(key for key in ("scenario", "group") if results.survival[key].nunique() > 1)]
    figure = new_figure((WIDTH_IN, 3.1 * len(sets)))
    for ax, by in zip(figure.subplots(len(sets), squeeze=False)[:, 0], sets, strict=True):
        plot_survival(results, ax, by=by)
    caption = (
        "Kaplan-Meier survival inside the site, and the share dead of each cause (Aalen-Johansen), "
        "with 95% intervals. The curves take the rules' fates as certain, so they may differ from "
        "the headline."
    )
    yield "survival", figure, caption


def _sensitivity(results: Results) -> _Made:
    if results.sensitivity is None or results.sensitivity.shares.empty:
        return
    names = results.sensitivity.shares["selection"].unique()[:_MOST_PANELS]
    figure = new_figure((WIDTH_IN, 3.5 * len(names)))
    for ax, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        plot_sensitivity(results, ax, selection=name)
    caption = (
        "The headline rates per year, with 95% intervals, as more of the selected fish count as "
        "natural deaths."
    )
    yield "sensitivity", figure, caption


def _catch_curve(results: Results) -> _Made:
    if (results.estimates["method"] == CATCH_CURVE).any():
        figure = new_figure((WIDTH_IN, 3.8))
        plot_catch_curve(results, figure.add_subplot())
        caption = "The catch at each age, on a log scale. The line is the plain regression."
        yield "catch_curve", figure, caption

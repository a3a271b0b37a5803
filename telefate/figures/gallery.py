"""Lays out the report's figures, and turns them into PNG."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from telefate.figures.fate_chart import MOST_NAMED_FISH, draw_fate_chart, fish_order, state_legend
from telefate.figures.rates import draw_rate_over_time, draw_scenarios, over_time
from telefate.figures.site_map import draw_map
from telefate.figures.style import INK, MUTED, RATES, plain, series_look
from telefate.results import Inputs, Results
from telefate.study.settings import BASELINE

_DPI = 150
_WIDTH_IN = 10.0
_FISH_PER_PANEL = 90
_METHODS = {"hightower": "Hightower", "reward": "Reward-tag", "cjs": "Cormack-Jolly-Seber"}
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": "#b6c0c9",
    "axes.labelcolor": MUTED,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "xtick.color": "#b6c0c9",
    "ytick.color": "#b6c0c9",
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
}


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str


def write_figures(
    results: Results, folder: Path, formats: Sequence[str] = ("png",)
) -> dict[str, Picture]:
    """Write each figure that applies as `folder/figures/NAME.EXT`; give its PNG and caption."""
    fates = results.fates[results.fates["scenario"] == BASELINE]
    history = results.history[results.history["scenario"] == BASELINE]
    scenarios = list(results.summary["scenario"].unique())
    # The default style keeps a user's own matplotlib settings out of the report.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not")
        made = {
            "map": _map(results._inputs, fates),
            "fates": _fate_chart(history),
            "scenarios": _scenarios(results.summary),
        }
        for method in _METHODS:
            if len(rows := over_time(results.estimates, method)):
                made[f"rates_{method}"] = _rates(rows, method, scenarios)
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for name, picture in made.items():
        if "png" in formats:
            (folder / "figures" / f"{name}.png").write_bytes(picture.png)
    return made


def _figure(height_in: float, width_in: float = _WIDTH_IN) -> Figure:
    figure = Figure((width_in, height_in), dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def _picture(figure: Figure, caption: str, *, crop: bool = False) -> Picture:
    png = io.BytesIO()
    if crop:
        figure.savefig(png, format="png", metadata={"Software": None}, bbox_inches="tight")
    else:  # savefig would draw it twice
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None})
    return Picture(png.getvalue(), caption)


def _map(inputs: Inputs, fates: pd.DataFrame) -> Picture:
    figure = _figure(8)
    # Fixed in place, since labels are fitted to the frame as they are drawn.
    figure.set_layout_engine("none")
    ax = figure.add_axes((0.01, 0.01, 0.8, 0.98))
    draw_map(ax, inputs.layout, inputs.record.residences, fates)
    caption = (
        "Stations grow with the number of detections of the study's fish. The baseline's natural "
        "deaths are marked at the fix, or beside the station, where each was last heard, so one "
        "mark may stand for several."
    )
    return _picture(figure, caption, crop=True)


def _fate_chart(history: pd.DataFrame) -> Picture:
    fish = fish_order(history)
    panels = int(np.clip(-(-len(fish) // _FISH_PER_PANEL), 1, 3))
    rows = max(-(-len(fish) // panels), 1)
    row_in = 0.22 if rows <= 25 else 0.125
    figure = _figure(1.1 + row_in * min(rows, MOST_NAMED_FISH), _WIDTH_IN + (panels > 1) * 2)
    for n, ax in enumerate(
        figure.subplots(1, panels, squeeze=False, gridspec_kw={"wspace": 0.05})[0]
    ):
        mine = fish[n * rows : (n + 1) * rows]
        draw_fate_chart(ax, history, mine)
        ax.set_ylim(rows - 0.5, -0.5)
    if fish:
        legend = state_legend(history)
        columns = len(legend["labels"]) if len(legend["labels"]) <= 7 else 5
        figure.legend(**legend, loc="outside upper center", ncols=columns)
    caption = (
        "Each row is one fish under the baseline, from its release on. A symbol marks the period "
        "in which it met its fate."
    )
    return _picture(figure, caption)


def _scenarios(summary: pd.DataFrame) -> Picture:
    parameters = [name for name in RATES if name in set(summary["parameter"])] or ["Z"]
    figure = _figure(1.0 + 0.36 * len(summary[["scenario", "group"]].drop_duplicates()))
    apart = {"wspace": 0.08}
    axes = figure.subplots(1, len(parameters), squeeze=False, sharey=True, gridspec_kw=apart)[0]
    for ax, parameter in zip(axes, parameters, strict=True):
        draw_scenarios(ax, summary, parameter)
    return _picture(figure, "Yearly rates with 95% intervals. Each panel has its own scale.")


def _rates(rows: pd.DataFrame, method: str, scenarios: list[str]) -> Picture:
    parameters = rows["parameter"].unique()
    figure = _figure(0.6 + 1.7 * len(parameters) + 0.2 * (len(scenarios) // 3))
    axes = figure.subplots(len(parameters), squeeze=False, sharex=True)[:, 0]
    for ax, parameter in zip(axes, parameters, strict=True):
        draw_rate_over_time(ax, rows, parameter, scenarios)
    if len(scenarios) > 1:
        keys = [Line2D([], [], lw=1, ms=5, **series_look(n)) for n in range(len(scenarios))]
        names = [plain(name, 40) for name in scenarios]
        figure.legend(keys, names, loc="outside upper center", ncols=3)
    group, model = rows.iloc[0][["group", "model"]]
    caption = (
        f"{_METHODS[method]} model {model}, for {'all fish' if group == 'all' else group}, with "
        "95% intervals, of which the longest run off the panel. Each value is drawn at its "
        "period's first day; a gap is not estimable."
    )
    return _picture(figure, caption)

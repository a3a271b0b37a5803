import warnings
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgba
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from scipy.stats import binomtest
from small_study import SmallStudy, without_detections

import telefate
from telefate.figures.canvas import house_style, new_figure, rendered
from telefate.figures.gallery import write_figures
from telefate.figures.style import STATES, STATION_LOOKS
from telefate.pipeline import analyse
from telefate.problems import InputError
from telefate.results import TABLES

MARKUP, MATHS, LONG = "<b onclick='x'>\"&", r"_$x^2\oops$", "a very long name " * 12 + "1"
NOT_OF_A_RUN = ("plot_design", "plot_movement", "plot_residuals")
PLOTS = [name for name in telefate.__all__ if name.startswith("plot_") and name not in NOT_OF_A_RUN]
SETTINGS = f"""step = "quarter"
[[scenario]]
name = '{MATHS}'
assign = {{ natural_death = 1.0 }}
[sensitivity]
reference_f = 0.25
"""
QUARTERS = pd.date_range("2021-01-01", periods=4, freq="QS")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A simulated study whose names are awkward."""
    study = SmallStudy(SETTINGS)
    study.fish(MARKUP).roams(until="2021-05-10", every=9).reported("2021-05-11", "harvested")
    study.fish(MATHS).roams(until="2021-03-20", every=9).roams("2021-07-05", every=9)
    study.fish(LONG, "2021-04-02").roams(every=9)
    study.fish("lost").roams(until="2021-05-01", every=9)
    study.fish("left").roams(until="2021-07-10", every=9).heard("pass", "2021-07-15")
    study.tables["ages"] = [{"age": age, "count": 640 // 2**age} for age in range(1, 6)]
    study.tables["covariates"] = [
        {"date": day, "$cells$": cells, "flow": flow}
        for day, cells, flow in [
            ("2021-02-01", 0, "low"), ("2021-04-01", 100, "high"), ("2021-06-30", 300, "high"),
            ("2021-08-01", 9e5, "low"),
        ]
    ]  # fmt: skip
    results = analyse(study.write(tmp_path_factory.mktemp("study")))
    by_quarter = pd.DataFrame(
        {"scenario": scenario, "group": "all", "method": "hightower", "model": "F(t)",
         "parameter": "F", "label": f"{day:%Y-%m-%d}", "estimate": rate, "lower": rate / 2,
         "upper": np.inf, "unit": "per quarter"}
        for scenario in ("baseline", MATHS)
        for day, rate in zip(QUARTERS, [0.1, np.nan, 0.3, 0.2], strict=True)
    )  # fmt: skip
    others = results.estimates[results.estimates["unit"] == "per year"]
    return replace(results, estimates=pd.concat([by_quarter, others], ignore_index=True))


def axes():
    return Figure((8, 5)).subplots()


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def names_of(ax):
    return [label.get_text().replace(r"\$", "$") for label in ax.get_yticklabels()]


def is_filled(ax, look, x, y):
    bars = [bar for bar in ax.patches if bar.get_facecolor() == to_rgba(look.colour)]
    return any(bar.get_path().contains_point((x, y)) for bar in bars)


def test_a_run_writes_every_figure_that_applies_with_names_as_text(results, tmp_path):
    pictures = write_figures(results, tmp_path, ["svg"])
    assert list(pictures) == [
        "map", "fates", "abacus", "detection", "scenarios", "yearly", "rates_hightower",
        "survival", "sensitivity", "catch_curve",
    ]  # fmt: skip
    files = {path.name: path for path in (tmp_path / "figures").iterdir()}
    assert set(files) == {f"{name}.svg" for name in pictures}
    words = {
        name: set(ElementTree.parse(path).getroot().itertext()) for name, path in files.items()
    }
    assert {MARKUP, MATHS} <= words["fates.svg"] & words["abacus.svg"]
    assert "$cells$" in words["detection.svg"]
    for name in ("scenarios.svg", "rates_hightower.svg", "survival.svg"):
        assert MATHS in {word.strip() for word in words[name]}


def test_empty_results_still_give_the_figures_that_a_page_needs(results, tmp_path):
    empty = {name: getattr(results, name)[:0] for name in TABLES}
    empty = replace(without_detections(results), **empty, sensitivity=None)
    assert list(write_figures(empty, tmp_path)) == ["map", "fates", "scenarios"]


def test_files_are_the_same_every_time_and_a_pdf_has_a_real_font(results, monkeypatch):
    def files(epoch):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", epoch)  # the time, to matplotlib and fontTools
        with house_style():
            figure = new_figure((6, 3), dpi=50)
            telefate.plot_sensitivity(results, figure.add_subplot())
            return rendered(figure, ["pdf", "svg"])

    first = files("1000000000")
    with matplotlib.rc_context({"font.size": 30, "pdf.fonttype": 3}):
        assert files("2000000000") == first
    assert b"/FontFile2" in first["pdf"]


@pytest.mark.parametrize("name", PLOTS)
def test_each_plot_keeps_its_legend_within_a_plain_figure_and_leaves_settings_alone(results, name):
    before, ax = matplotlib.rcParams.copy(), axes()
    assert getattr(telefate, name)(results, ax) is ax
    assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert ax.figure.axes == [ax]
    if name != "plot_scenarios":  # its rows are named
        box = ax.get_legend().get_window_extent()
        assert ax.bbox.x1 < box.x0 < box.x1 < ax.figure.bbox.x1


def test_with_no_axes_a_plot_makes_a_pyplot_figure(results):
    ax = telefate.plot_catch_curve(results)
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


def test_the_fate_chart_puts_each_state_in_its_cell(results):
    ax = telefate.plot_fates(results, axes(), fish=[MARKUP, MATHS, LONG])
    assert names_of(ax)[:2] == [MARKUP, MATHS]
    cells = [
        [[state for state, look in STATES.items() if is_filled(ax, look, x, y)] for x in range(4)]
        for y in range(3)
    ]
    assert cells == [
        [["heard"], ["harvested"], ["harvested"], ["harvested"]],
        [["heard"], ["unheard"], ["heard"], ["heard"]],
        [[], ["heard"], ["heard"], ["heard"]],
    ]


def test_one_fishs_abacus_has_a_row_for_each_station_and_a_mark_on_the_day(results):
    ax = telefate.plot_abacus(results, axes(), fish="left")
    row = names_of(ax).index("pass")
    noons = date2num(pd.date_range("2021-07-14 12:00", periods=3))
    assert [is_filled(ax, STATION_LOOKS["exit"], noon, row) for noon in noons] == [
        False,
        True,
        False,
    ]


def test_the_share_heard_counts_live_fish_against_the_mean_of_a_covariate(results):
    """In the second quarter one of the three fish that outlive it goes unheard."""
    ax = telefate.plot_detection(results, axes(), covariate="$cells$")
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[0, 1], [200, 2 / 3], [9e5, 1]]))
    wilson = binomtest(2, 3).proportion_ci(method="wilson")
    assert ax.collections[0].get_segments()[1][:, 1] == pytest.approx(list(wilson))


def test_rates_are_drawn_by_period_with_a_gap_where_not_estimable(results):
    ax = telefate.plot_rates(results, axes(), scenario="baseline")
    times, rates = ax.lines[-1].get_xydata().T
    assert list(times) == list(date2num(QUARTERS))
    assert rates == pytest.approx([0.1, np.nan, 0.3, 0.2], nan_ok=True)


def test_a_yearly_rate_that_is_not_estimable_is_said_so_and_not_drawn(results):
    blank = replace(results, summary=results.summary.assign(estimate=np.nan))
    ax = telefate.plot_scenarios(blank, axes(), parameter="M")
    assert [text.get_text() for text in ax.texts] == ["not estimable"] * 2
    assert not ax.lines


def test_the_catch_curve_of_a_catch_that_halves_each_year_has_z_of_log_2():
    catch = pd.DataFrame({"age": range(5), "count": [5, 800, 400, 200, 100]})
    ax = telefate.plot_catch_curve(catch, axes())
    assert ax.lines[-1].get_xydata() == pytest.approx(catch[1:].to_numpy())
    assert legend_of(ax)[:3] == ["ages 1 to 4", "not fitted", "regression\nZ = 0.69 (0.69 to 0.69)"]


def test_a_kaplan_meier_table_is_drawn_from_one_at_time_zero():
    with warnings.catch_warnings(action="ignore"):
        curves = telefate.kaplan_meier(pd.DataFrame({"exit": [2, 3, 5, 8], "died": [1, 0, 1, 0]}))
    ax = telefate.plot_survival(curves, axes())
    steps = [[0, 1], [2, 0.75], [3, 0.75], [5, 0.375], [8, 0.375]]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array(steps))


def test_sensitivity_carries_its_reference_line(results):
    ax = telefate.plot_sensitivity(results.sensitivity, axes())
    assert legend_of(ax)[-1] == "reference F = 0.25"
    assert list(ax.lines[-1].get_ydata()) == [0.25, 0.25]
    assert len(legend_of(telefate.plot_sensitivity(results.sensitivity.shares, axes()))) == 3


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plot_fates", {"scenario": "baselin"}, "Did you mean 'baseline'"),
        ("plot_abacus", {"fish": "los"}, "Did you mean 'lost'"),
        ("plot_detection", {"covariate": "flo"}, "Did you mean 'flow'"),
        ("plot_detection", {"covariate": "flow", "over_time": True}, "has no numbers"),
        ("plot_rates", {"parameter": "Phi"}, "no rate by period 'Phi'"),
        ("plot_rates", {"model": "M(t)"}, "no model by period"),
        ("plot_survival", {"by": "sex"}, "Choose from: cause, scenario, group"),
    ],
)
def test_a_choice_that_is_not_there_is_refused(results, name, options, message):
    with pytest.raises(InputError, match=message):
        getattr(telefate, name)(results, axes(), **options)

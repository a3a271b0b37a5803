"""A table gives the same figure from its file as from its frame. All data here are invented."""

import warnings

import numpy as np
import pandas as pd
import pytest
from figures.test_maps import fixes
from matplotlib.figure import Figure

import telefate
from telefate.figures.canvas import house_style, new_figure, rendered
from telefate.tables.csv_files import write_csv


def picture(plot, table, **options):
    """As SVG, which holds every point and every word."""
    with house_style():
        figure = new_figure((8, 4))
        plot(table, figure.add_subplot(), **options)
        return rendered(figure, ["svg"])["svg"].decode()


def drawn_both_ways(plot, table, folder, **options):
    write_csv(table, folder / "table.csv")
    from_frame = picture(plot, table, **options)
    assert picture(plot, folder / "table.csv", **options) == from_frame
    return from_frame


def test_designs(tmp_path):
    plan = {
        "method": "known-fate",
        "truth": {"S": 0.5},
        "base": {"per_year": 1},
        "design": [{"occasions": 2}, {"occasions": 3}],
        "grid": {"tags": [25, 100], "truth": {"S": [0.5, 0.75]}},
        "target": {"S": 0.1},
    }
    table = telefate.design(plan, tmp_path)
    for x, line in ((None, "1, truth.S=0.75"), ("name", "tags=25, truth.S=0.5")):
        from_file = picture(telefate.plot_design, str(tmp_path / "design.csv"), x=x)
        assert from_file == picture(telefate.plot_design, table, x=x)
        assert f">{line}<" in from_file


@pytest.mark.parametrize(
    "exits",
    [[2, 3.5, 5, 8], pd.to_datetime(["2021-02-01", "2021-03-01", "2021-05-01", "2021-08-01"])],
)
def test_curves_of_kaplan_meier(tmp_path, exits):
    entry = pd.Timestamp("2021-01-01") if isinstance(exits, pd.DatetimeIndex) else 0
    animals = pd.DataFrame({"entry": entry, "exit": exits, "cause": ["otter", "", "net", ""]})
    with warnings.catch_warnings(action="ignore"):
        curves = telefate.kaplan_meier(animals)
    assert "dead: otter" in drawn_both_ways(telefate.plot_survival, curves, tmp_path)


@pytest.fixture
def curves():
    """As in survival.csv, with the baseline and all fish last, and awkward names."""
    return pd.DataFrame(
        {"scenario": scenario, "group": group, "curve": "survival", "date": day,
         "estimate": share, "lower": share / 2, "upper": 1.0}
        for scenario in ("none", "+10% M", "baseline")
        for group in ("007", "all")
        for day, share in zip(pd.date_range("2021-01-01", periods=2), [1, 0.5], strict=True)
    )  # fmt: skip


@pytest.mark.parametrize(
    ("options", "title"),
    [
        ({}, "baseline, all fish"),
        ({"scenario": "none", "group": "007"}, "none, 007"),
        ({"scenario": "+10% M", "by": "group"}, "+10% M"),
    ],
)
def test_curves_of_a_study(curves, tmp_path, options, title):
    svg = drawn_both_ways(telefate.plot_survival, curves, tmp_path, **options)
    assert f">Survival: {title}<" in svg


def test_a_wrong_cell_is_placed(curves, tmp_path):
    write_csv(curves.assign(lower=["0.5", "low"] * 6), tmp_path / "survival.csv")
    with pytest.raises(telefate.InputError) as raised:
        telefate.plot_survival(tmp_path / "survival.csv", Figure().subplots())
    error = raised.value
    assert (error.file, error.row, error.column) == (str(tmp_path / "survival.csv"), 3, "lower")


@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")
def test_sensitivity_with_an_unbounded_interval(tmp_path):
    shares = pd.DataFrame(
        {"selection": "lost", "n_fish": 4, "rest": "harvested", "share": [0, 0.5, 1],
         "parameter": "F", "estimate": [0.4, 0.2, np.nan], "lower": 0.1, "upper": [np.inf, 1, 1]}
    )  # fmt: skip
    assert "share of the 4 that" in drawn_both_ways(telefate.plot_sensitivity, shares, tmp_path)


def test_ages_of_single_fish_whose_number_halves_each_year(tmp_path):
    fish = pd.DataFrame({"Age": np.repeat([1, 2, 3, 4], [40, 20, 10, 5])})
    assert "Z = 0.69 (0.69 to 0.69)" in drawn_both_ways(telefate.plot_catch_curve, fish, tmp_path)


def test_a_log_and_its_detections(tmp_path):
    table = fixes([(0, 0), (500, 0), (500, 500)])
    assert "3 detections of 1 fish" in drawn_both_ways(telefate.plot_map, table, tmp_path)
    log = tmp_path / "table.csv"
    from_log = picture(telefate.plot_map, [log])
    assert picture(telefate.plot_map, telefate.read_detections(log)) == from_log
    assert picture(telefate.plot_map, pd.read_csv(log)) == from_log


def test_a_map_of_a_studys_folder_is_left_to_draw_map(tmp_path):
    (tmp_path / "study.toml").touch()
    with pytest.raises(telefate.InputError, match="draw_map"):
        telefate.plot_map(tmp_path)

import numpy as np
import pandas as pd
import pytest
from geometry.tiny_site import FEATURES, degrees, make_study, station
from matplotlib.figure import Figure

from telefate.figures.fate_chart import draw_fate_chart
from telefate.figures.rates import draw_scenarios, over_time
from telefate.figures.site_map import draw_map
from telefate.figures.style import STATES
from telefate.geometry.roles import build_layout
from telefate.ingest.record import Record
from telefate.results import Inputs, Results

MARKUP, MATHS, FORMULA = "<b onclick='x'>", r"_$x^2\oops$", "=SUM(A1)"
MONTHS = pd.date_range("2020-01-01", periods=3, freq="MS")
STORIES = {
    MARKUP: ["heard", "harvested", "harvested"],
    MATHS: ["heard", "unheard", "natural_death"],
    FORMULA: [None, "away", "heard"],
}


def made_up_inputs(folder, features=FEATURES, place="equator"):
    stations = [station("mid", 0, 0), station("gate", 3000, 0, role="exit", zone=MATHS)]
    study = make_study(folder, stations, features, place)
    lon, lat = degrees(np.array([0.0, 500]), np.array([0.0, 500]), place)
    residences = pd.DataFrame(
        {"fish": [MARKUP, MATHS], "station": ["mid", ""], "latitude": lat, "longitude": lon,
         "by_hand": [False, True], "last": MONTHS[:2].tz_localize("UTC"), "count": [1200, 3]}
    )  # fmt: skip
    none = pd.DataFrame()
    return Inputs(
        study, build_layout(study), Record(residences, MONTHS[:0], none, none, none, none, [], [])
    )


def made_up_results():
    def frame(columns, *rows):
        return pd.DataFrame(rows, columns=columns.split())

    both = ["baseline", MATHS]
    ends = dict(zip(STORIES, ["harvested", "natural_death", "alive"], strict=True))
    return Results(
        summary=frame(
            "scenario group parameter estimate se lower upper method flag note",
            *[(s, "all", "F", 0.4321, 0.1, 0.25, 0.75, "hightower", "", "") for s in both],
            *[(s, "all", "M", *[np.nan] * 4, "hightower", "not_estimable", MARKUP) for s in both],
        ),
        fates=frame(
            "scenario fish fate date rule evidence review review_reason",
            *[(s, fish, fate, MONTHS[1], "a rule", f"story of {fish}", fish == FORMULA, "")
              for s in both for fish, fate in ends.items()],
        ),
        history=frame(
            "scenario fish period state",
            *[("baseline", fish, month, state) for fish, story in STORIES.items()
              for month, state in zip(MONTHS, story, strict=True) if state],
        ),
        changes=frame(
            "scenario fish baseline fate chance", (MATHS, MARKUP, "harvested", "natural_death", 0.3)
        ),
        estimates=frame(
            "scenario group method model parameter label estimate se lower upper unit flag",
            *[(s, "all", "hightower", "F(t)", "F", f"{month:%Y-%m-%d}", 0.1, 0.1, 0.01, np.inf,
               "per month", "") for s in both for month in MONTHS],
            ("baseline", "all", "hightower", "F(.)", "F", "2020", 0.9, 0.1, 0.7, 1, "per year", ""),
            ("baseline", "all", "life-history", "", "M", "hoenig", 0.212, *[np.nan] * 3, "", ""),
        ),
        models=frame("scenario group method model aicc", ("baseline", "all", "cjs", "p(.)", 12.0)),
        m_arrays=pd.DataFrame(),
        evidence=pd.DataFrame(),
        exits=frame("exit closed", (MATHS, pd.NA)),
        account=frame("file rows used", (MARKUP, 1203, 1203)),
        checks=frame("severity check file row message", ("warning", "c", "a.csv", 4.0, MARKUP)),
        manifest={"version": "0"},
    )  # fmt: skip


def test_the_fate_chart_puts_each_state_in_its_cell():
    ax = Figure().subplots()
    draw_fate_chart(ax, made_up_results().history)
    names = [label.get_text().replace(r"\$", "$") for label in ax.get_yticklabels()]
    cells = ax.images[0].get_array().tolist()
    states = [[None if code is None else list(STATES)[int(code)] for code in row] for row in cells]
    assert dict(zip(names, states, strict=True)) == STORIES


def test_a_rate_that_is_not_estimable_is_said_so_and_not_drawn():
    ax = Figure().subplots()
    draw_scenarios(ax, made_up_results().summary, "M")
    assert [text.get_text() for text in ax.texts] == ["not estimable"] * 2
    assert not ax.lines


def test_yearly_rates_are_not_drawn_as_periods():
    assert set(over_time(made_up_results().estimates, "hightower")["period"]) == set(MONTHS)


@pytest.mark.parametrize("place", ["70 north", "date line"])
def test_the_map_is_in_true_metres_with_a_true_scale_bar(tmp_path, place):
    inputs, ax = made_up_inputs(tmp_path, None, place), Figure().subplots()
    draw_map(ax, inputs.layout, inputs.record.residences, made_up_results().fates)
    bay, gate = (np.asarray(points.get_offsets()[0]) for points in ax.collections[:2])
    assert np.hypot(*(gate - bay)) == pytest.approx(3000, abs=0.1)
    assert "500 m" in [text.get_text() for text in ax.texts]
    assert np.ptp(ax.lines[-1].get_xdata()) * np.ptp(ax.get_xlim()) == pytest.approx(500)

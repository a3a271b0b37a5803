"""Expected recoveries against a fish-by-fish account, and fits to simulated truth."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom

from telefate import InputError, TelefateWarning, fit_movement
from telefate.models.movement.data import read_recoveries
from telefate.models.movement.load import load_recoveries, load_settings
from telefate.models.movement.model import build_model
from telefate.models.movement.moves import diffusion

AREAS = ["south", "middle", "north"]
MONTHS = pd.period_range("2001-01", "2003-06", freq="M").astype(str).tolist()
MOVES = np.array([[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0.02, 0.08, 0.9]])
RELEASES = pd.DataFrame(product(["2001-01", "2001-09", "2002-03"], AREAS), columns=["time", "area"])
FISHING = pd.DataFrame(product(MONTHS, AREAS), columns=["time", "area"])
FISHING["effort"] = np.random.default_rng(1).uniform(0, 40, len(FISHING)).round(1)
FISHING["efficiency"] = np.resize([0.9, 0.5, 0.7], len(FISHING))


def followed(released=10**7):
    """Each cohort's recoveries, with q = 0.002, M = 0.3, and moves at the end of May and June."""
    fishing, rows = FISHING.set_index(["time", "area"]), []
    for start, home in RELEASES.to_numpy():
        n = released * 0.9 * (np.array(AREAS) == home)
        for month in MONTHS[MONTHS.index(start) :]:
            for a, area in enumerate(AREAS):
                effort, efficiency = fishing.loc[month, area]
                z = 0.002 * effort + (0.3 + 0.06) / 12
                dead = n[a] * (1 - math.exp(-z))
                rows.append(
                    (start, home, month, area, dead * 0.002 * effort / z * efficiency * 0.8)
                )
                n[a] -= dead
            n = n @ MOVES if month[5:] in ("05", "06") else n
    return pd.DataFrame(rows, columns=["release_time", "release_area", "time", "area", "recovered"])


def settings(**changes):
    return {
        "areas": AREAS,
        "releases": RELEASES.assign(released=10**7),
        "recoveries": followed().round(),
        "fishing": FISHING,
        "catchability": "constant",
        "movement": {"months": [5, 6]},
        "priors": {"tagging_loss": 0.1, "tag_loss": 0.06, "reporting": 0.8, "k": 1e6},
    } | changes


@pytest.mark.parametrize("resolution", [1, 2, 3, 4])
def test_each_resolution_sums_the_same_recoveries(resolution):
    releases = RELEASES.assign(released=10**7, resolution=resolution)
    data = load_recoveries(settings(releases=releases))
    model = build_model(data, data.settings.movement)
    truth = {
        "M": np.array([[0.3]]),
        "catchability": np.array([[0.002]]),
        "moves": MOVES[None, None],
    }
    expected = model.expected(model.values(model.start[None]) | truth)[:, 0]
    assert expected == pytest.approx(model.counts, abs=15)  # up to 30 rounded counts in a cell
    assert len(data.cells) == {1: 3 * 3 * 68, 2: 9 * 12 * 3, 3: 9 * 3, 4: 9 * 2}[resolution]
    by_cell = model.log_likelihoods(expected[:, None], np.array([[2.5]]))[:, 0]
    assert by_cell == pytest.approx(
        nbinom.logpmf(model.counts, 2.5, 2.5 / (2.5 + expected)), abs=1e-6
    )


def test_the_mode_gives_back_the_truth():
    fit = fit_movement(settings(), restarts=1)
    assert list(fit.estimates["estimate"]) == pytest.approx([0.3, 0.002, *MOVES.flat], abs=1e-4)
    assert list(fit.net_movement()["estimate"]) == pytest.approx(
        list((MOVES @ MOVES).flat), abs=1e-4
    )


def test_intervals_and_k_suit_overdispersed_simulated_counts():
    table = followed(20_000)
    table["recovered"] = np.random.default_rng(2).negative_binomial(3, 3 / (3 + table["recovered"]))
    priors = settings()["priors"] | {"k": {"gamma": [1.001, 0.01]}}
    releases = RELEASES.assign(released=20_000)
    rows = fit_movement(settings(recoveries=table, releases=releases, priors=priors)).estimates
    z = (rows["estimate"] - [0.3, 0.002, 3, *MOVES.flat]) / rows["se"]
    assert z.abs().max() < 3
    assert 0.4 < z.std() < 1.6


def test_recoveries_that_cannot_be_fitted_are_counted():
    table = followed().round()
    table.loc[1, "recovered"] = 7  # in another area, before any move
    with pytest.warns(TelefateWarning) as said:
        fit = fit_movement(settings(recoveries=table, last_step=20), restarts=0)
    assert fit.impossible[["release", "area", "recovered"]].to_numpy().tolist() == [
        ["2001-01 south", "middle", 7]
    ]
    assert sum(fit.account.values()) == table["recovered"].sum()
    assert str(said[0].message).startswith("7 recoveries are impossible")
    assert "after the last step" in str(said[1].message)


def test_efficiency_is_that_of_the_plants_weighted_by_their_landings():
    trials = pd.DataFrame({"plant": ["a", "a", "b"], "planted": 100, "recovered": [90, 70, 40]})
    landings = pd.DataFrame(
        {"plant": list("abc"), "landings": [2, 1, 1], "magnets": ["", "", "no"]}
    )
    given = settings(
        recoveries=None,
        fishing=FISHING.drop(columns="efficiency"),
        trials=trials,
        landings=landings.assign(time="2001-02", area="north"),
    )
    efficiency = read_recoveries(load_settings(given)).fishing.efficiency
    assert efficiency[1, 2] == efficiency.sum() == pytest.approx((2 * 0.8 + 0.4) / 4)


def test_a_yearly_f_serves_each_quarter():
    fishing = pd.DataFrame({"year": 2001, "area": ["a", "b"], "F": [0.4, 0.8]})
    releases = pd.DataFrame({"quarter": ["2001Q3"], "area": "b", "released": 100})
    given = {"areas": ["a", "b"], "step": "quarter", "releases": releases, "fishing": fishing}
    assert read_recoveries(load_settings(given)).fishing.pressure.tolist() == [[0.1, 0.2]] * 2


def test_diffusion_keeps_a_third_within_a_standard_deviation_on_each_side():
    assert list(diffusion([50, 200, 900], 100)[1]) == pytest.approx(
        [0.1587, 0.6827, 0.1587], abs=1e-4
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fishing": FISHING[1:]}, "no row gives effort for south in 2001-01"),
        ({"fishing": pd.concat([FISHING, FISHING[:1]])}, "an earlier row"),
        ({"areas": ["south", "middle", "nort"]}, "row 2, column 'area': 'north' is not one of"),
        ({"releases": RELEASES.assign(released=5)}, "more recoveries, by this row, than tags"),
        ({"releases": RELEASES.assign(released=10**7)[1:]}, "matches no release"),
        ({"recoveries": followed().round().assign(time="2001-01")}, "before its release"),
        ({"recoveries": followed().assign(recovered=-1)}, "is negative"),
        ({"priors": {"reporting": {"gamma": [1, 1]}}}, "is a share"),
        ({"priors": {"reporting": [0.5, 0.5]}}, "must have 3 entries"),
        ({"movement": {"prior": "diffusion"}}, "lengths_km"),
        ({"movment": {}}, "Did you mean 'movement'"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        fit_movement(settings(**changes))

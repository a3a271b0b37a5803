"""Real recoveries in several areas: the figures in the READMEs of their examples."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from telefate.models.movement.fit import fit_mode
from telefate.models.movement.load import load_recoveries
from telefate.models.movement.mode import find_mode
from telefate.models.movement.model import build_model
from telefate.models.movement.moves import diffusion
from telefate.models.movement.quantities import net_movement

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"


@pytest.fixture(scope="module")
def menhaden(real_data):
    folder = real_data / "studies" / "atlantic_menhaden_coston"
    example = runpy.run_path(str(EXAMPLES / "atlantic_menhaden/rerun.py"))
    settings = example["menhaden_model"](folder)
    return settings, json.loads((folder / "authors_fit.json").read_text(encoding="utf-8"))


def model_of(settings):
    data = load_recoveries(settings)
    return build_model(data, data.settings.movement)


def coefficients(model, authors):
    """The re-analysis's optimum. Each row's reference is the entry with the largest prior."""
    fit, theta = authors["fit"], model.start
    theta[model.slices["M"]] = fit["log_M_monthly"] + np.log(12)
    pairs = (label.split(", month ") for label in model.q_labels)
    by_month = fit["catchability_by_calendar_month"]
    theta[model.slices["catchability"]] = np.log([by_month[m][int(r) - 1] for r, m in pairs])
    priors = model.values(theta[None])["moves"].reshape(-1, 4)
    rows = np.transpose(list(fit["movement_at_end_of_calendar_month"].values()), (0, 2, 1))
    theta[model.slices["moves"]] = np.ravel(
        [
            np.delete(np.log(row / row[first]), first)
            for row, first in zip(rows.reshape(-1, 4), priors.argmax(axis=1), strict=True)
        ]
    )
    return theta


def test_the_objective_at_the_authors_optimum_is_theirs(menhaden):
    settings, authors = menhaden
    efficiency = np.ravel(list(authors["fit"]["magnet_efficiency"].values()))
    model = model_of(
        settings | {"fishing": settings["fishing"].assign(magnet_efficiency=efficiency)}
    )
    objective = -model.log_posterior(coefficients(model, authors)[None])[0]
    assert objective == pytest.approx(9464.028218, abs=1e-4)
    assert model.data.cells["recovered"][~model.used].sum() == 782
    expected = model.expected(model.values(coefficients(model, authors)[None])).sum()
    assert expected == pytest.approx(authors["fit"]["expected_recoveries"], abs=0.5)


def test_the_mode_is_better_than_the_optimum_that_another_search_found(menhaden):
    """A separate implementation stopped at 10618.7927, with M 0.503. That is a local optimum."""
    model = model_of(menhaden[0])
    best = fit_mode(model)
    # There, region 1's fish leave for region 2 in May, and many go to region 1 in winter.
    start = best._mode.theta.copy()
    start[model.slices["moves"]][[0, *range(60, 69)]] = 1.5, -1, -1, -6, 0, -1.5, -7, -3, 0.7, -4
    start[model.slices["catchability"]][:6] -= 0.5
    local = find_mode(model, start)
    assert local.converged
    assert local.objective == pytest.approx(10618.7927, abs=1e-3)
    assert np.exp(local.theta[0]) == pytest.approx(0.503, abs=5e-4)
    assert best.converged
    assert best.objective < local.objective - 48


def test_the_diffusion_prior_is_the_authors(menhaden):
    """Their winter prior gives the regions' lengths, and region 2's stayers the spread."""
    authors = menhaden[1]
    lengths = [row[0] for row in authors["movement_prior_winter"]]
    theirs = np.transpose(authors["movement_prior_monthly"])
    assert diffusion(lengths, lengths[1] / 2 / norm.ppf((1 + theirs[1, 1]) / 2)) == pytest.approx(
        theirs, abs=1e-6
    )


def test_a_year_of_the_published_matrices_gives_table_1_3(menhaden, real_data):
    table = pd.read_csv(real_data / "published" / "atlantic_menhaden_movement.csv")
    moves = table["probability"].to_numpy().reshape(1, 6, 4, 4)
    net = net_movement(model_of(menhaden[0]), {"moves": moves}, 5).values[:, 0]
    printed = [
        [0.438, 0.271, 0.288, 0.004],
        [0.179, 0.619, 0.200, 0.001],
        [0.167, 0.579, 0.241, 0.013],
        [0.006, 0.008, 0.449, 0.537],
    ]
    assert list(net) == pytest.approx(list(np.ravel(printed)), abs=1e-3)


def test_sablefish_move_as_the_authors_found(real_data):
    example, folder = (
        runpy.run_path(str(EXAMPLES / "sablefish/rerun.py")),
        real_data / "studies" / "sablefish_northeast_pacific",
    )
    with pytest.warns(UserWarning, match="recoveries"):
        table = example["compare"](folder, example["sablefish_model"](folder))
    assert table["difference"].abs().max() < 0.03

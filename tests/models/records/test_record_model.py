"""The record model on simulated fish: its gradient, and the truth that it recovers."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import telefate
from telefate.analysis.estimate import analyses_of
from telefate.analysis.records.fitting import fit_draws
from telefate.models.records.behaviour import Behaviour
from telefate.models.records.destinations import Destinations
from telefate.models.records.detection import Detection
from telefate.models.records.hazards import Hazards, Inputs, Uncertain
from telefate.models.records.looks import Looks
from telefate.models.records.model import RecordModel
from telefate.models.records.outcomes import outcomes_of
from telefate.pipeline import analyse, judge


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    """A study in which every part of the model has something to explain."""
    folder = tmp_path_factory.mktemp("lake")
    switches = "home+dormant+spawn_exit+rx_fail+noted+signal+life_short+report_half"
    telefate.simulate_lake(folder, switches, fish=60, design="searches")
    observations, scenarios, _ = judge(folder)
    return fit_draws(analyses_of(observations, scenarios)[0].draws())[0].fit


def test_the_gradient_is_exact_in_every_block(fit):
    records = fit.model.records
    is_last = np.isin(np.arange(len(records.period)), records.cells.last)
    is_caught = is_last & (outcomes_of(fit).open_harvest > 0.01)
    known = records.known._replace(is_reported=is_caught & (records.period % 2 == 0))
    records = replace(records, known=known, ends_in_creek=records.period % 3 == 0)
    unsure = Uncertain(0.5, 0.2)
    inputs = Inputs(unsure, 0.3, unsure, Uncertain(0.05, 0.02), Uncertain(0.1, 0.03), 0.8)
    parts = [Hazards(records, inputs), Behaviour(records), Destinations(records), Looks(records)]
    model = RecordModel(records, parts + [Detection(records, kind) for kind in records.trials])

    random = np.random.default_rng(3)
    beta = model.blocks.join(model.blocks.centres)
    beta += 0.2 * random.normal(size=len(beta))
    gradient = model.log_posterior(beta)[1]
    for name, places in model.blocks.places.items():
        direction = np.zeros(len(beta))
        direction[places] = random.normal(size=places.shape)
        ahead, behind = (model.log_posterior(beta + step * direction)[0] for step in (1e-5, -1e-5))
        slope = (ahead - behind) / 2e-5
        assert gradient @ direction == pytest.approx(slope, rel=1e-4, abs=1e-4), name


def test_a_fish_is_in_one_state_at_a_time(fit):
    seen, events = fit.posterior.nodes
    assert seen.sum(axis=0) == pytest.approx(1)
    assert events.sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("switches", "design"),
    [
        ("home+dormant", "searches"),
        ("far_days+fix_error+drift", "searches"),
        ("life_short+post_release", "searches"),
        ("hetero+tag_fail", "reward"),
    ],
)
def test_intervals_hold_the_simulated_truth(tmp_path, switches, design):
    _, truth = telefate.simulate_lake(tmp_path, switches, fish=200, design=design)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", telefate.TelefateWarning)
        summary = analyse(tmp_path, headline_only=True).summary.set_index("parameter")
    for rate, realised in truth.set_index("parameter")["realised"][["F", "M"]].items():
        assert summary.loc[rate, "method"] == "record"
        assert summary.loc[rate, "lower"] < realised < summary.loc[rate, "upper"]
        assert summary.loc[rate, "upper"] < 2 * realised

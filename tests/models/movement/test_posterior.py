"""NUTS against a posterior worked out on a grid, and what it says of bad draws and bad fits."""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

from telefate import InputError, TelefateWarning, compare_movement, fit_movement
from telefate.models.movement.compare import leave_one_out
from telefate.models.movement.scale import scale_at

COUNTS = np.array([70, 45, 40, 22])
TINY = 4e-5
# All are released in a. Some leave it, unseen, for b; fish in b never come back, or nearly never.
MODEL = {
    "areas": ["a", "b"],
    "step": "year",
    "releases": pd.DataFrame({"time": [2001], "area": "a", "released": 400}),
    "recoveries": pd.DataFrame(
        {"release": "2001 a", "time": range(2001, 2005), "area": "a", "recovered": COUNTS}
    ),
    "fishing": pd.DataFrame(
        [(year, area, f) for year in range(2001, 2005) for area, f in [("a", 0.2), ("b", 0)]],
        columns=["time", "area", "F"],
    ),
    "movement": {"prior": [[2.7, 0.3], [TINY, 3 - TINY]], "weight": 3},
    "priors": {"M": {"log_uniform": [0.01, 1]}, "k": 50},
}


def grid_posterior():
    """M, the share that leaves, and each count's log-likelihood, on a grid even in the prior."""
    even = (np.arange(600) + 0.5) / 600
    m, leave = np.meshgrid(0.01 * 100**even, stats.beta.ppf(even, 0.3, 2.7))
    z, years = 0.2 + m, np.arange(4)[:, None, None]
    mean = 400 * (np.exp(-z) * (1 - leave)) ** years * 0.2 / z * (1 - np.exp(-z))
    return m, leave, stats.nbinom.logpmf(COUNTS[:, None, None], 50, 50 / (50 + mean))


@pytest.fixture(scope="module")
def posterior():
    pytest.importorskip("numpyro")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TelefateWarning)
        return fit_movement(MODEL, restarts=0).sample(draws=1500, warmup=300, chains=2, seed=1)


@pytest.mark.parametrize(("column", "axis"), [("M", 0), ("move (a to b, all year)", 1)])
def test_draws_follow_the_grid(posterior, column, axis):
    *values, by_cell = grid_posterior()
    weights = np.exp(by_cell.sum(axis=0))
    draws = posterior.draws[column]
    for share in (0.1, 0.5, 0.9):
        below = weights[values[axis] <= draws.quantile(share)].sum() / weights.sum()
        assert below == pytest.approx(share, abs=3 * np.sqrt(share * (1 - share) / 700))


def test_a_tiny_dirichlet_weight_is_sampled_along_its_whole_tail(posterior):
    """The data say nothing of it, so its logit is minus an exponential with a mean of 25,000."""
    logits = posterior._theta[:, posterior._model.slices["moves"]][:, 1]
    assert stats.kstest(-TINY * logits[::5], "expon").pvalue > 0.01
    assert posterior.divergences <= 3


def test_summaries_agree_with_the_draws(posterior):
    rows, draws = posterior.estimates, posterior.draws
    assert rows["upper"][0] == pytest.approx(draws["M"].quantile(0.975))
    assert rows["r_hat"].max() < 1.01
    net = posterior.net_movement()
    assert list(net) == list(fit_movement(MODEL, restarts=0).net_movement())
    assert net["estimate"][1] == pytest.approx(draws["move (a to b, all year)"].median())


def test_psis_matches_leaving_each_count_out_of_the_grid(posterior):
    by_cell = grid_posterior()[2].reshape(4, -1)
    total = by_cell.sum(axis=0)
    exact = logsumexp(total) - logsumexp(total - by_cell, axis=1)
    model, values = posterior._model, posterior._values
    elpd, p_loo, _ = leave_one_out(model.log_likelihoods(model.expected(values), values["k"]))
    assert elpd == pytest.approx(exact, abs=0.1)
    assert 0 < p_loo < 2


def test_bad_chains_are_named(posterior):
    theta, flags = posterior._chains.theta.copy(), np.zeros((2, 1500), dtype=bool)
    theta[0, :, 0] -= 2
    flags[0, :40] = True
    said = replace(posterior, _chains=type(posterior._chains)(theta, flags, flags)).warnings
    parts = ["The worst is M,", "effective draws", "40 of 3,000 draws diverged", "tree depth"]
    assert all(part in note for part, note in zip(parts, said, strict=False))
    assert len(said) >= len(parts)


def test_predictive_checks_pass_a_fair_fit_and_catch_a_bad_one(posterior):
    checks = posterior.predictive_checks.set_index("check")
    assert checks.loc["total", "observed"] == COUNTS.sum()
    assert checks["p"].between(0.05, 0.95).all()
    spoiled = replace(posterior, _model=posterior._model.with_counts(np.array([70, 0, 140, 0])))
    assert "the number of empty cells is 2" in " ".join(spoiled.warnings)


def test_the_change_of_scale_has_the_slopes_that_it_claims():
    fit = fit_movement(MODEL, restarts=0)
    scale = replace(scale_at(fit._model, fit._mode), root=np.eye(3))
    u = np.linspace(-12, 6, 10)[:, None] * np.ones(3)
    rise = scale.coefficients(u + 1e-4)[0] - scale.coefficients(u - 1e-4)[0]
    assert np.exp(scale.coefficients(u)[1]) == pytest.approx(rise / 2e-4, rel=1e-4)


def test_doubling_a_prior_is_refitting_with_twice_the_weight():
    table = fit_movement(MODEL, restarts=0).prior_sensitivity()
    firmer = fit_movement(MODEL | {"movement": MODEL["movement"] | {"weight": 6}}, restarts=0)
    assert set(table["prior"]) == {"movement"}
    assert list(table.query("power == 2")["refitted"]) == pytest.approx(
        list(firmer.estimates["estimate"]), rel=0.02, abs=1e-5
    )


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpyro", None)
    with pytest.raises(InputError, match=r"telefate\[bayes\]"):
        fit_movement(MODEL, restarts=0).sample()
    with pytest.raises(InputError, match=r"telefate\[bayes\]"):
        compare_movement(MODEL | {"hypothesis": [{"name": "x"}, {"name": "y"}]})


def test_one_chain_is_refused():
    with pytest.raises(InputError, match="chains is 1"):
        fit_movement(MODEL, restarts=0).sample(chains=1)

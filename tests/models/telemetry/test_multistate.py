"""The multistate model, against closed forms and histories simulated fish by fish."""

import numpy as np
import pandas as pd
import pytest

from telefate.models.telemetry.fit import fit_sample
from telefate.models.telemetry.multistate import (
    KINDS,
    final_fate_probabilities,
    multistate_array,
    multistate_model,
)
from telefate.models.telemetry.sample import Sample

CLOSED = "E(=0) trip(=0) visit(=0) back(=1)"


def fit(histories, formula):
    n = len(histories[0])
    occasions = pd.DataFrame({"t": range(1, n + 1)}, index=range(1, n + 1))
    sample = Sample(multistate_array(histories, n)[None], np.ones(n - 1), occasions)
    return fit_sample(multistate_model(), formula, sample)


def simulate(n_fish, n_periods, random, *, f, m, e, p, pd, pe, po, report):
    """Each period a fish inside stays, dies or leaves for good; all are heard in the first."""
    for _ in range(n_fish):
        state, marks = "inside", ""
        while len(marks) < n_periods:
            chance = random.random(3)
            if state == "inside":
                waits = random.exponential(1 / np.array([f, m, e]))
                state = "inside" if waits.min() > 1 else ("kept", "dead", "gone")[waits.argmin()]
                mark = "1" if chance[0] < p or not marks else "0"
                if state == "gone" and (chance[1] < pe or chance[2] < po):
                    mark = "X" if chance[1] < pe else "O"
                state = "unreported" if state == "kept" and chance[1] > report else state
            else:
                mark, heard = {"kept": ("R", 1), "dead": ("D", pd), "gone": ("O", po)}.get(
                    state, ("0", 0)
                )
                mark = mark if chance[0] < heard else "0"
                state = "done" if mark in "RD" else state
            marks += mark
        yield marks


def test_every_rate_and_chance_is_recovered_from_simulated_truth():
    truth = {
        "f": 0.05,
        "m": 0.03,
        "e": 0.03,
        "p": 0.8,
        "pd": 0.6,
        "pe": 0.8,
        "po": 0.4,
        "report": 0.5,
    }
    histories = list(simulate(3000, 12, np.random.default_rng(2), **truth))
    table = fit(histories, "F(.) M(.) p(.) pe(.) po(.) trip(=0) visit(=0) back(=1)").estimates
    assert list(table["parameter"].str.lower()) == list(truth)
    assert (abs(table["estimate"] - list(truth.values())) < 3 * table["se"]).all()


def test_one_interval_shares_the_losses_among_their_causes():
    histories = ["11"] * 60 + ["1D"] * 10 + ["1R"] * 6 + ["10"] * 24
    table = fit(histories, f"F(.) M(.) p(=1) pd(=1) {CLOSED}").estimates
    z = -np.log(0.6)
    assert list(table["estimate"]) == pytest.approx([0.75 * z, 0.25 * z, 6 / 30], abs=1e-6)


def test_f_and_m_are_confounded_if_neither_reporting_nor_finding_is_known():
    histories = ["11"] * 60 + ["1D"] * 10 + ["1R"] * 6 + ["10"] * 24
    result = fit(histories, f"F(.) M(.) p(=1) pd(=1) findable(.) {CLOSED}")
    assert set(result.estimates["flag"]) == {"not_estimable"}
    assert result.yearly(1).set_index("parameter")["estimate"]["Z"] == pytest.approx(-np.log(0.6))


def test_a_silent_fishs_chances_follow_bayes_rule():
    result = fit(["11", "10"], f"F(=0.2) M(=0.1) p(=0.7) pd(=0.5) report(.) {CLOSED}")
    chances = final_fate_probabilities(
        result, ["10", "1D"], np.array([0, 1]), np.ones(2), np.ones(2)
    )
    s = np.exp(-0.3)
    # It died in the first period, or was missed in the second and then lived or died in that.
    missed = s * 0.3
    odds = np.array(
        [missed * s, 0, 2 / 3 * (1 - s) * (1 + missed), 1 / 3 * (1 - s) * (0.5 + missed)]
    )
    assert list(chances) == ["alive", "emigrated", "harvested", "natural_death"]
    assert list(chances.iloc[0]) == pytest.approx(odds / odds.sum(), abs=1e-6)
    assert list(chances.iloc[1]) == [0, 0, 0, 1]


def test_the_gradient_is_the_slope_of_the_likelihood():
    random, n = np.random.default_rng(4), 4
    counts = np.triu(random.integers(0, 3, (1, 12, n, n))).astype(float)
    likelihood = multistate_model(random.uniform(0.3, 1, n + 1)).likelihood(
        counts, random.uniform(0.5, 2, n)
    )
    values = {name: random.uniform(0.1, 0.8, (1, n, 1)) for name in KINDS}
    step = 1e-6 * np.eye(n)
    wide = {name: value + 0 * step for name, value in values.items()}
    for name, gradient in likelihood(values)[1].items():
        up, down = (likelihood(wide | {name: values[name] + sign * step})[0] for sign in (1, -1))
        assert gradient.ravel() == pytest.approx((up - down) / 2e-6, abs=1e-4)

"""The shared recursion, against the cell formulas written out term by term."""

import numpy as np
import pytest

from telefate.models.telemetry import hightower
from telefate.models.telemetry.cjs import CJS
from telefate.models.telemetry.relocation import likelihood_of
from telefate.models.telemetry.reward import reward_model

N = 5
random = np.random.default_rng(3)
LENGTHS = random.uniform(0.5, 2, N)
COUNTS = np.triu(random.integers(0, 4, (3, N, N))).astype(float)
VALUES = {name: random.uniform(0.1, 0.8, (1, N, 1)) for name in ("F", "M", "Z", "Phi", "p", "pd")}


@pytest.mark.parametrize("persistent", [False, True])
def test_cells_follow_hightowers_formulas(persistent):
    f, m, p, pd = (VALUES[name].ravel() for name in ("F", "M", "p", "pd"))
    s = np.exp(-(f + m) * LENGTHS)
    d = m / (f + m) * (1 - s)
    expected = 0.0
    for i in range(N):
        found = 0.0
        for j in range(i, N):
            unheard = [np.prod(s[i:k] * (1 - p[i:k])) for k in range(N)]
            alive = unheard[j] * s[j] * p[j]
            deaths = range(i, j + 1) if persistent else [j]
            dead = sum(unheard[k] * d[k] * np.prod(1 - pd[k:j]) for k in deaths) * pd[j]
            found += alive + dead
            expected += COUNTS[:, i, j] @ np.log([alive, dead, 1 - found])
    model = hightower.PERSISTENT if persistent else hightower.PUBLISHED
    own = {name: VALUES[name] for name in model.kinds}
    assert likelihood_of(model, COUNTS[None], LENGTHS)(own)[0] == pytest.approx([expected])


@pytest.mark.parametrize(
    "model", [hightower.PERSISTENT, hightower.PUBLISHED, hightower.POOLED, CJS, reward_model(0.7)]
)
def test_the_gradient_is_the_slope_of_the_likelihood(model):
    counts = COUNTS.copy()
    counts[1] *= "M" in model.kinds
    likelihood = likelihood_of(model, counts[None], LENGTHS)
    own = {name: VALUES[name] for name in model.kinds}
    step = 1e-6 * np.eye(N)
    for name, gradient in likelihood(own)[1].items():
        wide = {key: value + 0 * step for key, value in own.items()}
        up, down = (likelihood(wide | {name: own[name] + sign * step})[0] for sign in (1, -1))
        assert gradient.ravel() == pytest.approx((up - down) / 2e-6, abs=1e-5)

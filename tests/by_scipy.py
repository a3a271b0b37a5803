"""A second opinion on a fit: scipy's maximum of a log-likelihood that a test writes out.

The log-likelihood takes each value by name, such as `M`, or `F_open` for one level of F.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import norm

# These are fitted on the log scale. Every other parameter is a probability, on the logit scale.
RATES = ("F", "M", "Z", "E", "trip")


def maximum(log_likelihood, names):
    """The highest log-likelihood, and each value with its standard error and 95% limits."""
    is_rate = np.array([name.split("_")[0] in RATES for name in names])

    def unlinked(x):
        return np.where(is_rate, np.exp(x), expit(x))

    def loss(x):
        return -log_likelihood(**dict(zip(names, unlinked(x).tolist(), strict=True)))

    found = minimize(loss, np.where(is_rate, -2.0, 0.0), method="BFGS", jac="3-point")
    steps = 1e-3 * np.eye(len(names))

    def curvature(a, b):
        x = found.x
        return (loss(x + a + b) - loss(x + a - b) - loss(x - a + b) + loss(x - a - b)) / 4e-6

    information = [[curvature(a, b) for a in steps] for b in steps]
    link_se = np.sqrt(np.diag(np.linalg.inv(information)))
    estimate, margin = unlinked(found.x), norm.ppf(0.975) * link_se
    table = {
        "estimate": estimate,
        "se": link_se * np.where(is_rate, estimate, estimate * (1 - estimate)),
        "lower": unlinked(found.x - margin),
        "upper": unlinked(found.x + margin),
    }
    return -found.fun, pd.DataFrame(table, index=names)


def assert_is_the_maximum(fit, log_likelihood, names):
    """`names` are in the order of the fit's estimates."""
    highest, expected = maximum(log_likelihood, names)
    assert list(fit.estimates["parameter"]) == [name.split("_")[0] for name in names]
    assert fit.log_likelihood == pytest.approx(highest, abs=1e-6)
    np.testing.assert_allclose(fit.estimates[expected.columns], expected, rtol=1e-4)

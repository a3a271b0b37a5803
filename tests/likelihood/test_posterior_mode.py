"""Posterior modes and their errors, against a normal density whose answer is known."""

import numpy as np
import pytest

from telefate.likelihood.posterior_mode import at_mode, climb, step_sizes

N = 12


@pytest.fixture
def normal():
    random = np.random.default_rng(2)
    root = (np.eye(N) + 0.3 * random.normal(size=(N, N))) * np.geomspace(0.01, 1, N)[:, None]
    mean, covariance = random.normal(size=N), root @ root.T

    def log_density(beta):
        gradient = np.linalg.solve(covariance, mean - beta)
        return (beta - mean) @ gradient / 2, gradient

    return log_density, mean, covariance


def test_the_climb_ends_well_within_an_error_of_the_mode(normal):
    log_density, mean, covariance = normal
    sizes = step_sizes(log_density, np.zeros(N), np.ones(N))
    beta = climb(log_density, np.zeros(N), np.diag(sizes)).beta
    assert (np.abs(beta - mean) < 0.1 * np.sqrt(np.diag(covariance))).all()


def test_the_error_of_a_target_allows_for_coefficients_that_were_not_wanted(normal):
    log_density, mean, covariance = normal
    target, sizes = np.eye(N)[:1] + np.eye(N)[1:2], np.sqrt(np.diag(covariance))
    found = at_mode(log_density, mean, sizes, np.array([0, 1]), target, n_rounds=N)
    assert found.converged
    assert np.sum((target @ found.root) ** 2) == pytest.approx(covariance[:2, :2].sum(), rel=1e-3)


def test_a_point_away_from_the_mode_is_not_converged(normal):
    log_density, mean, covariance = normal
    sizes = np.sqrt(np.diag(covariance))
    assert not at_mode(log_density, mean + 2 * sizes, sizes, np.arange(N)).converged

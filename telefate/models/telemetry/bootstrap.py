"""What a parametric bootstrap needs of m-arrays: their deviance, and others simulated like them.

Counts are indexed [outcome, release, occasion] here, whatever the group or kind of release.
"""

import numpy as np

from telefate.models.telemetry.relocation import NOT_FOUND


def saturated_log_likelihood(m_arrays: np.ndarray, n_release_kinds: int) -> float:
    """Of the model in which each release has its own probabilities at each later occasion."""
    counts = _by_release(m_arrays, n_release_kinds).copy()
    at_risk = _at_risk(counts)
    counts[NOT_FOUND] += at_risk - counts.sum(axis=0)
    counts[NOT_FOUND, _is_before_release(counts)] = 0
    shares = np.divide(counts, at_risk, out=np.ones(counts.shape), where=counts > 0)
    return (counts * np.log(shares)).sum()


def simulate_m_arrays(
    m_arrays: np.ndarray,
    cell_probabilities: np.ndarray,
    n_release_kinds: int,
    random: np.random.Generator,
) -> np.ndarray:
    """The same releases, found at random. Records end early as often as they really did."""
    probabilities = _by_release(cell_probabilities, n_release_kinds)
    real = _by_release(m_arrays, n_release_kinds)
    n = real.shape[-1]
    share_ending = _share_ending(real)
    is_before_release = _is_before_release(real)
    counts = np.zeros(real.shape)
    unfound = real.sum(axis=(0, 2)).round().astype(int)
    for k in range(n):
        is_out = ~is_before_release[:, k] & (unfound > 0)
        outcomes = probabilities[:, is_out, k].clip(1e-300)
        given_unfound = outcomes / outcomes.sum(axis=0)
        counts[:, is_out, k] = random.multinomial(unfound[is_out], given_unfound.T).T
        unfound[is_out] = counts[NOT_FOUND, is_out, k]
        ended = random.binomial(unfound[is_out], share_ending[is_out, k])
        counts[NOT_FOUND, is_out, k] = ended
        unfound[is_out] -= ended
    return counts.reshape(len(counts), -1, n, n).swapaxes(0, 1).reshape(m_arrays.shape)


def expected_counts(
    m_arrays: np.ndarray, cell_probabilities: np.ndarray, n_release_kinds: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fish found, those expected among the ones still unfound, and the variance of that.

    Groups and kinds of release are added up.
    """
    real = _by_release(m_arrays, n_release_kinds)
    probabilities = _by_release(cell_probabilities, n_release_kinds).clip(1e-300)
    given_unfound = probabilities / probabilities.sum(axis=0)
    expected = given_unfound * _at_risk(real) * ~_is_before_release(real)
    n = real.shape[-1]

    def found(counts: np.ndarray) -> np.ndarray:
        return np.delete(counts, NOT_FOUND, axis=0).reshape(len(real) - 1, -1, n, n).sum(axis=1)

    return found(real), found(expected), found(expected * (1 - given_unfound))


def _by_release(m_arrays: np.ndarray, n_release_kinds: int) -> np.ndarray:
    n_outcomes = m_arrays.shape[1] // n_release_kinds
    n = m_arrays.shape[-1]
    return m_arrays.reshape(-1, n_outcomes, n, n).swapaxes(0, 1).reshape(n_outcomes, -1, n)


def _at_risk(counts: np.ndarray) -> np.ndarray:
    """How many are still unfound, and still on record, as each occasion comes."""
    latest_first = counts.sum(axis=0)[:, ::-1]
    return latest_first.cumsum(axis=1)[:, ::-1]


def _share_ending(counts: np.ndarray) -> np.ndarray:
    """Of the fish still unfound after each occasion, the share whose records end there."""
    unfound = _at_risk(counts) - counts.sum(axis=0) + counts[NOT_FOUND]
    share = np.divide(counts[NOT_FOUND], unfound, out=np.zeros(unfound.shape), where=unfound > 0)
    share[:, -1] = 1
    return share.clip(0, 1)


def _is_before_release(counts: np.ndarray) -> np.ndarray:
    n = counts.shape[-1]
    released = np.arange(counts.shape[1]) % n
    return np.arange(n) < released[:, None]

"""Signs, cheap enough to look for in every fit, that a model does not suit the histories."""

import numpy as np
from scipy.special import chdtrc

from telefate.models.telemetry.bootstrap import expected_counts
from telefate.models.telemetry.fit import Fit
from telefate.problems import listed

_MOST_CELLS = 5_000_000  # with a covariate of each fish, the m-arrays may not fit in memory twice
_SURELY_FOUND = 5  # where so many are expected, none is found less than once in 100 times
_LEAST_EXPECTED = 2
_GROSS_RATIO, _GROSS_P = 5, 1e-6


def misfit_notes(fit: Fit) -> list[str]:
    """Occasions that seem to have had no survey, or else a gross lack of fit."""
    structure, sample = fit._structure, fit._sample
    if sample.m_arrays.size > _MOST_CELLS:
        return []
    probabilities = structure.cell_probabilities(fit._fitted_values, sample.lengths)
    observed, expected, variance = expected_counts(
        sample.m_arrays, probabilities, structure.n_release_kinds
    )
    is_blank = (observed.sum(axis=(0, 1)) == 0) & (expected.sum(axis=(0, 1)) > _SURELY_FOUND)
    if blank := [str(interval + 2) for interval in np.flatnonzero(is_blank)]:
        pins = "; ".join(f"{occasion}=0" for occasion in blank)
        return [
            f"No fish was found at occasion {listed(blank)}, where the model expects "
            f"{expected[..., is_blank].sum():.0f}. If there was no survey, the rates are biased: "
            f"write a dot for it in the histories, or fix p there, as in p(.; {pins})."
        ]
    is_tested = (expected >= _LEAST_EXPECTED) | (observed >= _SURELY_FOUND)
    chi2 = ((observed - expected) ** 2 / np.maximum(variance, 1))[is_tested].sum()
    # No freedom is taken off for the parameters, so the test errs toward silence.
    n_cells = is_tested.sum()
    if chi2 > _GROSS_RATIO * n_cells and chdtrc(n_cells, chi2) < _GROSS_P:
        return [
            f"The model fits badly: chi-square is {chi2:.0f} on {n_cells} cells of the m-array. "
            "Its estimates may be biased, and their intervals too narrow. Try a model that varies "
            "more, and test it with --bootstrap."
        ]
    return []

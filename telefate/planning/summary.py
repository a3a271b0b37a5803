"""One design's rows: from its expected counts, or from its replicates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

COLUMNS = [
    *("assuming", "parameter", "label", "truth", "estimate", "bias", "rmse", "se", "rse"),
    *("reported_se", "coverage", "replicates", "failed", "on_bound"),
    *("bias_mcse", "rmse_mcse", "coverage_mcse", "target", "meets_target", "note"),
]
# What the notes say, as data for the verdict. The table that users get leaves these out.
FLAGS = ["_is_estimable", "_needs_simulation"]
_NOT_ESTIMABLE = "not estimable"

_NEAR_BOUND = 3  # standard errors
_PULLED = 0.25  # standard errors


def from_outlook(outlook: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(outlook["rows"])
    truth, estimate, se = table["truth"], table["estimate"], table["se"]
    error = table["reported_se"]
    room = truth.where(table["kind"] == "rate", np.minimum(truth, 1 - truth))
    reasons = {
        "near a bound": (room < _NEAR_BOUND * error) | (room == 0),
        "the model or its priors pull it from the truth": (estimate - truth).abs() > _PULLED * se,
        "no error follows from the information": se.isna() & (room > 0),
    }
    doubts = [
        "; ".join([*(words for words, rows in reasons.items() if rows[i]), *outlook["cautions"]])
        for i in table.index
    ]
    notes = [f"simulate: {doubt}" if doubt else "" for doubt in doubts]
    # The expected counts have no scatter to estimate a dispersion from.
    is_estimable = estimate.notna() | (table["parameter"] == "k")
    return table.assign(
        rmse=np.hypot(se, estimate - truth),
        replicates=0,
        note=np.where(is_estimable, notes, _NOT_ESTIMABLE),
        _is_estimable=is_estimable,
        _needs_simulation=is_estimable & np.array([bool(doubt) for doubt in doubts]),
    )


def from_replicates(
    outlook: dict[str, Any], fits: np.ndarray, ruled_out: Sequence[str]
) -> pd.DataFrame:
    """`fits` runs by replicate, value, and estimate, standard error and limits.

    A fit that gave a value no number has failed for it. Monte Carlo errors are those of
    Morris, White and Crowther (2019), and of the RMSE by the delta method.
    """
    table = from_outlook(outlook)
    estimate, se, lower, upper = (pd.DataFrame(fits[..., i]) for i in range(4))
    truth, n = table["truth"], estimate.count()
    squares = (estimate - truth) ** 2
    rmse = np.sqrt(squares.mean())
    coverage = (lower.le(truth) & upper.ge(truth)).sum() / n
    failed = len(fits) - n
    notes = []
    for n_failed in failed:
        failures = [f"{n_failed} failed fits are left out"] if n_failed else []
        notes.append("; ".join([*failures, *ruled_out]))
    return table.assign(
        estimate=estimate.mean(),
        bias=estimate.mean() - truth,
        rmse=rmse,
        se=estimate.std(),
        reported_se=se.apply(lambda errors: errors.dropna().median()),
        coverage=coverage,
        replicates=len(fits),
        failed=failed,
        on_bound=n - se.count(),
        bias_mcse=estimate.sem(),
        rmse_mcse=squares.sem() / (2 * rmse),
        coverage_mcse=np.sqrt(coverage * (1 - coverage) / n),
        note=np.where(table["_is_estimable"], notes, _NOT_ESTIMABLE),
        _needs_simulation=False,
    )

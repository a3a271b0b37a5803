"""Predictive checks: could the fitted model have given these counts?"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from telefate.models.movement.model import MovementModel

_MOST_DRAWS = 1000
_DRAWS_AT_MODE = 400
_RARE = 0.005
_OVERALL = {
    "total": "number of recoveries",
    "zeros": "number of empty cells",
    "discrepancy": "distance between counts and their expectations",
}


def predictive_checks(model: MovementModel, theta: np.ndarray, seed: int) -> pd.DataFrame:
    """Against counts simulated from draws of the posterior."""
    draws = (
        pair
        for values in model.batches(theta[:: -(-len(theta) // _MOST_DRAWS)])
        for pair in zip(model.expected(values).T, values["k"][:, model.k_of], strict=True)
    )
    return _checks(model, draws, seed)


def checks_at_mode(model: MovementModel, theta: np.ndarray) -> pd.DataFrame:
    """Against counts simulated from the mode. It was fitted to the real ones, so this is mild."""
    values = model.values(theta[None])
    mean, k = model.expected(values)[:, 0], values["k"][0, model.k_of]
    return _checks(model, [(mean, k)] * _DRAWS_AT_MODE, seed=0)


def _checks(
    model: MovementModel, draws: Iterable[tuple[np.ndarray, np.ndarray]], seed: int
) -> pd.DataFrame:
    """Each draw is the cells' means and dispersions.

    The discrepancy is Freeman and Tukey's, which cells with tiny expectations do not upset.
    """
    random, cells = np.random.default_rng(seed), model.data.cells[model.used]
    groups = {name: pd.factorize(cells[name]) for name in ("area", "release")}

    def features(counts: np.ndarray, mean: np.ndarray) -> np.ndarray:
        overall = [counts.sum(), (counts == 0).sum(), ((counts**0.5 - mean**0.5) ** 2).sum()]
        return np.hstack([overall, *(np.bincount(codes, counts) for codes, _ in groups.values())])

    pairs = []
    for mean, k in draws:
        counts = random.poisson(random.gamma(k, mean / k))
        pairs.append((features(model.counts, mean), features(counts, mean)))
    observed, simulated = np.swapaxes(pairs, 0, 1)
    names = [(check, "all") for check in _OVERALL]
    names += [(check, label) for check, (_, labels) in groups.items() for label in labels]
    lower, median, upper = np.quantile(simulated, [0.025, 0.5, 0.975], axis=0)
    return pd.DataFrame(names, columns=["check", "label"]).assign(
        observed=np.median(observed, axis=0),
        simulated=median,
        lower=lower,
        upper=upper,
        p=(1 + np.sign(simulated - observed).mean(axis=0)) / 2,
    )


def misfits_at_mode(checks: pd.DataFrame) -> list[str]:
    """Counts may lie closer to a mode than simulated ones do: it was fitted to them."""
    return misfits(checks[(checks["check"] != "discrepancy") | (checks["p"] < 0.5)])


def misfits(checks: pd.DataFrame) -> list[str]:
    """Only the overall checks warn: of many areas and releases, some are extreme by chance."""
    rare = checks[checks["check"].isin(_OVERALL) & ~checks["p"].between(_RARE, 1 - _RARE)]
    return [
        f"The model fits poorly: the {_OVERALL[row.check]} is {row.observed:,.0f}, and in counts "
        f"simulated from it {row.lower:,.0f} to {row.upper:,.0f}. See the predictive checks."
        for row in rare.itertuples()
    ]

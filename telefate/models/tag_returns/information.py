"""The expected information of a tag-return model, and how near it is to singular."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from telefate.likelihood.engine import COMPLEX_STEP, Optimum
from telefate.likelihood.parameters import Parameter, Values, split
from telefate.models.tag_returns.model import ReturnsModel

# Belsley, Kuh and Welsch (1980).
_VERDICTS = {
    10: "is well determined",
    30: "is weakly near-singular",
    100: "is moderately to strongly near-singular",
    1e5: "is seriously near-singular",
    np.inf: "is singular",
}
_TROUBLING = 30
_IMPLICATED = 0.4  # of the largest weight


@dataclass(frozen=True, repr=False, eq=False)
class Singularity:
    """The condition number, and each value's weight in the direction that is least determined."""

    condition_number: float
    weights: pd.DataFrame

    @property
    def is_troubling(self) -> bool:
        return self.condition_number > _TROUBLING

    def __repr__(self) -> str:
        verdict = next(words for top, words in _VERDICTS.items() if self.condition_number <= top)
        text = f"The model {verdict} (condition number {self.condition_number:.3g})."
        if self.condition_number <= min(_VERDICTS):
            return text
        size = self.weights["weight"].abs()
        heavy = self.weights[size >= _IMPLICATED * size.max()]
        names = [
            f"{name}({', '.join(labels)})"
            if len(labels) <= 3
            else f"{len(labels)} values of {name}"
            for name, labels in heavy.groupby("parameter", sort=False)["label"]
        ]
        if len(heavy) == 1:
            return f"{text} The data say least about {names[0]}."
        return f"{text} These can change together with little loss of fit: {'; '.join(names)}."


def _directions(p: Parameter, beta: np.ndarray) -> tuple[list[str], np.ndarray]:
    """How the levels move with each free value, or with each coefficient on a link scale."""
    if p.matrix is None:
        return p.labels, np.eye(p.size + len(p.fixed), p.size)
    axes = np.linalg.inv(np.array(list(p.matrix.effects.values())))
    nudged = p.levels(beta[:, None] + 1j * COMPLEX_STEP * axes)
    return list(p.matrix.effects), nudged.imag / COMPLEX_STEP


def expected_information(model: ReturnsModel, beta: np.ndarray) -> pd.DataFrame:
    """D diag(1 / mu) D', for the expected counts mu and their derivatives D by each value."""
    parts = split(model.parameters, beta)
    directions = [_directions(p, coefficients) for p, coefficients in parts]
    values: Values = {}
    first = 0
    for (p, coefficients), (_, moves) in zip(parts, directions, strict=True):
        levels = np.repeat(p.levels(coefficients[:, None]), len(beta), axis=1).astype(complex)
        levels[:, first : first + p.size] += 1j * COMPLEX_STEP * moves
        values[p.name], first = levels[p.level_of], first + p.size
    returned = model.expected_by_step(values)
    counts = [returned.reshape(-1, len(beta)), model.tagged[:, None] - returned.sum(axis=(0, 2))]
    if (planted := model.options.planted) is not None:
        n, rate = planted[["planted"]].to_numpy(float), values["lambda"][model.planted_cells()]
        counts += [n * rate, n * (1 - rate)]
    cells = np.vstack(counts)
    means, slopes = cells[:, :1].real, cells.imag / COMPLEX_STEP
    is_empty = means[:, 0] < 1e-8
    information = slopes[~is_empty].T @ (slopes[~is_empty] / means[~is_empty])
    # A rate of 0 that empties its own cells is known exactly, as far as curvature can tell.
    pinned = np.flatnonzero((np.abs(slopes[is_empty]) > 1e-3).any(axis=0))
    information[pinned, pinned] = np.inf
    names = pd.MultiIndex.from_tuples(
        [
            (p.name, label)
            for (p, _), (labels, _) in zip(parts, directions, strict=True)
            for label in labels
        ],
        names=["parameter", "label"],
    )
    return pd.DataFrame(information, names, names)


def with_expected_errors(model: ReturnsModel, optimum: Optimum) -> Optimum:
    """The optimum with variances from the expected information, as Jiang's are.

    A value on a bound counts as free, so that the others' errors include its uncertainty. Where
    some values are confounded, the observed information stays.
    """
    information = expected_information(model, optimum.beta).to_numpy()
    kept = np.isfinite(np.diag(information))
    if optimum.flat.size or _spread(information[np.ix_(kept, kept)]) > 1e12:
        return optimum
    covariance = np.zeros(information.shape)
    covariance[np.ix_(kept, kept)] = np.linalg.inv(information[np.ix_(kept, kept)])
    blocks = [
        _to_coefficients(p, coefficients)
        for p, coefficients in split(model.parameters, optimum.beta)
    ]
    to_beta = block_diag(*blocks)
    covariance = to_beta @ covariance @ to_beta.T
    on_bound = np.flatnonzero(np.diag(covariance) == 0)
    covariance[on_bound, on_bound] = (optimum.root[on_bound] ** 2).sum(axis=1)
    sizes, axes = np.linalg.eigh(covariance)
    return replace(optimum, root=axes * np.sqrt(sizes.clip(0)))


def _to_coefficients(p: Parameter, beta: np.ndarray) -> np.ndarray:
    """How the coefficients move with the values of `_directions`; not at all, on a bound."""
    if p.matrix is not None:
        return np.linalg.inv(np.array(list(p.matrix.effects.values())))
    slope = p.shown(beta[:, None] + 1j * COMPLEX_STEP)[:, 0].imag / COMPLEX_STEP
    return np.diag(np.divide(1, slope, out=np.zeros(p.size), where=np.abs(slope) > 1e-3))


def _spread(information: np.ndarray) -> float:
    """The largest eigenvalue over the smallest."""
    sizes = np.linalg.eigvalsh(information) if information.size else np.ones(1)
    return sizes[-1] / sizes[0] if sizes[0] > 1e-13 * sizes[-1] else np.inf


def singularity(information: pd.DataFrame) -> Singularity:
    kept = np.isfinite(np.diag(information))
    if not kept.any():
        return Singularity(1.0, information.index[:0].to_frame(index=False).assign(weight=0.0))
    matrix = information.to_numpy()[np.ix_(kept, kept)]
    axes = np.linalg.eigh(matrix)[1]
    weights = axes[:, 0] * np.sign(axes[np.abs(axes[:, 0]).argmax(), 0])
    table = information.index[kept].to_frame(index=False).assign(weight=weights)
    return Singularity(float(np.sqrt(_spread(matrix))), table)

"""Named blocks of coefficients, each with a prior."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, assert_never

import numpy as np

from telefate.likelihood.parameters import Values

_SPARSE_TAIL = 0.9


class Prior(NamedTuple):
    """The prior of a block of coefficients, which is highest at `centre`.

    Attributes
    ----------
    shape : one of

        - normal : with SD `spread`;
        - heavy : Student's t with 3 degrees of freedom and scale `spread`;
        - gamma : for the log of a rate. It is worth `spread` events, seen at the central rate;
        - sparse : the same for small rates, but it hardly resists a large one (beta prime).
    """

    shape: Literal["normal", "heavy", "gamma", "sparse"]
    centre: np.ndarray
    spread: float | np.ndarray

    def log_density(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its value, less a constant, and its slope."""
        away, spread = x - self.centre, self.spread
        match self.shape:
            case "normal":
                return -((away / spread) ** 2) / 2, -away / spread**2
            case "heavy":
                width = 3 * spread**2
                return -2 * np.log1p(away**2 / width), -4 * away / (width + away**2)
            case "gamma":
                return spread * (away - np.expm1(away)), -spread * np.expm1(away)
            case "sparse":
                odds = np.exp(away) * spread / _SPARSE_TAIL
                power = spread + _SPARSE_TAIL
                return spread * away - power * np.log1p(odds), spread - power * odds / (1 + odds)
            case _:
                assert_never(self.shape)

    @property
    def information(self) -> np.ndarray:
        """About how sharply it bends at its centre."""
        bend = self.spread if self.shape in ("gamma", "sparse") else self.spread**-2.0
        return np.broadcast_to(bend, self.centre.shape)


def normal(centre: object, sd: float | np.ndarray) -> Prior:
    return Prior("normal", np.asarray(centre, dtype=float), sd)


@dataclass(frozen=True)
class Blocks:
    """The map between one vector of coefficients and its named blocks."""

    priors: dict[str, Prior]

    @cached_property
    def places(self) -> dict[str, np.ndarray]:
        """Where in the vector each block's coefficients are, in the block's own shape."""
        places, n_before = {}, 0
        for name, prior in self.priors.items():
            places[name] = n_before + np.arange(prior.centre.size).reshape(prior.centre.shape)
            n_before += prior.centre.size
        return places

    @property
    def centres(self) -> Values:
        return {name: prior.centre for name, prior in self.priors.items()}

    @property
    def information(self) -> np.ndarray:
        return self.join({name: prior.information for name, prior in self.priors.items()})

    def split(self, beta: np.ndarray) -> Values:
        return {name: beta[place] for name, place in self.places.items()}

    def join(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.concatenate([np.ravel(values[name]) for name in self.priors])

    def places_of(self, names: Iterable[str]) -> np.ndarray:
        return np.concatenate([self.places[name].ravel() for name in names])

    def log_prior(self, values: Values) -> tuple[float, np.ndarray]:
        """The log density and its gradient."""
        parts = {name: prior.log_density(values[name]) for name, prior in self.priors.items()}
        density = self.join({name: part[0] for name, part in parts.items()})
        return float(density.sum()), self.join({name: part[1] for name, part in parts.items()})

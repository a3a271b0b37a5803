"""What every kind of planned study can do: fit its expected counts, or a draw of them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from telefate.likelihood.engine import Optimum
from telefate.likelihood.inference import Name, estimate
from telefate.likelihood.parameters import Kind, Parameter, Values
from telefate.problems import InputError, suggest


class Outlook(NamedTuple):
    """The fit of the expected counts. The first three run by reported value.

    Attributes
    ----------
    se : how much estimates would vary between studies.
    reported_se : the error that a fit would give.
    cautions : why none of these can be trusted without simulation.
    start : where the fits of simulated data may start, if they are slow.
    """

    estimate: Sequence[float]
    se: Sequence[float]
    reported_se: Sequence[float]
    cautions: Sequence[str]
    start: Sequence[float] = ()


@dataclass(frozen=True)
class PlannedStudy:
    """One design under one truth.

    Attributes
    ----------
    names, kinds, truth : of each reported value.
    sizes : how much of each thing the design uses, the weightiest first.
    ruled_out : what the fits must leave out, in words. Simulation does not lift this caution.
    replicate : from random numbers and the outlook's start, a row for each value: its estimate,
        standard error and limits in one simulated study.
    """

    names: list[Name]
    kinds: list[Kind]
    truth: np.ndarray
    sizes: dict[str, float]
    outlook: Callable[[], Outlook]
    replicate: Callable[[np.random.Generator, Sequence[float]], np.ndarray]
    ruled_out: Sequence[str] = ()


_FEWEST_EVENTS = 10
_NEAR_SINGULAR = 30  # Belsley, Kuh and Welsch (1980)


def cautions(events: Mapping[str, float], root: np.ndarray) -> list[str]:
    """`root` is that of the coefficients' covariance. An event that cannot happen is not rare."""
    reasons = [
        f"few events: {n:.2g} {what}" for what, n in events.items() if 1e-9 < n < _FEWEST_EVENTS
    ]
    if root.size:
        spread = np.linalg.svd(root / np.linalg.norm(root, axis=1)[:, None].clip(1e-300))[1]
        if spread[0] > _NEAR_SINGULAR * spread[-1]:
            reasons.append("nearly singular")
    return reasons


class ReportedValues:
    """Each estimated level of each parameter, and then some totals, from values by cell.

    The same function gives the truth and the estimates. So where a model has one level for
    cells that truly differ, the truth is their mean over time.
    """

    def __init__(
        self, parameters: Iterable[Parameter], totals: Callable[[Values], dict[Name, np.ndarray]]
    ) -> None:
        self._weights: dict[str, np.ndarray] = {}
        self._totals = totals
        self._kinds: dict[Name, Kind] = {}
        for p in (p for p in parameters if p.size):
            if len(p.labels) != p.level_of.max() + 1 - len(p.fixed):
                message = f"{p.name} has a slope on the fish. Give it levels, as in age."
                raise InputError(message, setting="model")
            cells = p.level_of == np.arange(len(p.labels))[:, None, None]
            weights = (cells / cells.sum(axis=1, keepdims=True).clip(1)).reshape(len(cells), -1)
            self._weights[p.name] = weights / weights.sum(axis=1, keepdims=True)
            self._kinds |= {(p.name, label): p.kind for label in p.labels}

    def _of(self, values: Values) -> dict[Name, np.ndarray]:
        levels = [w @ values[name].reshape(w.shape[1], -1) for name, w in self._weights.items()]
        rows = dict(zip(self._kinds, np.vstack(levels), strict=True))
        return rows | {name: row for name, row in self._totals(values).items() if name not in rows}

    def truth(self, cells: Values) -> tuple[list[Name], list[Kind], np.ndarray]:
        rows = self._of({name: value[..., None] for name, value in cells.items()})
        kinds = [self._kinds.get(name, "rate") for name in rows]
        return list(rows), kinds, np.concatenate(list(rows.values()))

    def estimates(self, optimum: Optimum) -> np.ndarray:
        def quantities(points: np.ndarray) -> np.ndarray:
            return np.array(list(self._of(optimum.values(points)).values()))

        cells = optimum.values(optimum.beta[:, None])
        names, kinds, _ = self.truth({name: value[..., 0] for name, value in cells.items()})
        return np.array([row[2:6] for row in estimate(optimum, quantities, kinds, names)])

    def outlook(self, optimum: Optimum, events: Mapping[str, float]) -> Outlook:
        value, se = self.estimates(optimum).T[:2].tolist()
        return Outlook(value, se, se, cautions(events, optimum.root))


def check_truth(
    truth: Mapping[str, object], kinds: Mapping[str, Kind], needed: Collection[str]
) -> None:
    for name, value in truth.items():
        if name not in kinds:
            message = f"there is no parameter {name!r} here. {suggest(name, kinds)}"
            raise InputError(message, setting="[truth]")
        numbers = np.array(list(value.values()) if isinstance(value, dict) else value)
        if not numbers.size or (kinds[name] == "probability" and numbers.max() > 1):
            raise InputError(
                f"this is {value}. Give a share from 0 to 1.", setting=f"[truth] {name}"
            )
    if missing := [name for name in needed if name not in truth]:
        raise InputError(f"this lacks {missing[0]}. Give its true value.", setting="[truth]")


def check_known(known: Iterable[str], stated: Collection[str], truth: Collection[str]) -> None:
    for name in known:
        if name not in truth:
            message = f"[truth] lacks {name!r}. {suggest(name, truth)}"
            raise InputError(message, setting="known")
        if name in stated:
            raise InputError(f"{name} is in `model` too. Drop it from one.", setting="known")


def releases_by_time(tags: int | list[int], n_times: int, at: slice) -> np.ndarray:
    """A number is released `at` some times; a list gives each time's own."""
    released = np.zeros(n_times, dtype=int)
    if isinstance(tags, int):
        released[at] = tags
    elif len(tags) > n_times:
        message = f"this lists {len(tags)} releases, and there is time for {n_times}."
        raise InputError(message, setting="tags")
    else:
        released[: len(tags)] = tags
    if not released.any():
        raise InputError("no fish is tagged. Give a number above 0.", setting="tags")
    return released


def written(terms: Mapping[str, str]) -> str:
    return " ".join(f"{name}({text})" for name, text in terms.items())

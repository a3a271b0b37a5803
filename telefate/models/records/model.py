"""The record model's likelihood: its parts joined, and summed over every path."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from telefate.likelihood.hidden_markov import Layer, Posterior, forward_backward
from telefate.likelihood.parameters import Values
from telefate.likelihood.priors import Blocks
from telefate.models.records.records import Part, PullBack, Records
from telefate.models.records.states import (
    AUDIBLE,
    EVENT_SOURCES,
    EVENTS,
    LOOKS,
    SEEN,
    SEEN_SOURCES,
)

_WHOLE = slice(0, len(LOOKS))
_IN_PART = slice(len(LOOKS), len(LOOKS) + len(AUDIBLE))
_SILENT = slice(_IN_PART.stop, None)

_FACTORS = list(dict.fromkeys(name for event in EVENTS.values() for name in event.factors))
_EVENTS_OF_FACTOR = np.array(
    [[name in event.factors for event in EVENTS.values()] for name in _FACTORS], dtype=float
)


@dataclass(frozen=True)
class RecordModel:
    """Some records, the parts whose coefficients are free, and the factors of any others."""

    records: Records
    parts: list[Part]
    held: Values = field(default_factory=dict)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks({name: prior for part in self.parts for name, prior in part.priors.items()})

    @cached_property
    def _fixed(self) -> Values:
        known = self.records.known._asdict()
        return {name: is_so.astype(float) for name, is_so in known.items()} | self.held

    @cached_property
    def is_silent(self) -> np.ndarray:
        """Whether each cell could be that of a tag which is not there."""
        shows_nothing = [bins < 0 for bins in self.records.looks.values()]
        all_failed = [one.misses_since == one.n for one in self.records.trials.values()]
        return np.all(shows_nothing + all_failed, axis=0)

    def posterior(self, values: Values) -> tuple[Posterior, list[PullBack]]:
        factors, pull_backs = dict(self._fixed), []
        for part in self.parts:
            its_factors, pull_back = part.factors(values)
            factors |= its_factors
            pull_backs.append(pull_back)
        layers = [
            Layer(SEEN_SOURCES, self._seen_weights(factors)),
            Layer(EVENT_SOURCES, self._event_weights(factors)),
        ]
        transitions, start = factors["destinations"][:, :-1], factors["destinations"][:, -1]
        return forward_backward(self.records.cells, start, layers, transitions), pull_backs

    def log_posterior(self, beta: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood plus the log prior, and its gradient."""
        values = self.blocks.split(beta)
        posterior, pull_backs = self.posterior(values)
        counts = self._counts(posterior)
        gradient = {name: by for pull in pull_backs for name, by in pull(counts).items()}
        log_prior, by_prior = self.blocks.log_prior(values)
        return posterior.log_likelihood.sum() + log_prior, self.blocks.join(gradient) + by_prior

    def _seen_weights(self, factors: Values) -> np.ndarray:
        weights = np.empty((len(SEEN), len(self.records.period)))
        weights[_WHOLE] = factors["looks"]
        weights[_IN_PART] = factors["looks"][: len(AUDIBLE)]
        for kind in self.records.trials:
            weights[_WHOLE] *= factors[kind]
            weights[_IN_PART] *= factors[f"{kind} in part"][: len(AUDIBLE)]
        weights[_SILENT] = self.is_silent
        return weights

    def _event_weights(self, factors: Values) -> np.ndarray:
        weights = np.empty((len(EVENTS), len(self.records.period)))
        for row, event in zip(weights, EVENTS.values(), strict=True):
            first, *others = event.factors
            row[:] = factors[first]
            for name in others:
                row *= factors[name]
        return weights

    def _counts(self, posterior: Posterior) -> Values:
        """The expected number of times that each factor entered the likelihood."""
        seen, events = posterior.nodes
        in_part = np.zeros_like(seen[_WHOLE])
        in_part[: len(AUDIBLE)] = seen[_IN_PART]
        counts = dict(zip(_FACTORS, _EVENTS_OF_FACTOR @ events, strict=True))
        for kind in self.records.trials:
            counts |= {kind: seen[_WHOLE], f"{kind} in part": in_part}
        return counts | {
            "looks": seen[_WHOLE] + in_part,
            "destinations": np.column_stack([posterior.transitions, posterior.first.sum(axis=1)]),
        }

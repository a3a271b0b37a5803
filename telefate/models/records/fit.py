"""The record model fitted: in full, or for F and M alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from telefate.likelihood.engine import Optimum
from telefate.likelihood.hidden_markov import Posterior
from telefate.likelihood.parameters import Values
from telefate.likelihood.posterior_mode import at_mode, climb, step_sizes
from telefate.likelihood.priors import Blocks
from telefate.models.records.behaviour import Behaviour
from telefate.models.records.destinations import Destinations
from telefate.models.records.detection import Detection
from telefate.models.records.hazards import Hazards, Inputs
from telefate.models.records.looks import Looks
from telefate.models.records.model import RecordModel
from telefate.models.records.records import Part, Records
from telefate.models.records.states import EVENTS, QUIET, STATES

_RATES = ("F", "F by year", "F when closed", "M", "M by season")
_FIRST_STEPS = 20
_ROUNDS = 7
_FEW_FISH = 2
_LIVES_TRIED = np.log(np.geomspace(0.15, 2.5, 15))
# Losses in a closure can be put down to harvest or to tags, and each may be a mode of its own.
# A climb from a high closed-season F finds the first if it exists, and else comes down.
_CLOSED_F_START_PER_YR = 0.06
_RELEASE_DEATHS_START = 0.1  # likewise for an early excess, which chance alone may give


@dataclass(frozen=True)
class RecordFit:
    """The hazards at the posterior mode, in a model that holds everything else there.

    Attributes
    ----------
    optimum : of the hazards. Its errors allow for the uncertainty of everything else.
    observation : the coefficients of how fish behave and tags are detected.
    """

    model: RecordModel
    hazards: Hazards
    optimum: Optimum
    observation: Values

    @cached_property
    def values(self) -> Values:
        return self.model.blocks.split(self.optimum.beta)

    @cached_property
    def posterior(self) -> Posterior:
        return self.model.posterior(self.values)[0]

    @cached_property
    def _root_if_held(self) -> np.ndarray:
        """That of the covariance of F and M, were everything else known."""
        return _optimum(self.model, self.optimum.beta).root

    @cached_property
    def _root_of_rest(self) -> np.ndarray:
        """That of the covariance which the uncertainty of everything else adds."""
        whole, if_held = self.optimum.root, self._root_if_held
        variances, axes = np.linalg.eigh(whole @ whole.T - if_held @ if_held.T)
        return axes * np.sqrt(variances.clip(min=0))


def fit_records(records: Records, inputs: Inputs) -> RecordFit:
    """Learn the hazards and everything else together."""
    hazards = Hazards(records, inputs)
    model = RecordModel(records, [hazards, *_observation_parts(records)])
    beta, sizes = _mode(model, hazards)
    if _hides_losses(model, beta):
        parts = _observation_parts(records, has_quiet_season=False)
        model = RecordModel(records, [hazards, *parts])
        beta, sizes = _mode(model, hazards)

    blocks = model.blocks
    wanted = blocks.places_of(hazards.priors)
    whole = at_mode(model.log_posterior, beta, sizes, wanted, _mean_rates(blocks), _ROUNDS)
    values = blocks.split(beta)
    held, root = _holding(hazards, values), whole.root[wanted]
    # Refits are compared with this fit, so it is finished just as they are.
    beta, log_posterior = climb(held.log_posterior, beta[wanted], _square(root))
    optimum = replace(whole, beta=beta, log_likelihood=log_posterior, root=root)
    return RecordFit(held, hazards, replace(optimum, flat=optimum.flat[wanted]), values)


def refit_rates(fit: RecordFit, records: Records, errors_of: RecordFit | None) -> RecordFit:
    """F and M of some of the same fish, or under other decisions.

    How fish behave, and how tags last and are detected, stays as `fit` learned it. With
    `errors_of`, a fit to nearly the same records, its errors are taken over, to save work.
    """
    hazards = Hazards(records, fit.hazards.inputs)
    model = _holding(hazards, fit.observation)
    start = (errors_of or fit).optimum
    share_of_cells = len(records.period) / len(fit.model.records.period)
    axes = fit._root_if_held / np.sqrt(share_of_cells)
    axes /= np.maximum(1, np.abs(axes).max(axis=0))
    beta, log_posterior = climb(model.log_posterior, start.beta, axes)
    if errors_of:
        optimum = replace(start, beta=beta, log_likelihood=log_posterior)
    else:
        optimum = _optimum(model, beta)
        optimum = replace(optimum, root=np.hstack([optimum.root, fit._root_of_rest]))
    return RecordFit(model, hazards, optimum, fit.observation)


def _mode(model: RecordModel, hazards: Hazards) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients at the mode, and their rough standard errors."""
    blocks = model.blocks
    closed_f = np.full_like(blocks.centres["F when closed"], np.log(_CLOSED_F_START_PER_YR))
    high = {"F when closed": closed_f, "release deaths": np.log([_RELEASE_DEATHS_START])}
    beta = blocks.join(blocks.centres | high)
    for most_steps in (_FIRST_STEPS, 400):
        values = blocks.split(beta)
        beta = blocks.join(_with_best_lives(_holding(hazards, values), values))
        sizes = step_sizes(model.log_posterior, beta, blocks.information**-0.5)
        beta = climb(model.log_posterior, beta, np.diag(sizes), most_steps).beta
    return beta, sizes


def _hides_losses(model: RecordModel, beta: np.ndarray) -> bool:
    """Whether more fish are left quiet at the end than were ever seen to come back from it.

    A quiet season fits a late die-off better than a steady death rate does. It is believed only
    as far as fish have shown it.
    """
    cells = model.records.cells
    posterior = model.posterior(model.blocks.split(beta))[0]
    last_detected = np.zeros(len(cells.lengths), int)
    np.maximum.at(last_detected, cells.history, cells.step * ~model.is_silent)
    reappears = posterior.nodes[-1][list(EVENTS).index("reappears")]
    n_came_back = reappears[cells.step < last_detected[cells.history]].sum()
    n_left_quiet = posterior.final[STATES.index(QUIET)].sum()
    return bool(n_left_quiet > n_came_back + _FEW_FISH)


def _observation_parts(records: Records, *, has_quiet_season: bool = True) -> list[Part]:
    behaviour = Behaviour(records, has_quiet_season)
    detections = [Detection(records, kind) for kind in records.trials]
    return [behaviour, Destinations(records), Looks(records), *detections]


def _holding(hazards: Hazards, values: Values) -> RecordModel:
    """The model of the hazards alone, with all other coefficients at `values`."""
    held: Values = {}
    for part in _observation_parts(hazards.records):
        held |= part.factors(values)[0]
    return RecordModel(hazards.records, [hazards], held)


def _optimum(model: RecordModel, beta: np.ndarray) -> Optimum:
    sizes = np.minimum(model.blocks.information**-0.5, 1)
    return at_mode(model.log_posterior, beta, sizes, model.blocks.places_of(_RATES))


def _square(root: np.ndarray) -> np.ndarray:
    """A square root of the same covariance."""
    axes, lengths, _ = np.linalg.svd(root, full_matrices=False)
    return axes * lengths


def _mean_rates(blocks: Blocks) -> np.ndarray:
    """About the logs of the mean F and the mean M, as rows of weights on the coefficients."""
    weights = np.zeros((2, len(blocks.information)))
    for row, names in zip(weights, (("F", "F by year"), ("M", "M by season")), strict=True):
        for name in names:
            row[blocks.places[name]] = 1 / max(blocks.places[name].size, 1)
    return weights


@np.errstate(all="ignore")
def _with_best_lives(model: RecordModel, values: Values) -> Values:
    """Try each batch's tag life far and wide: no slope leads to it from beyond the tags' ages."""
    records, prior = model.records, model.blocks.priors["tag life"]
    batch = records.batch[records.cells.last]
    tried = np.vstack([values["tag life"], np.outer(_LIVES_TRIED, np.ones(prior.centre.size))])
    scores = []
    for lives in tried:
        by_fish = model.posterior(values | {"tag life": lives})[0].log_likelihood
        scores.append(np.bincount(batch, by_fish, len(lives)) + prior.log_density(lives)[0])
    best = np.nan_to_num(scores, nan=-np.inf).argmax(axis=0)
    return values | {"tag life": tried[best, np.arange(len(best))]}

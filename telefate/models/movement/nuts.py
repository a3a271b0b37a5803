"""Draws by numpyro's No-U-Turn sampler. Only this file imports the extra `[bayes]`."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from os import cpu_count
from typing import Any, NamedTuple

import numpy as np

from telefate.models.movement.mode import Mode
from telefate.models.movement.model import Backend, MovementModel
from telefate.models.movement.scale import scale_at
from telefate.parallel.progress import with_progress
from telefate.problems import InputError

_MAX_DEPTH = 9
_ACCEPTANCE = 0.9
_LEAST = {"draws": 50, "warmup": 50, "chains": 2, "seed": 0}


@dataclass(frozen=True)
class Sampling:
    draws: int
    warmup: int
    chains: int
    seed: int

    def __post_init__(self) -> None:
        for name, least in _LEAST.items():
            if not isinstance(value := getattr(self, name), int | np.integer) or value < least:
                raise InputError(
                    f"{name} is {value}. Give a whole number, {least} or more.",
                    check="bad_argument",
                )


class Chains(NamedTuple):
    """Arrays by chain and draw. A path `is_cut_short` if it reached the greatest tree depth."""

    theta: np.ndarray
    is_divergent: np.ndarray
    is_cut_short: np.ndarray


def bayes_module(name: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # arviz announces its next version
            return import_module(name)
    except ImportError as error:
        raise InputError(
            f"The full posterior needs the extra [bayes] ({error}). Install it with: pip install "
            '"telefate[bayes]". The posterior mode and the quick comparison work without it.',
            check="missing_extra",
        ) from None


def need_bayes() -> None:
    """Fail before the long work, not after it."""
    for name in ("numpyro", "arviz"):
        bayes_module(name)


def run_chains(model: MovementModel, mode: Mode, sampling: Sampling) -> Chains:
    need_bayes()
    jax, scale = bayes_module("jax"), scale_at(model, mode)
    backend = Backend(jax.numpy, jax.lax.scan, jax.ops.segment_sum, jax.scipy.special.gammaln)

    def potential(u: Any) -> Any:
        theta, log_slopes = scale.coefficients(u, jax.numpy)
        return -model.log_posterior(theta[None], backend)[0] - log_slopes.sum()

    kernel = bayes_module("numpyro.infer").NUTS(
        potential_fn=jax.jit(potential),
        step_size=0.1,
        target_accept_prob=_ACCEPTANCE,
        max_tree_depth=_MAX_DEPTH,
    )
    begin = jax.jit(lambda key, u: kernel.init(key, sampling.warmup, u))
    advance = jax.jit(lambda state: kernel.sample(state, (), {}))

    def step(state: Any) -> Any:
        with jax.enable_x64():  # for this thread alone, so the user's own jax is left as it was
            return jax.block_until_ready(advance(state))

    random, kept = np.random.default_rng(sampling.seed), []
    with jax.enable_x64():
        states = [
            begin(jax.random.PRNGKey(key), random.uniform(-1, 1, len(mode.theta)))
            for key in random.integers(2**31, size=sampling.chains)
        ]
    total = sampling.warmup + sampling.draws
    with ThreadPoolExecutor(cpu_count()) as pool:
        for i in with_progress(range(total), total, "Sampling"):
            # The first step compiles, which threads would each do for themselves.
            states = list((pool.map if i else map)(step, states))
            kept.append([(np.array(s.z), bool(s.diverging), int(s.num_steps)) for s in states])
    u, is_divergent, n_steps = (
        np.array([[chain[part] for chain in row] for row in kept[sampling.warmup :]]).swapaxes(0, 1)
        for part in range(3)
    )
    return Chains(scale.coefficients(u)[0], is_divergent, n_steps >= 2**_MAX_DEPTH - 1)

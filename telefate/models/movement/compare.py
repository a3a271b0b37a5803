"""Hypotheses of movement, ranked by how well each predicts counts that are left out."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from telefate.models.movement.data import Recoveries
from telefate.models.movement.fit import fit_mode
from telefate.models.movement.load import Source, file_of, load_recoveries
from telefate.models.movement.mode import Mode, means_and_slopes
from telefate.models.movement.model import MovementModel, build_model
from telefate.models.movement.nuts import Sampling, bayes_module, need_bayes
from telefate.models.movement.posterior import sample_posterior
from telefate.models.movement.settings import Movement
from telefate.parallel.progress import with_progress
from telefate.parallel.tasks import map_tasks
from telefate.problems import InputError, TelefateWarning, located
from telefate.tables.usage import telling_usage

_FLOOR = 1e-6  # so a recovery that a hypothesis deems impossible costs it about 14
_MOST_K = 0.7
_EVEN = 0.1  # log weights within this range cannot mislead, whatever the shape of their tail
_BOOTSTRAPS = 1000


@dataclass(frozen=True)
class Score:
    """`elpd` is by cell. `columns` go into the table."""

    elpd: np.ndarray
    columns: dict[str, float]
    doubt: str


@telling_usage()
def compare_movement(
    model: Source,
    *,
    quick: bool = False,
    restarts: int = 2,
    draws: int = 1000,
    warmup: int = 500,
    chains: int = 4,
    seed: int = 0,
) -> pd.DataFrame:
    """Compare every ``[[hypothesis]]`` of a movement model by PSIS-LOO, on the same cells.

    Parameters
    ----------
    model : path or mapping
        A TOML file or its keys, as `fit_movement` takes, with two ``[[hypothesis]]`` or more.
    quick : bool
        Approximate the scores at the posterior mode, which takes seconds and does not need the
        extra ``[bayes]``.
    restarts : int
        How many scattered starts look for a higher mode.
    draws, warmup, chains, seed : int
        The draws that each chain keeps, those that it first spends on tuning, how many chains
        there are, and their seed.

    Returns
    -------
    pandas.DataFrame
        A row for each hypothesis, best first: hypothesis, elpd (the log probability of counts that
        are left out), se, difference and difference_se (from the best), weight, impossible
        (recoveries that it cannot give), p_loo and method. Sampling adds pareto_k, high_k, r_hat,
        ess and divergences.

    References
    ----------
    docs/movement.md, on comparing hypotheses.

    Examples
    --------
    Invented recoveries, some at sea, which a hypothesis of no movement cannot give:

    >>> import pandas as pd
    >>> model = {
    ...     "areas": ["bay", "sea"],
    ...     "step": "year",
    ...     "releases": pd.DataFrame({"time": 2001, "area": ["bay"], "released": 1600}),
    ...     "recoveries": pd.DataFrame(
    ...         {"release": "2001 bay", "time": [2001, 2002, 2002], "area": ["bay", "bay", "sea"],
    ...          "recovered": [400, 150, 50]}
    ...     ),
    ...     "fishing": pd.DataFrame(
    ...         {"time": [2001, 2001, 2002, 2002], "area": ["bay", "sea"] * 2, "F": 0.3466}
    ...     ),
    ...     "priors": {"k": 1e6},
    ...     "hypothesis": [{"name": "stay", "prior": [[1, 0], [0, 1]]}, {"name": "move"}],
    ... }
    >>> telefate.compare_movement(model, quick=True)[["hypothesis", "impossible"]]
      hypothesis  impossible
    0       move           0
    1       stay          50
    """
    sampling, data = Sampling(draws, warmup, chains, seed), load_recoveries(model)
    hypotheses = data.settings.hypothesis
    if len(hypotheses) < 2:
        raise InputError(
            "There is nothing to compare. Give the model two [[hypothesis]] or more.",
            check="bad_settings",
        )
    if not quick:
        need_bayes()
    with located(file_of(model)):
        allowed = np.array([build_model(data, movement).used for movement in hypotheses])
    used, counts = np.logical_or.reduce(allowed), data.cells["recovered"].to_numpy()
    work = partial(_score, data, used, restarts, None if quick else sampling)
    scores = list(with_progress(map_tasks(work, hypotheses), len(hypotheses), "Hypotheses"))
    table = _ranking(np.array([score.elpd for score in scores]), seed)
    table.insert(0, "hypothesis", [movement.name for movement in hypotheses])
    table["impossible"] = (~allowed @ counts).astype(int)
    table = table.join(pd.DataFrame([score.columns for score in scores]))
    table["method"] = "quick, at the mode" if quick else "PSIS-LOO"
    for note in _notes(table, scores, counts[~used].sum(), data.set_aside["recovered"].sum()):
        warnings.warn(note, TelefateWarning, stacklevel=3)
    return table.sort_values("elpd", ascending=False, kind="stable", ignore_index=True)


def _score(
    data: Recoveries, used: np.ndarray, restarts: int, sampling: Sampling | None, movement: Movement
) -> Score:
    model = replace(build_model(data, movement), used=used, floor=_FLOOR)
    mode = fit_mode(model, restarts)._mode
    if sampling is None:
        return _at_the_mode(model, mode)
    posterior = sample_posterior(model, mode, sampling)
    by_draw = [
        model.log_likelihoods(model.expected(values), values["k"])
        for values in model.batches(posterior._theta)
    ]
    elpd, p_loo, k = leave_one_out(np.hstack(by_draw))
    columns = {
        "p_loo": p_loo,
        "pareto_k": k.max(),
        "high_k": int((k > _MOST_K).sum()),
        "r_hat": posterior.estimates["r_hat"].max(),
        "ess": posterior.estimates["ess"].min(),
        "divergences": posterior.divergences,
    }
    doubt = "The chains were too short, disagreed or diverged (see r_hat, ess and divergences)"
    return Score(elpd, columns, doubt if posterior._doubts() else "")


def leave_one_out(log_likelihoods: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """PSIS-LOO (Vehtari et al. 2017) from values by cell and draw: elpd, p_loo and Pareto k."""
    log_weights, k = -log_likelihoods, np.zeros(len(log_likelihoods))
    with np.errstate(all="ignore"):
        for cell in np.flatnonzero(np.ptp(log_weights, axis=1) > _EVEN):
            log_weights[cell], k[cell] = bayes_module("arviz").psislw(log_weights[cell])
    elpd = logsumexp(log_weights + log_likelihoods, axis=1) - logsumexp(log_weights, axis=1)
    fitted = logsumexp(log_likelihoods, axis=1) - np.log(log_likelihoods.shape[1])
    return elpd, (fitted - elpd).sum(), k


def _at_the_mode(model: MovementModel, mode: Mode) -> Score:
    """Each cell's log-likelihood, less what it would lose, to first order, by being left out."""
    mean, slopes = means_and_slopes(model, mode.theta)
    ks = model.values(mode.theta[None])["k"]
    k = ks[0, model.k_of]
    pull = k * (model.counts - mean) / (k + mean)
    loss = pull**2 * ((slopes @ mode.root) ** 2).sum(axis=1)
    elpd = model.log_likelihoods(mean[:, None], ks)[:, 0] - loss
    doubt = "" if mode.converged else "The search for the mode did not converge"
    return Score(elpd, {"p_loo": loss.sum()}, doubt)


def _ranking(elpd: np.ndarray, seed: int) -> pd.DataFrame:
    """From scores by hypothesis and cell. The weights are pseudo-BMA+ (Yao et al. 2018)."""
    n, behind = elpd.shape[1], elpd - elpd[elpd.sum(axis=1).argmax()]
    random = np.random.default_rng(seed)
    totals = [n * behind @ random.dirichlet(np.ones(n)) for _ in range(_BOOTSTRAPS)]
    columns = {
        "elpd": elpd.sum(axis=1),
        "se": np.sqrt(n * elpd.var(axis=1)),
        "difference": behind.sum(axis=1),
        "difference_se": np.sqrt(n * behind.var(axis=1)),
        "weight": softmax(totals, axis=1).mean(axis=0),
    }
    return pd.DataFrame(columns)


def _notes(table: pd.DataFrame, scores: list[Score], never: float, outside: float) -> list[str]:
    def names(which: pd.Series) -> str:
        return ", ".join(map(repr, table.loc[which, "hypothesis"]))

    doubts = pd.Series([score.doubt for score in scores])
    notes = []
    if never:
        notes.append(f"{never:,.0f} recoveries are impossible under every hypothesis: not scored.")
    if outside:
        notes.append(
            f"{outside:,.0f} recoveries came before `first_step` or after the last: not scored."
        )
    if (which := table["impossible"] > never).any():
        notes.append(
            f"Some recoveries are impossible under {names(which)}, though not under the others. "
            f"Each costs about {-np.log(_FLOOR):.0f} in elpd, so make sure that they are no errors."
        )
    if (which := doubts != "").any():
        notes.append(f"{doubts[which].iloc[0]} under {names(which)}. Those scores are uncertain.")
    if "high_k" in table and (which := table["high_k"] > 0).any():
        notes.append(
            f"Under {names(which)}, some counts sway the fit too much to be left out reliably "
            f"(Pareto k over {_MOST_K}; see high_k). Those scores may be too high."
        )
    return notes

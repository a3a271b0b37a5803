"""A movement model at its posterior mode."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from telefate.likelihood.engine import COMPLEX_STEP
from telefate.likelihood.estimates import Estimate, not_estimable, to_frame, wald_interval
from telefate.models.movement import quantities
from telefate.models.movement.data import Recoveries, read_recoveries
from telefate.models.movement.mode import Mode, find_mode
from telefate.models.movement.model import MovementModel, Values, build_model
from telefate.models.movement.nuts import Sampling
from telefate.models.movement.posterior import Posterior, sample_posterior
from telefate.models.movement.priors import prior_sensitivity
from telefate.models.movement.quantities import Quantities
from telefate.models.movement.settings import Movement, Settings
from telefate.problems import InputError, TelefateWarning, suggest
from telefate.study.files import as_path
from telefate.tables.toml import check_settings, read_toml

Source = str | Path | Mapping[str, Any]

_TABLES = ("releases", "recoveries", "fishing", "trials", "landings")
_DISTINCT = 0.05  # optima closer than this are one
_RIVAL = 10  # an optimum this close to the best may hold a fair share of the posterior
_LARGEST_LOG_SE = 20


@dataclass(frozen=True, repr=False, eq=False)
class MovementFit:
    """The posterior mode, with errors from the curvature there. Rates are per year."""

    _model: MovementModel
    _mode: Mode
    _others: tuple[Mode, ...] = ()

    @property
    def objective(self) -> float:
        """Minus the log posterior, with the likelihood's constants and without the priors'."""
        return self._mode.objective

    @property
    def log_likelihood(self) -> float:
        return -self.objective - float(self._model.log_prior(self._mode.theta[None])[0])

    @property
    def n_parameters(self) -> int:
        return len(self._mode.theta)

    @property
    def converged(self) -> bool:
        """If not, every estimate is flagged and has no number."""
        return self._mode.converged

    @property
    def estimates(self) -> pd.DataFrame:
        """Parameter, label, estimate, se, lower, upper (95%) and flag of each estimated value."""
        return self._delta(lambda values: quantities.parameters(self._model, values))

    def net_movement(self, first_month: int = 1) -> pd.DataFrame:
        """The share of each area's surviving fish that is in each area a year later."""
        table = self._delta(lambda v: quantities.net_movement(self._model, v, first_month))
        return quantities.with_areas(table, self._model.data.settings.areas)

    @property
    def cells(self) -> pd.DataFrame:
        """Release, time, area, resolution, recovered and expected, for each fitted count."""
        model = self._model
        expected = model.expected(model.values(self._mode.theta[None]))[:, 0]
        return model.data.cells[model.used].assign(expected=expected).reset_index(drop=True)

    @property
    def impossible(self) -> pd.DataFrame:
        """The recoveries that the model cannot give, whatever its values. None is fitted."""
        cells = self._model.data.cells
        return cells[~self._model.used & (cells["recovered"] > 0)].reset_index(drop=True)

    @property
    def account(self) -> dict[str, int]:
        """How many recoveries were fitted, impossible, or outside the steps that count."""
        return {
            "fitted": int(self._model.counts.sum()),
            "impossible": int(self.impossible["recovered"].sum()),
            "outside_steps": int(self._model.data.set_aside["recovered"].sum()),
        }

    @property
    def optima(self) -> pd.DataFrame:
        """The objective and M of each distinct optimum that was found, best first."""
        modes = (self._mode, *self._others)
        m = self._model.values(np.array([mode.theta for mode in modes]))["M"][:, 0]
        return pd.DataFrame({"objective": [mode.objective for mode in modes], "M": m})

    def prior_sensitivity(self) -> pd.DataFrame:
        """The mode again, with each prior in turn at half and at twice its weight.

        Returns
        -------
        pandas.DataFrame
            Prior, power, parameter, label, estimate, its `refitted` value, and the `shift` between
            them in standard errors.
        """
        return prior_sensitivity(self._model, self._mode, self.estimates)

    def sample(
        self, *, draws: int = 1000, warmup: int = 500, chains: int = 4, seed: int = 0
    ) -> Posterior:
        """The full posterior by NUTS, started around this mode. It needs the extra `[bayes]`.

        Parameters
        ----------
        draws, warmup : int
            How many draws each chain keeps, and how many it first spends on tuning.
        """
        posterior = sample_posterior(self._model, self._mode, Sampling(draws, warmup, chains, seed))
        said = posterior.warnings
        if self._others and self._others[0].objective < self.objective + _RIVAL:
            said.append(
                "Another optimum is nearly as good as the one where the chains started. If they "
                "never crossed to it, the intervals are too narrow, and R-hat cannot show that."
            )
        for note in said:
            warnings.warn(note, TelefateWarning, stacklevel=2)
        return posterior

    def _delta(self, of: Callable[[Values], Quantities]) -> pd.DataFrame:
        nudged = self._mode.theta + 1j * COMPLEX_STEP * self._mode.root.T
        names, kinds, values = of(self._model.values(nudged))
        rows, errors = [], np.linalg.norm(values.imag / COMPLEX_STEP, axis=1)
        for name, kind, value, se in zip(names, kinds, values[:, 0].real, errors, strict=True):
            # Only a prior that is flat on the log scale can leave a value undetermined.
            if not self.converged or (kind == "rate" and se > _LARGEST_LOG_SE * value):
                rows.append(not_estimable(*name))
            else:
                is_inside = se > 0 and value > 0 and (kind == "rate" or value < 1)
                limits = wald_interval(value, se, kind) if is_inside else (value, value)
                rows.append(Estimate(*name, value, se, *limits))
        return to_frame(rows)

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.estimates.to_string(index=False, na_rep='')}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self.estimates.to_html(index=False, na_rep='')}"

    def _headline(self) -> str:
        counts = ", ".join(f"{n:,} {how.replace('_', ' ')}" for how, n in self.account.items())
        text = f"Posterior mode: objective {self.objective:.4f}. Recoveries: {counts}."
        return text + ("" if self.converged else " DID NOT CONVERGE.")


def fit_movement(model: Source, *, hypothesis: str | None = None, restarts: int = 2) -> MovementFit:
    """Estimate movement and mortality from tags recovered in several areas.

    Parameters
    ----------
    model : path or mapping
        A TOML file as in docs/movement.md, or its keys, in which a table may be a DataFrame.
    hypothesis : str, optional
        The name of one under ``[[hypothesis]]``, to fit in place of ``[movement]``.
    restarts : int
        How many scattered starts look for a higher optimum. These models often have several.
    """
    data = load_recoveries(model)
    fit = fit_mode(build_model(data, _chosen(data.settings, hypothesis)), restarts)
    for note in notes(fit):
        warnings.warn(note, TelefateWarning, stacklevel=2)
    return fit


def load_settings(source: Source) -> Settings:
    """In a file, the names of tables start from its folder."""
    if isinstance(source, Mapping):
        settings, folder = check_settings(source, Settings, "the movement model"), Path()
    else:
        settings, folder = read_toml(Path(source), Settings), Path(source).parent
    paths = {}
    for key in _TABLES:
        if isinstance(table := getattr(settings, key), str):
            paths[key] = folder / as_path(table)
        elif not isinstance(table, Path | pd.DataFrame | None):
            raise InputError(f"The movement model's `{key}` is {table!r}. Name a table's file.")
    return settings.model_copy(update=paths)


def load_recoveries(source: Source) -> Recoveries:
    settings = load_settings(source)
    if settings.recoveries is None:
        raise InputError("The movement model names no `recoveries`. Name their table.")
    return read_recoveries(settings)


def _chosen(settings: Settings, name: str | None) -> Movement:
    named = {own.name: own for own in settings.hypothesis}
    if name is not None and name not in named:
        raise InputError(f"There is no hypothesis {name!r}. {suggest(name, named)}")
    return settings.movement if name is None else named[name]


def fit_mode(
    model: MovementModel, restarts: int = 0, start: np.ndarray | None = None
) -> MovementFit:
    if not model.counts.any():
        raise InputError("No recovery is possible under this model, so nothing can be estimated.")
    if restarts < 0:
        raise InputError(f"restarts is {restarts}. Give 0 or more.")
    modes, random = [find_mode(model, start)], np.random.default_rng(0)
    for _ in range(restarts):
        modes.append(find_mode(model, model.start + random.normal(0, 1.5, len(model.start))))
    distinct: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: (not mode.converged, mode.objective)):
        if not distinct or (mode.converged and mode.objective > distinct[-1].objective + _DISTINCT):
            distinct.append(mode)
    return MovementFit(model, distinct[0], tuple(distinct[1:]))


def notes(fit: MovementFit) -> list[str]:
    """What must be said beside a fit."""
    account, said = fit.account, []
    if account["impossible"]:
        most = fit.impossible.nlargest(1, "recovered").iloc[0]
        said.append(
            f"{account['impossible']:,} recoveries are impossible under this model, and are not "
            "fitted: there was no fishing, no efficiency, or no way to get there in time. The most "
            f"are {most['recovered']:g} from the release {most['release']!r}, at "
            f"{', '.join(filter(None, most[['area', 'time']]))}. The table `impossible` lists them."
        )
    if account["outside_steps"]:
        row = fit._model.data.set_aside["row"].iloc[0]
        said.append(
            f"{account['outside_steps']:,} recoveries, as in row {row}, came before `first_step` "
            "or after the last step, and are not fitted."
        )
    if not fit.converged:
        said.append(
            "The search for the mode did not converge. Try a simpler model or firmer priors."
        )
    if fit._others:
        said.append(
            f"The starts led to {len(fit._others) + 1} different optima. This is the best, by "
            f"{fit._others[0].objective - fit.objective:.1f}; more restarts may find a better."
        )
    return said

"""A movement model at its posterior mode."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from telefate.likelihood.engine import COMPLEX_STEP
from telefate.likelihood.estimates import Estimate, not_estimable, to_frame, wald_interval
from telefate.likelihood.result import PrintedFit
from telefate.models.movement import quantities
from telefate.models.movement.load import Source, file_of, load_recoveries
from telefate.models.movement.mode import Mode, find_mode
from telefate.models.movement.model import MovementModel, Values, build_model
from telefate.models.movement.nuts import Sampling
from telefate.models.movement.posterior import Posterior, sample_posterior
from telefate.models.movement.predictive import checks_at_mode, misfits_at_mode
from telefate.models.movement.prior_edges import PRIOR_EDGE, with_edges_flagged
from telefate.models.movement.priors import prior_sensitivity
from telefate.models.movement.quantities import Quantities
from telefate.models.movement.settings import Movement, Settings
from telefate.problems import InputError, TelefateWarning, located, suggest
from telefate.tables.usage import telling_usage

_DISTINCT = 0.05  # optima closer than this are one
_RIVAL = 10  # an optimum this close to the best may hold a fair share of the posterior
_LARGEST_LOG_SE = 20


@dataclass(frozen=True, repr=False, eq=False)
class MovementFit(PrintedFit):
    """A movement model at its posterior mode, by `fit_movement`. Rates are per year.

    Attributes
    ----------
    estimates : pandas.DataFrame
        Parameter, label, estimate, se, lower and upper (95%) and flag. The errors come from the
        curvature at the mode.
    cells, impossible : pandas.DataFrame
        Release, time, area, resolution and recovered: of the counts that were fitted, with what
        is expected; and of those that the model cannot give.
    fishing_mortality, recoveries_by_year : pandas.DataFrame
        By area and year: F; and the recoveries that were seen and expected.
    predictive_checks : pandas.DataFrame
        The counts, against those simulated from the mode.
    optima : pandas.DataFrame
        The objective and M of each optimum that was found.
    account : dict
        How many recoveries were fitted, impossible, or outside the steps that count.
    objective, log_likelihood, n_parameters : number
        The objective is minus the log posterior.
    converged : bool
        If not, no estimate has a number.

    Notes
    -----
    `net_movement` sums up a year's moves, `sample` gives the full posterior, and
    `prior_sensitivity` shows what rests on the priors. A fit can be pickled, for the same version
    of telefate to load.

    Examples
    --------
    Invented recoveries, of which a quarter are at sea in the second year:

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
    ... }
    >>> moved = telefate.fit_movement(model).net_movement()
    >>> moved[["from_area", "to_area", "estimate"]].head(2).round(2)
      from_area to_area  estimate
    0       bay     bay      0.75
    1       bay     sea      0.25
    """

    _WHY_NO_MODEL_FIT: ClassVar[str] = (
        "its priors shape it, so neither AICc nor a deviance judges it. Compare hypotheses with "
        "compare_movement, and check the fit with its predictive_checks."
    )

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
        table = self._delta(lambda values: quantities.parameters(self._model, values))
        return with_edges_flagged(table, self._model.data.settings)

    @property
    def fishing_mortality(self) -> pd.DataFrame:
        """Area, year, n_steps, and the F of those steps, in which tags were out.

        It has no rows without effort or a given F: `estimates` then has each release's F.
        """
        model = self._model
        followed = quantities.followed_steps(model)
        rows = [
            (area, year, len(steps))
            for area in model.data.settings.areas
            for year, steps in followed.items()
        ]
        places = pd.DataFrame(rows, columns=["area", "year", "n_steps"])
        if model.data.fishing.kind == "by_release":
            places, table = places[:0], to_frame([])
        else:
            table = self._delta(lambda values: quantities.fishing_mortality(model, values))
        return places.join(table.drop(columns=["parameter", "label"]))

    @property
    def recoveries_by_year(self) -> pd.DataFrame:
        """Area, year, recovered and expected. The year is empty where a release's are unknown."""
        cells = self.cells
        cells["year"] = cells["time"].str[:4].where(cells["resolution"] == 1).astype("Int64")
        sums = cells.groupby(["area", "year"], dropna=False)[["recovered", "expected"]].sum()
        order = list(dict.fromkeys([*self._model.data.settings.areas, *cells["area"]]))
        table = sums.reset_index().astype({"recovered": int})
        table = table.sort_values("area", key=lambda area: area.map(order.index), kind="stable")
        return table.reset_index(drop=True)

    @cached_property
    def predictive_checks(self) -> pd.DataFrame:
        """As a `Posterior`'s, but against counts simulated from the mode."""
        return checks_at_mode(self._model, self._mode.theta)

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
        remarks = posterior.warnings
        if self._others and self._others[0].objective < self.objective + _RIVAL:
            remarks.append(
                "Another optimum is nearly as good as the one where the chains started. If they "
                "never crossed to it, the intervals are too narrow, and R-hat cannot show that."
            )
        for note in remarks:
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

    def _headline(self) -> str:
        counts = ", ".join(f"{n:,} {how.replace('_', ' ')}" for how, n in self.account.items())
        text = f"Posterior mode: objective {self.objective:.4f}. Recoveries: {counts}."
        return text + ("" if self.converged else " DID NOT CONVERGE.")


@telling_usage()
def fit_movement(model: Source, *, hypothesis: str | None = None, restarts: int = 2) -> MovementFit:
    """Estimate movement and mortality from tags recovered in several areas.

    Parameters
    ----------
    model : path or mapping
        A TOML file, or its keys, in which a table may be a path or a DataFrame. It names the
        ``areas``, the ``step`` of time, and the tables ``releases`` (time, area, released),
        ``recoveries`` (release, time, area, recovered) and ``fishing`` (time, area, and effort or
        F). docs/movement.md lists the other keys, and the priors.
    hypothesis : str, optional
        The name of one under ``[[hypothesis]]``, to fit in place of ``[movement]``.
    restarts : int
        How many scattered starts look for a higher optimum. These models often have several.

    Returns
    -------
    MovementFit
        Its ``estimates`` have parameter, label, estimate, se, lower, upper and flag.

    Notes
    -----
    By default every tag is reported and none is lost. Whatever is lost then counts as M.

    References
    ----------
    Liljestrand et al. (2019), and Stewart (2007), Fishery Bulletin 105(4).

    Examples
    --------
    Invented recoveries that halve in a year. Z is ln 2, and F is given as half of that, so M is
    the other half:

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
    ... }
    >>> telefate.fit_movement(model).estimates[["parameter", "estimate"]].head(1).round(2)
      parameter  estimate
    0         M      0.35
    """
    data = load_recoveries(model)
    with located(file_of(model)):
        built = build_model(data, _chosen(data.settings, hypothesis))
    fit = fit_mode(built, restarts)
    for note in notes(fit):
        warnings.warn(note, TelefateWarning, stacklevel=3)
    return fit


def _chosen(settings: Settings, name: str | None) -> Movement:
    named = {movement.name: movement for movement in settings.hypothesis}
    if name is not None and name not in named:
        raise InputError(
            f"There is no hypothesis {name!r}. {suggest(name, named)}", check="bad_argument"
        )
    return settings.movement if name is None else named[name]


def fit_mode(
    model: MovementModel, restarts: int = 0, start: np.ndarray | None = None
) -> MovementFit:
    if not model.counts.any():
        raise InputError(
            "No recovery is possible under this model, so nothing can be estimated.",
            check="no_returns",
        )
    if restarts < 0:
        raise InputError(f"restarts is {restarts}. Give 0 or more.", check="bad_argument")
    modes, random = [find_mode(model, start)], np.random.default_rng(0)
    for _ in range(restarts):
        modes.append(find_mode(model, model.start + random.normal(0, 1.5, len(model.start))))
    distinct: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: (not mode.converged, mode.objective)):
        if not distinct or (mode.converged and mode.objective > distinct[-1].objective + _DISTINCT):
            distinct.append(mode)
    return MovementFit(model, distinct[0], tuple(distinct[1:]))


def _at_edges(estimates: pd.DataFrame) -> list[str]:
    return [
        f"{row.parameter} ({row.label}) is {row.estimate:.3g}, at the edge of its prior: the data "
        "push it further than the prior allows, and the other estimates make up for that. Check "
        "that prior, and the values taken as known, such as reporting and tagging_loss."
        for row in estimates[estimates["flag"] == PRIOR_EDGE].itertuples()
    ]


def notes(fit: MovementFit) -> list[str]:
    """What must be said beside a fit."""
    account = fit.account
    remarks = []
    if account["impossible"]:
        most = fit.impossible.nlargest(1, "recovered").iloc[0]
        remarks.append(
            f"{account['impossible']:,} recoveries are impossible under this model, and are not "
            "fitted: there was no fishing, no efficiency, or no way to get there in time. The most "
            f"are {most['recovered']:g} from the release {most['release']!r}, at "
            f"{', '.join(filter(None, most[['area', 'time']]))}. The table `impossible` lists them."
        )
    if account["outside_steps"]:
        row = fit._model.data.set_aside["row"].iloc[0]
        remarks.append(
            f"{account['outside_steps']:,} recoveries, as in row {row}, came before `first_step` "
            "or after the last step, and are not fitted."
        )
    if not fit.converged:
        remarks.append(
            "The search for the mode did not converge. Try a simpler model or firmer priors."
        )
    else:
        remarks += _at_edges(fit.estimates) + misfits_at_mode(fit.predictive_checks)
    if fit._others:
        remarks.append(
            f"The starts led to {len(fit._others) + 1} different optima. This is the best, by "
            f"{fit._others[0].objective - fit.objective:.1f}; more restarts may find a better."
        )
    return remarks

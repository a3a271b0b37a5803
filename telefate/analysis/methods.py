"""The models of each method, fitted to the draws of one scenario and group."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from telefate.analysis.imputation import average_draws
from telefate.analysis.multistate import FEWEST_DEAD_TAGS, observed_histories, study_model
from telefate.analysis.occasions import Design
from telefate.analysis.samples import Coded, fish_covariates, to_sample
from telefate.analysis.yearly import (
    MEAN_YEAR,
    emigration_rate,
    fishing_by_difference,
    yearly_rates,
)
from telefate.fates.histories import Histories
from telefate.likelihood.engine import RESTARTS
from telefate.likelihood.estimates import Estimate, not_estimable
from telefate.likelihood.formula import columns_of, parse_formula
from telefate.likelihood.inference import parameter_estimates
from telefate.models.life_history import hoenig_m_per_yr
from telefate.models.telemetry import hightower
from telefate.models.telemetry.cjs import CJS
from telefate.models.telemetry.fit import Fit, fit_sample
from telefate.models.telemetry.multistate import KINDS
from telefate.models.telemetry.relocation import RelocationModel
from telefate.models.telemetry.reward import reward_model
from telefate.problems import InputError
from telefate.study.settings import EstimatesSection

# The first model of each method gives its headline. It is fixed beforehand, since an interval
# from a model chosen on the same data is too narrow.
_F_AND_M = (
    "F(season) M(.) p(t)",
    "F(t) M(t) p(t)",
    "F(.) M(.) p(.)",
    "F(season) M(.) p(.)",
    "F(season) M(t) p(t)",
)
_MODELS = {
    "hightower": _F_AND_M,
    "reward": _F_AND_M,
    "multistate": _F_AND_M[:1],
    "pooled-z": ("Z(season) p(t)", "Z(t) p(t)", "Z(.) p(.)", "Z(season) p(.)", "Z(t) p(.)"),
    "cjs": ("Phi(season) p(t)", "Phi(t) p(.)", "Phi(t) p(t)", "Phi(.) p(t)", "Phi(.) p(.)"),
}
METHODS_OF = {
    "searches": ("hightower", "pooled-z", "cjs"),
    "reward": ("reward", "pooled-z", "cjs"),
    "receivers": ("pooled-z", "cjs"),
}
_MOST_TIME_LEVELS = 100
_PARAMETERS = [*KINDS, "Z", "Phi"]


def headline_method(design: Design, settings: EstimatesSection) -> str:
    """Only the multistate model can allow for leavers that go unheard, or tags never found."""
    is_imperfect = min(settings.exit_hearing or 1, settings.dead_findable or 1) < 1
    if (settings.headline or ("multistate" if is_imperfect else "rules")) == "multistate":
        return "multistate"
    return METHODS_OF[design.name][0]


def models_of(method: str, design: Design) -> list[str]:
    """A method's models, less what the study's seasons and step cannot support."""
    models = list(_MODELS[method])
    if design.occasions["season"][:-1].nunique() < 2:
        models = [model.replace("(season)", "(.)") for model in models]
    if len(design.occasions) > _MOST_TIME_LEVELS and design.step in ("day", "week"):
        models = [model.replace("(t)", "(month)") for model in models]
    return list(dict.fromkeys(models))


def own_models(method: str, design: Design, settings: EstimatesSection) -> list[str]:
    """Those of the study file's models that belong to a method, going by their parameters."""

    def method_of(model: str) -> str:
        names = set(parse_formula(model, _PARAMETERS))
        if names & {"Phi", "Z"}:
            return "cjs" if "Phi" in names else "pooled-z"
        if design.limit:
            raise InputError(
                f"[estimates] models: {model} needs F apart from M, and this study's design "
                "supports Z only. Write it with Z."
            )
        return METHODS_OF[design.name][0] if names <= {"F", "M", "p"} else "multistate"

    return [model for model in settings.models if method_of(model) == method]


class Fitted(NamedTuple):
    fit: Fit
    per_year: list[Estimate]


@dataclass
class Fitter:
    """Fits models to one draw. Draws and scenarios that give the same sample share `cache`."""

    coded: Coded
    cache: dict[tuple[object, ...], Fitted] = field(default_factory=dict)

    @cached_property
    def _with_emigrants(self) -> Histories:
        return self.coded.histories(self.coded.codings.known_fate)

    @cached_property
    def _apparent(self) -> Histories:
        return self.coded.histories(self.coded.codings.apparent)

    @cached_property
    def _known_fate(self) -> tuple[Histories, str]:
        """The histories for F, M and Z, and the term for finding dead tags."""
        coded, histories = self.coded, self._with_emigrants
        if coded.observations.study.settings.estimates.emigrants == "drop":
            coded = coded.without_emigrants()
            histories = coded.histories(coded.codings.known_fate)
        if coded.design.name != "searches":
            return histories, ""
        if sum("D" in marks for marks in histories.marks) >= FEWEST_DEAD_TAGS:
            sample = to_sample(histories, coded.design, "hightower")
            trial = fit_sample(hightower.PERSISTENT, "F(.) M(.) p(.) pd(search)", sample)
            f, m = parameter_estimates(trial._optimum, "none")[:2]
            if m.se < m.estimate and not math.isnan(f.estimate):
                return histories, " pd(search)"
        # The delays before dead tags were found cannot tell a low M from poor searching. Take
        # the rules at their word, that every dead tag was found.
        return coded.histories(coded.codings.found_at_once), " pd(=1)"

    @cached_property
    def _observed(self) -> tuple[Histories, str]:
        return observed_histories(self.coded)

    def histories(self, method: str) -> Histories:
        if method == "multistate":
            return self._observed[0]
        return self._apparent if method == "cjs" else self._known_fate[0]

    def terms(self, method: str) -> str:
        """What a method adds to its models, to say how fish were observed."""
        if method == "multistate":
            return self._observed[1]
        return self._known_fate[1] if method == "hightower" else ""

    def emigration(self, *, apparent: bool = False) -> Estimate:
        """E per year, inside or at large; not estimable where nothing could hear a fish leave."""
        histories = self._apparent if apparent else self._with_emigrants
        is_watched = (
            self.coded.observations.array.deployments["role"].isin(["exit", "outside"]).any()
        )
        if is_watched or histories.emigrants:
            return emigration_rate(histories)
        return not_estimable("E", MEAN_YEAR)

    def fit(self, method: str, model: str, *, restarts: bool = False) -> Fitted:
        design, histories = self.coded.design, self.histories(method)
        study, stated = self.coded.observations.study, parse_formula(model, _PARAMETERS)
        terms = [term for term in self.terms(method).split() if term.split("(")[0] not in stated]
        formula = " ".join([model, *terms])
        names = [name for name in columns_of(model, _PARAMETERS) if name not in design.occasions]
        covariates = fish_covariates(study, histories.fish, names, model) if names else None
        sample = to_sample(histories, design, method, covariates)
        digest = hashlib.sha256(sample.m_arrays.data).digest()
        key = (method, formula, digest, sample.lengths.tobytes(), restarts)
        if key not in self.cache:
            fit = fit_sample(self._structure(method), formula, sample, RESTARTS * restarts)
            fit = fit.inflated(study.settings.estimates.c_hat)
            self.cache[key] = Fitted(fit, yearly_rates(fit, design, histories))
        fitted = self.cache[key]
        if method == "cjs":
            return fitted._replace(per_year=fitted.per_year + self._by_difference(fitted.per_year))
        return fitted

    def headline_fit(self) -> Fit:
        design = self.coded.design
        method = headline_method(design, self.coded.observations.study.settings.estimates)
        return self.fit(method, models_of(method, design)[0], restarts=True).fit

    def _structure(self, method: str) -> RelocationModel:
        if method == "multistate":
            return study_model(self.coded)
        if method == "reward":
            return reward_model(self.coded.observations.study.settings.estimates.reporting_rate)
        return {"hightower": hightower.PERSISTENT, "pooled-z": hightower.POOLED, "cjs": CJS}[method]

    def _by_difference(self, per_year: list[Estimate]) -> list[Estimate]:
        """E, and the F that is left of the mean year's loss after E and Hoenig's M."""
        emigration = self.emigration(apparent=True)
        max_age_yr = self.coded.observations.study.settings.life_history.max_age_yr
        if not max_age_yr:
            return [emigration]
        return [
            emigration,
            fishing_by_difference(per_year[0], hoenig_m_per_yr(max_age_yr), emigration),
        ]


def averaged(fits: list[Fitted]) -> tuple[list[Estimate], list[Estimate]]:
    """A model's values per step and per year, averaged over draws."""
    per_step = {id(f.fit): f.fit for f in fits}
    rows = {key: parameter_estimates(fit._optimum) for key, fit in per_step.items()}
    return average_draws([rows[id(f.fit)] for f in fits]), average_draws([f.per_year for f in fits])

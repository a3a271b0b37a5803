"""The models of each method, fitted to the draws of one scenario and group."""

from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from telefate.analysis.design import Design
from telefate.analysis.draws import average_estimates
from telefate.analysis.samples import Coded, to_sample
from telefate.analysis.yearly import (
    emigration_rate,
    fishing_by_difference,
    unknown_rate,
    yearly_rates,
)
from telefate.fates.histories import Histories
from telefate.models import hightower
from telefate.models.cjs import CJS
from telefate.models.fit import BY_OCCASION, Fit, Sample, fit_sample
from telefate.models.life_history import natural_mortality
from telefate.models.relocation import RelocationModel
from telefate.models.reward import reward_model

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
    "pooled-z": ("Z(season) p(t)", "Z(t) p(t)", "Z(.) p(.)", "Z(season) p(.)", "Z(t) p(.)"),
    "cjs": ("Phi(season) p(t)", "Phi(t) p(.)", "Phi(t) p(t)", "Phi(.) p(t)", "Phi(.) p(.)"),
}
METHODS_OF = {
    "searches": ("hightower", "pooled-z", "cjs"),
    "reward": ("reward", "pooled-z", "cjs"),
    "receivers": ("pooled-z", "cjs"),
}
_MOST_TIME_LEVELS = 100
_FEWEST_DEAD_TAGS = 5


def models_of(method: str, design: Design) -> list[str]:
    """A method's models, less what the study's seasons and step cannot support."""
    models = list(_MODELS[method])
    if design.occasions["season"][:-1].nunique() < 2:
        models = [model.replace("(season)", "(.)") for model in models]
    if len(design.occasions) > _MOST_TIME_LEVELS and design.step in ("day", "week"):
        models = [model.replace("(t)", "(month)") for model in models]
    return list(dict.fromkeys(models))


@dataclass
class Fitter:
    """Fits models to one draw. Draws and scenarios that give the same sample share `cache`."""

    coded: Coded
    cache: dict[tuple[object, ...], tuple[Fit, pd.DataFrame]] = field(default_factory=dict)

    @cached_property
    def _with_emigrants(self) -> Histories:
        return self.coded.histories()

    @cached_property
    def _apparent(self) -> Histories:
        return self.coded.histories(apparent=True)

    @cached_property
    def _known_fate(self) -> tuple[Histories, str]:
        """The histories for F, M and Z, and the term for finding dead tags."""
        coded, histories = self.coded, self._with_emigrants
        if coded.case.study.settings.estimates.emigrants == "drop":
            coded = coded.without_emigrants()
            histories = coded.histories()
        if coded.design.name != "searches":
            return histories, ""
        if sum("D" in marks for marks in histories.marks) >= _FEWEST_DEAD_TAGS:
            sample = to_sample(histories, coded.design)
            trial = fit_sample(hightower.PERSISTENT, "F(.) M(.) p(.) pd(search)", sample)
            m = trial.estimates.set_index("parameter").loc["M"]
            if m["se"] < m["estimate"] and trial.estimates["estimate"].iloc[0] > 0:
                return histories, " pd(search)"
        # The delays before dead tags were found cannot tell a low M from poor searching. Take
        # the rules at their word, that every dead tag was found.
        return coded.histories(found_at_once=True), " pd(=1)"

    def histories(self, method: str) -> Histories:
        return self._apparent if method == "cjs" else self._known_fate[0]

    def sample(self, method: str) -> Sample:
        return to_sample(self.histories(method), self.coded.design, pooled=method == "pooled-z")

    def emigration(self, method: str = "") -> pd.DataFrame:
        """E on the time scale of a method; not estimable where nothing could hear a fish leave."""
        histories = self._apparent if method == "cjs" else self._with_emigrants
        is_watched = self.coded.case.layout.deployments["role"].isin(["exit", "outside"]).any()
        rate = (
            emigration_rate(histories) if is_watched or histories.emigrants else unknown_rate("E")
        )
        return rate.assign(unit="per year")

    def fit(self, method: str, model: str) -> tuple[Fit, pd.DataFrame]:
        """The fit, and its values per step and per year."""
        design, sample = self.coded.design, self.sample(method)
        formula = model + (self._known_fate[1] if method == "hightower" else "")
        key = (method, formula, sample.m_arrays.tobytes(), sample.lengths.tobytes())
        if key not in self.cache:
            fit = fit_sample(self._structure(method), formula, sample)
            per_step = fit.estimates.assign(unit=f"per {design.step}")
            per_step.loc[per_step["parameter"].isin(BY_OCCASION), "unit"] = "per occasion"
            yearly = yearly_rates(fit, design, self.histories(method)).assign(unit="per year")
            self.cache[key] = fit, pd.concat([per_step, yearly], ignore_index=True)
        fit, table = self.cache[key]
        return fit, self._with_fishing(table) if method == "cjs" else table

    def _structure(self, method: str) -> RelocationModel:
        if method == "reward":
            return reward_model(self.coded.case.study.settings.estimates.reporting_rate)
        return {"hightower": hightower.PERSISTENT, "pooled-z": hightower.POOLED, "cjs": CJS}[method]

    def _with_fishing(self, table: pd.DataFrame) -> pd.DataFrame:
        emigration = self.emigration("cjs")
        parts = [table, emigration]
        if max_age_yr := self.coded.case.study.settings.life_history.max_age_yr:
            m = natural_mortality(max_age_yr=max_age_yr).set_index("label")["estimate"]["hoenig"]
            # A site with no exits is taken as closed.
            e = emigration.iloc[0].fillna({"estimate": 0.0})
            parts.append(fishing_by_difference(table, m, e))
        return pd.concat(parts, ignore_index=True)


def averaged(fitters: list[Fitter], method: str, model: str) -> pd.DataFrame:
    """A model's values, averaged over draws."""
    return average_estimates([fitter.fit(method, model)[1] for fitter in fitters])

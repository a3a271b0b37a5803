"""The table of methods that a study is estimated by, and which of them suit a study."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.multistate import observed_encounters, study_model
from telefate.analysis.occasions import Occasions
from telefate.analysis.samples import Encounters, at_large, inside_the_site, with_dead_tags
from telefate.likelihood.formula import parse_formula
from telefate.models.telemetry import cjs, hightower, multistate
from telefate.models.telemetry.m_array import m_array
from telefate.models.telemetry.relocation import RelocationModel
from telefate.models.telemetry.reward import reward_model
from telefate.models.telemetry.sample import Counter
from telefate.problems import InputError
from telefate.study.settings import EstimatesSection
from telefate.vocabulary import RECEIVERS_ONLY, REWARD_TAGS, SEARCHES

RECORD = "record"  # the model of each fish's own record, which takes no encounter histories
# The other names in the column `method` of estimates.csv. No fate enters the first three.
CATCH_CURVE = "catch-curve"
LIFE_HISTORY = "life-history"
TAG_RETURNS = "tag-returns"
JOINT = "joint"

PARAMETERS = [*multistate.KINDS, "Z", "Phi"]
_MOST_TIME_LEVELS = 100


@dataclass(frozen=True)
class Method:
    """One way to estimate mortality from a study's fates.

    Attributes
    ----------
    name, title : as result files and captions give it.
    models : its candidates. The first gives its headline, and is fixed beforehand: an interval
        from a model chosen on the same data is too narrow.
    encounters : the histories that it takes from a draw.
    structure : its likelihood.
    count : turns those histories into an m-array.
    """

    name: str
    title: str
    models: tuple[str, ...]
    encounters: Callable[[Draw], Encounters]
    structure: Callable[[ScenarioAnalysis], RelocationModel]
    count: Counter = m_array


def _count_live_encounters(
    histories: list[str], n_occasions: int, weights: list[float]
) -> np.ndarray:
    return m_array([marks.replace("D", "0") for marks in histories], n_occasions, weights)


_F_AND_M = (
    "F(season) M(.) p(t)",
    "F(t) M(t) p(t)",
    "F(.) M(.) p(.)",
    "F(season) M(.) p(.)",
    "F(season) M(t) p(t)",
)
HIGHTOWER = Method(
    name="hightower",
    title="Hightower",
    models=_F_AND_M,
    encounters=with_dead_tags,
    structure=lambda _: hightower.PERSISTENT,
)
REWARD = Method(
    name="reward",
    title="Reward-tag",
    models=_F_AND_M,
    encounters=inside_the_site,
    structure=lambda analysis: reward_model(analysis.settings.reporting_rate),
)
POOLED_Z = Method(
    name="pooled-z",
    title="Total-mortality",
    models=("Z(season) p(t)", "Z(t) p(t)", "Z(.) p(.)", "Z(season) p(.)", "Z(t) p(.)"),
    encounters=inside_the_site,
    structure=lambda _: hightower.POOLED,
    count=_count_live_encounters,
)
CJS = Method(
    name="cjs",
    title="Cormack-Jolly-Seber",
    models=("Phi(season) p(t)", "Phi(t) p(.)", "Phi(t) p(t)", "Phi(.) p(t)", "Phi(.) p(.)"),
    encounters=at_large,
    structure=lambda _: cjs.CJS,
)
MULTISTATE = Method(
    name="multistate",
    title="Multistate",
    models=_F_AND_M[:1],
    encounters=observed_encounters,
    structure=study_model,
    count=multistate.multistate_array,
)
METHODS = {method.name: method for method in (HIGHTOWER, REWARD, POOLED_Z, CJS, MULTISTATE)}

_BY_RULES = {SEARCHES: HIGHTOWER, REWARD_TAGS: REWARD, RECEIVERS_ONLY: POOLED_Z}


def method_by_rules(occasions: Occasions) -> Method:
    """The method that takes the rules' fates as certain, for this kind of study."""
    return _BY_RULES[occasions.study_kind]


def methods_for(occasions: Occasions) -> list[Method]:
    return list(dict.fromkeys([method_by_rules(occasions), POOLED_Z, CJS, MULTISTATE]))


def history_method(occasions: Occasions, settings: EstimatesSection) -> Method:
    """The method that gives the headline unless the record model does.

    Of these, only the multistate model allows for fish that leave unheard, or tags never found.
    """
    if settings.headline not in (None, RECORD):
        return MULTISTATE if settings.headline == MULTISTATE.name else method_by_rules(occasions)
    is_imperfect = min(settings.exit_hearing or 1, settings.dead_findable or 1) < 1
    return MULTISTATE if is_imperfect else method_by_rules(occasions)


def models_of(method: Method, occasions: Occasions) -> list[str]:
    """A method's models, less what the study's seasons and step cannot support."""
    models = list(method.models)
    if occasions.intervals["season"].nunique() < 2:
        models = [model.replace("(season)", "(.)") for model in models]
    if occasions.count > _MOST_TIME_LEVELS and occasions.step in ("day", "week"):
        models = [model.replace("(t)", "(month)") for model in models]
    return list(dict.fromkeys(models))


def leading_model(method: Method, occasions: Occasions) -> str:
    return models_of(method, occasions)[0]


def method_of(model: str, occasions: Occasions) -> Method:
    """The method that one of the study file's models belongs to, going by its parameters."""
    parameters = set(parse_formula(model, PARAMETERS))
    if "Phi" in parameters:
        return CJS
    if "Z" in parameters:
        return POOLED_Z
    if occasions.z_only_reason:
        raise InputError(
            f"{model} needs F apart from M, and this study's design supports Z only. Write it "
            "with Z."
        )
    return method_by_rules(occasions) if parameters <= {"F", "M", "p"} else MULTISTATE

"""A method's model fitted to one draw of fates."""

import hashlib
from typing import NamedTuple

from telefate.analysis.draws import Draw
from telefate.analysis.methods import (
    CJS,
    PARAMETERS,
    Method,
    history_method,
    leading_model,
    method_of,
)
from telefate.analysis.samples import fish_covariates, to_sample
from telefate.analysis.yearly import (
    MEAN_YEAR,
    emigration_rate,
    fishing_by_difference,
    yearly_rates,
)
from telefate.fates.histories import Coding
from telefate.likelihood.engine import RESTARTS
from telefate.likelihood.estimates import Estimate, not_estimable
from telefate.likelihood.formula import columns_of, parse_formula
from telefate.models.life_history import hoenig_m_per_yr
from telefate.models.telemetry.fit import Fit, fit_sample, prepare_fit
from telefate.models.telemetry.sample import Sample
from telefate.study.periods import YEAR_DAYS
from telefate.vocabulary import OUTWARD_ROLES


class Fitted(NamedTuple):
    fit: Fit
    per_year: list[Estimate]


def fit_draw(draw: Draw, method: Method, model: str, *, restarts: bool = False) -> Fitted:
    analysis = draw.analysis
    formula, sample = full_formula(draw, method, model), _sample(draw, method, model)
    digest = hashlib.sha256(sample.m_arrays.data).digest()
    key = (method.name, formula, digest, sample.lengths.tobytes(), restarts)
    if key not in analysis.fits:
        fit = fit_sample(method.structure(analysis), formula, sample, RESTARTS if restarts else 0)
        fit = fit.inflated(analysis.settings.c_hat)
        histories = method.encounters(draw).histories
        analysis.fits[key] = Fitted(fit, yearly_rates(fit, analysis.occasions, histories))
    fit, per_year = analysis.fits[key]
    if method is CJS:
        per_year = per_year + _parts_of_loss(draw, mean_loss=per_year[0])
    return Fitted(fit, per_year)


def fit_leading_model(draw: Draw, method: Method) -> Fitted:
    return fit_draw(draw, method, leading_model(method, draw.analysis.occasions), restarts=True)


def fit_history_headline(draw: Draw) -> Fit:
    analysis = draw.analysis
    return fit_leading_model(draw, history_method(analysis.occasions, analysis.settings)).fit


def check_model(draw: Draw, model: str) -> None:
    """Refuse a model of the study file for whatever would stop its fit."""
    method = method_of(model, draw.analysis.occasions)
    formula, sample = full_formula(draw, method, model), _sample(draw, method, model)
    prepare_fit(method.structure(draw.analysis), formula, sample)


def full_formula(draw: Draw, method: Method, model: str) -> str:
    """A model, with the terms for how fish were observed that it does not state itself."""
    stated = parse_formula(model, PARAMETERS)
    terms = method.encounters(draw).terms
    return " ".join([model, *(f"{name}({terms[name]})" for name in terms if name not in stated)])


def _sample(draw: Draw, method: Method, model: str) -> Sample:
    study, occasions = draw.analysis.study, draw.analysis.occasions
    histories = method.encounters(draw).histories
    names = [name for name in columns_of(model, PARAMETERS) if name not in occasions.table]
    covariates = fish_covariates(study, histories.fish, names, model) if names else None
    return to_sample(histories, occasions, method.count, covariates)


def emigration(draw: Draw, coding: Coding) -> Estimate:
    """E per year; not estimable where nothing could hear a fish leave."""
    histories = draw.histories(coding)
    return counted_emigration(draw, histories.emigrants, histories.days_followed / YEAR_DAYS)


def counted_emigration(draw: Draw, n_emigrants: float, fish_years: float) -> Estimate:
    roles = draw.analysis.observations.array.deployments["role"]
    if roles.isin(OUTWARD_ROLES).any() or n_emigrants:
        return emigration_rate(n_emigrants, fish_years)
    return not_estimable("E", MEAN_YEAR)


def _parts_of_loss(draw: Draw, mean_loss: Estimate) -> list[Estimate]:
    """E, and the F that is left of the mean year's apparent loss after E and Hoenig's M."""
    leaving = emigration(draw, draw.analysis.codings.apparent)
    max_age_yr = draw.analysis.study.settings.life_history.max_age_yr
    if not max_age_yr:
        return [leaving]
    return [leaving, fishing_by_difference(mean_loss, hoenig_m_per_yr(max_age_yr), leaving)]

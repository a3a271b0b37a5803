"""A tag-return formula and its options, turned into parameters and steps."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from telefate.likelihood.engine import Likelihood
from telefate.likelihood.formula import build_parameter, columns_of, parse_formula
from telefate.likelihood.parameters import Kind, Parameter, Values
from telefate.models.tag_returns import cells, continuous
from telefate.models.tag_returns.data import HARVESTED, RELEASED_ALIVE, RETURNED, TagReturns
from telefate.models.tag_returns.dates import place_in
from telefate.problems import InputError

Reporting = float | Sequence[float] | Mapping[int, float]

_RATES: dict[str, Kind] = {
    **dict.fromkeys(["F", "Fr", "M", "shed"], "rate"),
    **dict.fromkeys(["Sel", "lambda", "lambda_r", "retained"], "probability"),
}
_BROWNIE: dict[str, Kind] = dict.fromkeys(["S", "f", "retained"], "probability")
PARAMETERS = [*_RATES | _BROWNIE]
_SETTINGS = ("Sel", "lambda", "lambda_r", "retained", "shed")
_SPELLINGS = {"F'": "Fr", "λ'": "lambda_r", "lambda'": "lambda_r", "λ": "lambda"}


@dataclass(frozen=True)
class Options:
    """What `fit_returns` is told beside the formula; its docstring explains each."""

    reporting: Reporting | None = None
    release_reporting: Reporting | None = None
    full_age: int | None = None
    fishery_start: float = 0.0
    fishery_length: float = 1.0
    hooking: float = 0.0
    hooking_se: float = 0.0
    planted: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        for name in ("fishery_start", "fishery_length", "hooking", "hooking_se"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(
                    f"{name} is {getattr(self, name)}. Give a share from 0 to 1.",
                    check="bad_argument",
                )
        if self.fishery_start + self.fishery_length > 1 + 1e-9:
            raise InputError(
                "The fishery runs past the end of the year. Shorten fishery_length.",
                check="bad_argument",
            )


@dataclass(frozen=True)
class ReturnsModel:
    """A model of one set of cohorts and years. `kinds` names the counts that it is fitted to."""

    formula: str
    data: TagReturns
    options: Options
    parameters: list[Parameter]
    steps: cells.Steps
    kinds: list[str]

    @property
    def is_out(self) -> np.ndarray:
        return self.data.years_out >= 0

    @property
    def tagged(self) -> np.ndarray:
        return self.data.cohorts["tagged"].to_numpy(float)

    @property
    def counts(self) -> np.ndarray:
        return np.array([self.data.counts[kind] for kind in self.kinds], dtype=float)

    @property
    def never_returned(self) -> np.ndarray:
        return self.tagged - self.counts.sum(axis=(0, 2))

    def expected(self, values: Values) -> np.ndarray:
        """The expected returns, by kind, cohort, year and trial point."""
        if (dates := self.data.dates) is not None:
            return self._expected_between(dates.edges(self.data.years, "year"), values)
        return (
            cells.return_probabilities(self.steps(values), self.is_out) * self.tagged[:, None, None]
        )

    def expected_by_step(self, values: Values) -> np.ndarray:
        """As `expected`, in the steps in which the fit is tested: years, unless there are dates."""
        if (dates := self.data.dates) is None:
            return self.expected(values)
        return self._expected_between(dates.table_edges(self.data.years), values)

    def _expected_between(self, edges: np.ndarray, values: Values) -> np.ndarray:
        assert self.data.dates is not None
        rates = continuous.hazards(len(self.kinds), values)
        return continuous.expected_returns(self.data.dates, self.data.years, edges, rates)

    @property
    def counts_by_step(self) -> np.ndarray:
        """The returns in the cells of `expected_by_step`."""
        if (dates := self.data.dates) is None:
            return self.counts
        rows, edges = dates.windows(self.data.years, self.kinds), dates.table_edges(self.data.years)
        counts = np.zeros((len(self.kinds), len(self.tagged), len(edges) - 1))
        step = place_in(edges, rows["opens"])
        np.add.at(counts, (rows["kind"], rows["cohort"], step), rows["count"])
        return counts

    def with_counts(self, counts: np.ndarray) -> "ReturnsModel":
        by_kind = {RETURNED: counts.sum(axis=0)} | dict(zip(self.kinds, counts, strict=True))
        return replace(self, data=replace(self.data, counts=by_kind))

    def with_reporting(self, rate: float) -> "ReturnsModel":
        """The same model with the reporting rate known, for released fish too."""
        formula = re.sub(r"\blambda(_r)?\s*\([^()]*\)", "", self.formula, flags=re.IGNORECASE)
        options = replace(self.options, reporting=rate, release_reporting=None, planted=None)
        return build_model(self.data, formula, options)

    def distinct_cells(self) -> tuple[list[Parameter], np.ndarray]:
        """The parameters by each distinct set of their levels, and each cohort and year's set.

        There are far fewer sets than cells, so the likelihood works on them.
        """
        levels = np.array([p.level_of.ravel() for p in self.parameters])
        sets, set_of = np.unique(levels, axis=1, return_inverse=True)
        parameters = [replace(p, level_of=s) for p, s in zip(self.parameters, sets, strict=True)]
        return parameters, set_of.reshape(self.is_out.shape)

    def likelihood(self) -> tuple[Likelihood, list[Parameter]]:
        """The likelihood, and those parameters of `distinct_cells` whose values it takes."""
        parameters, set_of = self.distinct_cells()
        free = [p.name for p in parameters if p.size]
        if (dates := self.data.dates) is None:
            sets = np.where(self.is_out, set_of, -1)
            likelihood = cells.likelihood_of(self.steps, self.counts, self.tagged, sets, free)
        else:
            likelihood = continuous.likelihood_of(dates, self.data.years, self.kinds, set_of, free)
        if (planted := self.options.planted) is not None:
            trials = planted[["planted", "returned"]].to_numpy(float)
            likelihood = partial(
                cells.with_planted, likelihood, set_of[self.planted_cells()], trials
            )
        # Settings that are wholly fixed are filled in once, not at each step of the fit.
        fixed = [p for p in parameters if not p.size and p.name in _SETTINGS]
        known = {p.name: np.array(p.fixed)[p.level_of, None] for p in fixed}
        moving = [p for p in parameters if p.name not in known]
        return partial(cells.with_known, likelihood, known), moving

    def planted_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """For each trial of planted tags, a cell of ordinary tags in its year."""
        assert self.options.planted is not None
        is_ordinary = self.is_out & ~self.data.cohorts["high_reward"].to_numpy(bool)[:, None]
        years = self.options.planted["year"].fillna(self.data.years[-1]).to_numpy(int)
        if wrong := set(years) - set(self.data.years[is_ordinary.any(axis=0)]):
            raise InputError(
                f"Tags were planted in {min(wrong)}, when no tagged fish was out.",
                check="bad_model",
            )
        year = years - self.data.years[0]
        return is_ordinary[:, year].argmax(axis=0), year

    def starts(self) -> dict[str, float]:
        """Crude constant values, kept well inside their bounds."""
        counts, years_out = self.counts.sum(axis=0), self.data.years_out
        first = (counts[years_out == 0].sum() + 0.5) / (self.tagged.sum() + 1)
        known = [min(p.fixed) for p in self.parameters if p.name == "lambda" and not p.size]
        reporting = max(known[0], 0.05) if known else 0.5
        f = float(np.clip(first / reporting, 0.01, 0.7)) * 1.3 / len(self.kinds)
        shares = dict.fromkeys(["lambda", "lambda_r"], max(0.5, min(first * 1.5, 0.9)))
        rest = {"M": 0.25, "shed": 0.05, "Sel": 0.7, "retained": 0.8, "S": 0.5}
        return {"F": f, "Fr": f, "f": min(first, 0.4)} | shares | rest


def spelled(formula: str) -> tuple[str, dict[str, Kind]]:
    """The formula in telefate's names, and the parameters that its kind of model has."""
    for written, name in _SPELLINGS.items():
        formula = formula.replace(f"{written}(", f"{name}(")
    return formula, _BROWNIE if re.search(r"\b[Ss]\s*\(", formula) else _RATES


def named_in(formula: str) -> list[str]:
    """Whatever a formula's terms name."""
    return columns_of(*spelled(formula))


def needs_whole_years(formula: str, options: Options) -> bool:
    """Brownie's rates, and a fishery in part of the year, have no form for dates."""
    return spelled(formula)[1] is _BROWNIE or options.fishery_length < 1


def with_live_releases(formula: str, data: TagReturns) -> str:
    """The formula with an Fr like its F, if it would count fish released alive as killed.

    A table with its own total of returns, as Jiang's has, offers that total to a model without Fr.
    """
    if data.has_own_total or not np.any(data.counts.get(RELEASED_ALIVE, 0)):
        return formula
    terms = parse_formula(*spelled(formula))
    if "F" not in terms or "Fr" in terms:
        return formula
    like_f = terms["F"].partition(";")[0].strip()
    return f"{formula.strip()} Fr({'.' if like_f.startswith('=') else like_f})"


def build_model(data: TagReturns, formula: str, options: Options) -> ReturnsModel:
    """Brownie's model if the formula has S, and otherwise that of instantaneous rates."""
    formula, kinds = spelled(formula)
    is_brownie = kinds is _BROWNIE
    terms = parse_formula(formula, kinds)
    for name in ("S", "f") if is_brownie else ("F", "M"):
        if name not in terms:
            raise InputError(
                f"model {formula!r} lacks {name}. Add {name}(.) to it.", check="bad_model"
            )
    by_cell = _factors(data, options, named_in(formula))
    steps: cells.Steps
    if is_brownie:
        _check_brownie(data, options)
        steps, counted = cells.brownie, [RETURNED]
    else:
        terms = _with_defaults(terms, data, options, formula)
        fishery = options.fishery_start, options.fishery_length
        steps = cells.instantaneous(fishery, with_releases="Fr" in terms)
        counted = [HARVESTED, RELEASED_ALIVE] if "Fr" in terms else [RETURNED]
    terms = {"retained": "=1"} | terms
    times = pd.DataFrame({"t": data.years, "year": data.years}, index=data.years)
    groups = data.cohorts.drop(columns="tagged").assign(cohort=data.cohorts["release_year"])
    parameters = [
        build_parameter(
            name, kind, terms[name], times, groups, by_cell=by_cell, held=_held(name, data, options)
        )
        for name, kind in kinds.items()
        if name in terms
    ]
    if not any(parameter.size for parameter in parameters):
        raise InputError(
            f"model {formula!r} fixes every parameter. Leave one to estimate.", check="bad_model"
        )
    return ReturnsModel(formula.strip(), data, options, parameters, steps, counted)


def _check_brownie(data: TagReturns, options: Options) -> None:
    if (
        options.planted is not None
        or replace(options, full_age=None) != Options()
        or data.cohorts["high_reward"].any()
    ):
        raise InputError(
            "Brownie's f is the share recovered, whatever the reporting rate and the fishery's "
            "timing. Leave out those options and any high-reward tags, or use F and M.",
            check="bad_model",
        )


def _with_defaults(
    terms: dict[str, str], data: TagReturns, options: Options, formula: str
) -> dict[str, str]:
    if "Fr" in terms and HARVESTED not in data.counts:
        raise InputError(
            f"model {formula!r} has Fr, so the returns need the columns {HARVESTED} and "
            f"{RELEASED_ALIVE}.",
            check="missing_column",
            file=data.source,
        )
    if "Fr" not in terms and ("lambda_r" in terms or options.release_reporting or options.hooking):
        raise InputError(
            f"model {formula!r} has no Fr, so no fish is released. Add Fr(.) to it.",
            check="bad_model",
        )
    if "Sel" in terms and options.full_age is None and not terms["Sel"].startswith("="):
        raise InputError(
            f"model {formula!r} has Sel. Give full_age, from which it is 1.", check="bad_model"
        )
    defaults = {"Sel": "=1" if options.full_age is None else "age", "lambda": ".", "shed": "=0"}
    for name, known in (("lambda", options.reporting), ("lambda_r", options.release_reporting)):
        if known is not None and name in terms:
            raise InputError(
                f"The reporting rate is given, and is also in {formula!r}. Drop one.",
                check="bad_model",
            )
        if known is not None:
            defaults[name] = _fixed_terms(known, data.years)
    if options.planted is not None:
        if options.reporting is not None:
            raise InputError(
                "Planted tags estimate the reporting rate, so do not also give it.",
                check="bad_model",
            )
        if options.planted["year"].isna().any() and terms.get("lambda", ".") != ".":
            raise InputError(
                "The reporting rate varies, so each planted trial needs its year.",
                check="bad_model",
            )
    return defaults | terms


def _fixed_terms(known: Reporting, years: np.ndarray) -> str:
    """One rate; one for each year; or for some years, the rate that holds from then on."""
    if isinstance(known, Mapping):
        rates = pd.Series(known, dtype=float).sort_index().reindex(years, method="ffill")
    elif np.ndim(known) == 0 or np.size(known) == len(years):
        rates = pd.Series(np.broadcast_to(known, len(years)), years, dtype=float)
    else:
        rates = pd.Series(np.nan, years)
    if not ((rates > 0) & (rates <= 1)).all():
        raise InputError(
            f"The reporting rate {known} must be a share above 0 and up to 1, for each year from "
            f"{years[0]} to {years[-1]}.",
            check="bad_model",
        )
    return "; ".join([".", *(f"{year}={rate!r}" for year, rate in rates.items())])


def _factors(data: TagReturns, options: Options, named: list[str]) -> dict[str, np.ndarray]:
    """The terms that depend on both the cohort and the year."""
    age_groups = [name for name in named if re.match(r"ages\s*=", name)]
    needs_ages = options.full_age is not None or age_groups or {"age", "stage"} & set(named)
    if needs_ages and data.cohorts["age"].isna().any():
        raise InputError(
            "this model needs each release's age. Add a column age.",
            check="missing_column",
            file=data.source,
        )
    factors = {"new": np.where(data.years_out == 0, "new", "mixed").astype(object)}
    if data.cohorts["age"].isna().any():
        return factors
    ages = data.ages.astype(int)
    adult = ages[data.years_out >= 0].min() + 1 if options.full_age is None else options.full_age
    factors["age"] = ages.astype(str).astype(object)
    factors["stage"] = np.where(ages < adult, "young", "adult").astype(object)
    return factors | {name: _age_groups(name, ages, data.years_out >= 0) for name in age_groups}


def _age_groups(term: str, ages: np.ndarray, is_out: np.ndarray) -> np.ndarray:
    try:
        breaks = sorted({int(age) for age in term.partition("=")[2].split(",")})
    except ValueError:
        raise InputError(
            "give the whole ages that start a group, as in ages=6.",
            check="bad_model",
            setting=term,
        ) from None
    firsts = [ages[is_out].min(), *breaks]
    labels = [
        f"age {first}" if first == end - 1 else f"ages {first}-{end - 1}"
        for first, end in zip(firsts, breaks, strict=False)
    ]
    return np.array([*labels, f"ages {breaks[-1]}+"], object)[
        np.searchsorted(breaks, ages, "right")
    ]


def _held(name: str, data: TagReturns, options: Options) -> np.ndarray:
    """The cells in which a parameter is not free, with its value there; NaN elsewhere."""
    held = np.where(data.years_out >= 0, np.nan, 0.5)  # before a release, any value will do
    if name == "Sel" and options.full_age is not None:
        held[data.ages >= options.full_age] = 1
    if name in ("lambda", "lambda_r"):
        held[data.cohorts["high_reward"].to_numpy(bool)] = 1
    if name == "retained":
        held[data.years_out > 0] = 1
    return held

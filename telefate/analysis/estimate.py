"""Every estimate of a study: each scenario, each group of fish, each method."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from telefate.analysis.design import choose_design
from telefate.analysis.methods import METHODS_OF, Fitter, averaged, models_of
from telefate.analysis.samples import Coded, codings_for, draws_of
from telefate.analysis.summary import SUMMARY_COLUMNS, headline, no_headline
from telefate.fates.evidence import Case
from telefate.fates.scenarios import Outcome
from telefate.models.catch_curve import catch_curve_with_notes
from telefate.models.estimates import to_frame
from telefate.models.fit import BY_OCCASION, with_weights
from telefate.models.life_history import natural_mortality
from telefate.problems import Finding, InputError
from telefate.study.settings import BASELINE
from telefate.study.study import Study

ALL_FISH = "all"
_KEYS = ["scenario", "group", "method"]
_VALUES = ["parameter", "label", "estimate", "se", "lower", "upper", "unit", "flag"]
_FIT_STATISTICS = ["log_likelihood", "n_parameters", "aicc"]
_COLUMNS = {
    "summary": ["scenario", "group", *SUMMARY_COLUMNS],
    "estimates": [*_KEYS, "model", *_VALUES],
    "models": [*_KEYS, "model", *_FIT_STATISTICS, "delta_aicc", "weight", "converged"],
    "m_arrays": [*_KEYS, "released", "outcome", "occasion", "count"],
}
# The headline model takes every draw; the others are there to be compared, and take this many.
_SUPPORTING_DRAWS = 6

_TOO_SHORT = (
    "No fish was followed from one occasion to the next. The models leave out each fish's "
    "`probation_days` and the last `still_days`; a short study needs a shorter step or thresholds."
)


@dataclass(frozen=True)
class Estimates:
    """The tables summary, estimates, models and m_arrays, by name."""

    tables: dict[str, pd.DataFrame]
    findings: list[Finding]


def estimate_study(
    case: Case, outcomes: list[Outcome], *, headline_only: bool = False
) -> Estimates:
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    findings: list[Finding] = []
    cache: dict = {}
    for outcome in outcomes:
        design = choose_design(case, outcome.rules)
        findings += design.findings
        draws = draws_of(outcome, case)
        codings = codings_for(design, outcome.rules.thresholds["probation_days"])
        for group, fish in _groups(case.study):
            fitters = [
                Fitter(Coded(case, design, outcome, codings, d.loc[fish]), cache) for d in draws
            ]
            if len(design.occasions) < 2 or not fitters[0].histories("pooled-z").carried.any():
                tables = [("summary", no_headline(_TOO_SHORT))]
            else:
                tables = [("summary", headline(fitters, outcome.draws[0].loc[fish]))]
                tables += [] if headline_only else _supporting_tables(fitters)
            for name, table in tables:
                parts[name].append(table.assign(scenario=outcome.name, group=group))
    parts["estimates"] += _from_ages_and_growth(case.study, findings)
    tables_by_name = {
        name: pd.concat(parts[name] or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
        for name, columns in _COLUMNS.items()
    }
    findings += _model_findings(tables_by_name["summary"], tables_by_name["models"], findings)
    return Estimates(tables_by_name, list(dict.fromkeys(findings)))


def _groups(study: Study) -> Iterator[tuple[str, pd.Index]]:
    fish = study.fish.set_index("fish")
    yield ALL_FISH, fish.index
    if by := study.settings.estimates.by:
        values = fish.loc[fish["included"], by].replace("", None)
        for value, members in values.groupby(values, dropna=False):
            label = f"{value:g}" if isinstance(value, float) else str(value)
            yield f"no {by}" if pd.isna(value) else label, members.index


def _supporting_tables(fitters: list[Fitter]) -> Iterator[tuple[str, pd.DataFrame]]:
    design = fitters[0].coded.design
    methods, values = METHODS_OF[design.name], []
    for method in methods:
        models, rows = models_of(method, design), []
        for model in models:
            is_headline = (method, model) == (methods[0], models[0])
            drawn = [
                f.fit(method, model) for f in fitters[: None if is_headline else _SUPPORTING_DRAWS]
            ]
            per_step, per_year = averaged(drawn)
            units = [
                "per occasion" if row.parameter in BY_OCCASION else f"per {design.step}"
                for row in per_step
            ]
            values.append(
                to_frame(per_step + per_year).assign(
                    unit=units + ["per year"] * len(per_year), method=method, model=model
                )
            )
            fits = [fitted.fit for fitted in drawn[:_SUPPORTING_DRAWS]]
            means = {s: sum(getattr(f, s) for f in fits) / len(fits) for s in _FIT_STATISTICS}
            rows.append({"model": model, **means, "converged": all(f.converged for f in fits)})
        table = pd.DataFrame(rows).round({"n_parameters": 0}).astype({"n_parameters": int})
        yield "models", with_weights(table).assign(method=method)
        yield "m_arrays", fits[0].m_array.astype({"count": int}).assign(method=method)
    yield "estimates", pd.concat(values)


def _from_ages_and_growth(study: Study, findings: list[Finding]) -> list[pd.DataFrame]:
    """The estimates that no fate enters; they are listed under the baseline."""
    tables = []
    if study.ages is not None:
        name = study.name_of(study.files["ages"])
        try:
            table, notes = catch_curve_with_notes(study.ages, study.settings.ages.use)
        except InputError as error:
            raise InputError(f"{study.files['ages']}: {error}") from None
        findings += [Finding("info", "catch_curve", note, name) for note in notes]
        tables.append(table.assign(method="catch-curve"))
    life_history = study.settings.life_history
    if life_history.max_age_yr or life_history.k_per_yr:
        table = natural_mortality(**life_history.model_dump())
        tables.append(table.assign(method="life-history"))
    return [t.assign(scenario=BASELINE, group=ALL_FISH, model="", unit="per year") for t in tables]


def _model_findings(
    summary: pd.DataFrame, models: pd.DataFrame, said: list[Finding]
) -> list[Finding]:
    findings = []
    withheld = summary[summary["estimate"].isna() & (summary["parameter"] != "E")]
    for note, rows in withheld.groupby("note", sort=False):
        if all(note != finding.message for finding in said):
            names = ", ".join(rows["parameter"].unique())
            groups = ", ".join(rows["group"].unique())
            message = f"No estimate of {names} (group: {groups}). {note}"
            findings.append(Finding("warning", "not_estimable", message))
    for row in models[models["converged"].eq(False)].itertuples():
        message = (
            f"{row.method} {row.model} did not converge (scenario {row.scenario!r}, group "
            f"{row.group!r}), so it has no estimates and no weight."
        )
        findings.append(Finding("warning", "not_converged", message))
    return findings

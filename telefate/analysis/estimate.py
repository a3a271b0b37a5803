"""Every estimate of a study: each scenario, each group of fish, each method."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from telefate.analysis.candidates import FIT_STATISTICS, candidate_tables
from telefate.analysis.goodness import GOODNESS_COLUMNS, goodness_findings, goodness_table
from telefate.analysis.methods import Fitter, models_of
from telefate.analysis.multistate import chances_of_fates, multistate_findings
from telefate.analysis.occasions import choose_design
from telefate.analysis.samples import Coded, codings_for, draws_of
from telefate.analysis.summary import SUMMARY_COLUMNS, headline, no_headline
from telefate.analysis.survival import survival_curves
from telefate.analysis.tag_returns import alone_tables, joint_tables, read_study_returns
from telefate.fates.evidence import Observations
from telefate.fates.scenarios import Outcome
from telefate.models.catch_curve import catch_curve_with_notes
from telefate.models.life_history import natural_mortality
from telefate.problems import Finding, InputError
from telefate.study.settings import BASELINE
from telefate.study.study import Study

ALL_FISH = "all"
_KEYS = ["scenario", "group", "method"]
_VALUES = ["parameter", "label", "estimate", "se", "lower", "upper", "unit", "flag"]
_COLUMNS = {
    "summary": ["scenario", "group", *SUMMARY_COLUMNS],
    "estimates": [*_KEYS, "model", *_VALUES],
    "models": [*_KEYS, "model", *FIT_STATISTICS, "delta_aicc", "weight", "converged", "note"],
    "m_arrays": [*_KEYS, "released", "outcome", "occasion", "count"],
    "goodness": ["scenario", "group", *GOODNESS_COLUMNS],
    "survival": ["scenario", "group", "curve", "date", "at_risk", "events", *_VALUES[2:6]],
}

_TOO_SHORT = (
    "No fish was followed from one occasion to the next. The models leave out each fish's "
    "`probation_days` and the last `still_days`; a short study needs a shorter step or thresholds."
)


@dataclass(frozen=True)
class Estimates:
    """The tables of estimates by name, and each fish's chances."""

    tables: dict[str, pd.DataFrame]
    chances: pd.DataFrame
    findings: list[Finding]


def estimate_study(
    observations: Observations, outcomes: list[Outcome], *, headline_only: bool = False
) -> Estimates:
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    findings: list[Finding] = []
    cache: dict = {}
    chances = pd.DataFrame(index=observations.study.fish["fish"])
    returns = None if headline_only else read_study_returns(observations.study)
    for outcome in outcomes:
        design = choose_design(observations, outcome.rules)
        findings += design.findings
        draws = draws_of(outcome, observations)
        codings = codings_for(design, outcome.rules.thresholds["probation_days"])
        for group, fish in fish_groups(observations.study):
            fitters = [
                Fitter(Coded(observations, design, outcome, codings, d.loc[fish]), cache)
                for d in draws
            ]
            if len(design.occasions) < 2 or not fitters[0].histories("pooled-z").carried.any():
                tables = [("summary", no_headline(_TOO_SHORT))]
            else:
                summary = headline(fitters, outcome.draws[0].loc[fish], restarts=True)
                tables = [("summary", summary)]
                if not headline_only:
                    more, said, own = _beyond_the_headline(fitters, summary)
                    if returns and group == ALL_FISH:
                        joint, why_not = joint_tables(returns, fitters, summary)
                        more, said = more + joint, said + why_not
                    tables += more
                    findings += said if group == ALL_FISH else []
                    chances = own.combine_first(chances)  # a group's fit replaces that of all fish
            for name, table in tables:
                parts[name].append(table.assign(scenario=outcome.name, group=group))
    if returns:
        tables, said = alone_tables(returns)
        findings += said
        for name, table in tables:
            parts[name].append(table.assign(scenario=BASELINE, group=ALL_FISH))
    parts["estimates"] += _from_ages_and_growth(observations.study, findings)
    tables_by_name = {
        name: pd.concat(parts[name] or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
        for name, columns in _COLUMNS.items()
    }
    findings += _model_findings(tables_by_name["summary"], tables_by_name["models"], findings)
    findings += goodness_findings(
        tables_by_name["goodness"], observations.study.settings.estimates.c_hat
    )
    return Estimates(tables_by_name, chances, list(dict.fromkeys(findings)))


def _beyond_the_headline(
    fitters: list[Fitter], summary: pd.DataFrame
) -> tuple[list[tuple[str, pd.DataFrame]], list[Finding], pd.DataFrame]:
    """The other tables; and for the baseline, what to say of them and each fish's chances."""
    coded, tables = fitters[0].coded, list(candidate_tables(fitters))
    findings: list[Finding] = []
    if summary.set_index("parameter")["estimate"].notna()["Z"]:
        curves, findings = survival_curves(coded)
        tables.append(("survival", curves))
    if coded.outcome.name != BASELINE:
        return tables, [], pd.DataFrame()
    tables.append(("goodness", goodness_table(fitters[0])))
    fit, per_year = fitters[0].fit(
        "multistate", models_of("multistate", coded.design)[0], restarts=True
    )
    findings += multistate_findings(fit, per_year, summary, coded.design)
    return tables, findings, chances_of_fates(coded, fit) if fit.converged else pd.DataFrame()


def fish_groups(study: Study) -> Iterator[tuple[str, pd.Index]]:
    fish = study.fish.set_index("fish")
    yield ALL_FISH, fish.index
    if by := study.settings.estimates.by:
        values = fish.loc[fish["included"], by].replace("", None)
        for value, members in values.groupby(values, dropna=False):
            label = f"{value:g}" if isinstance(value, float) else str(value)
            yield f"no {by}" if pd.isna(value) else label, members.index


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

"""The multistate model in a study: what was observed, what it can estimate, and each fish."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from telefate.analysis.occasions import Design
from telefate.analysis.samples import Coded
from telefate.analysis.yearly import MEAN_YEAR
from telefate.fates.evidence import Observations
from telefate.fates.histories import Histories
from telefate.fates.scenarios import DEATHS
from telefate.likelihood.estimates import Estimate
from telefate.likelihood.formula import parse_formula
from telefate.models.telemetry.fit import Fit
from telefate.models.telemetry.multistate import KINDS, Multistate, fate_chances, multistate_model
from telefate.problems import Finding
from telefate.study.periods import STEP_DAYS
from telefate.study.settings import EstimatesSection

CHANCES = ["p_alive", "p_natural_death", "p_harvested", "p_emigrated"]
FEWEST_DEAD_TAGS = 5
_REPORTED_AT_EXIT_DAYS = 35
_LONGEST_MEAN_TRIP_DAYS = 180
_NEARLY_ONE = 1 - 1e-6
_ASSUMABLE = {
    "pe": ("the share of leavers that a listening exit hears", "exit_hearing"),
    "findable": ("the share of dead tags that can be found", "dead_findable"),
    "report": ("the share of harvests that are reported", "reporting_rate"),
}


def as_observed(coded: Coded) -> Coded:
    """The fates without what the rules inferred from silence. Reports and decisions stand."""
    fates, evidence = coded.fates, coded.outcome.evidence.loc[coded.fates.index]
    inferred = fates["lost"] & (fates["rule"] != "scenario")
    # Its receiver was removed, which says nothing of the fish.
    unwatched = inferred & (fates["fate"] == "unknown") & (fates["censor"] == "last_heard")
    # A harvest long after a fish was heard at an exit took place outside.
    at_exit = (evidence["last_role"] == "exit") & (
        evidence["report_gap_days"] <= _REPORTED_AT_EXIT_DAYS
    )
    inferred |= fates["fate"].isin(DEATHS) & (fates["censor"] != "") & ~at_exit
    leaves = unwatched | (~inferred & (fates["censor"] != "") & ~fates["fate"].isin(DEATHS))
    # A harvest that only the analyst or a scenario asserts was not reported.
    inferred |= (fates["fate"] == "harvested") & (evidence["report"] != "harvested") & fates["lost"]
    fate = fates["fate"].mask(inferred, "unknown").mask(leaves, "censored")
    return replace(coded, fates=fates.assign(fate=fate, censor=fates["censor"].where(leaves, "")))


def observed_histories(coded: Coded) -> tuple[Histories, str]:
    """The histories of a study as observed, and the terms for how things were observed.

    What the observations cannot estimate is fixed at the study's setting, or at certainty.
    """
    coded = as_observed(coded)
    histories, finding = coded.histories(coded.codings.observed), "pd(search)"
    if sum("D" in marks for marks in histories.marks) < FEWEST_DEAD_TAGS:
        histories, finding = coded.histories(coded.codings.observed_at_once), "pd(=1)"
    seen = set("".join(histories.marks))
    terms = [
        finding,
        *_cause_terms(coded.observations.study.settings.estimates, coded.design, seen),
    ]
    hearing = coded.observations.study.settings.estimates.exit_hearing
    if "O" in seen:  # receivers outside show how many leavers the exits miss
        terms += ["po(.)", f"pe(={min(hearing, _NEARLY_ONE)})" if hearing else "pe(.)"]
    elif hearing:
        terms.append(f"pe(={hearing})")
    if not seen & {"X", "O"}:
        is_closed = coded.observations.array.exits.empty
        terms += ["trip(=0) visit(=0) back(=1)", *["E(=0)"] * is_closed]
    return histories, " " + " ".join(terms)


def _cause_terms(settings: EstimatesSection, design: Design, seen: set[str]) -> list[str]:
    """Either the reporting rate or the share of dead tags that can be found must be known."""
    knows_reporting = design.name == "reward" or "reporting_rate" in settings.model_fields_set
    if knows_reporting and "R" in seen:
        findable = f"={settings.dead_findable}" if settings.dead_findable else "."
        return [f"report(={settings.reporting_rate})", f"findable({findable})"]
    return [
        "report(.)" if "R" in seen else "report(=0)",
        f"findable(={settings.dead_findable or 1})",
    ]


def multistate_findings(
    fit: Fit, per_year: list[Estimate], summary: pd.DataFrame, design: Design
) -> list[Finding]:
    """What the model could not estimate here, and where it differs from the headline."""
    terms = parse_formula(fit.model, KINDS)
    assumed = [
        f"{words} (taken as {float(terms.get(name, '=1')[1:]):.0%}; `{setting}`)"
        for name, (words, setting) in _ASSUMABLE.items()
        if terms.get(name, "=1").startswith("=") and terms.get(name) != "=0"
    ]
    assumed += ["F apart from M"] * bool(design.limit)
    message = f"With this design the multistate model cannot estimate {'; or '.join(assumed)}."
    findings = [Finding("info", "multistate_assumes", message)] if assumed else []
    rates = summary.set_index("parameter")
    for row in per_year:
        if row.label == MEAN_YEAR and row.parameter in ("F", "M", "Z"):
            lower, upper = rates.loc[row.parameter, ["lower", "upper"]]
            if row.estimate < lower or row.estimate > upper:
                message = (
                    f"The multistate model, which assumes no fate, gives {row.parameter} = "
                    f"{row.estimate:.2f}, outside the headline's interval. See `disagrees` in "
                    "fates.csv."
                )
                findings.append(Finding("warning", "models_disagree", message))
    return findings


def study_model(coded: Coded) -> Multistate:
    least_back = -np.expm1(-STEP_DAYS[coded.design.step] / _LONGEST_MEAN_TRIP_DAYS)
    return multistate_model(_listening_shares(coded.observations, coded.design.edges), least_back)


def _listening_shares(observations: Observations, edges: np.ndarray) -> np.ndarray:
    """For each period, the share of the exits' time in which a receiver listened."""
    deaf_days = [sum(observations.effort.deaf_days(*span).values()) for span in pairwise(edges)]
    shares = 1 - np.array(deaf_days) / np.diff(edges) / max(observations.effort.n_exits, 1)
    return shares.clip(1 - _NEARLY_ONE, 1)


def chances_of_fates(coded: Coded, fit: Fit) -> pd.DataFrame:
    """Each fish's chance of each fate, from its whole record; empty where the model cannot say."""
    design, observed = coded.design, as_observed(coded)
    periods, n = design.periods, len(design.occasions)
    coding = replace(coded.codings.observed, edges=design.period_edges, whole_periods=False)
    histories = observed.histories(coding)
    # A period past the fit is like the last fitted one of its season and search effort.
    kinds = list(periods["season"] + periods["search"])
    latest = {kind: k for k, kind in enumerate(kinds[: n - 1])}
    like = np.array([k if k < n else latest.get(kind, n - 1) for k, kind in enumerate(kinds)])
    lengths = periods["days"].to_numpy() / STEP_DAYS[design.step]
    listening = _listening_shares(coded.observations, design.period_edges)
    chances = fate_chances(fit, histories.marks, like, lengths, listening)
    chances = chances.set_axis(histories.fish).add_prefix("p_").reindex(coded.fates.index)[CHANCES]
    fate = observed.fates["fate"]
    is_seen = fate.isin(DEATHS)
    chances.loc[is_seen] = np.equal.outer("p_" + fate[is_seen].to_numpy(object), CHANCES) * 1.0
    chances["p_dead"] = chances["p_natural_death"] + chances["p_harvested"]
    if design.limit:
        chances.loc[~is_seen, ["p_natural_death", "p_harvested"]] = np.nan
    return chances.round(4)


def with_chances(fates: pd.DataFrame, chances: pd.DataFrame) -> pd.DataFrame:
    """The table of fates with the model's chances, flagged where it thinks the fate unlikely."""
    table = fates.join(chances.reindex(columns=[*CHANCES, "p_dead"]), on="fish")
    own = pd.Series(np.nan, table.index)
    for fate, name in (
        {c.removeprefix("p_"): c for c in CHANCES} | {"censored": "p_alive"}
    ).items():
        chance = table[name].fillna(table["p_dead"]) if fate in DEATHS else table[name]
        own = own.mask(table["fate"] == fate, chance)
    disagrees = own < 0.5
    flagged = disagrees & (table["rule"] != "scenario")
    reason = own.map(" The multistate model gives this fate a chance of {:.0%}.".format)
    return table.assign(
        disagrees=disagrees,
        review=table["review"] | flagged,
        review_reason=table["review_reason"].mask(
            flagged, (table["review_reason"] + reason).str.strip()
        ),
    )

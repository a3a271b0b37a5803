"""The multistate model in a study: what was observed, and what it can estimate from that."""

from dataclasses import replace

import numpy as np

from telefate.analysis.draws import Draw, ScenarioAnalysis, once_per_draw
from telefate.analysis.occasions import Occasions
from telefate.analysis.samples import FEWEST_DEAD_TAGS, Encounters
from telefate.effort.effort import Effort
from telefate.likelihood.formula import parse_formula
from telefate.models.telemetry.fit import Fit
from telefate.models.telemetry.multistate import KINDS, Multistate, multistate_model
from telefate.problems import Finding
from telefate.study.periods import STEP_DAYS
from telefate.vocabulary import (
    CENSORED_WHEN_LAST_HEARD,
    DEATHS,
    HARVESTS,
    NOT_CENSORED,
    REASSIGNED,
    REWARD_TAGS,
)

_REPORTED_AT_EXIT_DAYS = 35
_LONGEST_MEAN_TRIP_DAYS = 180
_NEARLY_ONE = 1 - 1e-6
# The parameters that a study may be unable to estimate: what each is, and the key that sets it.
_ASSUMABLE = {
    "pe": ("the share of leavers that a listening exit hears", "exit_hearing"),
    "findable": ("the share of dead tags that can be found", "dead_findable"),
    "report": ("the share of harvests that are reported", "reporting_rate"),
}


def as_observed(draw: Draw) -> Draw:
    """The fates without what the rules inferred from silence. Reports and decisions stand."""
    fates = draw.fates
    evidence = draw.analysis.scenario.evidence.loc[fates.index]
    is_death = fates["fate"].isin(DEATHS)
    is_censored = fates["censor"] != NOT_CENSORED

    from_silence = fates["lost"] & (fates["rule"] != REASSIGNED)
    # A death long after a fish was heard at an exit took place outside.
    died_at_exit = evidence["last_role"] == "exit"
    died_at_exit &= evidence["report_gap_days"] <= _REPORTED_AT_EXIT_DAYS
    died_outside = is_death & is_censored & ~died_at_exit
    # A harvest that only a scenario asserts was not reported.
    is_unreported_harvest = fates["fate"].isin(HARVESTS) & ~evidence["report"].isin(HARVESTS)
    is_unobserved = from_silence | died_outside | (is_unreported_harvest & fates["lost"])

    # The removal of its receiver says nothing of a fish.
    lost_its_receiver = from_silence & (fates["fate"] == "unknown")
    lost_its_receiver &= fates["censor"] == CENSORED_WHEN_LAST_HEARD
    leaves_alive = lost_its_receiver | (is_censored & ~from_silence & ~is_death)

    observed = fates.assign(
        fate=fates["fate"].mask(is_unobserved, "unknown").mask(leaves_alive, "censored"),
        censor=fates["censor"].where(leaves_alive, NOT_CENSORED),
    )
    return replace(draw, fates=observed)


@once_per_draw
def observed_encounters(draw: Draw) -> Encounters:
    """The histories of a study as observed, and the terms for how things were observed.

    What the observations cannot estimate is fixed at the study's setting, or at certainty.
    """
    analysis, observed = draw.analysis, as_observed(draw)
    histories = observed.histories(analysis.codings.observed)
    terms = {"pd": "search"}
    if histories.n_found_dead < FEWEST_DEAD_TAGS:
        histories = observed.histories(analysis.codings.observed_at_once)
        terms = {"pd": "=1"}
    marks = set("".join(histories.marks))
    return Encounters(
        histories, terms | _cause_terms(analysis, marks) | _exit_terms(analysis, marks)
    )


def _cause_terms(analysis: ScenarioAnalysis, marks: set[str]) -> dict[str, str]:
    """Either the reporting rate or the share of dead tags that can be found must be known."""
    settings = analysis.settings
    has_reports = "R" in marks
    knows_reporting = (
        analysis.occasions.study_kind == REWARD_TAGS
        or "reporting_rate" in settings.model_fields_set
    )
    if knows_reporting and has_reports:
        findable = f"={settings.dead_findable}" if settings.dead_findable else "."
        return {"report": f"={settings.reporting_rate}", "findable": findable}
    return {"report": "." if has_reports else "=0", "findable": f"={settings.dead_findable or 1}"}


def _exit_terms(analysis: ScenarioAnalysis, marks: set[str]) -> dict[str, str]:
    terms, hearing = {}, analysis.settings.exit_hearing
    if "O" in marks:  # receivers outside show how many leavers the exits miss
        terms = {"po": ".", "pe": f"={min(hearing, _NEARLY_ONE)}" if hearing else "."}
    elif hearing:
        terms = {"pe": f"={hearing}"}
    if not marks & {"X", "O"}:
        terms |= {"trip": "=0", "visit": "=0", "back": "=1"}
        if analysis.observations.array.exits.empty:
            terms["E"] = "=0"
    return terms


def study_model(analysis: ScenarioAnalysis) -> Multistate:
    occasions = analysis.occasions
    least_back = -np.expm1(-STEP_DAYS[occasions.step] / _LONGEST_MEAN_TRIP_DAYS)
    listening = exits_listening(analysis.observations.effort, occasions.edges)
    return multistate_model(listening, least_back)


def exits_listening(effort: Effort, edges: np.ndarray) -> np.ndarray:
    """As the model can take it: never quite none."""
    return effort.exits_listening(edges).clip(1 - _NEARLY_ONE, 1)


def assumption_findings(fit: Fit, occasions: Occasions) -> list[Finding]:
    """What the model could not estimate in this study."""
    terms, assumed = parse_formula(fit.model, KINDS), []
    for name, (meaning, setting) in _ASSUMABLE.items():
        term = terms.get(name, "=1")
        if term.startswith("=") and term != "=0":
            assumed.append(f"{meaning} (taken as {float(term[1:]):.0%}; `{setting}`)")
    if occasions.z_only_reason:
        assumed.append("F apart from M")
    if not assumed:
        return []
    message = f"With this design the multistate model cannot estimate {'; or '.join(assumed)}."
    return [Finding("info", "multistate_assumes", message)]

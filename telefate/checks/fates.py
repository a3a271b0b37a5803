"""What the analyst should know before trusting the baseline's fates."""

from collections.abc import Iterator

import pandas as pd

from telefate.checks.wording import date_of, file_of
from telefate.fates.observations import Observations
from telefate.fates.scenarios import ScenarioFates
from telefate.problems import Finding
from telefate.study.study import Study
from telefate.vocabulary import DEATHS, MAY_HAVE_LEFT

_FISH_NAMED = 10


def check_fates(observations: Observations, baseline: ScenarioFates) -> list[Finding]:
    return [
        *_early_end(observations),
        *_heard_after_death(observations.study, baseline.evidence),
        *_reported_unheard(observations.study, baseline),
        *_no_movement(observations),
        *_widened_ranges(observations),
        *_doubtful_fates(baseline.fates),
    ]


def _early_end(observations: Observations) -> Iterator[Finding]:
    study, effort = observations.study, observations.effort
    if effort.data_ended:
        message = (
            f"The downloads end on {date_of(effort.end, study)}, before the study does "
            f"({study.settings.study.end}). Fish are judged up to that day. Add the later "
            "downloads, or move the study's end."
        )
        yield Finding("warning", "data_end", message)


def _heard_after_death(study: Study, evidence: pd.DataFrame) -> Iterator[Finding]:
    deaths = study.reports[study.reports["fate"].isin(DEATHS)]
    moved_on = evidence["report"].isin(DEATHS) & (evidence["moved_after_report_days"] > 1)
    for fish, facts in evidence[moved_on].iterrows():
        report = deaths[deaths["fish"] == fish].iloc[0]
        message = (
            f"Fish {fish} was reported dead on {facts['report_date']:%Y-%m-%d}, yet was heard "
            f"moving until {facts['still_since']:%Y-%m-%d}. Check the report's fish and date, "
            "and whether the tag was used again."
        )
        file = file_of(study, "tags" if pd.notna(report.get("in_tags")) else "reports")
        yield Finding("warning", "heard_after_death", message, file, int(report["row"]))


def _reported_unheard(study: Study, baseline: ScenarioFates) -> Iterator[Finding]:
    evidence = baseline.evidence
    is_unheard = (evidence["detections"] == 0) & evidence["included"]
    is_left_out = is_unheard & (baseline.fates["fate"] == "excluded")
    reported = evidence.index[is_left_out & evidence["report"].isin(DEATHS)]
    if len(reported):
        more = " and others" if len(reported) > _FISH_NAMED else ""
        message = (
            f"{len(reported)} fish were reported dead or caught, but were never heard: "
            f"{', '.join(reported[:_FISH_NAMED])}{more}. The rates leave them out, since unheard "
            "fish that lived are left out too. Check their codes: if their tags worked and they "
            "were caught before a receiver heard them, F is too low."
        )
        yield Finding("warning", "reported_never_heard", message, file_of(study, "reports"))


def _widened_ranges(observations: Observations) -> Iterator[Finding]:
    for sentence in observations.ranges.contradictions:
        message = f"{sentence} The rules allow for this when they judge whether a fish moved."
        yield Finding("info", "range_widened", message)


def _no_movement(observations: Observations) -> Iterator[Finding]:
    heard = [track for track in observations.tracks.values() if track.count.sum() > 0]
    n_still = sum(bool(track.final_stay.all()) for track in heard)
    if n_still > len(heard) / 2:
        message = (
            f"{n_still} of the {len(heard)} fish that were heard were never shown to move, so "
            "they cannot be told from dead tags. Places whose ranges overlap count as one: check "
            "`range_m` and `hand_range_m`."
        )
        yield Finding("warning", "no_movement", message)


def _doubtful_fates(fates: pd.DataFrame) -> Iterator[Finding]:
    if n_unsettled := (fates["censor"] == MAY_HAVE_LEFT).sum():
        message = (
            f"{n_unsettled} fish vanished while an exit had no receiver listening. The models "
            "draw each as dead or emigrated, at the odds among the other fish."
        )
        yield Finding(
            "warning", "vanished_while_deaf", message, fish_share=n_unsettled / len(fates)
        )
    if n_review := fates["review"].sum():
        message = f"The rules flag {n_review} of {len(fates)} fates for review; fates.csv says why."
        yield Finding("warning", "review", message)

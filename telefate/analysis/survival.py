"""Survival curves of a study's fish, on the calendar."""

from collections.abc import Iterator
from typing import NamedTuple, assert_never

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.unmeasured import events_in_study
from telefate.fates.at_risk import SECOND_DAYS, FishAtRisk, spells_inside, while_sending
from telefate.fates.rule_files import RuleSet
from telefate.fates.tracks import Track
from telefate.models.kaplan_meier import count_at_risk, estimate_curves, risk_set_notes
from telefate.problems import Finding, in_words
from telefate.study.periods import to_local
from telefate.vocabulary import CAUSES, MAY_HAVE_LEFT, NOT_CENSORED, REWARD_TAGS

# A death among the first few fish tagged would drag down the whole curve.
_FISH_AT_START = 10
_ANY_CAUSE = "died"
_NO_DEATH = ""


class _Spell(NamedTuple):
    """A span of days that one fish spent at risk, and the cause of any death that ended it."""

    entry: float
    exit: float
    cause: str


def survival_curves(draw: Draw) -> tuple[pd.DataFrame, list[Finding]]:
    """Survival inside the site, and the share dead of each cause, at the end of each local day.

    The columns are those of `kaplan_meier`, with ``date`` for time. There is a row for the
    first day and for each on which a fish left the sample, and none if no fish was followed.
    The findings are what must be said beside the curves.
    """
    analysis = draw.analysis
    zone, occasions = analysis.study.zone, analysis.occasions
    spells = list(_spells(draw.without_dropped_emigrants()))
    entries = np.array([spell.entry for spell in spells], dtype=float)
    exits = np.array([spell.exit for spell in spells], dtype=float)
    causes = np.array([spell.cause for spell in spells], dtype=str)

    start = _start(entries, exits)
    kept = exits > start
    n_early_deaths = int((causes[~kept] != _NO_DEATH).sum())
    entries, exits, causes = entries[kept].clip(min=start), exits[kept], causes[kept]
    # Ending one more, empty spell at the start gives the curves their first point.
    first = np.full(min(len(exits), 1), np.nextafter(start, np.inf))
    curves = estimate_curves(
        np.append(entries, first),
        np.append(exits, first),
        np.append(causes, np.full(len(first), _NO_DEATH)),
        [_ANY_CAUSE] if occasions.z_only_reason else CAUSES,
    )
    curves = _by_day(curves, zone)

    notes = risk_set_notes(
        entries, exits, causes, lambda time: f"{_local_days(pd.Series([time]), zone)[0]:%Y-%m-%d}"
    )
    if n_early_deaths:
        notes.append(
            f"They leave out {n_early_deaths} death(s) from before enough fish were at risk."
        )
    if occasions.study_kind == REWARD_TAGS and analysis.settings.reporting_rate < 1:
        notes.append("They count reported harvests only; the others are among natural deaths.")
    if curves.empty:
        notes.append("There are none: no fish was watched for longer than `vanished_days`.")
    elif missed := _missed_curves(curves, draw, n_early_deaths):
        curves = curves[~curves["curve"].isin(missed)].reset_index(drop=True)
        notes.append(
            f"There is none for {in_words(missed)}: all such deaths fell outside the time in "
            "which every fish's fate could be judged, so a flat curve would mislead."
        )
    findings = [Finding("warning", "survival_curves", f"Survival curves: {note}") for note in notes]
    return curves, findings


def _missed_curves(curves: pd.DataFrame, draw: Draw, n_early_deaths: int) -> list[str]:
    """The curves that hold none of the deaths of their kind that came after they began."""
    in_study = events_in_study(draw)
    rate_of_curve = {"harvested": "F", "natural_death": "M"}
    n_events = curves.groupby("curve")["events"].sum()
    return [
        str(curve)
        for curve in n_events.index[n_events == 0]
        if in_study[rate_of_curve.get(str(curve), "Z")] > n_early_deaths
    ]


def _local_days(times: pd.Series, zone: str) -> pd.Series:
    return to_local(times, zone).dt.tz_localize(None).dt.normalize()


def _by_day(curves: pd.DataFrame, zone: str) -> pd.DataFrame:
    curves = curves.assign(time=_local_days(curves["time"], zone)).rename(columns={"time": "date"})
    by_day = curves.groupby(["curve", "date"])
    curves = curves.assign(
        at_risk=by_day["at_risk"].transform("max"), events=by_day["events"].transform("sum")
    )
    return curves.drop_duplicates(["curve", "date"], keep="last", ignore_index=True)


def _start(entries: np.ndarray, exits: np.ndarray) -> float:
    """When enough fish were first at risk, or in a small study the most that ever were."""
    if not len(entries):
        return np.inf
    n_at_risk = count_at_risk(entries, exits, np.nextafter(entries, np.inf))
    return entries[n_at_risk >= min(_FISH_AT_START, n_at_risk.max())].min()


def _spells(draw: Draw) -> Iterator[_Spell]:
    analysis = draw.analysis
    rules, edges = analysis.scenario.rules, analysis.occasions.edges
    everyone = draw.fish_at_risk()
    days_to_judge = _days_to_judge(everyone, rules)
    last_occasion = edges[-2] - SECOND_DAYS
    for fish in everyone:
        track = analysis.observations.tracks[fish.name]
        cause = _cause(fish, analysis)
        end = _end(fish, track, died=cause != _NO_DEATH)
        judged_until = min(fish.watched_until - days_to_judge, last_occasion)
        pauses = track.pauses.out_of_sample(fish.probation_days) - (days_to_judge, 0)
        for returns, leaves in while_sending(spells_inside(fish, track, end), pauses):
            enters, stops = max(returns, fish.entry), min(leaves, judged_until)
            if enters < min(end, stops):
                yield _Spell(enters, min(end, stops), cause if end <= stops else _NO_DEATH)


def _cause(fish: FishAtRisk, analysis: ScenarioAnalysis) -> str:
    if fish.censoring not in (NOT_CENSORED, MAY_HAVE_LEFT):
        return _NO_DEATH
    cause: str
    match fish.fate:
        case "natural_death" | "harvested":
            cause = fish.fate
        case "lost" | "unknown":  # as in the models, a loss that nothing censors is a death
            cause = analysis.scenario.rules.cause_of_vanishing
        case "alive" | "emigrated" | "censored" | "excluded":
            return _NO_DEATH
        case _:
            assert_never(fish.fate)
    return _ANY_CAUSE if analysis.occasions.z_only_reason else cause


def _end(fish: FishAtRisk, track: Track, *, died: bool) -> float:
    """When a fish died or left the sample."""
    if died and fish.is_dated_by_search:
        # A search finds a tag some time after it stopped; the date of the find is too late.
        signs = np.append(track.last, track.seen_alive)
        last_alive = signs[signs < fish.date].max(initial=fish.released)
        return (last_alive + fish.date) / 2
    if fish.censoring not in (NOT_CENSORED, MAY_HAVE_LEFT):
        return fish.censored_at + SECOND_DAYS
    if fish.fate == "alive":
        return np.fmax(fish.date, fish.last_heard) + SECOND_DAYS
    return fish.date + SECOND_DAYS


def _days_to_judge(everyone: list[FishAtRisk], rules: RuleSet) -> float:
    """How long a fish must be watched after a day for the rules to see a death on that day.

    Nearer the end of a battery or the study, deaths pass for life or stay unknown. Censoring
    only those fish would keep the survivors' time and drop the deaths, so all stop that early.
    """
    unjudged_days = [
        fish.watched_until - fish.date
        for fish in everyone
        if fish.fate == "unknown" and fish.censoring == NOT_CENSORED
    ]
    least = max(rules.thresholds["still_days"], rules.thresholds.get("vanished_days", 0))
    longest = min(max(unjudged_days, default=0), rules.thresholds.get("long_silence_days", least))
    return max(least, longest)

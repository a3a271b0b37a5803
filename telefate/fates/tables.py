"""The result tables and findings that describe fates."""

import numpy as np
import pandas as pd

from telefate.fates.evidence import NUMBERS, Observations
from telefate.fates.scenarios import DEATHS, Outcome
from telefate.fates.states import state_table
from telefate.problems import Finding
from telefate.study.periods import build_periods, to_local


def fate_tables(observations: Observations, outcomes: list[Outcome]) -> dict[str, pd.DataFrame]:
    """Fates, history, changes and evidence. Where a share is drawn, they show the first draw."""
    periods = build_periods(observations.study, observations.study.settings.study.step)
    baseline = outcomes[0]
    by_scenario = {
        "fates": [_fates(outcome) for outcome in outcomes],
        "history": [
            state_table(o.draws[0], o.evidence, observations.tracks, periods) for o in outcomes
        ],
        "changes": [_changes(outcome, baseline) for outcome in outcomes],
    }
    names = [outcome.name for outcome in outcomes]
    tables = {
        name: pd.concat(parts, keys=names, names=["scenario"]).droplevel(1).reset_index()
        for name, parts in by_scenario.items()
    }
    evidence = baseline.evidence.replace(np.inf, np.nan).round(dict.fromkeys(NUMBERS, 3))
    return tables | {"evidence": _in_days(evidence).reset_index()}


def _in_days(table: pd.DataFrame) -> pd.DataFrame:
    """Times as the study's calendar days."""
    times = table.select_dtypes("datetimetz")
    return table.assign(**{name: times[name].dt.tz_localize(None).dt.normalize() for name in times})


def _fates(outcome: Outcome) -> pd.DataFrame:
    fates = outcome.draws[0].drop(columns=["lost", "censor"])
    chances = outcome.chances
    chance = chances.to_numpy()[np.arange(len(fates)), chances.columns.get_indexer(fates["fate"])]
    table = fates.join(outcome.evidence[["last_heard", "last_place"]]).assign(chance=chance)
    return _in_days(table).reset_index()


def _changes(outcome: Outcome, baseline: Outcome) -> pd.DataFrame:
    chances = outcome.chances.rename_axis(columns="fate").stack().rename("chance").reset_index()
    chances.insert(1, "baseline", chances["fish"].map(baseline.draws[0]["fate"]))
    return chances[(chances["chance"] > 0) & (chances["fate"] != chances["baseline"])]


def fate_findings(observations: Observations, baseline: Outcome) -> list[Finding]:
    """What the analyst should know before trusting the baseline's fates."""
    study, fates, evidence = observations.study, baseline.draws[0], baseline.evidence
    findings = _early_end(observations)
    moved = evidence[evidence["report"].isin(DEATHS) & (evidence["moved_after_report_days"] > 1)]
    for fish, facts in moved.iterrows():
        reports = study.reports
        report = reports[(reports["fish"] == fish) & reports["fate"].isin(DEATHS)].iloc[0]
        message = (
            f"Fish {fish} was reported dead on {facts['report_date']:%Y-%m-%d}, yet was heard "
            f"moving until {facts['still_since']:%Y-%m-%d}. Check the report's fish and date, "
            "and whether the tag was used again."
        )
        in_tags = pd.notna(report.get("in_tags"))
        file = study.name_of(study.files["tags" if in_tags else "reports"])
        findings.append(Finding("warning", "heard_after_death", message, file, int(report["row"])))
    heard = evidence[evidence["detections"] > 0]
    n_still = sum(bool(observations.tracks[fish].final_stay.all()) for fish in heard.index)
    if n_still > len(heard) / 2:
        message = (
            f"{n_still} of the {len(heard)} fish that were heard were never shown to move, so "
            "they cannot be told from dead tags. Places whose ranges overlap count as one: check "
            "`range_m` and `hand_range_m`."
        )
        findings.append(Finding("warning", "no_movement", message))
    if n_unsettled := (fates["censor"] == "maybe").sum():
        message = (
            f"{n_unsettled} fish vanished while an exit had no receiver listening. The models "
            "draw each as dead or emigrated, at the odds among the other fish."
        )
        findings.append(Finding("warning", "vanished_while_deaf", message))
    if n_review := fates["review"].sum():
        message = f"{n_review} of {len(fates)} fates are flagged for review; fates.csv says why."
        findings.append(Finding("warning", "review", message))
    return findings


def _early_end(observations: Observations) -> list[Finding]:
    if not observations.effort.data_ended:
        return []
    last_day = to_local(pd.Series([observations.effort.end]), observations.study.zone)[0]
    message = (
        f"The downloads end on {last_day:%Y-%m-%d}, before the study does "
        f"({observations.study.settings.study.end}). Fish are judged up to that day. Add the later "
        "downloads, or move the study's end."
    )
    return [Finding("warning", "data_end", message)]

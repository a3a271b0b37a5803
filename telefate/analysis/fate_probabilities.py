"""Each fish's probability of each fate: by the record model, or failing that the multistate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw
from telefate.analysis.fitting import fit_leading_model
from telefate.analysis.methods import MULTISTATE
from telefate.analysis.multistate import as_observed, exits_listening
from telefate.analysis.occasions import Occasions
from telefate.analysis.records.fates import probabilities_by_record
from telefate.analysis.records.fitting import fit_draws, why_no_record_model
from telefate.analysis.records.inputs import SEARCHES_REACH, knows_reporting
from telefate.models.telemetry.multistate import final_fate_probabilities
from telefate.study.periods import STEP_DAYS
from telefate.vocabulary import (
    BY_REPORT,
    BY_RULES,
    CAUSES,
    MODELLED_FATES,
    REASSIGNED,
    counts_as,
)

PROBABILITY_COLUMNS = [*(f"p_{fate}" for fate in (*MODELLED_FATES, "dead")), "p_note"]
_BY_CAUSE = [f"p_{cause}" for cause in CAUSES]
_WORTH_A_NOTE = 0.1

_NO_CAUSE = "The design cannot tell why a fish vanished."
_LOOK_ALIKE = "Harvest and a carcass that no search found look alike. "
_ASSUMES_FINDABLE = "The split assumes that searches can reach {:.0%} of dead tags."
_IN_CLOSED_SEASON = "It vanished in the closed season, so the two are given about even odds."
_ASSUMES_REPORTS = (
    "An unreported harvest looks like a natural death. The split assumes that {:.0%} of harvests "
    "are reported."
)
_AT_EXIT = "A carcass that is carried out by an exit looks like a fish that left."
_STILLNESS_TRUSTED = "The study is too small to test the rules, so their call is taken as certain."


def fate_probabilities(draw: Draw) -> pd.DataFrame:
    """The `PROBABILITY_COLUMNS` by fish, at the end of its watch; NaN where no model can say."""
    analysis, fates = draw.analysis, draw.fates
    has_record_model = not why_no_record_model(analysis)
    table = _by_record(draw) if has_record_model else _by_multistate(draw)
    note = _assumption_in_split(draw, table, has_record_model)

    fate = fates["fate"].map(counts_as).replace("censored", "alive")
    is_given = (fates["given_by"] != BY_RULES) & fate.isin(MODELLED_FATES)
    if has_record_model:  # it follows a fish on from the day that it was seen alive
        is_given &= (fate != "alive") | (fates["given_by"] != BY_REPORT) | table["alive"].isna()
        is_given |= (fates["given_by"] == BY_REPORT) & (fates["fate"] == "censored")
    for name in MODELLED_FATES:
        table[name] = table[name].mask(is_given, (fate == name).astype(float))

    p = table[list(MODELLED_FATES)].add_prefix("p_")
    p["p_dead"] = p[_BY_CAUSE].sum(axis="columns", skipna=False)
    if analysis.occasions.z_only_reason:
        has_no_cause = ~is_given & (table["seen_dead"] < 1 - _WORTH_A_NOTE)
    else:
        # The multistate model's split of a vanished fish is its assumption, and nothing more.
        has_no_cause = ~is_given & note.str.startswith(_LOOK_ALIKE) & (not has_record_model)
    p.loc[has_no_cause, _BY_CAUSE] = np.nan
    return p.round(4).assign(p_note=note.mask(is_given, ""))


def _by_record(draw: Draw) -> pd.DataFrame:
    fits = fit_draws([draw])
    return probabilities_by_record(draw, fits[0]) if fits else _no_probabilities(draw)


def _no_probabilities(draw: Draw) -> pd.DataFrame:
    return pd.DataFrame(np.nan, draw.fates.index, [*MODELLED_FATES, "seen_dead", "in_doubt"])


def _by_multistate(draw: Draw) -> pd.DataFrame:
    """As `probabilities_by_record`, with the tags that the rules call dead taken to be so."""
    analysis, observed = draw.analysis, as_observed(draw)
    occasions, fit = analysis.occasions, fit_leading_model(draw, MULTISTATE).fit
    if not fit.converged:
        return _no_probabilities(draw)
    coding = replace(analysis.codings.observed, edges=occasions.period_edges, whole_periods=False)
    histories = observed.histories(coding)
    table = final_fate_probabilities(
        fit,
        histories.marks,
        like=_fitted_stand_ins(occasions),
        lengths=occasions.periods["days"].to_numpy() / STEP_DAYS[occasions.step],
        listening=exits_listening(analysis.observations.effort, occasions.period_edges),
    )
    table = table.set_axis(histories.fish).reindex(draw.fates.index)[list(MODELLED_FATES)]
    fate = observed.fates["fate"].map(counts_as)
    was_seen_dead = fate.isin(CAUSES)
    for name in MODELLED_FATES:
        table[name] = table[name].mask(was_seen_dead, (fate == name).astype(float))
    return table.assign(seen_dead=was_seen_dead.astype(float))


def _assumption_in_split(draw: Draw, table: pd.DataFrame, has_record_model: bool) -> pd.Series:
    """What each fish's probabilities rest on, where that is not its own record."""
    analysis, settings = draw.analysis, draw.analysis.settings
    evidence = analysis.scenario.evidence.loc[table.index]
    has_vanished = table[list(CAUSES)].sum(axis="columns") - table["seen_dead"] > _WORTH_A_NOTE
    findable = settings.dead_findable or (SEARCHES_REACH.value if has_record_model else 1)
    if analysis.occasions.z_only_reason:
        if_vanished = pd.Series(_NO_CAUSE, table.index)
    elif knows_reporting(analysis):
        if_vanished = pd.Series(_ASSUMES_REPORTS.format(settings.reporting_rate), table.index)
    elif has_record_model:
        splits = {True: _IN_CLOSED_SEASON, False: _ASSUMES_FINDABLE.format(findable)}
        if_vanished = _LOOK_ALIKE + (table["in_doubt"] > _WORTH_A_NOTE).map(splits)
    else:
        if_vanished = pd.Series(_LOOK_ALIKE + "Neither is given a probability.", table.index)

    note = pd.Series("", table.index, dtype="str").mask(has_vanished, if_vanished)
    note = note.mask((table["emigrated"] > 0.5) & (evidence["last_role"] == "exit"), _AT_EXIT)
    return note.mask((table["seen_dead"] == 1) & (not has_record_model), _STILLNESS_TRUSTED)


def _fitted_stand_ins(occasions: Occasions) -> np.ndarray:
    """The occasion whose values each period takes.

    A period past the fit is like the last fitted one of its season and search effort.
    """
    kinds = list(occasions.periods["season"] + occasions.periods["search"])
    last = occasions.count - 1
    latest_of_kind = {kind: period for period, kind in enumerate(kinds[:last])}
    past_the_fit = [latest_of_kind.get(kind, last) for kind in kinds[occasions.count :]]
    return np.array([*range(occasions.count), *past_the_fit])


def with_probabilities(fates: pd.DataFrame, probabilities: pd.DataFrame) -> pd.DataFrame:
    """The rows of fates.csv with the probabilities, flagged where their own fate is unlikely."""
    table = fates.join(probabilities.reindex(columns=PROBABILITY_COLUMNS), on="fish")
    table["p_note"] = table["p_note"].astype("str").fillna("")
    fate = table["fate"].map(counts_as).replace("censored", "alive")
    p_own_fate = table["p_dead"].where(fate == "lost")
    for name in MODELLED_FATES:
        probability = table[f"p_{name}"]
        if name in CAUSES:
            probability = probability.fillna(table["p_dead"])
        p_own_fate = p_own_fate.mask(fate == name, probability)

    disagrees = p_own_fate < 0.5
    is_flagged = disagrees & (table["rule"] != REASSIGNED)
    reason = p_own_fate.map(" The model gives this fate a probability of {:.0%}.".format)
    reasons = (table["review_reason"] + reason).str.strip()
    return table.assign(
        disagrees=disagrees,
        review=table["review"] | is_flagged,
        review_reason=table["review_reason"].mask(is_flagged, reasons),
    )

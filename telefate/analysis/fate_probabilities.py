"""Each fish's probability of each fate, by the multistate model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw
from telefate.analysis.multistate import as_observed, exits_listening
from telefate.analysis.occasions import Occasions
from telefate.models.telemetry.fit import Fit
from telefate.models.telemetry.multistate import final_fate_probabilities
from telefate.study.periods import STEP_DAYS
from telefate.vocabulary import CAUSES, MODELLED_FATES, REASSIGNED, counts_as

PROBABILITY_COLUMNS = [f"p_{fate}" for fate in (*MODELLED_FATES, "dead")]
_BY_CAUSE = [f"p_{cause}" for cause in CAUSES]


def fate_probabilities(draw: Draw, fit: Fit) -> pd.DataFrame:
    """The `PROBABILITY_COLUMNS` by fish, from its whole record; NaN where the model cannot say."""
    analysis, observed = draw.analysis, as_observed(draw)
    occasions = analysis.occasions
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
    table = table.add_prefix("p_")
    table["p_dead"] = table[_BY_CAUSE].sum(axis="columns", skipna=False)
    if occasions.z_only_reason:
        table.loc[~was_seen_dead, _BY_CAUSE] = np.nan
    return table.round(4)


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
    fate = table["fate"].map(counts_as).replace("censored", "alive")
    p_own_fate = table["p_dead"].where(fate == "lost")
    for name in MODELLED_FATES:
        probability = table[f"p_{name}"]
        if name in CAUSES:
            probability = probability.fillna(table["p_dead"])
        p_own_fate = p_own_fate.mask(fate == name, probability)

    disagrees = p_own_fate < 0.5
    is_flagged = disagrees & (table["rule"] != REASSIGNED)
    reason = p_own_fate.map(" The multistate model gives this fate a chance of {:.0%}.".format)
    reasons = (table["review_reason"] + reason).str.strip()
    return table.assign(
        disagrees=disagrees,
        review=table["review"] | is_flagged,
        review_reason=table["review_reason"].mask(is_flagged, reasons),
    )

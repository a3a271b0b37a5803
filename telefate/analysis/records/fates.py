"""What the record model says of each fish: its probabilities, and whether it is counted."""

import numpy as np
import pandas as pd

from telefate.analysis.draws import Draw
from telefate.analysis.ledger import reasons_for_any_method
from telefate.analysis.records.fitting import FittedRecords
from telefate.analysis.records.inputs import rests_on_searches
from telefate.vocabulary import BY_RULES, DEATH_KINDS, MODELLED_FATES, counts_as

# No model is sure to be right, so this much of each fish's probability is spread over all fates.
_MODEL_ERROR = 0.02
_LIKELY = 0.5


def probabilities_by_record(draw: Draw, fitted: FittedRecords) -> pd.DataFrame:
    """By fish, `MODELLED_FATES` at the end of its watch.

    `seen_dead` is the probability that its tag lies dead where it can be detected. `in_doubt` is
    the part of a natural death's that is there because it vanished in a closed season.
    """
    outcomes, cells = fitted.outcomes, fitted.fit.model.records.cells
    last = np.zeros(len(fitted.rows), int)
    np.maximum.at(last, cells.history[fitted.in_study], np.flatnonzero(fitted.in_study))
    table = pd.DataFrame(
        {
            "harvested": outcomes.is_harvested[last],
            "natural_death": outcomes.is_dead[last],
            "emigrated": outcomes.is_out[last],
        },
        fitted.fish,
    )
    # The rates count these as harvests. The record cannot tell them from unfound carcasses.
    in_doubt = fitted.by_fish(outcomes.closed_harvest) / 2
    in_doubt *= rests_on_searches(draw.analysis)
    table["harvested"] -= in_doubt
    table["natural_death"] += in_doubt
    # A fish last heard at an exit may have died there, and been carried out.
    was_at_exit = draw.analysis.scenario.evidence.loc[fitted.fish, "last_role"] == "exit"
    carried_out = table["emigrated"] * was_at_exit * _share_carried_out(fitted)
    table["emigrated"] -= carried_out
    table["natural_death"] += carried_out

    table["alive"] = 1 - table.sum(axis="columns")
    table = table.clip(0, 1) * (1 - _MODEL_ERROR) + _MODEL_ERROR / len(MODELLED_FATES)
    return table.assign(seen_dead=outcomes.is_lying[last], in_doubt=in_doubt).reindex(
        draw.fates.index
    )


def _share_carried_out(fitted: FittedRecords) -> float:
    """Of the fish last heard at an exit, the share that the unfindable carcasses would make up."""
    outcomes, records = fitted.outcomes, fitted.fit.model.records
    unfindable = 1 - fitted.fit.hazards.inputs.findable.value
    n_unfindable = outcomes.natural_death.sum() * min(unfindable, 0.1)
    return n_unfindable / (n_unfindable + outcomes.is_out[records.cells.last].sum() + 1)


def ledger_by_record(draw: Draw, fitted: FittedRecords | None) -> pd.DataFrame:
    """The `LEDGER_COLUMNS` by fish. A death is counted if more likely than not it is in F or M."""
    because = reasons_for_any_method(draw)
    if fitted is None:
        because = because.mask(because == "", "not detected after its probation")
        return pd.DataFrame({"counted": False, "not_counted_because": because})

    outcomes = fitted.outcomes
    deaths = outcomes.open_harvest + outcomes.closed_harvest + outcomes.natural_death
    by_fish = {
        "death": deaths,
        "tag_end": outcomes.tag_end,
        "other_death": outcomes.release_death + outcomes.shed_tag,
    }
    p = pd.DataFrame({name: fitted.by_fish(cells) for name, cells in by_fish.items()})
    p = p.assign(entered=fitted.has_entered.astype(float)).reindex(draw.fates.index)
    is_death = draw.fates["fate"].map(counts_as).isin(DEATH_KINDS)
    is_counted = p["death"].where(is_death, p["entered"]) >= _LIKELY

    reasons = {
        "not followed after its probation": p["entered"].isna(),
        "more likely dead before it entered the sample": p["entered"] < _LIKELY,
        "died after its battery or the data ended": draw.fates["given_by"] != BY_RULES,
        "more likely its tag ended": p["tag_end"] >= (1 - p["death"]) / 2,
        "more likely died of tagging, or shed its tag": p["other_death"] >= (1 - p["death"]) / 2,
    }
    reasons["died after its battery or the data ended"] &= p["other_death"] < _LIKELY
    by_model = np.select(list(reasons.values()), list(reasons), "more likely alive, or left")
    because = because.mask(because == "", by_model).mask(is_counted, "")
    return pd.DataFrame({"counted": is_counted, "not_counted_because": because})

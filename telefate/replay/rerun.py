"""The headline and the calls at each cut, beside what was learnt afterwards."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from telefate.analysis.sensitivity.refit import RATES
from telefate.fates.observations import Observations, gather_observations
from telefate.geometry.array import ReceiverArray
from telefate.geometry.roles import build_array
from telefate.parallel.progress import with_progress
from telefate.pipeline import JudgedStudy, headline_of
from telefate.replay.earlier import as_it_stood, checked_cuts, default_cuts, ending_on
from telefate.replay.later import shown_alive
from telefate.replay.scores import Backtest, score
from telefate.vocabulary import ALL_FISH

_OF_A_CALL = ["fish", "fate", "date", "rule", "given_by", "p_alive"]


def run_backtest(judged: JudgedStudy, dates: Iterable[object] | None) -> Backtest:
    whole, thresholds = judged.observations, judged.scenarios.baseline.rules.thresholds
    if dates is None:
        cuts = default_cuts(whole, thresholds["still_days"])
    else:
        cuts = checked_cuts(whole, dates)
    array = build_array(whole.study)
    rates, calls = [], []
    for cut in with_progress(cuts, len(cuts), "Rerunning the study at earlier dates"):
        then = as_it_stood(whole, array, cut)
        summary, fates = headline_of(then)
        day = pd.Timestamp(cut)
        rates.append({"cut": day, **_compared(summary, hindsight(whole, array, cut))})
        calls.append(_scored_calls(fates, whole, then.study.end).assign(cut=day))
    all_calls = pd.concat(calls, ignore_index=True)
    return score(pd.DataFrame(rates), all_calls[["cut", *all_calls.columns.drop("cut")]])


def hindsight(whole: Observations, array: ReceiverArray, cut: date) -> pd.DataFrame:
    """The headline over the span that ends at the cut, with all the data known."""
    study = ending_on(whole.study, cut)
    ungrouped = study.settings.estimates.model_copy(update={"by": None})
    study = replace(study, settings=study.settings.model_copy(update={"estimates": ungrouped}))
    summary, _ = headline_of(gather_observations(study, array, whole.detections))
    return summary


def _compared(summary: pd.DataFrame, in_hindsight: pd.DataFrame) -> dict[str, object]:
    then, later = (
        table[table["group"] == ALL_FISH].set_index("parameter")
        for table in (summary, in_hindsight)
    )
    row: dict[str, object] = {}
    for rate in RATES:
        estimate, known = then.loc[rate, "estimate"], later.loc[rate, "estimate"]
        row |= {
            rate: estimate,
            f"{rate}_lower": then.loc[rate, "lower"],
            f"{rate}_upper": then.loc[rate, "upper"],
            f"{rate}_hindsight": known,
            f"{rate}_ratio": estimate / known if known > 0 else np.nan,
        }
    return row | {
        "method": then.loc["Z", "method"],
        "note": then.loc["Z", "note"],
        "hindsight_method": later.loc["Z", "method"],
    }


def _scored_calls(fates: pd.DataFrame, whole: Observations, end: pd.Timestamp) -> pd.DataFrame:
    calls = fates.loc[fates["fate"] != "excluded", _OF_A_CALL].astype({"p_alive": float})
    emigrants = pd.Index(calls.loc[calls["fate"] == "emigrated", "fish"])
    proofs = shown_alive(whole, end, emigrants)
    return calls.assign(shown_alive=calls["fish"].isin(proofs.index)).join(proofs, on="fish")

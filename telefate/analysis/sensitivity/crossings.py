"""Where F, and each limit of its interval, crosses a reference value."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from telefate.analysis.sensitivity.thresholds import Trials
from telefate.likelihood.estimates import NOT_ESTIMABLE

CROSSING_COLUMNS = [
    "kind", "name", "quantity", "reference_f", "result", "value", "n_natural", "low", "high",
    "sentence",
]  # fmt: skip
_QUANTITIES = {"estimate": "F", "lower": "the lower limit of F", "upper": "the upper limit of F"}
_HALVINGS = 6

# From a quantity and two points that lie either side of the reference: the crossing's value,
# the narrowest known bracket, and words for it.
Locate = Callable[[str, pd.Series, pd.Series], tuple[dict[str, float], str]]


def share_crossings(curve: pd.DataFrame, reference_f: float) -> pd.DataFrame:
    """Between shares the mean over draws is nearly straight, so it is interpolated."""
    points = curve[curve["parameter"] == "F"]
    name, n_fish, rest = points.iloc[0][["selection", "n_fish", "rest"]]

    def locate(quantity: str, one: pd.Series, two: pd.Series) -> tuple[dict[str, float], str]:
        part = (reference_f - one[quantity]) / (two[quantity] - one[quantity])
        share, n = (one[key] + part * (two[key] - one[key]) for key in ("share", "n_natural"))
        place = {"value": share, "n_natural": n, "low": one["share"], "high": two["share"]}
        return place, f"at a share of {share:.0%} (about {n:.0f} of the {n_fish} fish)"

    span = f"As natural deaths go from none to all of {name!r}, with the rest {rest}"
    rows = pd.DataFrame(_crossings(points, reference_f, span, locate))
    return rows.assign(kind="share", name=name)


def threshold_crossings(curve: pd.DataFrame, reference_f: float, trials: Trials) -> pd.DataFrame:
    """F jumps as each fish changes its fate, so the jump is found by halving, not by a line."""
    points = curve[curve["parameter"] == "F"]
    name = points["threshold"].iloc[0]

    def locate(quantity: str, one: pd.Series, two: pd.Series) -> tuple[dict[str, float], str]:
        low, high = one["value"], two["value"]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            found = trials.rates(name, middle).set_index("parameter").loc["F", quantity]
            if np.isnan(found):
                break
            is_past = (found > reference_f) != (one[quantity] > reference_f)
            low, high = (low, middle) if is_past else (middle, high)
        return {"value": high, "low": low, "high": high}, f"between {low:.4g} and {high:.4g}"

    span = f"As {name} goes from {points['value'].min():g} to {points['value'].max():g}"
    rows = pd.DataFrame(_crossings(points, reference_f, span, locate))
    return rows.assign(kind="threshold", name=name)


def _crossings(
    points: pd.DataFrame, reference_f: float, span: str, locate: Locate
) -> Iterator[dict[str, Any]]:
    for quantity, words in _QUANTITIES.items():
        known = points.dropna(subset=quantity)
        caveat = "" if len(known) == len(points) else ", where it can be estimated"
        endings: list[tuple[str, dict[str, float], str]] = []
        for (_, one), (_, two) in pairwise(known.iterrows()):
            if (one[quantity] > reference_f) != (two[quantity] > reference_f):
                result = "rises_above" if two[quantity] > reference_f else "falls_below"
                place, where = locate(quantity, one, two)
                endings.append((result, place, f" {where}"))
        if len(known) and not endings:
            is_above = known[quantity].iloc[0] > reference_f
            endings.append(("stays_above" if is_above else "stays_below", {}, ""))
        row = {"quantity": quantity, "reference_f": reference_f}
        for result, place, where in endings:
            verb = result.replace("_", " ")
            sentence = f"{span}, {words} {verb} {reference_f:g}{where}{caveat}."
            yield row | place | {"result": result, "sentence": sentence}
        if not endings:
            yield row | {"result": NOT_ESTIMABLE, "sentence": f"{span}, {words} has no estimate."}

"""A planned sample of ages, for a catch curve."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from telefate.models.catch_curve import catch_curve_with_notes
from telefate.planning.settings import AgesDesign
from telefate.planning.study import Outlook, PlannedStudy

_METHODS = ("regression", "weighted", "chapman-robson")
_RAREST = 1e-7  # the share of fish older than any that is simulated


def ages_study(design: AgesDesign) -> PlannedStudy:
    """Every fish is fully recruited, and ages count from the first such age."""
    z, sd = design.truth.Z, design.truth.recruitment_sd
    ages = np.arange(int(-np.log(_RAREST) / z) + 2)

    def outlook() -> Outlook:
        # Only Chapman-Robson is efficient, so only its error follows from the information.
        se = [nan, nan, float(-np.expm1(-z) / np.sqrt(design.aged * np.exp(-z)))]
        cautions = ["recruitment varies"] if sd else []
        return Outlook([z] * 3, se, se, cautions)

    def replicate(random: np.random.Generator, _: Sequence[float]) -> np.ndarray:
        alive = np.exp(-z * ages) * random.lognormal(0, sd, len(ages))
        counts = np.trim_zeros(random.multinomial(design.aged, alive / alive.sum()), "b")
        catch = pd.DataFrame({"age": ages[: len(counts)], "count": counts})
        table = catch_curve_with_notes(catch, (0, len(counts) - 1))[0].set_index("label")
        return table.loc[list(_METHODS), ["estimate", "se", "lower", "upper"]].to_numpy(float)

    names = [("Z", method) for method in _METHODS]
    return PlannedStudy(
        names, ["rate"] * 3, np.full(3, z), {"aged": design.aged}, outlook, replicate
    )

"""Hightower, Jackson and Pollock (2001): natural deaths are found, harvested fish vanish."""

from dataclasses import replace

import numpy as np

from telefate.likelihood.parameters import Values
from telefate.models.telemetry.relocation import RelocationModel, Steps, share_dying


def _steps(values: Values, lengths: np.ndarray) -> Steps:
    total = values["F"] + values["M"]
    return Steps(
        survive=np.exp(-total * lengths),
        die_findable=share_dying(values["M"], total, lengths),
        vanish=share_dying(values["F"], total, lengths),
        find_alive=values["p"],
        find_dead=values.get("pd", values["p"]),
    )


def _pooled_steps(values: Values, lengths: np.ndarray) -> Steps:
    never = np.zeros_like(values["p"])
    exposure = values["Z"] * lengths
    return Steps(
        survive=np.exp(-exposure),
        die_findable=never,
        vanish=-np.expm1(-exposure),
        find_alive=values["p"],
        find_dead=never,
    )


def _pooled_losses(values: Values) -> Values:
    return {"Z": values["Z"]}


def fishing_and_natural(values: Values) -> Values:
    return {"F": values["F"], "M": values["M"], "Z": values["F"] + values["M"]}


PERSISTENT = RelocationModel(
    kinds={"F": "rate", "M": "rate", "p": "probability", "pd": "probability"},
    steps=_steps,
    losses=fishing_and_natural,
)
PUBLISHED = replace(PERSISTENT, persistent=False)
POOLED = RelocationModel(
    kinds={"Z": "rate", "p": "probability"},
    steps=_pooled_steps,
    losses=_pooled_losses,
)

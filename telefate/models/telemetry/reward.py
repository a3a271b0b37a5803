"""Reward tags: harvests are reported, and every other death is a fish that vanishes."""

from functools import partial

import numpy as np

from telefate.likelihood.parameters import Values
from telefate.models.telemetry.hightower import fishing_and_natural
from telefate.models.telemetry.relocation import RelocationModel, Steps, share_dying


def reward_model(reporting_rate: float) -> RelocationModel:
    """A reported harvest is found dead, without fail, at the end of its interval."""
    return RelocationModel(
        kinds={"F": "rate", "M": "rate", "p": "probability"},
        steps=partial(_steps, reporting_rate),
        losses=fishing_and_natural,
    )


def _steps(reporting_rate: float, values: Values, lengths: np.ndarray) -> Steps:
    total = values["F"] + values["M"]
    unreported = values["M"] + (1 - reporting_rate) * values["F"]
    return Steps(
        survive=np.exp(-total * lengths),
        die_findable=share_dying(reporting_rate * values["F"], total, lengths),
        vanish=share_dying(unreported, total, lengths),
        find_alive=values["p"],
        find_dead=np.ones_like(values["p"]),
    )

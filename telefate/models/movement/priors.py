"""How far the mode depends on each prior."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from telefate.models.movement import quantities
from telefate.models.movement.blocks import Block
from telefate.models.movement.mode import Mode, find_mode
from telefate.models.movement.model import MovementModel

_POWERS = (0.5, 2.0)
_KEYS = {"moves": "movement", "F_factor": "F_sd", "catchability": "catchability_sd"}


def prior_sensitivity(model: MovementModel, mode: Mode, estimates: pd.DataFrame) -> pd.DataFrame:
    """A log-uniform prior is the same at any power, so it is left out."""
    names = [n for n, block in model.blocks.items() if any(s.low == -np.inf for s in block.shapes)]
    tables = []
    for name, power in product(names, _POWERS):
        changed = replace(model, blocks=model.blocks | {name: _raised(model.blocks[name], power)})
        found = find_mode(changed, mode.theta)
        values = quantities.parameters(model, model.values(found.theta[None])).values[:, 0]
        refitted = pd.Series(values if found.converged else np.nan, estimates.index)
        columns = {"prior": _KEYS.get(name, name), "power": power}
        columns |= {column: estimates[column] for column in ("parameter", "label", "estimate")}
        shift = (refitted - estimates["estimate"]) / estimates["se"]
        tables.append(pd.DataFrame(columns).assign(refitted=refitted, shift=shift))
    return pd.concat(tables, ignore_index=True)


def _raised(block: Block, power: float) -> Block:
    return replace(block, log_prior=lambda xp, x: power * block.log_prior(xp, x))

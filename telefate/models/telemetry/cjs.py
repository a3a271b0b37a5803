"""Cormack-Jolly-Seber: apparent survival from live relocations alone."""

import numpy as np

from telefate.likelihood.parameters import Values
from telefate.models.telemetry.relocation import RelocationModel, Steps


def _log_phi(values: Values) -> np.ndarray:
    return np.log(values["Phi"] + 1e-100)  # Phi may sit at 0


def _steps(values: Values, lengths: np.ndarray) -> Steps:
    never = np.zeros_like(values["p"])
    log_survival = _log_phi(values) * lengths
    return Steps(
        survive=np.exp(log_survival),
        die_findable=never,
        vanish=-np.expm1(log_survival),
        find_alive=values["p"],
        find_dead=never,
    )


def _losses(values: Values) -> Values:
    return {"loss": -_log_phi(values)}


CJS = RelocationModel(
    kinds={"Phi": "probability", "p": "probability"},
    steps=_steps,
    losses=_losses,
)

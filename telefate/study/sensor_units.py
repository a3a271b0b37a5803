"""The sensors that bear on a fate, and how people write their types and units."""

import re

import numpy as np

# Each kind's units, and what one of them is in ours: metres, and m/s².
UNITS = {
    "depth": {r"m|met(er|re)s?|dbar": 1.0, "cm": 0.01, "ft|feet": 0.3048},
    "acceleration": {r"m/s(ec)?(\^?2|²|â²|\ufffd)|m\.?s\^?-2|m/s/s": 1.0},
}
_TYPES = {"depth": r"p|d|pres.*|depth", "acceleration": r"a|acc.*|activity"}


def scale_of(unit: str, kind: str) -> float:
    """What one of this unit is in ours; NaN if it is no unit of that kind."""
    spelling = unit.lower().replace(" ", "")
    scales = (scale for known, scale in UNITS[kind].items() if re.fullmatch(known, spelling))
    return next(scales, np.nan)


def kind_and_scale(sensor_type: str, unit: str) -> tuple[str, float]:
    """The kind of sensor that a type and a unit agree on, if any. Either may be empty."""
    typed = [kind for kind, known in _TYPES.items() if re.fullmatch(known, sensor_type.lower())]
    if not unit:
        return (typed[0], 1.0) if typed else ("", np.nan)
    scales = ((kind, scale_of(unit, kind)) for kind in typed or UNITS)
    return next((found for found in scales if found[1] > 0), ("", np.nan))

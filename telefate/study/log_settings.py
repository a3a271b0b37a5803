"""The keys of [downloads] in study.toml."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from telefate.study.clock_settings import ClockCorrection
from telefate.study.conditions import Condition
from telefate.study.setting_types import Positive, Reading, as_list
from telefate.tables.toml import Names, Section


class LogMapping(Reading):
    """Reads the logs whose names match `files` by their own column names."""

    files: Names = Field(default_factory=lambda: ["*"])
    columns: dict[str, str]
    where: Condition = Field(default_factory=dict)


class Sensor(Section):
    """What the raw readings of some tags measure: intercept + slope x reading, in m or m/s²."""

    transmitters: Names = Field(min_length=1)
    kind: Literal["depth", "acceleration"]
    slope: float = Field(allow_inf_nan=False)
    intercept: float = Field(default=0.0, allow_inf_nan=False)


class Downloads(Reading):
    path: Names = Field(default_factory=lambda: ["downloads"])
    ignore: Names = Field(default_factory=list)
    profiles: Names = Field(default_factory=list)
    mapping: Annotated[list[LogMapping], BeforeValidator(as_list)] = Field(default_factory=list)
    sensor: Annotated[list[Sensor], BeforeValidator(as_list)] = Field(default_factory=list)
    use_sensors: bool = True
    clock: Annotated[list[ClockCorrection], BeforeValidator(as_list)] = Field(default_factory=list)
    max_lag_s: Positive = 600.0
    hand_range_m: Positive = 300.0

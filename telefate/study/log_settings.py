"""The keys of [downloads] in study.toml."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from telefate.study.clock_settings import ClockCorrection
from telefate.study.conditions import Condition
from telefate.study.setting_types import Positive, Reading, as_list
from telefate.tables.toml import Names, Section


class LogMapping(Reading):
    """Reads the logs whose names match `files` by their own column names.

    With no `columns`, it only says what those logs leave unsaid, such as their `date_order`.
    """

    files: Names = Field(default_factory=lambda: ["*"])
    columns: dict[str, str] = Field(default_factory=dict)
    where: Condition = Field(default_factory=dict)

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not self.columns and self.where:
            raise ValueError("`where` needs `columns`. Name the log's columns too.")
        if not (self.columns or self.timezone or self.date_order or self.encoding):
            raise ValueError("missing key 'columns'. Add it, or a `timezone` or `date_order`.")
        return self


class Sensor(Section):
    """What the raw readings of some tags measure: intercept + slope x reading, in m or m/s²."""

    transmitters: Names = Field(min_length=1)
    kind: Literal["depth", "acceleration"]
    type: str = ""  # where one code sends several, as the log names it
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
    bad_rows: Literal["error", "set_aside"] = "error"
    source_flags: bool = True
    unused: Names = Field(default_factory=list)
    max_lag_s: Positive = 600.0
    hand_range_m: Positive = 300.0

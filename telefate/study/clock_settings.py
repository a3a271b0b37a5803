"""The keys of [[downloads.clock]] in study.toml."""

from typing import Self

from pydantic import Field, model_validator

from telefate.study.setting_types import DateSpan
from telefate.tables.toml import Names, Section

_CENTURY_DAYS = 36_525


class ClockCorrection(Section):
    """What to add to the times that a receiver logged on `dates`: UTC days, by its wrong clock."""

    receiver: Names = Field(min_length=1)
    dates: DateSpan
    files: Names = Field(default_factory=lambda: ["*"])
    add_days: float = Field(default=0.0, allow_inf_nan=False)
    add_hours: float = Field(default=0.0, allow_inf_nan=False)
    add_seconds: float = Field(default=0.0, allow_inf_nan=False)

    @property
    def offset_s(self) -> float:
        return (self.add_days * 24 + self.add_hours) * 3600 + self.add_seconds

    @model_validator(mode="after")
    def _moves_the_clock(self) -> Self:
        if not 0 < abs(self.offset_s) <= _CENTURY_DAYS * 86_400:
            raise ValueError(
                "say how far the clock was behind with add_days, add_hours or add_seconds "
                "(negative if it was ahead). The sum must not be 0, or over 100 years."
            )
        return self

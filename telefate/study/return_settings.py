"""The keys of [returns] in study.toml."""

from datetime import date
from typing import Literal

from pydantic import Field

from telefate.study.setting_types import Share
from telefate.tables.toml import Section


class ReturnsSection(Section):
    """Conventional tags. The keys after the files are arguments of `fit_returns`."""

    releases: str
    returns: str | None = None
    planted: str | None = None
    model: str = "F(t) M(.)"
    reporting: float | list[float] | dict[int, float] | None = None
    release_reporting: float | list[float] | dict[int, float] | None = None
    full_age: int | None = None
    ages: tuple[int, int] | None = None
    fishery_start: Share = 0.0
    fishery_length: Share = 1.0
    hooking: Share = 0.0
    hooking_se: Share = 0.0
    first_month: int = Field(default=1, ge=1, le=12)
    last_year: int | None = None
    last_date: date | None = None
    step: Literal["day", "week", "month", "quarter", "year"] | None = None

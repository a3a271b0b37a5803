"""The kinds of value that several sections of study.toml share."""

from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from telefate.tables.toml import DateOrder, Section, Timezone


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def in_order(span: tuple[date, date]) -> tuple[date, date]:
    if span[1] < span[0]:
        raise ValueError(f"{span[1]} is before {span[0]}. Give the earlier date first.")
    return span


DateSpan = Annotated[tuple[date, date], AfterValidator(in_order)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Reading(Section):
    """What a file may leave unsaid about its own text."""

    encoding: str | None = None
    date_order: DateOrder | None = None
    timezone: Timezone | None = None

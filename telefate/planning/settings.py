"""Every key that describes one design, for each kind of study.

A design's digest leaves out the keys that are at their defaults. So a new key needs a default
that keeps every result, and a changed default needs a new `batches._RESULTS_VERSION`.
"""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from telefate.models.movement.settings import Area, Movement, Priors
from telefate.planning.methods import HIGHTOWER, JoinableMethod
from telefate.study.setting_types import Positive
from telefate.study.settings import Step
from telefate.tables.toml import Names, Section

Number = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**9)]
Several = Annotated[int, Field(ge=1, le=1000)]
Numbers = Annotated[list[Number], Field(min_length=1)]
Form = Literal["published", "persistent"]
TrueValue = Number | Numbers | dict[Annotated[int, BeforeValidator(int)], Number]


class Relocations(Section):
    """Transmitters, and how they are followed."""

    tags: Count | list[Count]
    release_every: Several | None = None
    occasions: Annotated[int, Field(ge=2, le=1000)]
    per_year: Positive = 12
    battery: Several | None = None
    search_every: Several = 1
    seasons: Annotated[list[str], Field(min_length=1)] | None = None
    form: Form = "persistent"
    true_form: Form | None = None


class TelemetryDesign(Relocations):
    model: str = ""
    truth: dict[str, Number | Numbers]
    known: Names = Field(default_factory=list)


class Transmitters(Relocations):
    method: JoinableMethod = HIGHTOWER
    model: str = ""


class ReturnsDesign(Section):
    model: str = ""
    truth: dict[str, TrueValue]
    known: Names = Field(default_factory=list)
    tags: Count | list[Count]
    years: Annotated[int, Field(ge=1, le=100)]
    release_years: Several | None = None
    ages: Annotated[list[Count], Field(min_length=1)] | None = None
    age_shares: list[Positive] | None = None
    high_reward: Count = 0
    planted: Count = 0
    full_age: Count | None = None
    fishery_start: Share = 0
    fishery_length: Share = 1
    hooking: Share = 0


class JointDesign(ReturnsDesign):
    telemetry: Transmitters


class AreaModel(Section):
    """The keys of a movement model that name no table."""

    areas: list[Area] = Field(min_length=2)
    step: Step = "month"
    first_step: Count = 0
    last_step: Count | None = None
    catchability: Literal["month_and_area", "area", "constant"] = "month_and_area"
    movement: Movement = Movement()
    priors: Priors = Priors()


class AreaTruth(Section):
    M: Number
    moves: list[list[Share]] | list[list[list[Share]]]
    catchability: Number | list[Number] | list[list[Number]] | None = None
    F_median: Positive | None = None
    tag_loss: Number = 0
    tagging_loss: Share | list[Share] = 0
    reporting: Share | list[Share] = 1
    k: Positive | None = None


class MovementDesign(Section):
    """A table is a file's name or, in Python, a DataFrame."""

    model: AreaModel
    truth: AreaTruth
    start: Area = "2001"
    steps: Several
    tags: Count | list[Count] | None = None
    release_every: Several | None = None
    releases: Any = None
    scale_releases: Positive = 1
    effort: Number | list[Number] | None = None
    fishing: Any = None
    scale_effort: Positive = 1
    efficiency: Share | list[Share] | None = None


class AgeTruth(Section):
    Z: Annotated[float, Field(ge=0.02, le=10)]
    recruitment_sd: Annotated[float, Field(ge=0, le=3)] = 0


class AgesDesign(Section):
    truth: AgeTruth
    aged: Annotated[int, Field(ge=2, le=10**9)]

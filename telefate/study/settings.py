"""The sections of study.toml, and the keys of most."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from telefate.study.conditions import Condition
from telefate.study.log_settings import Downloads
from telefate.study.return_settings import ReturnsSection
from telefate.study.setting_types import DateSpan, Positive, Reading, Share, as_list, in_order
from telefate.tables.toml import Names, Section, Timezone
from telefate.vocabulary import BASELINE, FateName, ReportableFate, StudyKind

FORMAT_VERSION = 1

Step = Literal["day", "week", "month", "quarter", "year"]


class StudySection(Section):
    name: str = ""
    start: date
    end: date
    timezone: Timezone = "UTC"
    step: Step = "month"
    include: Condition = Field(default_factory=dict)
    data: str = "."
    ignore: Names = Field(default_factory=list)
    seed: int = Field(default=1, ge=0)

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        in_order((self.start, self.end))
        return self


class Seasons(Section):
    open: list[Annotated[int, Field(ge=1, le=12)] | DateSpan]

    @model_validator(mode="before")
    @classmethod
    def _one_range(cls, data: Any) -> Any:
        """Take ``open = [first, last]`` for a list of one date range."""
        spans = data.get("open") if isinstance(data, dict) else None
        if isinstance(spans, list) and spans and all(isinstance(day, date) for day in spans):
            return {**data, "open": [spans]}
        return data


class RulesSection(Section):
    """Every key but `use` sets a threshold; the rule set checks those names."""

    model_config = ConfigDict(frozen=True, extra="allow")
    use: str = "hightower"

    @property
    def thresholds(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Selection(Section):
    """A named group of fish: lost ones, unless it names fates or fish."""

    name: str = Field(min_length=1)
    last_heard: DateSpan | None = None
    place: Names | None = None
    fate: Annotated[list[FateName], BeforeValidator(as_list)] | None = None
    fish: Names | None = None
    where: Condition = Field(default_factory=dict)


class Scenario(Selection):
    assign: dict[FateName, Share] = Field(default_factory=dict)
    rules: dict[str, Any] = Field(default_factory=dict)

    @property
    def is_drawn(self) -> bool:
        """Whether chance decides which of its fish get which fate."""
        return any(0 < share < 1 for share in self.assign.values())

    @model_validator(mode="before")
    @classmethod
    def _whole_share(cls, data: Any) -> Any:
        """Take ``assign = "harvested"`` for a share of 1."""
        if isinstance(data, dict) and isinstance(data.get("assign"), str):
            return {**data, "assign": {data["assign"]: 1.0}}
        return data

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if sum(self.assign.values()) > 1 + 1e-9:
            raise ValueError("the shares in `assign` add up to more than 1. Lower them.")
        if not self.assign and not self.rules:
            raise ValueError("this scenario changes nothing. Give it `assign` or `rules`.")
        return self


class Recode(Section):
    when: Condition = Field(default_factory=dict)
    set: dict[str, str | int | float]

    @model_validator(mode="after")
    def _filled_in(self) -> Self:
        """A draft leaves this mark, whose rows `bad_rows` must not set aside."""
        if self.set.get("fate") == "?":
            raise ValueError('replace the "?" with a fate, such as "harvested" or "alive".')
        return self


class TableSource(Reading):
    """Where a metadata table is, and how its columns map to telefate's."""

    file: str | Literal[False] | None = None
    sheet: str | None = None
    join: str | None = None
    join_on: dict[str, str] = Field(default_factory=dict)
    columns: dict[str, str] = Field(default_factory=dict)
    ignore: Names = Field(default_factory=list)
    where: Condition = Field(default_factory=dict)
    recode: list[Recode] = Field(default_factory=list)
    bad_rows: Literal["error", "set_aside"] = "error"


class TagSource(TableSource):
    recovered_as: ReportableFate | None = None
    other_names: Names = Field(default_factory=list)


class StationSource(TableSource):
    range_m: Positive = 400.0


class AgeSource(TableSource):
    use: tuple[int, int] | None = None


class Position(Section):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class SiteSource(Section):
    mouth: Position | None = None
    file: str | Literal[False] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    recode: list[Recode] = Field(default_factory=list)


class Checks(Section):
    max_speed_m_s: Positive = 3.0


class EstimatesSection(Section):
    by: str | None = None
    design: StudyKind | None = None
    emigrants: Literal["censor", "drop"] = "censor"
    reporting_rate: float = Field(default=1.0, gt=0, le=1)
    exit_hearing: float | None = Field(default=None, gt=0, le=1)
    dead_findable: float | None = Field(default=None, gt=0, le=1)
    reporting_rate_se: float = Field(default=0.0, ge=0, le=0.5)
    dead_findable_se: float = Field(default=0.0, ge=0, le=0.5)
    shedding_per_yr: float = Field(default=0.0, ge=0, le=10)
    shedding_se: float = Field(default=0.0, ge=0, le=10)
    headline: Literal["record", "rules", "multistate"] | None = None
    models: Names = Field(default_factory=list)
    c_hat: float = Field(default=1.0, ge=1, allow_inf_nan=False)
    bootstrap: int = Field(default=0, ge=0, le=10_000)
    draws: int = Field(default=20, ge=2, le=10_000)

    @model_validator(mode="after")
    def _errors_have_values(self) -> Self:
        values = {
            "reporting_rate_se": "reporting_rate",
            "dead_findable_se": "dead_findable",
            "shedding_se": "shedding_per_yr",
        }
        for error, value in values.items():
            if getattr(self, error) and value not in self.model_fields_set:
                raise ValueError(f"{error} is given without {value}. Give that too.")
        return self


class SensitivitySection(Section):
    reference_f: Positive | None = None
    scenarios: Names = Field(default_factory=list)
    selection: Annotated[list[Selection], BeforeValidator(as_list)] = Field(default_factory=list)
    rest: Literal["harvested", "unchanged"] = "harvested"
    thresholds: dict[str, Annotated[list[Any], BeforeValidator(as_list)]] = Field(
        default_factory=dict
    )


class LifeHistory(Section):
    max_age_yr: Positive | None = None
    k_per_yr: Positive | None = None
    linf_cm: Positive | None = None
    temperature_c: Positive | None = None


class Settings(Section):
    format: int = FORMAT_VERSION
    study: StudySection
    seasons: Seasons | None = None
    rules: RulesSection = RulesSection()
    scenario: list[Scenario] = Field(default_factory=list)
    tags: TagSource = TagSource()
    stations: StationSource = StationSource()
    reports: TableSource = TableSource()
    overrides: TableSource = TableSource()
    ages: AgeSource = AgeSource()
    covariates: TableSource = TableSource()
    returns: ReturnsSection | None = None
    site: SiteSource = SiteSource()
    downloads: Downloads = Downloads()
    checks: Checks = Checks()
    estimates: EstimatesSection = EstimatesSection()
    life_history: LifeHistory = LifeHistory()
    sensitivity: SensitivitySection = SensitivitySection()

    @model_validator(mode="before")
    @classmethod
    def _readable_format(cls, data: Any) -> Any:
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(f"format {version} is from a later telefate. Upgrade telefate.")
        return data

    @model_validator(mode="after")
    def _distinct_scenarios(self) -> Self:
        names = [BASELINE, *(scenario.name for scenario in self.scenario)]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"there is already a scenario named {name!r}. Rename one.")
        for selection in self.sensitivity.selection:
            if selection.name in names:
                raise ValueError(
                    f"[sensitivity]: the name {selection.name!r} is already in use. Rename one."
                )
            names.append(selection.name)
        return self

"""Every key of a movement model's file."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from telefate.study.setting_types import Positive
from telefate.study.settings import Step
from telefate.tables.toml import Section

Month = Annotated[int, Field(ge=1, le=12)]
Area = Annotated[str, BeforeValidator(str)]
Pair = tuple[float, float]
MovePrior = Literal["flat", "diffusion", "size"] | list[list[Annotated[float, Field(ge=0)]]]


class Prior(Section):
    """One distribution. `bounds` stretch a beta over a range."""

    uniform: Pair | None = None
    log_uniform: tuple[Positive, Positive] | None = None
    beta: tuple[Positive, Positive] | None = None
    lognormal: tuple[Positive, Positive] | None = None
    gamma: tuple[Positive, Positive] | None = None
    bounds: Pair | None = None

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if len(self.model_dump(exclude_none=True, exclude={"bounds"})) != 1:
            raise ValueError("give one of uniform, log_uniform, beta, lognormal and gamma.")
        if self.bounds and not self.beta:
            raise ValueError("only a beta takes `bounds`. Remove them.")
        low, high = self.uniform or self.log_uniform or self.bounds or (0, 1)
        if not 0 <= low < high:
            raise ValueError("a range runs from a number of 0 or more up to a higher one.")
        return self


Known = Annotated[float, Field(ge=0, allow_inf_nan=False)] | Prior


class Priors(Section):
    """A number is known; a distribution is estimated. Rates are per year."""

    M: Known = Prior(log_uniform=(0.001, 100))
    tag_loss: Known = 0.0
    tagging_loss: Known | list[Known] = 0.0
    reporting: Known | list[Known] = 1.0
    k: Known = Prior(gamma=(1.001, 0.01))
    catchability_sd: Positive = 1.0
    F_median: Known = Prior(log_uniform=(0.001, 10))
    F_sd: Positive = 0.25


def _as_periods(value: Any) -> Any:
    is_one = isinstance(value, list) and value and not isinstance(value[0], list)
    return [value] if is_one else value


class Movement(Section):
    name: str = ""
    kind: Literal["full", "neighbours", "north_south", "symmetric"] = "full"
    months: Annotated[
        list[Annotated[list[Month], Field(min_length=1)]], BeforeValidator(_as_periods)
    ] = Field(default=[list(range(1, 13))], min_length=1)
    prior: MovePrior = "flat"
    prior_in: dict[Annotated[Month, BeforeValidator(int)], MovePrior] = Field(default_factory=dict)
    weight: Positive = 10.0
    lengths_km: list[Positive] | None = None
    sd_km: Positive | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        months = [month for period in self.months for month in period]
        if len(set(months)) < len(months):
            raise ValueError("a month is in `months` twice. Give each to one period.")
        if set(self.prior_in) - set(months):
            raise ValueError("`prior_in` names a month with no movement. Add it to `months`.")
        priors = [self.prior, *self.prior_in.values()]
        if ("diffusion" in priors or "size" in priors) and not self.lengths_km:
            raise ValueError("this prior needs `lengths_km`, each area's length along the coast.")
        if "diffusion" in priors and not self.sd_km:
            raise ValueError("diffusion needs `sd_km`, the spread of the distance moved in a step.")
        return self


class Settings(Section):
    """A table is a file's name or, in Python, a DataFrame."""

    format: Literal[1] = 1
    areas: list[Area] = Field(min_length=2)
    step: Step = "month"
    releases: Any
    recoveries: Any = None
    fishing: Any = None
    trials: Any = None
    landings: Any = None
    end: Area | None = None
    first_step: int = Field(default=0, ge=0)
    last_step: int | None = Field(default=None, ge=0)
    catchability: Literal["month_and_area", "area", "constant"] = "month_and_area"
    movement: Movement = Movement()
    hypothesis: list[Movement] = Field(default_factory=list)
    priors: Priors = Priors()

    @model_validator(mode="after")
    def _agrees(self) -> Self:
        n = len(self.areas)
        if len(set(self.areas)) < n:
            raise ValueError("`areas` names one twice.")
        if (self.trials is None) != (self.landings is None):
            raise ValueError("`trials` and `landings` go together. Give both.")
        lists: list[object] = [self.priors.tagging_loss, self.priors.reporting]
        for movement in (self.movement, *self.hypothesis):
            lists.append(movement.lengths_km)
            for prior in (movement.prior, *movement.prior_in.values()):
                if isinstance(prior, list):
                    lists += [prior, *prior]  # a matrix, and each of its rows
        if any(isinstance(values, list) and len(values) != n for values in lists):
            raise ValueError(f"a list by area must have {n} entries, in the order of `areas`.")
        if len({movement.name for movement in self.hypothesis}) < len(self.hypothesis):
            raise ValueError("each hypothesis needs a `name` of its own.")
        return self

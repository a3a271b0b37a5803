"""The ways in which a tagged fish is lost: harvest, natural death, the tag's end, and leaving."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, logit

from telefate.likelihood.parameters import Values
from telefate.likelihood.priors import Prior, normal
from telefate.models.records.records import PullBack, Records

# A year's or season's rate is drawn toward the study's mean, as if by this many more deaths.
_SHRINKING_DEATHS = 2.5
_USUAL_RATE_PER_YR = 0.3
_VAGUE_DEATHS = 0.25
_CLOSED_F_PER_YR = 0.003
_TAG_FAILURE_PER_YR = 0.02
_RELEASE_DEATHS = 0.001
_RELEASE_DEATH_DAYS = 15
# Makers state a life that most tags exceed. Where none is stated, it is counted in this unit.
_LIFE_OVER_STATED = 1.2
UNSTATED_LIFE_DAYS = 730
_LIFE_CV = 0.12
_NEARLY_SURE = 1e-6
_TINY = 1e-12


class Uncertain(NamedTuple):
    """An input with its standard error, which is 0 if it is exact."""

    value: float
    se: float


class Inputs(NamedTuple):
    """What the records cannot show by themselves.

    Attributes
    ----------
    reporting : the share of harvests that are reported.
    reporting_when_closed : that share in the closed season, as a multiple of `reporting`.
    findable : the share of dead tags that stay where they can be detected.
    shedding_per_yr : the rate at which live fish drop their tags, which then pass for dead.
    leaving_per_yr : the rate of leaving by an exit for good.
    exit_hearing : the share of those fish that a listening exit hears.
    """

    reporting: Uncertain
    reporting_when_closed: float
    findable: Uncertain
    shedding_per_yr: Uncertain
    leaving_per_yr: Uncertain
    exit_hearing: float


class CellHazards(NamedTuple):
    """The cumulative hazards of each cell. Natural and release deaths and shedding look alike."""

    open_f: np.ndarray
    closed_f: np.ndarray
    natural: np.ndarray
    release: np.ndarray
    shedding: np.ndarray
    failure: np.ndarray
    wear: np.ndarray
    unheard_leaving: np.ndarray


def level_rates(values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Per year, each level of F in the open season, of F in the closed season, and of M.

    The values may be complex, and may carry a last axis of trial points.
    """
    return (
        np.exp(values["F"] + values["F by year"]),
        np.exp(values["F when closed"]),
        np.exp(values["M"] + values["M by season"]),
    )


@dataclass(frozen=True)
class Hazards:
    """The factors for losses, and for what is seen of them."""

    records: Records
    inputs: Inputs

    @cached_property
    def priors(self) -> dict[str, Prior]:
        calendar, inputs = self.records.calendar, self.inputs
        is_stated = self.records.is_life_stated
        return {
            "F": _rate(_USUAL_RATE_PER_YR, _VAGUE_DEATHS),
            "F by year": _rate(np.ones(calendar.open_f.shape[1]), _SHRINKING_DEATHS),
            "F when closed": Prior(
                "sparse", np.full(calendar.closed_f.shape[1], np.log(_CLOSED_F_PER_YR)), 0.1
            ),
            "M": _rate(_USUAL_RATE_PER_YR, _VAGUE_DEATHS),
            "M by season": _rate(np.ones(calendar.natural.shape[1]), _SHRINKING_DEATHS),
            "release deaths": Prior("heavy", np.log([_RELEASE_DEATHS]), 1.0),
            "release days": normal(np.log([_RELEASE_DEATH_DAYS]), 0.5),
            "tag failure": _rate(_TAG_FAILURE_PER_YR, 0.3),
            "tag life": Prior(
                "heavy",
                np.full(len(is_stated), np.log(_LIFE_OVER_STATED)),
                np.where(is_stated, 0.2, 0.8),
            ),
            "tag life CV": normal(np.log([_LIFE_CV]), 0.4),
            "shedding": _given_rate(inputs.shedding_per_yr),
            "leaving": _given_rate(inputs.leaving_per_yr),
            "reporting": _given_share(inputs.reporting),
            "findable": _given_share(inputs.findable),
            "findable if quiet": normal([0.0], 1.5),
        }

    @cached_property
    def _share_of_stated_life(self) -> np.ndarray:
        """The tag's age at each cell's start and end."""
        life_days = np.nan_to_num(self.records.life_days, nan=UNSTATED_LIFE_DAYS)
        return self.records.age_days / life_days

    @cached_property
    def _unheard_years(self) -> np.ndarray:
        """The time in which a fish could have left without being heard."""
        listening = self.records.calendar.exits_listening[self.records.period]
        return self.records.years_at_risk * (1 - self.inputs.exit_hearing * listening)

    def by_cell(self, values: Values) -> tuple[CellHazards, PullBack]:
        """The hazards, and the map from a gradient by hazard to one by block."""
        records, calendar = self.records, self.records.calendar
        period, years = records.period, records.years_at_risk
        open_f, closed_f, natural = level_rates(values)

        # Deaths caused by tagging fade exponentially with the time since release.
        fading = records.age_days / np.exp(values["release days"])
        to_come = np.exp(values["release deaths"] - fading)
        # A battery's life is normal. A lognormal has too few early ends, which pass for deaths.
        life_cv = np.exp(values["tag life CV"])
        share_of_life = self._share_of_stated_life / np.exp(values["tag life"])[records.batch]
        z = (share_of_life - 1) / life_cv
        log_lasting, by_z = _normal_tail(z)

        hazards = CellHazards(
            open_f=(calendar.open_f @ open_f)[period] * years + _TINY,
            closed_f=(calendar.closed_f @ closed_f)[period] * years,
            natural=(calendar.natural @ natural)[period] * years + _TINY,
            release=to_come[0] - to_come[1],
            shedding=np.exp(values["shedding"]) * years,
            failure=np.exp(values["tag failure"]) * years + _TINY,
            wear=log_lasting[0] - log_lasting[1],
            unheard_leaving=np.exp(values["leaving"]) * self._unheard_years + _TINY,
        )

        def pull_back(by: Values) -> Values:
            by_f, by_closed, by_m = (
                np.bincount(period, by[name] * years, len(calendar.days))
                for name in ("open_f", "closed_f", "natural")
            )
            by_open = (by_f @ calendar.open_f) * open_f
            by_natural = (by_m @ calendar.natural) * natural
            by_life = by["wear"] * np.subtract(*(by_z * share_of_life)) / life_cv
            return {
                "F": by_open.sum(),
                "F by year": by_open,
                "F when closed": (by_closed @ calendar.closed_f) * closed_f,
                "M": by_natural.sum(),
                "M by season": by_natural,
                "release deaths": by["release"] @ hazards.release,
                "release days": np.subtract(*((to_come * fading) @ by["release"])),
                "tag failure": by["failure"] @ (hazards.failure - _TINY),
                "tag life": np.bincount(records.batch, by_life, len(values["tag life"])),
                "tag life CV": np.subtract(*((by_z * z) @ by["wear"])),
                "shedding": by["shedding"] @ hazards.shedding,
                "leaving": by["unheard_leaving"] @ (hazards.unheard_leaving - _TINY),
            }

        return hazards, pull_back

    def harvests_as_seen(self, values: Values, hazards: CellHazards) -> np.ndarray:
        """The hazards of a harvest that is reported, or not, as in each cell: open, and closed."""
        return self._as_seen(values) * (hazards.open_f, hazards.closed_f)

    def _as_seen(self, values: Values) -> np.ndarray:
        reporting = expit(values["reporting"]) * [[1], [self.inputs.reporting_when_closed]]
        return ~self.records.known.is_reported + self._per_report * reporting

    @cached_property
    def _per_report(self) -> np.ndarray:
        """A harvest was reported (1), or not (-1), or was decided on, which says neither (0)."""
        known = self.records.known
        return np.select([known.is_reported, known.is_decided], [1, 0], -1)

    def factors(self, values: Values) -> tuple[Values, PullBack]:
        before_leaving = self.records.share_before_leaving
        hazards, pull_back_hazards = self.by_cell(values)
        natural = hazards.natural + hazards.release + hazards.shedding
        tag_ending = hazards.failure + hazards.wear
        death = hazards.open_f + hazards.closed_f + natural
        loss = death + tag_ending + hazards.unheard_leaving
        reporting, when_closed = expit(values["reporting"]), self.inputs.reporting_when_closed
        seen_if_open, seen_if_closed = self._as_seen(values)
        harvest = hazards.open_f * seen_if_open + hazards.closed_f * seen_if_closed

        # Among competing hazards, one strikes first with probability its own times `loss`.
        factors = {
            "harvest_as_seen": harvest,
            "natural": natural,
            "tag_ending": tag_ending,
            "unheard_leaving": hazards.unheard_leaving,
            "no_loss": np.exp(-loss),
            "loss": -np.expm1(-loss) / loss,
            "no_loss_before_leaving": np.exp(-loss * before_leaving),
            "no_death": np.exp(-death),
            "death": -np.expm1(-death) / death,
            "tag_lasts": np.exp(-tag_ending),
            "dead_tag_ends": -np.expm1(-tag_ending),
            "findable": expit(values["findable"]),
            "unfindable": expit(-values["findable"]),
            "findable_if_quiet": expit(values["findable if quiet"]),
            "unfindable_if_quiet": expit(-values["findable if quiet"]),
        }

        def pull_back(counts: Values) -> Values:
            def by_total(name: str, total: np.ndarray) -> np.ndarray:
                spared = factors[f"no_{name}"]
                return counts[name] * (spared / factors[name] - 1) / total - counts[f"no_{name}"]

            def by_share(name: str) -> np.ndarray:
                n_with, n_without = counts[name].sum(), counts[f"un{name}"].sum()
                return n_with * factors[f"un{name}"] - n_without * factors[name]

            by_loss = by_total("loss", loss) - counts["no_loss_before_leaving"] * before_leaving
            by_death = by_loss + by_total("death", death)
            by_natural = by_death + counts["natural"] / natural
            by_ending = by_loss + counts["tag_ending"] / tag_ending - counts["tag_lasts"]
            by_ending += counts["dead_tag_ends"] * factors["tag_lasts"] / factors["dead_tag_ends"]
            by_harvest = counts["harvest_as_seen"] / harvest
            by_hazard = {
                "open_f": by_death + by_harvest * seen_if_open,
                "closed_f": by_death + by_harvest * seen_if_closed,
                "unheard_leaving": by_loss + counts["unheard_leaving"] / hazards.unheard_leaving,
                **dict.fromkeys(("natural", "release", "shedding"), by_natural),
                **dict.fromkeys(("failure", "wear"), by_ending),
            }
            reportable = hazards.open_f + hazards.closed_f * when_closed
            return pull_back_hazards(by_hazard) | {
                "reporting": (by_harvest * self._per_report)
                @ reportable
                * reporting
                * (1 - reporting),
                "findable": by_share("findable"),
                "findable if quiet": by_share("findable_if_quiet"),
            }

        return factors, pull_back


def _normal_tail(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log of the normal probability above z, and how fast that falls with z."""
    log_tail, fall = np.zeros((2, *z.shape))
    matters = z > -7
    log_tail[matters] = log_ndtr(-z[matters])
    fall[matters] = np.exp(-(z[matters] ** 2) / 2 - log_tail[matters]) / np.sqrt(2 * np.pi)
    return log_tail, fall


def _rate(centre: float | np.ndarray, deaths: float) -> Prior:
    return Prior("gamma", np.log(np.atleast_1d(centre)), deaths)


def _given_rate(given: Uncertain) -> Prior:
    value = max(given.value, _NEARLY_SURE)
    return _rate(value, min((value / max(given.se, _TINY)) ** 2, 1e4))


def _given_share(given: Uncertain) -> Prior:
    # A share of 0 or 1 that has an error is put one error inside its bound.
    margin = np.clip(given.se, _NEARLY_SURE, 0.5) if given.value in (0, 1) else _NEARLY_SURE
    value = np.clip(given.value, margin, 1 - margin)
    return normal([logit(value)], np.clip(given.se / (value * (1 - value)), 0.01, 2.0))

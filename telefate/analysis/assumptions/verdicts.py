"""The form of a tested assumption, and what every test is given."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import pandas as pd

from telefate.analysis.assumptions.follow_up import FollowUp, follow_up
from telefate.analysis.draws import Draw
from telefate.analysis.records.fitting import FittedRecords
from telefate.fates.observations import Observations
from telefate.study.settings import EstimatesSection
from telefate.vocabulary import RECEIVERS_ONLY, StudyKind

Verdict = Literal["holds", "doubtful", "fails", "untestable"]
IN_DOUBT: tuple[Verdict, ...] = ("fails", "doubtful")
# A dozen tests are made on every run, so each must seldom doubt a sound study.
RARE = 0.003


class Tested(NamedTuple):
    """`effect` is on F and M, were the assumption wrong and not allowed for."""

    verdict: Verdict
    evidence: str
    effect: str = ""
    remedy: str = ""


@dataclass(frozen=True)
class Basis:
    """The baseline's fates of all fish, and the record model's fit if it gives the headline."""

    draw: Draw
    fitted: FittedRecords | None

    @cached_property
    def followed(self) -> FollowUp:
        return follow_up(self.draw)

    @property
    def observations(self) -> Observations:
        return self.draw.analysis.observations

    @property
    def kind(self) -> StudyKind:
        return self.draw.analysis.occasions.study_kind

    @property
    def settings(self) -> EstimatesSection:
        return self.draw.analysis.settings

    @property
    def thresholds(self) -> dict[str, float]:
        return self.draw.analysis.scenario.rules.thresholds

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """That of the fish which the study includes."""
        evidence = self.draw.analysis.scenario.evidence
        return evidence[evidence["included"] & ~evidence["released_late"]]

    @property
    def rate_of_vanishing(self) -> str:
        """The rate that a fish counts in if it vanishes unreported."""
        return {"searches": "F", "reward": "M", "receivers": "Z"}[self.kind]

    @property
    def rate_of_dead_tags(self) -> str:
        """The rate that a fish counts in if its tag lies dead."""
        return "Z" if self.kind == RECEIVERS_ONLY else "M"

    def allowed_for(self, how: str = "The headline allows for it.") -> str:
        return how if self.fitted else "The headline does not allow for it."


def graded(share: float, is_shown: bool, doubtful: float, fails: float) -> Verdict:
    """By the size of a departure, if the data show that there is one."""
    if not is_shown or share < doubtful:
        return "holds"
    return "fails" if share >= fails else "doubtful"

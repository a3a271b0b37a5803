"""One scenario's histories as the run codes them, with the columns that describe each fish."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

from telefate.analysis.estimate import fish_groups
from telefate.analysis.methods import Fitter
from telefate.analysis.occasions import Design, choose_design
from telefate.analysis.samples import Coded, codings_for, draws_of, to_sample
from telefate.fates.evidence import Observations
from telefate.fates.scenarios import Outcome
from telefate.study.study import Study

# Columns that `telefate fit`, RMark or marked would take for their own.
_RESERVED = (
    "history", "ch", "caphistory", "freq", "frequency", "count", "group", "fish", "id", "time",
    "age", "cohort", "occ", "fix",
)  # fmt: skip


@dataclass(frozen=True)
class Samples:
    """What every file of histories is written from.

    Attributes
    ----------
    fitter : holds the first draw of the fates.
    fish : by name: ``group`` if the study has groups, then the numeric covariates.
    covariates : the name in the tag table of each covariate in `fish`.
    groups : the values of ``group``, in the order of the frequency columns.
    notes : what the user must be told.
    """

    fitter: Fitter
    fish: pd.DataFrame
    covariates: dict[str, str]
    groups: list[str]
    notes: list[str]

    @property
    def design(self) -> Design:
        return self.fitter.coded.design

    def marks(self, method: str, dead: str = "0") -> dict[str, str]:
        """Each fish's marks, with `dead` where it was found dead."""
        histories = self.fitter.histories(method)
        return {
            fish: marks.replace("D", dead)
            for fish, marks in zip(histories.fish, histories.marks, strict=True)
        }

    def lengths(self, method: str) -> list[float]:
        """The effective length of each interval, in steps."""
        lengths = to_sample(self.fitter.histories(method), self.design, method).lengths
        return [float(f"{length:.10g}") for length in lengths]

    def rows(self, marks: dict[str, str], split: Callable[[str], list[str]]) -> pd.DataFrame:
        """The columns ch, fish and those of `fish`, with as many rows a fish as `split` gives."""
        rows = [(row, fish) for fish, own in marks.items() for row in split(own)]
        return pd.DataFrame(rows, columns=["ch", "fish"], dtype=str).join(self.fish, on="fish")


def samples_of(observations: Observations, outcome: Outcome) -> Samples | None:
    """None if no fish was followed from one occasion to the next."""
    design, draws = choose_design(observations, outcome.rules), draws_of(outcome, observations)
    codings = codings_for(design, outcome.rules.thresholds["probation_days"])
    fitter = Fitter(Coded(observations, design, outcome, codings, draws[0]))
    if len(design.occasions) < 2 or not fitter.histories("pooled-z").carried.any():
        return None
    followed = sorted({*fitter.histories("pooled-z").fish, *fitter.histories("cjs").fish})
    numbers = _numeric_columns(observations.study).loc[followed]
    notes = [
        f"The histories leave out the covariate {name!r}: {n} fish have no value, and MARK and "
        "marked need one for each."
        for name, n in numbers.isna().sum().items()
        if 0 < n < len(numbers)
    ]
    numbers = numbers.dropna(axis="columns")
    names = plain_names(numbers.columns, "covariate", [*_RESERVED, *design.occasions])
    fish = numbers.set_axis(names, axis="columns")
    groups = {
        label: own
        for label, own in list(fish_groups(observations.study))[1:]
        if own.isin(followed).any()
    }
    if groups:
        fish.insert(0, "group", pd.Series({one: g for g, own in groups.items() for one in own}))
    if n_drawn := int((pd.concat([d["fate"] for d in draws], axis=1).nunique(axis=1) > 1).sum()):
        notes.append(
            f"The fates of {n_drawn} fish are drawn at random. The histories hold the first of "
            f"{len(draws)} draws, and the run averages over them, so its estimates differ."
        )
    return Samples(fitter, fish, dict(zip(names, numbers, strict=True)), list(groups), notes)


def _numeric_columns(study: Study) -> pd.DataFrame:
    numbers = study.fish.set_index("fish").select_dtypes("number").astype(float)
    return numbers.drop(columns=["row", study.settings.estimates.by], errors="ignore")


def plain_names(names: Iterable[str], kind: str, taken: Iterable[str] = ()) -> list[str]:
    """Distinct names that need no quotes in R, in a model or on any command line."""
    used, plain = {name.lower() for name in taken}, []
    for number, name in enumerate(names, start=1):
        word = "_".join(re.findall("[A-Za-z0-9]+", name))
        word = word if word[:1].isalpha() else f"{kind}_{word or number}"
        while word.lower() in used:
            word += f"_{number}"
        used.add(word.lower())
        plain.append(word)
    return plain

"""One scenario's histories as the run codes them, with the columns that describe each fish."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from telefate.analysis.draws import Draw, ScenarioAnalysis, groups_by_setting
from telefate.analysis.methods import CJS, POOLED_Z, Method
from telefate.analysis.occasions import Occasions
from telefate.analysis.samples import can_be_fitted, interval_steps
from telefate.exports.names import column_names
from telefate.study.study import Study


@dataclass(frozen=True)
class ScenarioHistories:
    """One scenario's encounter histories, from which every file of them is written.

    Attributes
    ----------
    draw : the first draw of the fates.
    fish : by name: ``group`` if the study has groups, then the numeric covariates.
    covariates : the name in the tag table of each covariate in `fish`.
    groups : the values of ``group``, in the order of the frequency columns.
    group_column : the name of ``group`` in the files for RMark and marked, which reserve it.
    notes : what the user must be told.
    """

    draw: Draw
    fish: pd.DataFrame
    covariates: dict[str, str]
    groups: list[str]
    group_column: str
    notes: list[str]

    @property
    def analysis(self) -> ScenarioAnalysis:
        return self.draw.analysis

    @property
    def occasions(self) -> Occasions:
        return self.analysis.occasions

    def marks(self, method: Method, dead: str = "0") -> dict[str, str]:
        """Each fish's marks, with `dead` where it was found dead."""
        coded = method.encounters(self.draw).histories
        return {
            fish: marks.replace("D", dead)
            for fish, marks in zip(coded.fish, coded.marks, strict=True)
        }

    def lengths(self, method: Method) -> list[float]:
        """The effective length of each interval, in steps."""
        lengths = interval_steps(method.encounters(self.draw).histories, self.occasions)
        return [float(f"{length:.10g}") for length in lengths]

    def rows(self, marks: dict[str, str], split: Callable[[str], list[str]]) -> pd.DataFrame:
        """The columns ch, fish and those of `fish`, with as many rows a fish as `split` gives."""
        rows = [(row, fish) for fish, history in marks.items() for row in split(history)]
        return pd.DataFrame(rows, columns=["ch", "fish"], dtype=str).join(self.fish, on="fish")


def histories_of(analysis: ScenarioAnalysis) -> ScenarioHistories | None:
    """None if no fish was followed from one occasion to the next."""
    draws = analysis.draws()
    draw = draws[0]
    if not can_be_fitted(draw):
        return None
    coded = [method.encounters(draw).histories for method in (POOLED_Z, CJS)]
    followed = sorted({fish for histories in coded for fish in histories.fish})
    numbers = _numeric_columns(analysis.study).loc[followed]
    notes = [
        f"The histories leave out the covariate {name!r}: {n} fish have no value, and MARK and "
        "marked need one for each."
        for name, n in numbers.isna().sum().items()
        if 0 < n < len(numbers)
    ]
    numbers = numbers.dropna(axis="columns")
    by = analysis.settings.by or "group"
    *names, group_column = column_names([*numbers.columns, by], analysis.occasions.table.columns)
    fish = numbers.set_axis(names, axis="columns")
    groups = {
        label: members
        for label, members in groups_by_setting(analysis.study)
        if members.isin(followed).any()
    }
    if groups:
        group_of = {name: label for label, members in groups.items() for name in members}
        fish.insert(0, "group", pd.Series(group_of))
    fates_by_draw = pd.concat([drawn.fates["fate"] for drawn in draws], axis=1)
    if n_drawn := int((fates_by_draw.nunique(axis=1) > 1).sum()):
        notes.append(
            f"The fates of {n_drawn} fish are drawn at random. The histories hold the first of "
            f"{len(draws)} draws, and the run averages over them, so its estimates differ."
        )
    return ScenarioHistories(
        draw, fish, dict(zip(names, numbers, strict=True)), list(groups), group_column, notes
    )


def _numeric_columns(study: Study) -> pd.DataFrame:
    numbers = study.fish.set_index("fish").select_dtypes("number").astype(float)
    return numbers.drop(columns=["row", study.settings.estimates.by], errors="ignore")

"""Z from the fall in recoveries over the years, and its split into F and M."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from telefate.likelihood.estimates import NOT_ESTIMABLE, Estimate, not_estimable, to_frame
from telefate.models.recovery_regression.rates import IMPOSSIBLE, mean_of, regress, split_mortality
from telefate.models.recovery_regression.read import Group, read_groups
from telefate.models.recovery_regression.taggers import correct_for_taggers
from telefate.problems import InputError, TelefateWarning, suggest
from telefate.tables.sheet import PathOrFrame
from telefate.tables.usage import telling_usage

_SPLIT = ("u", "F", "M")


@dataclass(frozen=True)
class RecoveryRegression:
    """What `recovery_regression` found. A table that was not asked for is None.

    Attributes
    ----------
    estimates : pandas.DataFrame
        ``Z``, ``u``, ``F`` and ``M`` labelled by group, then ``mean`` and ``pooled``. A type C
        group adds its first year's ``Z1`` and ``F1``.
    groups : pandas.DataFrame
        Each group's years, tags and recoveries, after the corrections.
    across_tag_loss : pandas.DataFrame or None
        The mean u, F and M at each ``tag_loss``.
    taggers : pandas.DataFrame or None
        Each tagger's test against the group's best, and the ``factor`` applied to their fish.

    Examples
    --------
    Invented recoveries, with a fifth of the tags lost at once:

    >>> import pandas as pd
    >>> table = pd.DataFrame({"tagged": [800], "year1": 200, "year2": 100, "year3": 50})
    >>> result = telefate.recovery_regression(table, tag_loss=0.2)
    >>> result.groups[["tagged", "after_tag_loss", "found"]]
       tagged  after_tag_loss  found
    0   800.0           640.0  350.0
    """

    _WHY_NO_MODEL_FIT: ClassVar[str] = (
        "it has no likelihood. Fit the same recoveries with fit_returns to compare, average or "
        "test models."
    )

    estimates: pd.DataFrame
    groups: pd.DataFrame
    across_tag_loss: pd.DataFrame | None
    taggers: pd.DataFrame | None

    def _repr_html_(self) -> str:
        return self.estimates.round(4).to_html(index=False, na_rep="")


class _Line(NamedTuple):
    """A group, the years in which its Z is taken as steady, and that Z."""

    group: Group
    years: slice
    z: Estimate

    def split(self, z: float, tag_loss: float) -> dict[str, float]:
        shares = self.group.corrected[: self.years.stop] / (self.group.tagged * (1 - tag_loss))
        return split_mortality(z, shares, type_c=self.years.start > 0)

    def fault(self, tag_loss: float) -> str:
        """Why its rates cannot be true, or "" if they can."""
        if self.group.corrected.sum() > self.group.tagged * (1 - tag_loss):
            return "its corrected recoveries are more than its tags"
        if self.z.estimate <= 0:
            return "its recoveries do not fall with time"
        m = self.split(self.z.estimate, tag_loss)["M"]
        return f"M is negative ({m:.3g})" if m < 0 else ""


@telling_usage()
def recovery_regression(
    releases: PathOrFrame,
    recoveries: PathOrFrame | None = None,
    *,
    tag_loss: float | None = None,
    years: int | None = None,
    type_c: str | Collection[str | int] = (),
    leave_out: str | Collection[str | int] = (),
    weighted: bool = True,
    taggers: PathOrFrame | None = None,
    across_tag_loss: Sequence[float] = (),
) -> RecoveryRegression:
    """Estimate yearly Z, u, F and M from the recoveries of each release (Ahrenholz 1981).

    Parameters
    ----------
    releases, recoveries : DataFrame or path
        One table or two. Groups are told apart by ``area`` and ``release_year``, and have
        ``tagged``. Recoveries are ``year1``, ``year2``, ..., or ``recovered`` by ``year`` at
        large or ``return_year``. They are divided by ``efficiency``, if there is such a column.
    tag_loss : float, optional
        The share of fish that die or shed the tag just after tagging. If it is not given it is
        0, with a warning.
    years : int, optional
        The most years in each regression. By default, all.
    type_c : names
        Groups whose first year was fished unlike the later ones, so that their regression starts
        in the second: ``"Western 1969"``, an area, a release year, or ``"all"``.
    leave_out : names
        Groups not to use, named in the same way.
    weighted : bool
        Weigh each year by the tags found in it.
    taggers : DataFrame or path, optional
        Fish tagged side by side: the group's columns, ``tagger``, ``tagged`` and ``recovered``.
    across_tag_loss : sequence of float
        Further rates of tag loss at which to give the means.

    Returns
    -------
    RecoveryRegression
        Its ``estimates`` have parameter, label, estimate, se, lower, upper and flag. Rates that
        cannot be true keep their number, are flagged ``impossible`` and are warned of.

    Notes
    -----
    No interval allows for error in `tag_loss` or ``efficiency``, and M follows both closely.
    The pooled intervals, which are the paper's, are too narrow: quote those of the mean.

    References
    ----------
    Ahrenholz, D. W. 1981. Recruitment and exploitation of Gulf menhaden, Brevoortia patronus.
    Fishery Bulletin.

    Examples
    --------
    Invented recoveries. They halve each year, so Z is ln 2, and a quarter of the fish are caught:

    >>> import pandas as pd
    >>> table = pd.DataFrame({"tagged": [800], "year1": 200, "year2": 100, "year3": 50})
    >>> result = telefate.recovery_regression(table, tag_loss=0)
    >>> result.estimates[["parameter", "estimate"]].round(3)
      parameter  estimate
    0         Z     0.693
    1         u     0.250
    2         F     0.347
    3         M     0.347
    """
    for loss in (tag_loss or 0, *across_tag_loss):
        if not 0 <= loss < 1:
            raise InputError(
                f"A tag loss of {loss} is not from 0 to below 1. Write 20% as 0.2.",
                check="bad_argument",
            )
    if years is not None and (years < 2 or years % 1):
        raise InputError(
            f"years is {years}. A regression needs 2 or more whole years.", check="bad_argument"
        )
    groups, comparison = read_groups(releases, recoveries, "year"), None
    if taggers is not None:
        groups, comparison = correct_for_taggers(groups, taggers)
    late, unused = _named(groups, type_c, "type_c"), _named(groups, leave_out, "leave_out")
    lines = [
        _fit(group, int(is_late), years, weighted)
        for group, is_late, is_unused in zip(groups, late, unused, strict=True)
        if not is_unused
    ]
    if not lines:
        raise InputError("leave_out names every group. Keep at least one.", check="bad_argument")
    notes = [note for line in lines if (note := _gap_note(line))]
    if tag_loss is None:
        notes.append("No tag loss was given, so it is taken as 0. Any loss makes M too high.")
    tag_loss = tag_loss or 0.0
    fitted = [line for line in lines if line.z.flag != NOT_ESTIMABLE]
    notes += [
        f"{line.group.label} is impossible at a tag loss of {loss:g}: {fault}. The means include "
        "it, and are flagged too. Check the tag loss and efficiency, or leave the group out."
        for loss in dict.fromkeys([tag_loss, *across_tag_loss])
        for line in fitted
        if (fault := line.fault(loss))
    ]
    rows = [row for line in lines for row in _group_rows(line, tag_loss)]
    if len(lines) > 1:
        pooled = _pooled(fitted, tag_loss)
        rows += _means(fitted, tag_loss) + pooled
        if pooled[-1].estimate < 0:
            notes.append("The pooled M is negative, which is impossible.")
    across = [
        to_frame(_means(fitted, loss)[1:]).assign(tag_loss=loss)[["tag_loss", *Estimate._fields]]
        for loss in across_tag_loss
    ]
    for note in notes:
        warnings.warn(note, TelefateWarning, stacklevel=3)
    return RecoveryRegression(
        to_frame(rows),
        pd.DataFrame([_account(line, tag_loss) for line in lines]),
        pd.concat(across, ignore_index=True) if across else None,
        comparison,
    )


def _named(groups: list[Group], names: str | Collection[str | int], argument: str) -> np.ndarray:
    chosen = np.zeros(len(groups), bool)
    known = [(group.label, *group.names, "all") for group in groups]
    for name in map(str, [names] if isinstance(names, str | int) else names):
        meant = [name.strip().casefold() in map(str.casefold, words) for words in known]
        if not any(meant):
            hint = suggest(name, (word for words in known for word in words))
            raise InputError(
                f"there is no group {name!r}. {hint}", check="bad_argument", setting=argument
            )
        chosen |= meant
    return chosen


def _fit(group: Group, start: int, n_years: int | None, weighted: bool) -> _Line:
    followed = len(group.found)
    years = slice(start, followed if n_years is None else min(followed, start + int(n_years)))
    found = group.found[years]
    weights = found if weighted else np.ones(len(found))
    return _Line(group, years, regress(group.label, [group.corrected[years]], [weights]))


def _gap_note(line: _Line) -> str:
    label, empty = line.group.label, np.flatnonzero(line.group.found[line.years] == 0)
    if line.z.flag == NOT_ESTIMABLE:
        return f"{label} is not estimable, nor in the means: Z needs two years with recoveries."
    if len(empty):
        listed = ", ".join(map(str, empty + line.years.start + 1))
        return f"{label} has no recoveries in year {listed}, which its regression leaves out."
    return ""


def _group_rows(line: _Line, tag_loss: float) -> list[Estimate]:
    label = line.group.label
    if line.z.flag == NOT_ESTIMABLE:
        return [not_estimable(name, label) for name in ("Z", *_SPLIT)]
    flag, rates = _flag([line], tag_loss), line.split(line.z.estimate, tag_loss)
    # Z owes nothing to the number of tags, so only its own sign can discredit it.
    z = line.z._replace(flag=IMPOSSIBLE if line.z.estimate <= 0 else "")
    return [z, *(Estimate(name, label, value, flag=flag) for name, value in rates.items())]


def _flag(lines: list[_Line], tag_loss: float) -> str:
    return IMPOSSIBLE if any(line.fault(tag_loss) for line in lines) else ""


def _means(lines: list[_Line], tag_loss: float) -> list[Estimate]:
    rates = [{"Z": line.z.estimate} | line.split(line.z.estimate, tag_loss) for line in lines]
    rows = [
        mean_of(name, "mean", [of_group[name] for of_group in rates]) for name in ("Z", *_SPLIT)
    ]
    return [row._replace(flag=row.flag or _flag(lines, tag_loss)) for row in rows]


def _pooled(lines: list[_Line], tag_loss: float) -> list[Estimate]:
    """One unweighted Z for all groups, and their mean u, F and M at it and at its limits."""
    if not lines:
        return [not_estimable(name, "pooled") for name in ("Z", *_SPLIT)]
    runs = [line.group.corrected[line.years] for line in lines]
    rows = [z := regress("pooled", runs, [np.ones(len(run)) for run in runs])]
    points = [z.estimate] if np.isnan(z.se) else [z.estimate, z.lower, z.upper]
    rates = [[line.split(point, tag_loss) for line in lines] for point in points]
    for name in _SPLIT:
        values = [float(np.mean([of_group[name] for of_group in at_point])) for at_point in rates]
        lower, upper = (min(values), max(values)) if len(values) > 1 else (np.nan, np.nan)
        rows.append(Estimate(name, "pooled", values[0], lower=lower, upper=upper))
    flag = IMPOSSIBLE if rows[-1].estimate < 0 else _flag(lines, tag_loss)
    return [row._replace(flag=flag) for row in rows]


def _account(line: _Line, tag_loss: float) -> dict[str, str | float]:
    group = line.group
    return {
        "label": group.label,
        "first_year": line.years.start + 1,
        "last_year": line.years.stop,
        "tagged": group.tagged,
        "after_tag_loss": group.tagged * (1 - tag_loss),
        "found": group.found.sum(),
        "corrected": group.corrected.sum(),
    }

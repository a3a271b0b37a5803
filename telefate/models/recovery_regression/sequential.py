"""Numbers alive and fishing mortality by age, worked back from the oldest recoveries."""

import warnings
from math import exp

import numpy as np
import pandas as pd

from telefate.likelihood.estimates import Estimate, not_estimable, to_frame
from telefate.models.recovery_regression.rates import (
    IMPOSSIBLE,
    exploitation,
    fishing_from_exploitation,
    fishing_from_survivors,
)
from telefate.models.recovery_regression.read import Group, read_groups
from telefate.problems import InputError, TelefateWarning
from telefate.tables.sheet import PathOrFrame
from telefate.tables.usage import telling_usage

_HIGHEST_M = 50
_LONGEST_DELAY_YR = 10


@telling_usage()
def sequential_analysis(
    releases: PathOrFrame,
    recoveries: PathOrFrame | None = None,
    *,
    m_per_yr: float,
    terminal_u: float,
    delay_yr: float = 0.0,
) -> pd.DataFrame:
    """Estimate each release's numbers and fishing mortality by age (Ahrenholz 1981).

    Parameters
    ----------
    releases, recoveries : DataFrame or path
        One table or two. Groups are told apart by ``area`` and ``release_year``, and have
        ``tagged``. Recoveries are ``age1``, ``age2``, ..., or ``recovered`` by ``age``. They are
        divided by ``efficiency``, if there is such a column.
    m_per_yr : float
        Natural mortality, the same at every age.
    terminal_u : float
        The share of fish caught at each group's oldest age with recoveries.
    delay_yr : float
        The time from tagging to the start of the table's first age.

    Returns
    -------
    pandas.DataFrame
        Parameter, label, estimate, se, lower, upper, flag, group and age. The parameters are
        ``N`` (tagged fish alive as the age starts), ``u``, ``F``, ``S``, and each group's effective
        ``tag_loss``. A group that needs more fish than could have been alive is flagged
        ``impossible``, and warned of.

    Notes
    -----
    The method gives no standard errors. The oldest age's rates only restate `terminal_u`.

    References
    ----------
    Ahrenholz, D. W. 1981. Recruitment and exploitation of Gulf menhaden, Brevoortia patronus.
    Fishery Bulletin.

    Examples
    --------
    Invented recoveries. If the last 100 were half of those alive, and nothing else kills fish,
    200 reached age 2 and 500 reached age 1:

    >>> import pandas as pd
    >>> table = pd.DataFrame({"tagged": [1000], "age1": 300, "age2": 100})
    >>> rates = telefate.sequential_analysis(table, m_per_yr=0, terminal_u=0.5)
    >>> rates.query("parameter == 'N'")[["age", "estimate"]].round()
       age  estimate
    0    1     500.0
    4    2     200.0
    """
    if not 0 <= m_per_yr <= _HIGHEST_M:
        raise InputError(
            f"M is {m_per_yr}. Give a rate per year from 0 to {_HIGHEST_M}.", check="bad_argument"
        )
    if not 0 < terminal_u < 1:
        raise InputError(
            f"The terminal u is {terminal_u}. Give a share above 0 and below 1.",
            check="bad_argument",
        )
    if not 0 <= delay_yr <= _LONGEST_DELAY_YR:
        raise InputError(
            f"The delay is {delay_yr}. Give years, from 0 to {_LONGEST_DELAY_YR}.",
            check="bad_argument",
        )
    tables = []
    for group in read_groups(releases, recoveries, "age"):
        table, notes = _analyse(group, m_per_yr, terminal_u, delay_yr)
        tables.append(table)
        for note in notes:
            warnings.warn(f"{group.label} {note}", TelefateWarning, stacklevel=3)
    return pd.concat(tables, ignore_index=True)


def _analyse(
    group: Group, m: float, terminal_u: float, delay_yr: float
) -> tuple[pd.DataFrame, list[str]]:
    caught = np.trim_zeros(group.corrected, "b")
    if not len(caught):
        rows = [not_estimable("tag_loss", group.label)]
        return _table(rows, group, [None]), ["is not estimable: it has no recoveries."]
    notes = []
    if len(caught) < len(group.corrected):
        oldest = group.first + len(caught) - 1
        notes.append(f"has no recoveries after age {oldest}, so the terminal u applies there.")
    alive, fishing = [caught[-1] / terminal_u], [fishing_from_exploitation(terminal_u, m)]
    for count in caught[-2::-1]:
        fishing.insert(0, fishing_from_survivors(count, alive[0], m))
        alive.insert(0, alive[0] * exp(fishing[0] + m))  # equation 8
    expected = group.tagged * exp(-m * delay_yr)
    flag = IMPOSSIBLE if alive[0] > expected * (1 + 1e-9) else ""
    if flag:
        notes.append(
            f"is impossible: its recoveries need {alive[0]:,.0f} fish alive at age {group.first}, "
            f"but of {group.tagged:,.0f} tagged only {expected:,.0f} would be. M may be too high "
            "for this group, or the terminal u too low."
        )
    rows = []
    ages: list[int | None] = []
    for age, (n, f) in enumerate(zip(alive, fishing, strict=True), start=group.first):
        values = {"N": n, "u": exploitation(f, f + m), "F": f, "S": exp(-f - m)}
        label = f"{group.label}, age {age}"
        rows += [Estimate(name, label, value, flag=flag) for name, value in values.items()]
        ages += [age] * len(values)
    loss = 1 - alive[0] / expected  # equation 11
    rows.append(Estimate("tag_loss", group.label, loss, flag=flag))
    return _table(rows, group, [*ages, None]), notes


def _table(rows: list[Estimate], group: Group, ages: list[int | None]) -> pd.DataFrame:
    return to_frame(rows).assign(group=group.label, age=pd.array(ages, dtype="Int64"))

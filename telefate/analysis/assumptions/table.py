"""assumptions.csv, and the cautions that it puts beside the rates."""

from collections.abc import Callable

import pandas as pd

from telefate.analysis.assumptions import appearance, causes, leaving, timing
from telefate.analysis.assumptions.verdicts import IN_DOUBT, Basis, Tested
from telefate.problems import Finding

ASSUMPTION_COLUMNS = ["assumption", *Tested._fields]
# Each test, and the rates that it bears on. V is the one that a vanished fish counts in, and Z.
_TESTS: dict[Callable[[Basis], Tested], str] = {
    timing.tag_life: "V",
    timing.release_losses: "MZ",
    timing.closed_season: "FM",
    causes.reports: "FMV",
    appearance.stillness: "FMZ",
    appearance.silence: "FMZ",
    appearance.ranges: "FMZ",
    causes.search_coverage: "FM",
    leaving.exits: "VE",
    leaving.outside_deaths: "FMZE",
    timing.steady_rates: "FMZ",
}
_NEED_FOLLOW_UP = (timing.release_losses, timing.closed_season, timing.steady_rates, causes.reports)


def tested_assumptions(basis: Basis) -> pd.DataFrame:
    """The `ASSUMPTION_COLUMNS`, and `bears_on`: the rates, as letters."""
    rows = []
    for test, rates in _TESTS.items():
        if test in _NEED_FOLLOW_UP and not len(basis.followed.loss):
            tested = Tested("untestable", "No fish was followed for long enough to judge a loss.")
        else:
            tested = test(basis)
        bears_on = rates.replace("V", f"{basis.rate_of_vanishing}Z")
        rows.append([test.__name__, *tested, bears_on])
    return pd.DataFrame(rows, columns=[*ASSUMPTION_COLUMNS, "bears_on"])


def cautions(summary: pd.DataFrame, assumptions: pd.DataFrame) -> pd.Series:
    """For each row of summary.csv, the assumptions in doubt that bear on it; failed ones first."""
    in_doubt = _in_doubt(assumptions)
    words = in_doubt["assumption"] + " (" + in_doubt["verdict"] + ")"
    by_rate = {rate: "; ".join(words[in_doubt["bears_on"].str.contains(rate)]) for rate in "FMZE"}
    return summary["parameter"].map(by_rate).astype("str")


def assumption_warnings(assumptions: pd.DataFrame) -> list[Finding]:
    verbs = {"fails": "fails", "doubtful": "is doubtful"}
    return [
        Finding(
            "warning",
            row.assumption,
            f"The assumption {row.assumption} {verbs[row.verdict]}. {row.evidence} {row.effect} "
            f"{row.remedy}",
        )
        for row in _in_doubt(assumptions).itertuples()
    ]


def _in_doubt(assumptions: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([assumptions[assumptions["verdict"] == verdict] for verdict in IN_DOUBT])

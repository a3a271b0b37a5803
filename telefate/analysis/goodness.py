"""Tests of how well a study's models fit its histories."""

import pandas as pd

from telefate.analysis.draws import Draw
from telefate.analysis.fitting import fit_history_headline
from telefate.analysis.methods import CJS
from telefate.likelihood.bootstrap import goodness_of_fit
from telefate.models.telemetry.cjs_tests import one_group_tests
from telefate.problems import Finding

GOODNESS_COLUMNS = ["test", "model", "statistic", "df", "p", "c_hat"]
_RARE = 0.01


def goodness_table(draw: Draw) -> pd.DataFrame:
    """Tests 2 and 3 of the live detections and, if the study asks, a bootstrap of its headline."""
    tests = one_group_tests(CJS.encounters(draw).histories.marks)
    table = tests[tests["occasion"].isna()].rename(columns={"chi2": "statistic"})
    table = table.assign(model="Phi(t) p(t)")
    fit, settings = fit_history_headline(draw), draw.analysis.study.settings
    if settings.estimates.bootstrap and fit.converged:
        row = goodness_of_fit(fit, settings.estimates.bootstrap, seed=settings.study.seed)
        row = row.rename(columns={"deviance": "statistic"}).assign(test="bootstrap")
        table = pd.concat([table, row])
    return table[GOODNESS_COLUMNS]


def goodness_findings(table: pd.DataFrame, c_hat: float) -> list[Finding]:
    poor = table[table["test"].isin(["total", "bootstrap"]) & (table["p"] < _RARE)]
    return [
        Finding(
            "warning",
            "poor_fit",
            f"{row.model} fits poorly (group {row.group!r}: p = {row.p:.2g}, c-hat "
            f"{row.c_hat:.1f}). Some fish are probably heard far more often than others, so "
            "intervals may be too narrow. See goodness.csv, and consider [estimates] c_hat.",
        )
        for row in poor[poor["c_hat"] > 1.1 * c_hat].itertuples()
    ]

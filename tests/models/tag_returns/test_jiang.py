"""Jiang's (2005) printed results. Log-likelihoods, and values that differ from the printed ones,
come from a separate program written from the dissertation's equations."""

import json
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import gammaln
from typer.testing import CliRunner

from telefate import InputError, plot_residuals
from telefate.cli.app import app
from telefate.figures.residuals import save_residuals
from telefate.models.tag_returns.data import RETURNED, TagReturns
from telefate.models.tag_returns.fit import fit_model
from telefate.models.tag_returns.information import expected_information
from telefate.models.tag_returns.model import Options, build_model
from telefate.models.tag_returns.simulation import expected_counts, simulate_counts

EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "striped_bass"
rerun = cache(runpy.run_path(str(EXAMPLE / "rerun.py"))["rerun"])


@pytest.mark.parametrize(
    ("table", "n_values", "tolerance"),
    [
        ("2.5a age 3", 17, 0.001),
        ("2.5a ages 3-4", 17, 0.001),
        ("3.2b", 17, 0.001),
        ("3.6b", 22, 0.005),
    ],
)
def test_every_printed_estimate_and_error(table, n_values, tolerance):
    fit, rows = rerun(table)
    assert len(rows) == fit.n_parameters == n_values
    assert list(rows["estimate"]) == pytest.approx(list(rows["printed_estimate"]), abs=tolerance)
    # A value on a bound gets a profile interval from telefate, and an error from Jiang.
    information = expected_information(fit._model, fit._optimum.beta)
    errors = pd.Series(np.sqrt(np.diag(np.linalg.inv(information))), information.index)
    se = rows["se"].where(rows["flag"] != "boundary", errors)
    assert list(se) == pytest.approx(list(rows["printed_se"]), abs=0.001)


@pytest.mark.parametrize(
    ("table", "value"),
    [("1.5a", 17600.040), ("3.2a", 12044.595), ("3.2b", 12057.073), ("3.6b", 20564.818)],
)
def test_log_likelihoods(table, value):
    assert -rerun(table)[0].log_likelihood == pytest.approx(value, abs=0.001)


def aic_with_the_constant(fit):
    cells = fit.residuals.set_index(["release_year", "age"])
    tagged = cells["tagged"].groupby(level=[0, 1]).first()
    counts = [*cells["observed"], *(tagged - cells["observed"].groupby(level=[0, 1]).sum())]
    return fit.aic - 2 * (gammaln(tagged + 1).sum() - gammaln(np.array(counts) + 1).sum())


def test_the_aic_of_table_3_1():
    assert aic_with_the_constant(rerun("3.2b")[0]) == pytest.approx(1795.16, abs=0.005)


def test_table_3_2a_is_bettered():
    fit, rows = rerun("3.2a")
    assert list(rows.loc["M", "estimate"]) == pytest.approx([0.166, 0.656], abs=0.001)
    assert aic_with_the_constant(fit) < 1793.26 - 1


def test_the_printed_selectivity_of_table_1_5a_is_not_the_optimum():
    fit, rows = rerun("1.5a")
    assert rows.loc[("Sel", "3"), "estimate"] == pytest.approx(0.601, abs=0.001)
    assert aic_with_the_constant(fit) < 2081.55 - 1


def table_2_2(reporting):
    """Five years of 1,250 fish at each of ages 1 and 2, and seven of returns."""
    cohorts = pd.DataFrame({"release_year": np.repeat(range(1, 6), 2), "age": [1, 2] * 5})
    cohorts = cohorts.assign(tagged=1250, high_reward=False)
    data = TagReturns(cohorts, np.arange(1, 8), {RETURNED: np.zeros((10, 7))})
    truth = {"F": [0.2, 0.5, 0.3, 0.4, 0.6, 0.3, 0.4], "M": 0.2, "lambda": 0.3}
    truth["Sel"] = np.interp(data.ages, [1, 2, 3], [0.6, 0.7, 0.9])
    return build_model(data, "F(t) M(.)", Options(reporting, full_age=4)), truth


@pytest.mark.parametrize(("reporting", "number"), [(0.3, 15.4), (None, 73.7)])
def test_condition_numbers(reporting, number):
    model, truth = table_2_2(reporting)
    fit = fit_model(model.with_counts(expected_counts(model, truth)), restarts=0)
    assert fit.singularity.condition_number == pytest.approx(number, abs=0.05)


def test_simulated_counts_are_multinomial():
    (model, truth), random = table_2_2(0.3), np.random.default_rng(1)
    draws = np.array([simulate_counts(model, truth, random)[0] for _ in range(1000)])
    first = 0.3 * 0.12 / 0.32 * -np.expm1(-0.32)  # age 1 in year 1: F Sel is 0.12 and Z is 0.32
    assert draws[:, 0, 0].mean() == pytest.approx(1250 * first, rel=0.02)
    assert draws[:, 0, 0].var() == pytest.approx(1250 * first * (1 - first), rel=0.15)
    assert not draws[:, ~model.is_out].any()


def test_the_command_gives_the_printed_m_as_json(tmp_path):
    files = [str(EXAMPLE / f"striped_bass_{name}.csv") for name in ("releases", "returns")]
    options = ["--model", "F(t) M(.)", "--reporting", "0.43", "--full-age", "6", "--ages", "3-4"]
    figure = tmp_path / "residuals.svg"
    result = CliRunner().invoke(
        app, ["returns", *files, *options, "--json", "--residuals", str(figure)]
    )
    answer = json.loads(result.stdout)
    (m,) = (row for row in answer["estimates"] if row["parameter"] == "M")
    assert [m["estimate"], m["se"]] == pytest.approx([0.368, 0.021], abs=0.001)
    assert answer["n_parameters"] == 17
    assert "year of return" in figure.read_text(encoding="utf-8")


def test_each_residual_is_drawn_at_its_years_with_its_size(tmp_path):
    fit = rerun("2.5a age 3")[0]
    rows, marks = fit.residuals, plot_residuals(fit, Figure().subplots()).collections[0]
    assert marks.get_offsets().tolist() == rows[["return_year", "release_year"]].to_numpy().tolist()
    assert np.corrcoef(marks.get_sizes(), rows["residual"].abs())[0, 1] == pytest.approx(1)
    assert list(marks.get_facecolors()[:, 2] > 0.5) == list(rows["residual"] > 0)  # blue
    with pytest.raises(InputError, match="end the name"):
        save_residuals(fit, tmp_path / "residuals.docx")

"""Hypotheses and the command, on simulated recoveries."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from telefate import InputError, TelefateWarning, compare_movement, fit_movement
from telefate.cli.app import main

SOLE = Path(__file__).resolve().parents[3] / "examples" / "english_sole"
TOML = """
areas = ["a", "b"]
step = "quarter"
releases = "releases.csv"
recoveries = "recoveries.csv"
end = 2001
priors = { M = 0.3, k = 20 }
hypothesis = [{ name = "late", months = [9] }, { name = "early", months = [3] }]
"""


@pytest.fixture
def model(tmp_path):
    """Seven fish are found in b before the hypothesis `late` lets any get there."""
    rows = [(1, "a", 50), (2, "a", 36), (3, "a", 30), (4, "a", 27)]
    rows += [(2, "b", 4), (3, "b", 3), (4, "b", 3)]
    tables = {
        "releases": "release,time,area,released\nx,2001Q1,a,1000\n",
        "recoveries": "release,time,area,recovered\n"
        + "".join(f"x,2001Q{quarter},{area},{n}\n" for quarter, area, n in rows),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    (tmp_path / "model.toml").write_text(TOML, encoding="utf-8")
    return tmp_path / "model.toml"


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["movement", *map(str, arguments)])
    return stop.value.code


def test_simulated_sole_give_back_their_movement():
    example = runpy.run_path(str(SOLE / "simulate.py"))
    fit = fit_movement(example["simulated_model"](0), restarts=0)
    rows = example["beside_truth"](fit.estimates).set_index("parameter").loc[["north", "south"]]
    assert set(fit.cells["resolution"]) == {1, 2, 3, 4}
    assert rows["covered"].all()
    assert (rows["se"] < 0.15 * rows["truth"]).all()


def test_a_hypothesis_gains_nothing_by_deeming_recoveries_impossible(model):
    with pytest.warns(TelefateWarning, match="7 recoveries are impossible"):
        late = fit_movement(model, hypothesis="late", restarts=0)
    assert late.log_likelihood > fit_movement(model, hypothesis="early", restarts=0).log_likelihood
    with pytest.warns(TelefateWarning, match="impossible under 'late'"):
        table = compare_movement(model, quick=True)
    assert table[["hypothesis", "impossible"]].to_numpy().tolist() == [["early", 0], ["late", 7]]
    assert table["difference"][1] < -7 * 13
    assert table["weight"][0] > 0.95


def test_sampling_also_charges_for_each_impossible_recovery(model):
    """Each of the seven has an expected count of 1e-6, whose logarithm is -13.8."""
    with pytest.warns(TelefateWarning):
        table = compare_movement(model, restarts=0, draws=150, warmup=75, chains=2)
    assert table[["hypothesis", "method"]].to_numpy().tolist() == [
        ["early", "PSIS-LOO"],
        ["late", "PSIS-LOO"],
    ]
    assert table["difference"][1] < -7 * 13


def test_the_command_writes_every_table(model, tmp_path, capsys):
    out = tmp_path / "out"
    assert command(model, "--hypothesis", "late", "--out", out, "--json") == 0
    printed = capsys.readouterr()
    document = json.loads(printed.out)
    assert document["account"] == {"fitted": 146, "impossible": 7, "outside_steps": 0}
    assert {"log_likelihood", "n_parameters", "aic", "estimates", "net_movement"} < set(document)
    assert "Warning: 7 recoveries are impossible" in printed.err
    assert pd.read_csv(out / "impossible.csv")["recovered"].sum() == 7
    assert (out / "flows.png").stat().st_size > 5000
    assert command(model, "--hypothesis", "lat", "--out", out) == 2
    assert "Did you mean 'late'" in capsys.readouterr().err
    assert (out / "flows.png").exists()


@pytest.mark.parametrize(
    ("options", "shown"),
    [(["--prior-sensitivity"], "largest shifts"), (["--compare", "--quick"], "quick, at the mode")],
)
def test_the_command_prints_tables(model, capsys, options, shown):
    assert command(model, *options) == 0
    assert shown in capsys.readouterr().out


def test_the_command_leaves_other_folders_alone(model, tmp_path, capsys):
    assert command(model, "--out", tmp_path) == 2
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "manifest.json").write_text('{"telefate_version": 1}', encoding="utf-8")
    assert command(model, "--out", tmp_path / "run") == 2
    assert "another command's results" in capsys.readouterr().err


def test_one_hypothesis_is_no_comparison(model):
    model.write_text(TOML.replace('{ name = "late", months = [9] },', ""), encoding="utf-8")
    with pytest.raises(InputError, match="nothing to compare"):
        compare_movement(model, quick=True)


def test_the_quick_comparison_needs_no_extra(model):
    code = (
        "import sys, telefate; telefate.compare_movement(sys.argv[1], quick=True); "
        "assert not {'jax', 'numpyro', 'arviz'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, model], check=True, capture_output=True)

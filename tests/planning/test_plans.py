"""Plans, the command, and runs that are interrupted."""

import json
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pydantic import Field

import telefate
from telefate import InputError, design
from telefate.cli.app import main
from telefate.models.movement.settings import Priors
from telefate.planning import batches, evaluate, settings
from telefate.planning import plan as plans
from telefate.planning.plan import read_plan
from telefate.planning.verdict import sentences

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples" / "designs"
PLAN = {
    "method": "known-fate",
    "seed": 3,
    "truth": {"S": 0.5},
    "base": {"occasions": 2, "per_year": 1},
    "grid": {"tags": [50, 120, 400]},
    "target": {"S": 0.1},
}


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["design", *map(str, arguments), "--workers", "1"])
    return stop.value.code, *capsys.readouterr()


def test_each_truth_has_its_own_smallest_design():
    """A binomial share has a relative error of 10% at n = 100 (1 - S) / S."""
    table = evaluate.evaluate_plan(
        PLAN | {"grid": PLAN["grid"] | {"truth": {"S": [0.1, 0.25, 0.5]}}}
    )
    low, middle, high = sentences(table)[:3]
    assert low.startswith("If S=0.1: no design meets the target. The nearest is tags=400")
    assert "smallest design that meets the target is tags=400" in middle
    assert "smallest design that meets the target is tags=120" in high
    lines = telefate.plot_design(table, Figure().add_subplot()).lines
    assert list(lines[2].get_ydata()) == pytest.approx([n**-0.5 for n in (50, 120, 400)], rel=1e-5)


@pytest.mark.parametrize("name", ["searches", "anchor_tags", "three_areas"])
def test_the_examples_say_what_the_manual_quotes(name, tmp_path, capsys):
    code, out, _ = command(capsys, shutil.copy(EXAMPLES / f"{name}.toml", tmp_path))
    answer = re.search(r"meets the target is (.*?) \(", out)[1]
    assert code == 0 and answer in (ROOT / "docs" / "design.md").read_text("utf-8")
    assert (tmp_path / f"results-{name}" / "design.png").stat().st_size > 5000


def test_json_has_nulls_for_what_needs_simulation(tmp_path, capsys):
    text = 'method = "catch-curve"\ntruth.Z = 0.5\ngrid.aged = [40]'
    (tmp_path / "plan.toml").write_text(text, "utf-8")
    _, out, _ = command(capsys, tmp_path / "plan.toml", "--json", "--out", tmp_path / "out")
    first = json.loads(out)["designs"][0]
    assert (first["aged"], first["bias"], first["failed"]) == (40, None, None)


def test_liljestrands_grid_has_the_sizes_of_her_table_2_1():
    folder = EXAMPLES / "liljestrand"
    designs = read_plan(folder / "plan.toml")[1]
    assert len(designs) == 12
    real, even = (evaluate._study(designs[i]) for i in (4, 11))
    assert real.sizes["tags"] == 1_066_378 and real.sizes["effort"] == pytest.approx(3745, abs=0.5)
    assert (even.sizes["tags"], even.sizes["effort"]) == (1_680_000, 8400)
    for study, n in ((real, 33), (even, 48)):
        names = [name for name, _ in study.names]
        assert (names.count("move"), names.count("catchability")) == (96, n)
    spread = runpy.run_path(str(folder / "spread_effort.py"))["monthly_effort"]()
    pd.testing.assert_frame_equal(spread, pd.read_csv(folder / "effort.csv"))


def test_results_do_not_depend_on_batches_or_on_other_designs(monkeypatch):
    whole = design(PLAN, replicates=8)
    monkeypatch.setattr(evaluate, "_PER_BATCH", 3)
    pd.testing.assert_frame_equal(design(PLAN, replicates=8), whole, check_exact=True)
    alone = design(PLAN | {"grid": {}, "design": [{"name": "x", "tags": 400}]}, replicates=8)
    assert list(alone["bias"]) == list(whole["bias"][-2:])
    assert list(design(PLAN | {"seed": 4}, replicates=8)["bias"]) != list(whole["bias"])


KILLED = """
import json, os, signal, sys, telefate
from telefate.planning import evaluate
simulate = evaluate._simulate
def dying(batch):
    if batch.design.keys.tags == 400:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return simulate(batch)
evaluate._simulate = dying
with telefate.workers(1):
    telefate.design(json.loads(sys.argv[1]), sys.argv[2], replicates=8)
"""


@pytest.fixture
def simulated(monkeypatch):
    """The designs whose batches are worked out."""
    names, simulate = [], evaluate._simulate
    monkeypatch.setattr(evaluate, "_simulate", lambda b: names.append(b.design.name) or simulate(b))
    return names


def test_a_killed_run_resumes(tmp_path, simulated):
    assert subprocess.run([sys.executable, "-c", KILLED, json.dumps(PLAN), tmp_path]).returncode
    assert not (tmp_path / "design.csv").exists()
    resumed = design(PLAN, tmp_path, replicates=8)
    assert simulated == ["tags=400"]
    pd.testing.assert_frame_equal(resumed, design(PLAN, replicates=8), check_exact=True)


def test_stale_or_damaged_batches_are_not_used(tmp_path, simulated, monkeypatch):
    plan = PLAN | {"grid": {"tags": [50]}}
    for changes in ({}, {"target": {"S": 0.5}}, {"seed": 4}, {"truth": {"S": 0.6}}):
        design(plan | changes, tmp_path, replicates=2)
    assert len(simulated) == 3
    for file in (tmp_path / "telefate-batches").iterdir():
        file.write_bytes(file.read_bytes()[:-9])
    design(plan, tmp_path, replicates=2)
    monkeypatch.setattr(batches, "_RESULTS_VERSION", "99")
    design(plan, tmp_path, replicates=2)
    assert len(simulated) == 5


LATER_RELEASE = """
import json, sys, telefate
telefate.__version__ = "99.0.0"
from telefate.planning import evaluate
evaluate._simulate = evaluate._outlook = None
with telefate.workers(1):
    telefate.design(json.loads(sys.argv[1]), sys.argv[2], replicates=2)
"""


def test_another_version_of_telefate_works_out_no_saved_batch_again(tmp_path):
    design(PLAN, tmp_path, replicates=2)
    saved = (tmp_path / "design.csv").read_bytes()
    (tmp_path / "design.csv").unlink()
    subprocess.run([sys.executable, "-c", LATER_RELEASE, json.dumps(PLAN), tmp_path], check=True)
    assert (tmp_path / "design.csv").read_bytes() == saved


def test_a_new_optional_key_leaves_the_released_digest(monkeypatch):
    """The digest is the one that commit cc0e130 gives this design, which has tables and priors."""

    class LaterPriors(Priors):
        tag_failure: float = 0.0

    class LaterModel(settings.AreaModel):
        priors: LaterPriors = LaterPriors()

    class LaterDesign(settings.MovementDesign):
        model: LaterModel
        closed_months: list[int] = Field(default_factory=list)
        ports: str | None = None

    def first_design():
        return read_plan(EXAMPLES / "liljestrand" / "plan.toml")[1][0]

    released = "f74f5b5a008480915cfe40b6de0a618a8d2b725d68f379762f79dedaec84c44c"
    assert first_design().digest == released
    monkeypatch.setitem(plans._KEYS, "movement", LaterDesign)
    assert first_design().keys.model.priors.tag_failure == 0
    assert first_design().digest == released


def test_a_changed_table_is_a_new_design(tmp_path):
    plan = {
        "method": "movement",
        "model": {"areas": ["a", "b"], "step": "year", "movement": {"kind": "symmetric"}},
        "truth": {"M": 0.2, "F_median": 0.3, "moves": [[0.9, 0.1], [0.1, 0.9]]},
        "base": {"steps": 4, "releases": tmp_path / "releases.csv"},
    }
    for n in (500, 900):
        (tmp_path / "releases.csv").write_text(f"time,area,released\n2001,a,{n}\n", "utf-8")
        assert set(design(plan, tmp_path / "out")["n_tags"]) == {n}


def test_a_users_own_file_is_left_alone(tmp_path):
    (tmp_path / "design.csv").write_text("mine", "utf-8")
    with pytest.raises(InputError, match="not telefate's"):
        design(PLAN, tmp_path)
    assert (tmp_path / "design.csv").read_text("utf-8") == "mine"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grid": {"tag": [5]}}, "design 'tag=5'.*Did you mean 'tags'"),
        ({"grid": {"tags": []}}, "tags is empty"),
        ({"grid": {"tags": [0]}}, "no fish is tagged"),
        ({"grid": {"tags": [[5, 5]]}}, "lists 2 releases"),
        ({"design": [{"tags": 5}]}, "tags is varied twice"),
        ({"truth": {"S": 50}}, "share from 0 to 1"),
        ({"truth": {}}, "lacks S"),
        ({"truth": {"S": 0.5, "F": 1}}, "no parameter 'F'"),
        ({"known": "S"}, "fixes every parameter"),
        ({"base": {"occasions": 4, "search_every": 2}}, "needs pd"),
        ({"target": {"M": 0.1}}, "M is estimated in no design"),
        ({"cost": {"tag": 1}}, "Did you mean 'tags'"),
        ({"replicates": 1}, "at least 2"),
    ],
)
def test_a_wrong_plan_says_why(changes, message):
    with pytest.raises(InputError, match=message):
        design(PLAN | changes)


@pytest.mark.parametrize(
    ("changes", "setting"),
    [
        ({"truth": {"S": 50}}, "design 'tags=50', [truth] S"),
        ({"grid": {"tags": [0]}}, "design 'tags=0', tags"),
        ({"grid": {"tags": [-1]}}, "design 'tags=-1', tags"),
        ({"grid": {"rmse": [1]}}, "[grid] rmse"),
        ({"target": {"M": 0.1}}, "[target]"),
        ({"cost": {"tag": 1}}, "[cost]"),
    ],
)
def test_a_wrong_plan_says_where_as_data(changes, setting):
    with pytest.raises(InputError) as raised:
        design(PLAN | changes)
    error = raised.value
    assert (error.check, error.file, error.setting) == ("bad_plan", "the plan", setting)

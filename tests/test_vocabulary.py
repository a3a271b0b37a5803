"""A fate has one home: a new kind of death needs one row there, and an unknown one is an error."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from small_study import SmallStudy

import telefate
from telefate import vocabulary
from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.sensitivity.influence import other_fates
from telefate.analysis.survival import survival_curves
from telefate.fates.scenarios import Scenarios
from telefate.fates.tables import fate_tables
from telefate.pipeline import judge

ROW = '    "predation": Fate("natural_death", "predation", "#7a3b00", "P", is_reportable=True),\n'


def study_with(death, folder):
    """One death each by report, override and scenario."""
    study = SmallStudy(f'[[scenario]]\nname = "seals"\nfish = "lost"\nassign = "{death}"')
    for number in range(6):
        study.fish(f"alive {number}").roams(every=9).found(900 * number, 1500, "2021-01-15")
    study.fish("dead").roams(until="2021-03-01").found(1500, 1500, "2021-03-10", study.end)
    study.fish("lost").roams(until="2021-04-10")
    study.fish("reported").roams(until="2021-05-10").reported("2021-05-12", death)
    study.fish("overridden").roams(until="2021-07-10").overridden("2021-07-10", death)
    return study.write(folder)


def test_a_new_kind_of_death_takes_one_row_of_the_table(tmp_path):
    package = shutil.copytree(Path(telefate.__file__).parent, tmp_path / "trial/telefate")
    for data in ("rules", "receivers"):
        shutil.copytree(Path(__file__).parents[1] / data, package / data, dirs_exist_ok=True)
    table = package / "vocabulary.py"
    text = table.read_text(encoding="utf-8").replace(
        '    "emigrated": F', f'{ROW}    "emigrated": F'
    )
    table.write_text(text, encoding="utf-8")
    eaten = study_with("predation", tmp_path / "eaten")
    code = "import sys, telefate; telefate.run(sys.argv[1]); telefate.export(sys.argv[1])"
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    subprocess.run([sys.executable, "-c", code, eaten], env=environment, cwd=tmp_path, check=True)

    fates = pd.read_csv(eaten / "results/fates.csv").query("fate == 'predation'")
    assert set(fates["rule"]) == {"reported", "override", "scenario"}
    natural = study_with("natural_death", tmp_path / "natural")
    with pytest.warns(telefate.TelefateWarning):
        telefate.run(natural, figures=[])
    for name in ("summary", "estimates", "survival", "sensitivity_shares"):
        as_new, as_old = (folder / f"results/{name}.csv" for folder in (eaten, natural))
        assert as_new.read_bytes() == as_old.read_bytes(), name


STAGES = {
    "histories": lambda analysis: analysis.draws()[0].histories(analysis.codings.known_fate),
    "survival": lambda analysis: survival_curves(analysis.draws()[0]),
    "influence": other_fates,
}


@pytest.fixture(scope="module")
def with_a_ghost(tmp_path_factory):
    observations, scenarios, _ = judge(study_with("natural_death", tmp_path_factory.mktemp("s")))
    fates = scenarios.baseline.fates.replace({"fate": {"harvested": "ghost"}})
    return ScenarioAnalysis.of(observations, replace(scenarios.baseline, draws=[fates]))


@pytest.mark.parametrize("stage", STAGES)
def test_a_fate_that_is_not_in_the_table_is_an_error(with_a_ghost, stage):
    with pytest.raises(LookupError, match="ghost"):
        STAGES[stage](with_a_ghost)


def test_such_a_fate_is_not_written(with_a_ghost):
    with pytest.raises(LookupError, match="ghost"):
        fate_tables(with_a_ghost.observations, Scenarios(with_a_ghost.scenario, []))


@pytest.mark.parametrize("stage", STAGES)
def test_a_way_of_counting_that_a_stage_does_not_know_is_an_error(with_a_ghost, stage, monkeypatch):
    monkeypatch.setitem(
        vocabulary.FATES, "ghost", vocabulary.Fate("haunting", "ghost", "#fff", "o")
    )
    with pytest.raises(AssertionError, match="haunting"):
        STAGES[stage](with_a_ghost)

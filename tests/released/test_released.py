"""What each release promised still holds: its interface, and the files stored with it."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from released.interface import describe
from released.record import outline, run_program

import telefate

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/program.py"))
pytestmark = pytest.mark.parametrize(
    "release", RELEASES, ids=lambda path: path.name, scope="module"
)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def unpacked(release, folder):
    shutil.unpack_archive(release / "stored.zip", folder)
    return folder


@pytest.fixture(scope="module")
def today():
    return describe()


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    """The files as the release left them."""
    return unpacked(release, tmp_path_factory.mktemp("stored"))


@pytest.fixture(scope="module")
def desk(release, tmp_path_factory):
    """A second copy, for the program to work in."""
    return unpacked(release, tmp_path_factory.mktemp("desk"))


@pytest.fixture(scope="module")
def got(release, desk):
    return run_program(release, desk)


def assert_takes_the_same_calls(old, new, name):
    """Parameters keep their names, positions and defaults; new ones are optional."""
    positional = [parameter for parameter in old if " positional" in parameter]
    assert new[: len(positional)] == positional, name
    assert set(old) <= set(new), name
    assert all(" =" in parameter or " var_" in parameter for parameter in {*new} - {*old}), name


def test_functions_take_the_same_calls(release, today):
    for name, parameters in recorded(release, "interface")["functions"].items():
        assert_takes_the_same_calls(parameters, today["functions"][name], name)


def test_classes_keep_their_attributes(release, today):
    for name, attributes in recorded(release, "interface")["classes"].items():
        for attribute, parameters in attributes.items():
            now = today["classes"][name][attribute]
            assert (now is None) == (parameters is None), attribute
            assert_takes_the_same_calls(parameters or [], now or [], attribute)
    assert isinstance(telefate.InputError("any text"), ValueError)
    assert issubclass(telefate.TelefateWarning, UserWarning)


def test_commands_keep_their_options(release, today):
    for command, options in recorded(release, "interface")["commands"].items():
        now = today["commands"][command]
        for name, option in options.items():
            assert now[name]["default"] == option["default"], (command, name)
            assert set(now[name]["choices"]) >= set(option["choices"]), (command, name)
        required = {name for name in now if now[name]["required"]}
        assert required <= {name for name in options if options[name]["required"]}, command


def test_settings_files_keep_their_keys(release, today):
    for kind, keys in recorded(release, "interface")["settings"].items():
        assert set(keys) - set(today["settings"][kind]) == set(), kind


def test_results_keep_their_columns(release, got):
    for name, columns in recorded(release, "outputs").items():
        assert set(columns) - set(outline(got[name])) == set(), name


def test_a_stored_study_gives_the_same_fates(stored, got):
    """Its own rule file, overrides and log profile all bear on them."""
    before = pd.read_csv(stored / "study/results/fates.csv")
    assert {"override", "lay_still"} <= set(before["rule"])
    columns = ["scenario", "fish", "fate", "date", "rule"]
    pd.testing.assert_frame_equal(got["fates.csv"][columns], before[columns])


def test_a_stored_detection_store_loses_no_row(stored, got):
    before = pd.read_csv(stored / "study/results/account.csv")
    assert "our_logger" in set(before["format"])
    pd.testing.assert_frame_equal(got["account.csv"][before.columns], before)


def test_stored_results_are_compared_with_the_next_run(release, tmp_path):
    study = unpacked(release, tmp_path) / "study"
    overridden = pd.read_csv(study / "overrides.csv")["fish"]
    (study / "overrides.csv").unlink()
    (study / "results/notes.txt").write_text("mine", encoding="utf-8")
    with pytest.warns(telefate.TelefateWarning):
        results = telefate.run(study, figures=[])
    assert set(results.since_last["fish"]) == set(overridden)
    assert (study / "results/notes.txt").read_text(encoding="utf-8") == "mine"


def test_no_input_is_changed(stored, desk, got):
    made = {"results", "results-plan", "telefate-store"}
    for path in stored.rglob("*.*"):
        if not made & set(path.parts):
            assert (desk / path.relative_to(stored)).read_bytes() == path.read_bytes()


def test_a_design_resumes_from_its_saved_batches(stored, desk, got):
    """A batch that was not recognised would have been simulated again, under another name."""
    before, after = (folder / "design/results-plan" for folder in (stored, desk))
    names = [{path.name for path in folder.glob("*/*.json")} for folder in (before, after)]
    assert names[0] == names[1] != set()
    saved = pd.read_csv(before / "design.csv")
    assert list(got["design"]["rmse"]) == pytest.approx(list(saved["rmse"]), nan_ok=True, rel=1e-5)

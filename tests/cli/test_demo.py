"""The demo, from raw files to the results folder."""

import hashlib
import json
import shutil

import pandas as pd
import pytest

import telefate

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")

COLUMNS = {
    "fates": "scenario fish fate date rule evidence review",
    "history": "scenario fish period state detections rule",
    "summary": "scenario parameter estimate se lower upper method flag",
    "estimates": "scenario method model parameter label estimate se lower upper unit flag",
    "models": "scenario method model log_likelihood n_parameters aicc weight",
    "yearly": "scenario group year parameter estimate se lower upper fish fish_years events",
    "assumptions": "assumption verdict evidence effect remedy",
    "ledger": "scenario of counted not_counted_because n",
    "checks": "severity check file row message",
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    telefate.demo(folder)
    return folder


def read(demo, name):
    return pd.read_csv(demo / "results" / f"{name}.csv")


@pytest.mark.parametrize("name", COLUMNS)
def test_result_files_have_their_columns(demo, name):
    assert set(COLUMNS[name].split()) <= set(read(demo, name))


def test_the_manifest_hashes_the_inputs_and_lists_the_outputs(demo):
    manifest = json.loads((demo / "results" / "manifest.json").read_text(encoding="utf-8"))
    assert (
        manifest["inputs"]["tags.csv"]
        == hashlib.sha256((demo / "tags.csv").read_bytes()).hexdigest()
    )
    assert "report.html" in manifest["outputs"]


def test_fates_that_the_data_can_settle_match_the_simulated_truth(demo):
    truth = pd.read_csv(demo / "truth.csv").query("settled").set_index("fish")["fate"]
    fates = read(demo, "fates").query("scenario == 'baseline'").set_index("fish")["fate"]
    assert len(truth) > 40
    assert (fates[truth.index] == truth).mean() >= 0.97


def test_the_red_tide_moves_deaths_from_f_to_m(demo):
    rates = read(demo, "summary").pivot(index="scenario", columns="parameter", values="estimate")
    rates = rates.loc[["baseline", "red tide, 50/50", "red tide, all natural"]]
    assert rates["M"].is_monotonic_increasing
    assert rates["F"].is_monotonic_decreasing
    assert list(rates["Z"]) == pytest.approx(list(rates["F"] + rates["M"]))


def test_the_baseline_says_that_many_losses_fall_in_the_closed_season_and_together(demo):
    tested = read(demo, "assumptions").set_index("assumption").loc["closed_season"]
    assert tested["verdict"] == "fails"
    assert "fall in the closed season" in tested["evidence"]
    assert "came together" in tested["evidence"]
    cautions = read(demo, "summary").query("scenario == 'baseline'").set_index("parameter")
    assert cautions["caution"][["F", "M"]].str.contains("closed_season (fails)", regex=False).all()


def test_no_fish_lost_in_the_red_tide_is_said_not_to_have_died_of_it(demo):
    lost = read(demo, "changes").query("scenario == 'red tide, all natural'")["fish"]
    fates = read(demo, "fates").query("scenario == 'baseline'").set_index("fish").loc[lost]
    assert len(fates) > 10
    assert (fates["p_natural_death"] >= 0.01).all()
    vanished = fates[fates["fate"] == "harvested"]
    assert vanished["p_note"].str.contains("look alike").all()
    assert vanished["p_natural_death"].median() > 0.3


def test_every_method_of_the_thesis_is_fitted_to_every_scenario(demo):
    models = read(demo, "models").query("method not in ('multistate', 'record')")
    by_method = models.groupby(["scenario", "method"])["weight"]
    assert list(by_method.size()) == [5] * 9
    assert list(by_method.sum()) == pytest.approx([1] * 9)
    assert models["converged"].all()
    assert {"catch-curve", "life-history"} < set(read(demo, "estimates")["method"])


def test_cjs_fishing_is_what_is_left_of_the_loss(demo):
    rows = read(demo, "estimates").query(
        "scenario == 'baseline' and model == 'Phi(.) p(.)' and label == 'mean year'"
    )
    rate = rows.set_index("parameter")["estimate"]
    assert rate["F"] == pytest.approx(rate["loss"] - 0.212307 - rate["E"], abs=1e-5)


def test_explain_and_scenarios_name_a_red_tide_fish(demo, command):
    fish = read(demo, "changes")["fish"][0]
    story = command("explain", demo, fish).out
    assert "Released with A69-" in story
    assert "red tide, all natural: natural_death" in story
    assert fish in command("scenarios", demo).out


def test_bad_input_exits_2_and_leaves_earlier_results_whole(demo, tmp_path, command):
    folder = shutil.copytree(demo, tmp_path / "study")
    before = {path: path.read_bytes() for path in (folder / "results").rglob("*.*")}
    (folder / "overrides.csv").write_text(
        "fish,date,fate,reason\nSN01,2005-06-01,harvsted,seen\n", encoding="utf-8"
    )
    done = command("run", folder)
    assert done.code == 2
    assert "overrides.csv, row 2" in done.err
    assert "Did you mean 'harvested'?" in done.err
    assert {path: path.read_bytes() for path in (folder / "results").rglob("*.*")} == before

"""Real studies, run by their settings alone and set against their authors' own files."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from telefate.pipeline import analyse

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
FISHERIES = ["commercial", "gillnet", "sport", "tribal", "troll", "beach seine"]


def run(name, data, tmp_path):
    shutil.copy(EXAMPLES / name / "study.toml", tmp_path)
    return analyse(tmp_path, data, headline_only=True)


def test_actels_smolts_emigrate_if_last_heard_at_sea(real_data, tmp_path):
    folder = real_data / "receivers" / "actel"
    results = run("actel", folder, tmp_path)
    heard = pd.read_csv(folder / "example.detections.csv").sort_values("Timestamp")
    places = pd.read_csv(folder / "example_deployments.csv").merge(
        pd.read_csv(folder / "example_spatial.csv")
    )
    last = heard.merge(places).groupby("Signal")["Section"].last()
    fates = results.fates.set_index(results.fates["fish"].astype(int))["fate"]
    assert results.account["rows"].tolist() == [14_544]
    assert (len(fates), (fates != "excluded").sum()) == (60, 54)
    # One lone ping is all that puts 4503 at sea, and a lone ping is not believed.
    assert heard.merge(places).query("Signal == 4503")["Section"].value_counts()["Sea"] == 1
    assert set(fates.index[fates == "emigrated"]) == set(last.index[last == "Sea"]) - {4503}
    assert set(results.summary.dropna(subset="estimate")["parameter"]) == {"Z", "E"}


def test_chinook_fates_agree_with_the_authors_flags_and_the_reported_catch(real_data, tmp_path):
    folder = real_data / "studies" / "chinook_vancouver_island"
    results = run("chinook", folder, tmp_path)
    assert (results.account["rows"].sum(), len(results.fates)) == (159_217, 704)
    fish = results.fates.merge(pd.read_csv(folder / "tags.csv"), on="fish")
    flags = pd.read_csv(folder / "authors_outcomes.csv")
    flagged = fish.merge(flags, left_on="acoustic_year", right_on="vemco_code")
    assert flagged["rule"][flagged["det"] == 0].tolist() == ["never_heard"] * 100
    # The authors' terminal areas include the rivers.
    assert flagged["term_det"][flagged["fate"] == "emigrated"].mean() > 0.99

    caught = pd.read_csv(folder / "recoveries.csv").dropna(subset="harvest_date")
    caught = caught[(caught["harvested"] == "y") & caught["gear"].isin(FISHERIES)]
    heard = fish[fish["rule"] != "never_heard"]
    expected = set(caught["fish"]) & set(heard["fish"])
    assert set(heard["fish"][heard["fate"] == "harvested"]) == expected
    assert len(expected) > 60


def run_as_given(name, real_data, tmp_path):
    folder = real_data / "studies" / name
    shutil.copy(folder / "study.toml", tmp_path)
    results = analyse(tmp_path, folder, headline_only=True)
    return results, results.summary.query("group == 'all'").set_index("parameter")


def test_neely_henrys_ended_tags_are_not_taken_for_harvest(real_data, tmp_path):
    """Its reward tags give F = 0.044; taking every vanished fish as harvested gives 0.545."""
    _, rates = run_as_given("neely_henry_bass", real_data, tmp_path)
    assert rates["lower"]["F"] < 0.044 < rates["upper"]["F"] < 0.4
    assert "tag_life (fails)" in rates["caution"]["F"]


def test_gudenaas_rates_share_out_the_smolts_as_its_authors_do(real_data, tmp_path):
    """Of the smolts that were heard, 91 reached the sea and 58 died on the way."""
    results, rates = run_as_given("gudenaa_smolts", real_data, tmp_path)
    assert not (results.summary["estimate"] == 0).any()
    leaving, dying = rates["estimate"][["E", "Z"]]
    assert leaving / (leaving + dying) == pytest.approx(91 / 149, abs=0.08)  # two binomial SEs


def test_no_medes_fish_is_surely_dead_while_its_unread_sensors_show_life(real_data, tmp_path):
    folder = real_data / "studies" / "medes_reserve"
    settings = (folder / "study.toml").read_text(encoding="utf-8")
    withheld = settings.replace("[downloads]\n", "[downloads]\nuse_sensors = false\n")
    (tmp_path / "study.toml").write_text(withheld, encoding="utf-8")
    results = analyse(tmp_path, folder, headline_only=True)
    sensors_read = shutil.copy(folder / "with_sensors.toml", tmp_path)
    with_sensors = analyse(sensors_read, folder, headline_only=True).fates.set_index("fish")
    has_sensor = pd.read_csv(folder / "fish_metadata.csv").dropna(subset="sensor_slope")["fish_id"]
    lived = with_sensors.index[with_sensors["fate"] == "alive"].intersection(has_sensor)
    fates = results.fates.set_index("fish")
    assert "DICLAB-04" in lived  # it swims between 0 and 23 m
    assert (fates["fate"][lived] == "alive").all()
    assert (fates["p_dead"][lived].dropna() < 0.95).all()
    assert fates["review"][lived][fates["p_dead"][lived] > 0.5].all()
    assert not fates["fate"].eq("harvested").any()

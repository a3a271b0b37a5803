"""Two real studies, run by their settings alone and set against their authors' own files."""

import shutil
from pathlib import Path

import pandas as pd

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

"""A small simulated study that names tag-return tables."""

import pytest
from small_study import SmallStudy

import telefate
from telefate.pipeline import analyse

SETTINGS = '[returns]\nreleases = "anchor_tags.csv"\nmodel = "F(.) M(.)"\n'


def study_with(settings, returned=60):
    study = SmallStudy(settings + SETTINGS, end="2022-06-30")
    for n in range(14):
        fish = study.fish(f"fish {n}", "2020-12-01")
        fish.roams(until={0: "2021-03-15", 1: "2021-04-15", 2: "2021-09-15"}.get(n), every=5)
        if n < 2:
            fish.reported(f"2021-0{3 + n}-16", "harvested")
    study.tables["anchor_tags"] = [{"year": 2021, "tagged": 1000, "2021": returned, "2022": 48}]
    return study


def test_a_run_fits_the_returns_alone_and_jointly(tmp_path):
    study = study_with('[rules]\nuse = "reward"\n[seasons]\nopen = [3, 4, 5]\n')
    results = analyse(study.write(tmp_path))[1]
    rows = results.estimates.set_index(["method", "parameter"]).sort_index()
    alone, joint = (rows.loc[[(method, "lambda")]].iloc[0] for method in ("tag-returns", "joint"))
    assert alone["flag"] == "not_estimable"
    assert 0 < joint["lower"] < joint["estimate"] < 1
    assert rows.loc[[("joint", "F_open")], "estimate"].iloc[0] == 1
    # The second year's returns are 0.8 of the first's, which the telemetry does not gainsay.
    assert rows.loc[[("tag-returns", "S")], "estimate"].iloc[0] == pytest.approx(0.8)
    assert "anchor_tags.csv" in results.manifest["inputs"]


def test_a_design_with_z_only_says_why_there_is_no_joint_fit(tmp_path):
    checks = analyse(study_with("").write(tmp_path))[1].checks.set_index("check")
    assert "cannot tell F from M" in checks.loc["no_joint_fit", "message"]


def test_check_finds_impossible_returns(tmp_path):
    errors = telefate.check(study_with("", 2000).write(tmp_path)).query("severity == 'error'")
    assert "only 1000 were tagged" in errors["message"].iloc[0]

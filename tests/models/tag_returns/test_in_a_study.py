"""A small simulated study that names tag-return tables."""

import pytest
from small_study import SmallStudy

import telefate
from telefate.pipeline import analyse
from telefate.report.contents import tables
from telefate.report.methods_text import methods_text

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
    results = analyse(study.write(tmp_path))
    rows = results.estimates.set_index(["method", "parameter"]).sort_index()
    alone, joint = (rows.loc[[(method, "lambda")]].iloc[0] for method in ("tag-returns", "joint"))
    assert alone["flag"] == "not_estimable"
    assert 0 < joint["lower"] < joint["estimate"] < 1
    assert rows.loc[[("joint", "F_open")], "estimate"].iloc[0] == 1
    # The second year's returns are 0.8 of the first's, which the telemetry does not gainsay.
    assert rows.loc[[("tag-returns", "S")], "estimate"].iloc[0] == pytest.approx(0.8)
    assert "anchor_tags.csv" in results.manifest["inputs"]

    shown = {table.title: table for table in tables(results)["models"]}
    by_model = shown["Rates per year, by every model"]
    assert not any({"joint", "tag-returns"} & set(row) for row in by_model.rows)
    cells = {row[:2]: row[2:] for row in shown["Tag returns"].rows}
    assert cells["reporting rate", "all years"][:2] == ("", "not estimable")
    assert cells["reporting rate", "all years"][2].startswith(f"{joint['estimate']:.3f} (")
    headline = results.summary.set_index("parameter").loc["F", "estimate"]
    assert cells["F", "all years"][0].startswith(f"{headline:.3f} (")
    assert any("Pollock, K. H., H. Jiang" in cited for cited in methods_text(results)[1])


def test_a_run_says_why_there_is_no_joint_fit_and_when_the_returns_fit_poorly(tmp_path):
    study = study_with("")
    study.tables["anchor_tags"][0] |= {"2023": 5, "2024": 60}
    checks = analyse(study.write(tmp_path)).checks.set_index("check")
    assert "cannot tell F from M" in checks.loc["no_joint_fit", "message"]
    assert "fits the tag returns poorly" in checks.loc["poor_fit", "message"]


def test_check_lists_what_the_reader_of_the_tables_warns_of(tmp_path):
    study = study_with("")
    study.tables["anchor_tags"][0]["2023 (partial)"] = 35
    found = telefate.check(study.write(tmp_path))
    assert found["message"].str.startswith("anchor_tags.csv: the column '2023 (partial)'").any()


def test_check_finds_impossible_returns(tmp_path):
    errors = telefate.check(study_with("", 2000).write(tmp_path)).query("severity == 'error'")
    assert "only 1000 were tagged" in errors["message"].iloc[0]


def test_init_names_tables_of_conventional_tags(tmp_path):
    files = {
        "long.csv": "release_year,return_year,returned\n2001,2001,9\n",
        "triangle.csv": "year,tagged,2001\n2001,100,9\n",
        "by_fish.csv": "tag,release_date,return_date\nA1,2001-01-15,2001-06-20\n",
        "weather.csv": "year,rain\n2001,9\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    kinds = telefate.init_study(tmp_path).found.set_index("file")["kind"].to_dict()
    assert kinds == dict.fromkeys(files, "tag returns") | {"weather.csv": "not recognised"}

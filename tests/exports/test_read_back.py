"""The commands in README.txt, run on exports of simulated studies, against the run's own fits."""

import json
import math
import re
import shlex

import pandas as pd
import pytest
from small_study import SmallStudy

from telefate.cli.app import main
from telefate.exports.folder import write_exports
from telefate.pipeline import analyse

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
HISTORIES = ["mark", "rmark", "marked", "fishmethods"]
FIRST_MODELS = dict.fromkeys(["hightower", "reward"], "F(season) M(.) p(t)")
FIRST_MODELS |= {"cjs": "Phi(season) p(t)", "pooled-z": "Z(season) p(t)"}


def simulated(settings="", *, gaps=True, batteries=False):
    """Deaths of both kinds, a late release, an emigrant, and fish that leave and come back."""
    study = SmallStudy(f"{settings}\n[seasons]\nopen = [3, 4, 5, 6]")
    for n in range(6):
        study.fish(f"lives {n}").roams(every=5)
    study.fish("late", "2021-04-10").roams(every=5)
    for month in (3, 5, 8):
        day = f"2021-0{month}-14"
        study.fish(f"kept {month}").roams(until=day, every=5).reported(day, "harvested")
        dead = study.fish(f"died {month}").roams(until=day, every=5)
        dead.found(1500, 1500, f"2021-0{month}-25", "2021-12-31", every=15)
    study.fish("left").roams(until="2021-06-10", every=5).heard("pass", "2021-06-12")
    back = study.fish("back").roams(until="2021-03-20", every=5).heard("pass", "2021-03-22")
    back.heard("sea", "2021-04-10").heard("pass", "2021-06-02").roams("2021-06-04", every=5)
    for month in (3, 4, 6) if gaps else ():
        shy = study.fish(f"shy {month}").roams(until=f"2021-0{month}-27", every=5)
        shy.roams(f"2021-0{month + 2}-02", every=5)
    if batteries:
        study.fish("flat", expires="2021-08-10").roams(until="2021-08-09", every=5)
        caught = study.fish("kept early", expires="2021-09-10").roams(until="2021-04-20", every=5)
        caught.reported("2021-04-20", "harvested")
        dead = study.fish("died early", expires="2021-09-10").roams(until="2021-04-20", every=5)
        dead.found(1500, 1500, "2021-04-25", "2021-09-09", every=15)
    return study


@pytest.fixture
def read_back(tmp_path, monkeypatch, capsys):
    """A study's results, the export's notes, and a function that fits one of its files."""

    # Sensitivity and restarts are slow, and change no fit here.
    monkeypatch.setattr("telefate.pipeline.assess", lambda *_, **__: None)
    monkeypatch.setattr("telefate.analysis.fitting.RESTARTS", 0)

    def run(study):
        results, out = analyse(study.write(tmp_path)), tmp_path / "export"
        write_exports(results, HISTORIES, "baseline", out)
        monkeypatch.chdir(out)
        return results, " ".join(json.loads((out / "manifest.json").read_bytes())["notes"]), fit

    def fit(file):
        text = (tmp_path / "export" / "README.txt").read_text("utf-8")
        line = re.search(rf"(?m)^    telefate (fit \S+ {file} .*)", text)[1]
        with pytest.raises(SystemExit, match="0"):
            main([*shlex.split(line), "--json", "--restarts", "0"])
        return json.loads(capsys.readouterr().out)

    return run


def assert_same_fit(fit, results, method):
    models = results.models.query("method == @method and group == 'all'")
    model = models.set_index("model", drop=False).loc[FIRST_MODELS[method]]
    assert fit["log_likelihood"] == pytest.approx(model["log_likelihood"], abs=1e-6)
    own = results.estimates.query("method == @method and group == 'all' and unit == 'per month'")
    own = own[own["model"] == model["model"]].set_index(["parameter", "label"])["estimate"]
    read = pd.DataFrame(fit["estimates"]).set_index(["parameter", "label"])["estimate"]
    assert own.notna().sum() >= 2
    for (parameter, label), value in own.items():
        if parameter == "Z" and method == "pooled-z":
            parameter, value = read.index[0][0], math.exp(-value)
        assert read[parameter, label] == pytest.approx(value, abs=1e-5)


def test_every_file_gives_the_runs_fit(read_back):
    study = simulated('[estimates]\nby = "sex"')
    for n, row in enumerate(study.tables["tags"]):
        row |= {"sex": ["F, ripe", "M"][n % 2], "length (mm)": 600 + n}
    results, notes, fit = read_back(study)
    for file in ("mark_{}.inp", "rmark_{}.csv", "marked_{}.csv"):
        assert_same_fit(fit(file.format("cjs")), results, "cjs")
        assert_same_fit(fit(file.format("pooled_z")), results, "pooled-z")
    for file in ("histories.csv", "fishmethods.csv"):
        assert_same_fit(fit(file), results, "hightower")
    assert "mark_known_fate.inp is not exact for 3 of 18 fish" in notes
    assert ".csv is not exact" not in notes
    assert (pd.read_csv("rmark_pooled_z.csv")["fish"] == "back").sum() == 2


def test_drawn_fates_are_counted(tmp_path):
    settings = '[[scenario]]\nname = "half"\nfish = ["kept 3", "kept 5"]\n'
    study = simulated(settings + "assign = { natural_death = 0.5 }")
    del study.tables["reports"][:2]  # so that those two only vanish
    with pytest.warns(UserWarning, match="The fates of 2 fish are drawn at random"):
        write_exports(study.analyse(tmp_path), ["rmark"], "half", tmp_path / "export")


def test_known_fates_give_the_runs_z_where_no_fish_is_missed(read_back):
    results, notes, fit = read_back(simulated(gaps=False))
    assert_same_fit(fit("mark_known_fate.inp"), results, "pooled-z")
    assert "known_fate" not in notes


def test_early_ends_and_reported_harvests_are_exact_or_counted(read_back):
    settings = '[rules]\nuse = "reward"\n[estimates]\nreporting_rate = 0.8'
    results, notes, fit = read_back(simulated(settings, batteries=True))
    assert_same_fit(fit("histories.csv"), results, "reward")
    assert_same_fit(fit("mark_cjs.inp"), results, "cjs")
    assert_same_fit(fit("rmark_pooled_z.csv"), results, "pooled-z")
    assert "marked_pooled_z.csv is not exact for 3 of 21 fish" in notes
    assert "What fm_telemetry calls F is then Z" in notes
    assert pd.read_csv("marked_cjs.csv", dtype=str)["ch"].str.fullmatch("[01]+").all()
    assert (
        pd.read_csv("fishmethods.csv", dtype=str)["caphistory"]
        .str.fullmatch("0*1[01]*(1E0*|0)?")
        .all()
    )

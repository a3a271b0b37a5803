"""The backtest, on small simulated studies whose later events are known."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from small_study import END, SmallStudy

import telefate
from telefate.cli.app import main
from telefate.geometry.roles import build_array
from telefate.pipeline import headline_of, judge
from telefate.replay.earlier import as_it_stood, default_cuts
from telefate.replay.later import shown_alive
from telefate.replay.scores import score

CUT = "2021-08-31"
RULES = '[estimates]\nheadline = "rules"\n'
pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")


def build():
    study = SmallStudy('[downloads]\npath = "."\n' + RULES)

    def silent(name):
        return study.fish(name, "2020-12-01").roams(until="2021-03-09").heard("A", "2021-03-10")

    for number in range(12):
        study.fish(f"alive {number}", "2020-12-01").roams(every=5, among=("A", "B", "C"))
    silent("gone")
    silent("back").roams("2021-10-01")
    silent("caught").reported("2021-11-01", "harvested")
    silent("next door").heard("A2", "2021-10-01", "2021-10-03")
    silent("stray").heard("D", "2021-10-01", pings=1)
    silent("carcass").found(5000, 5000, "2021-10-01", END)
    silent("tracked").found(5000, 5000, "2021-10-01").found(9000, 9000, "2021-11-01")
    silent("decided").overridden("2021-09-15", "natural_death")
    silent("at sea").heard("pass", "2021-03-11").heard("sea", "2021-10-01")
    silent("home again").heard("pass", "2021-03-11").heard("B", "2021-10-01")
    study.fish("tagged later", "2021-09-01").roams()
    return study


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return build().write(tmp_path_factory.mktemp("backtest"))


@pytest.fixture(scope="module")
def found(folder):
    return telefate.backtest(folder, dates=[CUT])


def test_a_cut_is_the_study_with_every_later_row_deleted(folder, tmp_path):
    study = build()
    study.end = CUT
    for name, rows in study.tables.items():
        for column in {"time_utc", "date", "released"} & set(rows[0]):
            study.tables[name] = [row for row in rows if str(row[column])[:10] <= CUT]
    study.tables = {name: rows for name, rows in study.tables.items() if rows}
    expected = headline_of(judge(study.write(tmp_path)).observations)

    whole = judge(folder).observations
    then = headline_of(as_it_stood(whole, build_array(whole.study), date.fromisoformat(CUT)))
    for table, expected_table in zip(then, expected, strict=True):
        pd.testing.assert_frame_equal(table, expected_table)


def test_only_a_catch_or_a_real_move_shows_a_fish_alive(found):
    calls = found.calls.set_index("fish")
    doubted = calls[~calls.index.str.startswith("alive")]
    assert doubted.loc[doubted["shown_alive"], "shown_alive_by"].to_dict() == {
        "back": "heard far away",
        "caught": "caught or seen",
        "home again": "heard far away",
        "tracked": "heard far away",
    }
    assert calls.loc["tracked", "shown_alive_on"] == pd.Timestamp("2021-11-01")
    assert "tagged later" not in calls.index
    assert list(found.cuts.loc[0, ["called_dead", "called_dead_shown_alive"]]) == [8, 3]


def test_a_new_receiver_that_finds_a_tag_does_not_show_it_alive(tmp_path):
    study = SmallStudy()
    study.station("new", (8000, 8000), deployed="2021-10-01")
    study.fish("alive").roams()
    study.fish("dead").roams(until="2021-03-01").heard("new", "2021-10-02", END)
    whole = judge(study.write(tmp_path)).observations
    proofs = shown_alive(whole, pd.Timestamp("2021-09-01", tz="UTC"), pd.Index([]))
    assert list(proofs.index) == ["alive"]


def test_z_is_higher_than_in_hindsight_when_silent_fish_come_back(found):
    cut = found.cuts.loc[0]
    # 8 fish die, on average in mid-March; 2 leave on 11 March; 12 live to the end of June.
    assert cut["Z"] == pytest.approx(8 / (8 * 2.5 + 2 * 2.33 + 12 * 6) * 12, rel=0.02)
    assert cut["Z_ratio"] == cut["Z"] / cut["Z_hindsight"] > 1.3
    assert "above its value in hindsight" in found.verdict[0]


def test_probabilities_are_scored_by_bin():
    p_alive = [0, 0.001, 0.005, 0.01, 0.3, 0.3, 1, np.nan]
    calls = pd.DataFrame(
        {
            "cut": pd.Timestamp(CUT),
            "fish": list("abcdefgh"),
            "fate": ["harvested"] * 4 + ["unknown"] * 2 + ["alive"] * 2,
            "given_by": ["report"] + [""] * 7,
            "p_alive": p_alive,
            "shown_alive": [False, False, True, False, True, False, True, True],
        }
    )
    ratios = {"F_ratio": np.nan, "M_ratio": 1, "Z_ratio": [0.9, 1.05, 1.5]}
    rates = pd.DataFrame({"cut": pd.date_range(CUT, periods=3), **ratios})
    scored = score(rates, calls)
    assert list(scored.calibration["calls"]) == [2, 2, 0, 2, 0, 1]
    assert list(scored.calibration["shown_alive"]) == [0, 1, 0, 1, 0, 1]
    values = scored.scores.set_index("measure")["value"]
    assert values["confident_calls_shown_alive"] == 1 / 4
    assert values["confident_inferred_calls_shown_alive"] == pytest.approx(1 / 3)
    assert values["median_Z_ratio"] == 1.05
    assert "too sure" in " ".join(scored.verdict)


def test_the_default_cuts_suit_the_length_of_the_study(folder):
    whole = judge(folder).observations
    assert default_cuts(whole, 10) == [date(2021, 3, 31), date(2021, 6, 30), date(2021, 9, 30)]
    assert [cut.month for cut in default_cuts(whole, 45)] == [6, 7, 8, 9, 10]
    with pytest.raises(telefate.InputError, match="too short"):
        default_cuts(whole, 100)


@pytest.mark.parametrize("day", ["30/06/2021", "2020-01-01", END, "2030-01-01", ""])
def test_a_date_that_cannot_be_used_is_refused(folder, day):
    with pytest.raises(telefate.InputError, match="dates"):
        telefate.backtest(folder, dates=[day])


def test_another_folder_is_left_alone(folder, tmp_path):
    (tmp_path / "manifest.json").write_text('{"telefate_version": "0.1.0", "outputs": []}')
    with pytest.raises(telefate.InputError, match="left alone"):
        telefate.backtest(folder, tmp_path, dates=[CUT])


def test_the_command_replaces_its_files_and_keeps_yours(found, folder, tmp_path, capsys):
    out = shutil.copytree(folder / "backtest", tmp_path / "earlier")
    (out / "notes.txt").write_text("mine")
    with pytest.raises(SystemExit) as stop:
        main(["backtest", str(folder), "--dates", f"{CUT},2021-01-02", "--out", str(out)])
    assert stop.value.code == 0
    assert "later shown alive" in capsys.readouterr().out
    assert list(pd.read_csv(out / "cuts.csv")["cut"]) == ["2021-01-02", CUT]
    assert (out / "notes.txt").read_text() == "mine"
    assert "backtest.png" in json.loads((out / "manifest.json").read_text())["outputs"]
    # The study takes its logs from its whole folder, where the first backtest now lies.
    assert not any("backtest" in one.file for one in judge(folder).findings)

"""Sensitivity of small simulated studies, against closed forms and against real reruns."""

import json
import math

import pandas as pd
import pytest
from small_study import SmallStudy

import telefate
from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.sensitivity.assess import assess
from telefate.cli.app import main
from telefate.pipeline import judge

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
NUMBERS = ["estimate", "se", "lower", "upper"]
NO_SWEEP = {"deaf_days": [1]}
SCENARIOS = "".join(
    f'[[scenario]]\nname = "{name}"\nlast_heard = [2021-06-01, 2021-08-31]\nassign = {assign}\n'
    for name, assign in {
        "none": '"harvested"',
        "half": "{ natural_death = 0.5, harvested = 0.5 }",
        "all": '"natural_death"',
    }.items()
)


def die_off(settings="", *, searched=True):
    """Twelve survivors, two fish lost in March, and six in summer, of which two at the pass."""
    study = SmallStudy(f'step = "quarter"\n{settings}\n[estimates]\ndraws = 4\n', end="2022-06-30")

    def fish(name, until=None):
        return study.fish(name, "2020-12-01").roams(until=until, every=10)

    for number in range(12):
        fish(f"alive {number}")
    for number, day in enumerate(["03-10", "03-20", "06-10", "06-20", "07-10", "08-10"]):
        fish(f"lost {number}", f"2021-{day}")
    for number, day in enumerate(["06-15", "07-15"]):
        fish(f"left {number}", f"2021-{day}").heard("pass", f"2021-{day}", hour=20)
    fish("caught", "2021-05-10").reported("2021-05-11", "harvested")
    if searched:
        fish("dead", "2021-04-10").found(1500, 1500, "2021-04-25", study.end)
    return study


def rates(results, scenario="baseline"):
    summary = results.summary
    return summary[summary["scenario"] == scenario].set_index("parameter").loc[list("FMZ")]


def same(rows, expected):
    return rows[NUMBERS].to_numpy() == pytest.approx(expected[NUMBERS].to_numpy(), nan_ok=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return die_off(SCENARIOS).write(tmp_path_factory.mktemp("die_off"))


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    return die_off(SCENARIOS).analyse(tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def found(folder):
    return telefate.sensitivity(folder, reference_f=0.2, thresholds=NO_SWEEP)


@pytest.mark.parametrize(("share", "scenario"), [(0, "none"), (0.5, "half"), (1, "all")])
def test_the_curve_passes_through_the_scenarios_of_run(found, summary, share, scenario):
    assert set(found.shares["selection"]) == {"half"}  # three scenarios, one group of fish
    assert same(found.shares[found.shares["share"] == share], rates(summary, scenario))


def test_f_falls_in_line_with_the_share_and_crosses_where_the_counts_say(found):
    curve = found.shares.pivot(index="share", columns="parameter", values="estimate")
    assert curve["F"].round(6).is_monotonic_decreasing
    # Ten deaths make Z. Three are harvests whatever the share, and six more are at stake.
    z = curve["Z"][0]
    assert list(curve["F"][[0, 0.5, 1]]) == pytest.approx([0.9 * z, 0.6 * z, 0.3 * z], rel=0.01)
    crossing = found.crossings.query("kind == 'share'").set_index("quantity").loc["estimate"]
    assert crossing["result"] == "falls_below"
    assert crossing["n_natural"] == pytest.approx(9 - 10 * 0.2 / z, abs=0.1)
    assert crossing["value"] == pytest.approx(crossing["n_natural"] / 6)


def baseline_of(folder):
    observations, scenarios, _ = judge(folder)
    return ScenarioAnalysis.of(observations, scenarios.baseline)


def test_with_the_rest_unchanged_the_curve_starts_at_the_baseline(folder, summary):
    quick = assess(baseline_of(folder), quick=True, rest="unchanged", reference_f=9)
    assert same(quick.shares[quick.shares["share"] == 0], rates(summary))
    assert list(quick.crossings["result"]) == ["stays_below"] * 3
    assert quick.thresholds.empty


@pytest.mark.parametrize("name", ["lost 0", "left 1", "dead"])
def test_a_fishs_influence_is_what_an_override_does(found, summary, tmp_path, name):
    row = found.influence.set_index("fish").loc[name]
    study = die_off()
    override = {"date": row["other_date"].isoformat(), "fate": row["other_fate"], "reason": "test"}
    study.tables["overrides"] = [{"fish": name, **override}]
    change = rates(study.analyse(tmp_path))["estimate"] - rates(summary)["estimate"]
    assert change.abs().max() > 0.02
    assert list(row[["F_change", "M_change", "Z_change"]]) == pytest.approx(list(change), abs=1e-6)


def test_only_doubtful_fish_are_ranked_and_the_largest_change_is_first(found):
    assert {name.split()[0] for name in found.influence["fish"]} == {"lost", "left", "dead"}
    size = found.influence[["F_change", "M_change", "Z_change"]].abs().max(axis=1)
    assert size.round(6).is_monotonic_decreasing


def test_a_threshold_crosses_at_the_silence_of_the_fish_that_tips_f(tmp_path):
    def build(settings=""):
        study = die_off(settings)
        study.fish("creek", "2020-12-01").roams(until="2021-09-01").heard("creek", "2021-09-03")
        return study

    silent_days = 300.5  # from noon on 3 September to the end of June
    rerun = build('[[scenario]]\nname = "long"\nrules = { creek_days = 360 }').analyse(tmp_path)
    between = (rates(rerun)["estimate"]["F"] + rates(rerun, "long")["estimate"]["F"]) / 2
    asked = {"selection": {"name": "x", "fish": "creek"}, "thresholds": {"creek_days": []}}
    found = assess(baseline_of(tmp_path), quick=True, reference_f=between, **asked)
    sweep = found.thresholds.query("threshold == 'creek_days'")
    assert list(sweep["value"].unique()) == [90, 126, 180, 252, 360]
    assert list(sweep["n_changed"][::3]) == [0, 0, 0, 0, 1]
    assert same(sweep[sweep["value"] == 360], rates(rerun, "long"))
    crossing = found.crossings.query("name == 'creek_days' and quantity == 'estimate'").iloc[0]
    assert crossing["result"] == "falls_below"
    assert crossing["low"] < silent_days < crossing["high"] < crossing["low"] + 2


def test_fish_that_may_have_left_unheard_are_drawn_as_in_run(tmp_path):
    study = die_off(SCENARIOS)
    study.tables["stations"] = [row for row in study.tables["stations"] if row["station"] != "pass"]
    study.station("pass", deployed="2021-06-01")
    results = study.analyse(tmp_path)
    assert "exit_deaf" in set(results.fates["rule"])
    found = assess(baseline_of(tmp_path), quick=True, scenarios="all")
    assert same(found.shares[found.shares["share"] == 1], rates(results, "all"))
    assert found.influence.set_index("fish")["F_change"]["lost 0"] >= 0


def test_a_design_for_z_only_gives_no_f_or_m_and_says_why(tmp_path):
    die_off(searched=False).write(tmp_path)
    found = telefate.sensitivity(tmp_path, reference_f=0.2, thresholds={"probation_days": [60]})
    for table in (found.shares, found.thresholds):
        assert list(table["estimate"].notna()) == list(table["parameter"] == "Z")
        assert table["note"][table["parameter"] == "F"].str.contains("supports Z only").all()
    assert set(found.shares["selection"]) == {"all lost fish"}
    assert set(found.crossings["result"]) == {"not_estimable"}
    assert found.influence[["F_change", "M_change"]].isna().all(axis=None)
    assert found.influence.set_index("fish")["Z_change"]["lost 0"] < 0
    assert "supports Z only" in repr(found)


def test_a_study_with_no_lost_fish_has_only_thresholds_to_show(tmp_path):
    study = SmallStudy()
    study.fish("alive").roams(every=10)
    found = telefate.sensitivity(study.write(tmp_path), reference_f=0.2)
    assert found.shares.empty and found.influence.empty
    # These two move the start and the end of its history; the others do nothing.
    assert set(found.thresholds["threshold"]) == {"probation_days", "still_days"}
    assert "creek_days" in " ".join(found.notes)
    assert "holds no fish" in found._repr_html_()


def test_the_command_prints_json_and_writes_the_tables(folder, tmp_path, capsys):
    options = ["--reference-f", "0.2", "--threshold", "creek_days=30,400", "--scenario", "all"]
    with pytest.raises(SystemExit) as stop:
        main(["sensitivity", str(folder), *options, "--out", str(tmp_path / "new"), "--json"])
    assert stop.value.code == 0
    document = json.loads(capsys.readouterr().out)
    assert {row["value"] for row in document["thresholds"]} == {30, 180, 400}
    for name in ("shares", "crossings", "thresholds", "influence"):
        assert len(pd.read_csv(tmp_path / "new" / f"sensitivity_{name}.csv")) == len(document[name])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"scenario": "halve"}, "Did you mean 'half'"),
        ({"thresholds": {"creek_day": []}}, "Did you mean 'creek_days'"),
        ({"thresholds": {"creek_days": [-1]}}, "0 or more"),
        ({"thresholds": {"creek_days": [math.inf]}}, "infinite"),
        ({"reference_f": -1}, "reference_f is -1"),
        ({"rest": "eaten"}, "'harvested' or 'unchanged'"),
        ({"where": {"last_rol": "exit"}}, "Did you mean 'last_role'"),
    ],
)
def test_a_slip_is_named(folder, given, message):
    with pytest.raises(telefate.InputError, match=message):
        telefate.sensitivity(folder, **given)

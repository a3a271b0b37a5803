"""Scenarios, on a simulated study that loses 17 fish in one summer."""

import pandas as pd
import pytest
from small_study import END, SmallStudy, fates_of, states_of

import telefate
from telefate.pipeline import judge

SUMMER = "last_heard = [2021-06-01, 2021-07-31]\n"
TIDE = {f"tide {n:02}" for n in range(17)}
DEAD = 'assign = "natural_death"'
# What each scenario says, and the fish that it should change.
SCENARIOS = {
    "all": (SUMMER + DEAD, TIDE),
    "half": (SUMMER + "assign = { natural_death = 0.5 }", TIDE),
    "three ways": (SUMMER + "assign = { natural_death = 0.7, censored = 0.2, alive = 0.1 }", TIDE),
    "any lost": (DEAD, TIDE | {"spring", "left", "upstream", "lately"}),
    "one day": ("last_heard = [2021-03-10, 2021-03-10]\n" + DEAD, {"spring"}),
    "role": ('place = "exit"\n' + DEAD, {"left"}),
    "zone": ('place = ["north"]\n' + DEAD, {"spring"}),
    "station": ('place = "E"\n' + DEAD, {"spring"}),
    "fate": ('fate = "harvested"\n' + DEAD, TIDE | {"spring"}),
    "fates": ('fate = ["unknown", "natural_death"]\nassign = "harvested"', {"lately", "dead"}),
    "named": ('fish = ["kept", "alive 0", "silent"]\n' + DEAD, {"kept", "alive 0"}),
    "covariate": ('where = { sex = "F" }\n' + DEAD, {"spring"}),
    "evidence": ('where = { rule = "up_creek" }\n' + DEAD, {"upstream"}),
    "threshold": ("rules = { creek_days = 70 }", {"upstream"}),
    "both": ('rules = { creek_days = 70 }\nplace = "exit"\n' + DEAD, {"upstream", "left"}),
    "nobody": ("last_heard = [2021-01-01, 2021-01-02]\n" + DEAD, set()),
}


def build(scenarios):
    study = SmallStudy("".join(f'[[scenario]]\nname = "{n}"\n{s}\n' for n, s in scenarios.items()))
    study.station("E", (0, 6000), zone="north")
    for n in range(12):
        study.fish(f"alive {n}").roams(every=5)
    for n, name in enumerate(sorted(TIDE)):
        study.fish(name).roams(until=f"2021-07-{n + 10}", every=5)
    study.fish("spring", sex="F").roams(until="2021-03-09").heard("E", "2021-03-10")
    study.fish("left").roams(until="2021-04-09").heard("pass", "2021-04-10")
    study.fish("upstream").roams(until="2021-08-09").heard("creek", "2021-08-10")
    study.fish("lately").roams(until="2021-11-15")
    study.fish("kept").roams(until="2021-07-09").reported("2021-07-10", "harvested")
    study.fish("decided").roams(until="2021-07-09").overridden("2021-07-20", "harvested")
    study.fish("dead").roams(until="2021-02-09").found(1500, 1500, "2021-02-10", END, every=20)
    study.fish("silent")
    return study


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study = build({name: text for name, (text, _) in SCENARIOS.items()})
    study.settings += '[estimates]\ndraws = 4\nheadline = "rules"'
    return study.analyse(tmp_path_factory.mktemp("scenarios"))


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_way_of_selecting(results, name):
    changes = results.changes
    assert set(changes["fish"][changes["scenario"] == name]) == SCENARIOS[name][1]


def test_a_reassigned_fish_is_dated_from_its_last_detection(results):
    assert fates_of(results, "all").loc["tide 00", "date"] == "2021-07-10"
    assert fates_of(results, "evidence").loc["upstream", "date"] == "2021-08-10"
    assert states_of(results, "tide 00", "all") == ["heard"] * 6 + ["natural_death"] * 6


def test_shares_move_the_rules_rates_in_proportion_and_leave_z_alone(results):
    rates = results.summary.pivot(index="scenario", columns="parameter", values="estimate")
    baseline, half, whole = (rates.loc[name] for name in ("baseline", "half", "all"))
    assert baseline["M"] < half["M"] < whole["M"]
    assert baseline["F"] > half["F"] > whole["F"]
    assert half["M"] == pytest.approx((baseline["M"] + whole["M"]) / 2, rel=0.1)
    assert whole["Z"] == pytest.approx(baseline["Z"], rel=0.1)


def test_only_a_scenario_that_changes_nothing_is_a_finding(results):
    (message,) = results.checks["message"][results.checks["check"] == "idle_scenario"]
    assert "'nobody'" in message


def draws_of(study, folder):
    scenario = judge(study.write(folder)).scenarios.others[-1]
    return pd.concat([draw["fate"] for draw in scenario.draws], axis=1).loc[sorted(TIDE)]


def test_draws_are_exact_on_average_seeded_and_blind_to_order(tmp_path):
    half = {"half": SCENARIOS["half"][0]}
    draws = draws_of(build(half), tmp_path)
    died = draws == "natural_death"
    assert set(died.sum()) == {8, 9}
    assert (died.mean(axis=1) == 0.5).all()

    shuffled = build({"first": SCENARIOS["three ways"][0]} | half)
    for rows in shuffled.tables.values():
        rows.reverse()
    assert draws_of(shuffled, tmp_path).equals(draws)

    reseeded = build(half)
    reseeded.settings = "seed = 2\n" + reseeded.settings
    assert not draws_of(reseeded, tmp_path).equals(draws)


@pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
def test_compare_scenarios_and_explain_show_the_change(tmp_path):
    folder = build({"half": SCENARIOS["half"][0]}).write(tmp_path)
    changes, rates = telefate.compare_scenarios(folder)
    assert set(zip(changes["baseline"], changes["fate"], changes["chance"], strict=True)) == {
        ("harvested", "natural_death", 0.5)
    }
    change = rates.set_index(["scenario", "parameter"])["change"]
    assert change["baseline", "F"] == 0
    assert change["half", "F"] < 0 < change["half", "M"]
    assert "natural_death (50% of draws)" in telefate.explain(folder, "tide 03")["text"].iloc[-1]
    assert not (folder / "results").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('fish = "sprng"\n' + DEAD, "no fish 'sprng'.*spring"),
        ('place = "nort"\n' + DEAD, "no role, zone or station.*north"),
        ('where = { sx = "F" }\n' + DEAD, "no column 'sx'"),
        ("rules = { creek_day = 3 }", "no threshold 'creek_day'.*creek_days"),
        ("assign = { alive = 0.6, harvested = 0.6 }", "more than 1"),
    ],
)
def test_a_slip_in_a_scenario_is_named(tmp_path, text, message):
    with pytest.raises(telefate.InputError, match=message):
        build({"slip": text}).analyse(tmp_path)

"""The fates and the rules-based rates agree, on small simulated studies."""

import math
import shutil
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from small_study import END, SmallStudy

from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.ledger import (
    ledger,
    ledger_totals,
    reasons_for_any_method,
    uncounted_deaths,
)
from telefate.analysis.samples import at_large, with_dead_tags
from telefate.analysis.yearly import yearly_counts
from telefate.models.telemetry.m_array import m_array
from telefate.models.telemetry.relocation import ALIVE
from telefate.pipeline import analyse, judge
from telefate.simulate.demo import write_demo
from telefate.vocabulary import DEATHS

RULES = '[estimates]\nheadline = "rules"\n'
BEFORE = "2020-12-01"


def cohort(settings="", n=10, **dates):
    """Fish that outlive a study with monthly searches."""
    study = SmallStudy(settings + RULES, **dates)
    for number in range(n):
        study.fish(f"alive {number}", BEFORE).roams(every=6)
    study.fish("marker", BEFORE).found(9000, 9000, "2020-12-02", study.end)
    return study


def lose(study, name, day):
    return study.fish(name, BEFORE).roams(until=day, every=6)


def rates(folder, scenario="baseline"):
    summary = analyse(folder, headline_only=True).summary
    return summary[summary["scenario"] == scenario].set_index("parameter")["estimate"]


def draw_of(folder):
    observations, scenarios, _ = judge(folder)
    return ScenarioAnalysis.of(observations, scenarios.baseline).draws()[0]


@pytest.mark.parametrize(
    "shown_alive",
    [
        lambda fish: fish.overridden(END, "alive", "tag failed"),
        lambda fish: fish.overridden("2021-12-10", "censored"),
        lambda fish: fish.reported("2021-12-20", "alive"),
        lambda fish: fish.reported("2022-03-01", "harvested"),
        lambda fish: fish.reported("2021-12-20", "harvested"),
        lambda fish: fish.roams("2021-12-15"),
        lambda fish: fish.heard("pass", "2021-12-15"),
    ],
    ids=["override", "censored", "seen", "kept next year", "kept late", "heard", "left late"],
)
def test_a_fish_known_to_have_outlived_its_silence_is_no_death(tmp_path, shown_alive):
    study = cohort()
    shown_alive(lose(study, "silent", "2021-04-10"))
    draw = draw_of(study.write(tmp_path))
    for encounters in (with_dead_tags(draw), at_large(draw)):
        marks = dict(zip(encounters.histories.fish, encounters.histories.marks, strict=True))
        assert marks["silent"].endswith("1") or marks["silent"].rstrip("0").endswith("c")


def test_an_override_of_alive_gives_the_rate_of_censoring(tmp_path):
    found = {}
    for fate, day in (("alive", END), ("censored", "2021-04-10")):
        study = cohort()
        lose(study, "kept", "2021-06-15")
        lose(study, "failed", "2021-04-10").overridden(day, fate)
        found[fate] = rates(study.write(tmp_path / fate))["F"]
    assert found["alive"] == pytest.approx(found["censored"], rel=1e-3)


@pytest.mark.parametrize(
    ("day", "reason"),
    [
        ("2022-06-01", "died after the study ended"),
        (END, "died after the models' last interval"),
    ],
)
def test_a_death_dated_too_late_is_not_counted_and_is_named(tmp_path, day, reason):
    study = cohort()
    lose(study, "late", "2021-05-20").overridden(day, "natural_death")
    lose(study, "in time", "2021-05-20").overridden("2021-05-25", "natural_death")
    draw = draw_of(study.write(tmp_path))
    assert with_dead_tags(draw).histories.n_found_dead == 1
    assert list(ledger(draw).loc["late"]) == [False, reason]
    assert list(ledger(draw).loc["in time"]) == [True, ""]
    (finding,) = uncounted_deaths(draw.fates, ledger(draw))
    assert f"late ({day})" in finding.message
    assert "in time" not in finding.message


def test_a_tag_found_dead_inside_counts_though_last_heard_at_an_exit(tmp_path):
    study = cohort(n=9)
    for number in range(3):
        fish = lose(study, f"dead {number}", "2021-05-10").heard("pass", "2021-05-25")
        fish.found(1500, 1500 + 2000 * number, "2021-06-14", END)
    # 3 of 12 die in May, and the models cover ten months.
    expected = 3 / (12 * 4.5 + 9 * 5.5) * 12
    assert rates(study.write(tmp_path))["M"] == pytest.approx(expected, rel=0.05)


SCENARIOS = (
    '[[scenario]]\nname = "tide"\nlast_heard = [2021-06-01, 2021-08-31]\nassign = "natural_death"\n'
    '[[scenario]]\nname = "by rule"\nwhere = { rule = "vanished" }\nassign = { emigrated = 0.5 }\n'
    '[[scenario]]\nname = "patient"\nrules = { vanished_days = 170 }\n'
)


def with_overrides(overrides):
    study = cohort(SCENARIOS)
    study.settings += "draws = 2\n"
    fish = {day: lose(study, f"lost {day}", day) for day in ("2021-03-09", "2021-07-30")}
    fish["left"] = lose(study, "left", "2021-06-01").heard("pass", "2021-06-02")
    fish["dead"] = lose(study, "dead", "2021-04-01").found(1500, 1500, "2021-04-20", END)
    fish["lives"] = study.fish("lives", BEFORE).roams()
    for name, day, fate in overrides:
        fish[name].overridden(day, fate)
    return study


def test_overrides_that_agree_with_the_rules_change_no_estimate(tmp_path):
    agreed = [
        ("2021-03-09", "2021-03-09", "harvested"),
        ("2021-07-30", "2021-08-01", "harvested"),
        ("left", "2021-06-02", "emigrated"),
        ("dead", "2021-04-20", "natural_death"),
        ("lives", "2021-12-01", "alive"),
    ]
    plain = with_overrides([]).analyse(tmp_path / "plain")
    confirmed = with_overrides(agreed).analyse(tmp_path / "confirmed")
    pd.testing.assert_frame_equal(confirmed.summary, plain.summary)
    assert list(confirmed.fates["fate"]) == list(plain.fates["fate"])
    assert (confirmed.fates.query("scenario == 'baseline'")["rule"] == "override").sum() == 5
    assert "held_out_of_scenario" not in set(confirmed.checks["check"])


def test_fish_that_overrides_hold_out_of_a_scenario_are_counted_aloud(tmp_path):
    study = with_overrides([("2021-07-30", "2021-09-15", "harvested")])
    _, scenarios, findings = judge(study.write(tmp_path))
    assert scenarios.named("tide").fates.loc["lost 2021-07-30", "given_by"] == "override"
    held = [one.message for one in findings if one.check == "held_out_of_scenario"]
    assert len(held) == 3
    assert all("1 by override (lost 2021-07-30)" in message for message in held)


def test_fish_years_and_deaths_by_year_and_season(tmp_path):
    study = cohort("[seasons]\nopen = [4]\n", n=4, end="2022-07-31")
    lose(study, "kept", "2021-04-20")
    lose(study, "dead", "2022-02-01").overridden("2022-02-10", "natural_death")
    counts = yearly_counts(draw_of(study.write(tmp_path))).set_index(["year", "season"])
    columns = ["days", "fish", "deaths", "harvested", "natural_death"]
    assert list(counts.loc[(2021, "all"), columns]) == [365, 6, 1, 1, 0]
    assert list(counts.loc[(2021, "open"), columns]) == [30, 6, 1, 1, 0]
    assert list(counts.loc[(2022, "closed"), columns[1:]]) == [5, 1, 0, 1]
    assert counts.loc[(2021, "all"), "fish_years"] * 365.25 == pytest.approx(5 * 365 + 109.5, 1e-4)
    assert counts.loc[(2021, "open"), "fish_years"] * 365.25 == pytest.approx(5 * 30 + 19.5, 1e-4)


def random_study(seed):
    """Fish with every mixture of silences, trips, searches, batteries, reports and overrides."""
    random = np.random.default_rng(seed)

    def day(after, most):
        return str(date.fromisoformat(after) + timedelta(int(random.integers(most))))

    design = ["", '[rules]\nuse = "reward"\n'][seed % 2]
    study = cohort(design, n=3)
    for number in range(70):
        released = day(BEFORE, 330)
        battery = {"expires": day(day(released, 300), 200)} if random.random() < 0.3 else {}
        fish = study.fish(f"f{number}", released, **battery)
        last = day(released, 250)
        fish.roams(until=last, every=int(random.choice([9, 40])))
        if random.random() < 0.3:
            fish.heard(random.choice(["pass", "sea", "creek"]), last := day(last, 20), hour=14)
        if random.random() < 0.2:
            fish.roams(back := day(last, 150), last := day(back, 60), every=9)
        elif random.random() < 0.3 and last < END:
            fish.found(1500, 1500, day(last, 40), "2022-02-15")
        if random.random() < 0.25:
            fish.reported(day(last, 90), random.choice(["alive", "censored", *DEATHS[:2]]))
        if random.random() < 0.2:
            fish.overridden(day(last, 200), random.choice(["alive", "emigrated", *DEATHS[:2]]))
    return study


@pytest.mark.parametrize("seed", range(4))
def test_the_ledger_is_what_the_models_are_given(tmp_path, seed):
    draw = draw_of(random_study(seed).write(tmp_path))
    table, histories = draw.fates.join(ledger(draw)), with_dead_tags(draw).histories
    marks = dict(zip(histories.fish, histories.marks, strict=True))
    n_occasions = draw.analysis.occasions.count
    assert (table["counted"] == (table["not_counted_because"] == "")).all()
    assert not table["counted"][reasons_for_any_method(draw) != ""].any()

    for fish in table.itertuples():
        cells = m_array([marks.get(fish.Index, "")], n_occasions)
        ends_as_a_death = cells.sum() > cells[ALIVE].sum()
        is_stated = fish.given_by != ""
        if fish.fate in DEATHS and fish.counted:
            assert ends_as_a_death, fish
        elif ends_as_a_death and fish.fate != "unknown":
            # Only a silence that is too short to be read as a death may be left in.
            n_zeros = len(marks[fish.Index]) - len(marks[fish.Index].rstrip("0"))
            assert not is_stated, fish
            assert 0 < n_zeros < max(draw.analysis.codings.known_fate.long_silence, 3), fish
        if fish.fate not in DEATHS and cells.any():
            assert fish.counted, fish
        if fish.Index not in marks:
            assert not fish.counted, fish

    totals = ledger_totals(table.reset_index().assign(scenario="baseline"))
    assert totals.query("of == 'fish'")["n"].sum() == len(table)
    assert totals.query("of != 'fish'")["n"].sum() == table["fate"].isin(DEATHS).sum()
    n_deaths = yearly_counts(draw).query("season == 'all'")["deaths"].sum()
    assert totals.query("of != 'fish' and counted")["n"].sum() == n_deaths > 0


@pytest.fixture
def shared_case(real_data, tmp_path):
    def copy(name):
        if not (folder := real_data.parent / "cases" / name).is_dir():
            pytest.skip(f"no case at {folder}")
        copied = shutil.copytree(folder, tmp_path / name, copy_function=shutil.copyfile)
        copied.chmod(0o755)
        return copied

    return copy


@pytest.mark.parametrize(
    ("case", "rate", "expected", "tolerance"),
    [
        ("tiny/alive_override", "F", 0.422, 0.005),
        ("tiny/alive_report", "F", 0.422, 0.005),
        # 5 of 20 die in the ten months that the models cover.
        ("dead_after_exit", "Z", -math.log(15 / 20) * 12 / 10, 0.02),
    ],
)
def test_shared_cases(shared_case, case, rate, expected, tolerance):
    assert rates(shared_case(case))[rate] == pytest.approx(expected, abs=tolerance)


def test_the_shared_death_after_the_end(shared_case):
    results = analyse(shared_case("tiny/death_after_end"), headline_only=True)
    fish = results.fates.set_index("fish").loc["F07"]
    assert (fish["counted"], fish["not_counted_because"]) == (False, "died after the study ended")
    assert "F07" in results.checks.set_index("check")["message"]["death_not_counted"]
    assert results.yearly.query("parameter == 'M'")["events"].sum() == 1  # the other dead tag


def test_the_shared_batch_of_tags_that_stop_together_casts_doubt_on_tag_life(shared_case):
    results = analyse(shared_case("batch_end"), headline_only=True)
    assert "tag_life (fails)" in results.summary.set_index("parameter")["caution"]["F"]
    assert "batch" in results.assumptions.set_index("assumption")["evidence"]["tag_life"]


def test_the_demo_with_the_shared_overrides(real_data, tmp_path):
    if not (tables := real_data.parent / "cases" / "tables").is_dir():
        pytest.skip(f"no cases at {tables}")
    write_demo(tmp_path)

    def draws_with(name):
        if name:
            shutil.copyfile(tables / f"demo_{name}.csv", tmp_path / "overrides.csv")
        observations, scenarios, _ = judge(tmp_path)
        return [ScenarioAnalysis.of(observations, one).draws()[0] for one in scenarios]

    def marks_of(draw):
        histories = with_dead_tags(draw).histories
        return dict(zip(histories.fish, histories.marks, strict=True))

    assert list(map(marks_of, draws_with(""))) == list(map(marks_of, draws_with("agreed")))

    marks = marks_of(draws_with("alive")[0])
    known_alive = pd.read_csv(tables / "demo_alive.csv")["fish"]
    assert all(marks[fish].rstrip("0").endswith("c") for fish in known_alive)

    draw = draws_with("late_death")[0]
    assert "SN40 (2006-01-31)" in uncounted_deaths(draw.fates, ledger(draw))[0].message

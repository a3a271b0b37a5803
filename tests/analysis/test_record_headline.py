"""The record model's headline with the other features, on a simulated lake and the demo."""

import math
import pickle
import shutil

import pandas as pd
import pytest
from small_study import SmallStudy, fates_of

import telefate
from telefate.analysis.summary import beside_headline
from telefate.pipeline import analyse
from telefate.results import tables_of
from telefate.simulate.demo import write_demo

N_FISH, END = 60, "2022-01-31"
NUMBERS = ["estimate", "se", "lower", "upper"]
SUMMER = "summer losses died"
SCENARIO = f"""
[[scenario]]
name = "{SUMMER}"
fate = "harvested"
last_heard = [2020-07-01, 2020-09-30]
assign = "natural_death"
"""


def add_to_study(folder, text):
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(text)


def rates(results, scenario="baseline", group="all"):
    summary = results.summary
    rows = summary[(summary["scenario"] == scenario) & (summary["group"] == group)]
    return rows.set_index("parameter")


def deaths(results, rate, scenario="baseline", group="all"):
    rows = results.yearly.query("scenario == @scenario and group == @group and parameter == @rate")
    return rows["events"].sum()


def messages(results, check):
    return " ".join(results.checks.loc[results.checks["check"] == check, "message"])


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lake")
    telefate.simulate_lake(folder, fish=N_FISH)
    tags = pd.read_csv(folder / "tags.csv")
    tags.assign(sex=["F", "M"] * (N_FISH // 2)).to_csv(folder / "tags.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def truth(lake):
    return pd.read_csv(lake / "truth.csv").set_index("fish")


@pytest.fixture(scope="module")
def rerun(lake, tmp_path_factory):
    """The lake's results with more settings, and with tables such as `overrides`."""

    def results_with(settings="", *, headline_only=True, **tables):
        folder = shutil.copytree(lake, tmp_path_factory.mktemp("rerun") / "lake")
        add_to_study(folder, settings)
        for name, table in tables.items():
            table = table[["date", "fate"]].assign(reason="known")
            table.to_csv(folder / f"{name}.csv", index_label="fish")
        return analyse(folder, headline_only=headline_only)

    return results_with


@pytest.fixture(scope="module")
def plain(rerun):
    return rerun(f'{SCENARIO}[sensitivity]\nrest = "unchanged"\n', headline_only=False)


@pytest.fixture(scope="module")
def vanished(plain):
    """The fish that the rules call harvested."""
    return fates_of(plain).query("rule == 'vanished'")


def test_the_headline_is_the_record_models_and_covers_the_truth(plain, lake):
    true = pd.read_csv(lake / "truth_rates.csv").set_index("parameter")["realised"]
    found = rates(plain)
    assert list(found["method"][:3]) == ["record"] * 3
    assert true.between(found["lower"], found["upper"]).all()
    assert list(found["estimate"][:3]) == pytest.approx(list(true[:3]), rel=0.1)
    assert not messages(plain, "rules_headline")


def test_the_ledger_holds_every_fish_and_the_deaths_of_the_yearly_table(plain, truth):
    totals = plain.ledger.query("of == 'fish'").groupby("scenario")["n"].sum()
    assert list(totals) == [N_FISH] * 2
    for scenario in totals.index:
        counted = plain.ledger.query("scenario == @scenario and counted").set_index("of")["n"]
        # The yearly table's deaths are expected numbers, and so not quite whole.
        assert deaths(plain, "F", scenario) == pytest.approx(counted["harvested"], abs=1)
        assert deaths(plain, "M", scenario) == pytest.approx(counted["natural_death"], abs=1)
    assert deaths(plain, "F") == pytest.approx((truth["fate"] == "harvested").sum(), abs=1)
    assert (plain.fates["counted"] == (plain.fates["not_counted_because"] == "")).all()


def test_the_headline_is_the_mean_of_the_yearly_rates(plain):
    """Each day of the calendar takes the mean of its years' rates, and then counts once."""
    first, last = pd.Series(rates(plain)["note"]["Z"]).str.findall(r"\d{4}-\d\d-\d\d")[0]
    days = pd.date_range(first, last)
    days = days[days.strftime("%m-%d") != "02-29"]
    season = pd.Series(days.month.isin(range(4, 10))).map({True: "_open", False: "_closed"})
    yearly = plain.yearly.query("scenario == 'baseline'").set_index(["year", "parameter"])
    for rate in "FMZ":
        by_day = yearly["estimate"][list(zip(days.year, rate + season, strict=True))]
        mean = by_day.groupby(days.strftime("%m-%d")).mean().mean()
        assert rates(plain)["estimate"][rate] == pytest.approx(mean, rel=0.01)


def test_a_scenario_moves_its_fish_from_f_to_m(plain):
    n_moved = (plain.changes["scenario"] == SUMMER).sum()
    assert n_moved >= 5
    assert deaths(plain, "F") - deaths(plain, "F", SUMMER) == pytest.approx(n_moved, abs=0.5)
    assert deaths(plain, "M", SUMMER) - deaths(plain, "M") == pytest.approx(n_moved, abs=0.5)
    before, after = (rates(plain, name)["estimate"] for name in ("baseline", SUMMER))
    assert after["F"] < before["F"]
    assert after["Z"] == pytest.approx(before["Z"], rel=0.05)


@pytest.mark.parametrize("table", ["overrides", "reports"])
def test_a_stated_cause_of_death_binds_the_model(plain, rerun, vanished, table):
    found_dead = vanished[:6].assign(fate="natural_death")
    results = rerun(**{table: found_dead})
    fates = fates_of(results).loc[found_dead.index]
    assert (fates["p_natural_death"] == 1).all()
    assert fates["counted"].all()
    # A carcass that no search found also casts some doubt on the other fish that vanished.
    assert deaths(plain, "F") - deaths(results, "F") > 5.5
    assert deaths(results, "Z") == pytest.approx(deaths(plain, "Z"), abs=0.5)
    assert rates(results)["estimate"]["M"] > rates(plain)["estimate"]["M"]


def test_overrides_that_agree_with_the_rules_change_no_estimate(plain, rerun):
    fates = fates_of(plain)
    assert set(fates["fate"]) >= {"alive", "harvested", "natural_death", "emigrated"}
    results = rerun(SCENARIO, overrides=fates[fates["fate"] != "unknown"])
    pd.testing.assert_frame_equal(results.summary, plain.summary)
    pd.testing.assert_frame_equal(results.yearly, plain.yearly)


@pytest.mark.parametrize("table", ["overrides", "reports"])
def test_a_fish_known_to_be_alive_never_adds_to_f(plain, rerun, vanished, table):
    alive = vanished[:8].assign(fate="alive", date=END)
    results = rerun(**{table: alive})
    assert deaths(results, "F") < len(vanished) - len(alive) + 0.5
    assert rates(results)["estimate"]["F"] < rates(plain)["estimate"]["F"]
    assert (fates_of(results).loc[alive.index, "p_alive"] > 0.95).all()


def test_groups_share_out_the_fish_and_their_deaths(plain, rerun, lake, truth):
    results = rerun('[estimates]\nby = "sex"\n')
    pd.testing.assert_frame_equal(rates(results), rates(plain))
    sex = pd.read_csv(lake / "tags.csv").set_index("fish")["sex"]
    for group, fish in truth.groupby(sex):
        assert rates(results, group=group)["method"]["F"] == "record"
        for rate, fate in (("F", "harvested"), ("M", "natural_death")):
            n_true = (fish["fate"] == fate).sum()
            assert deaths(results, rate, group=group) == pytest.approx(n_true, abs=1)


def test_a_sensitivity_curve_runs_from_the_baseline_to_the_scenario(plain):
    curve = plain.sensitivity.shares.set_index(["share", "parameter"])[NUMBERS]
    for share, scenario in ((0, "baseline"), (1, SUMMER)):
        pd.testing.assert_frame_equal(curve.loc[share], rates(plain, scenario)[NUMBERS][:3])


def test_a_fishs_influence_is_what_its_override_does(plain, rerun):
    # To call a still tag alive would also teach a rerun that fish rest, and so move other fates.
    top = plain.sensitivity.influence.query("fate == 'harvested'").set_index("fish")[:1]
    results = rerun(overrides=top.assign(fate=top["other_fate"], date=top["other_date"]))
    change = rates(results)["estimate"] - rates(plain)["estimate"]
    # The rerun also learns again how tags look, which the refit of one fish does not.
    expected = top[["F_change", "M_change", "Z_change"]].iloc[0]
    assert list(change[:3]) == pytest.approx(list(expected), abs=0.003)
    assert expected.abs().max() > 0.009


def test_the_rules_headline_is_what_stands_beside_the_record_models(plain, rerun):
    results = rerun('[estimates]\nheadline = "rules"\nshedding_per_yr = 0.1\n')
    beside = beside_headline(plain.estimates).query("method == 'hightower'").set_index("parameter")
    found = rates(results)[:3]
    assert set(found["method"]) == {"hightower F(season) M(.) p(t)"}
    pd.testing.assert_frame_equal(found[NUMBERS], beside.loc[found.index, NUMBERS])
    assert not messages(results, "rules_headline")
    assert "shedding_per_yr" in messages(results, "unused_setting")


def test_results_pickle(plain):
    copies = tables_of(pickle.loads(pickle.dumps(plain)))
    assert {"yearly", "assumptions", "ledger"} < set(copies)
    for name, table in tables_of(plain).items():
        pd.testing.assert_frame_equal(copies[name], table)


@pytest.mark.parametrize(
    ("n_fish", "last_day", "reason"),
    [(29, "2021-12-31", "only 29 fish"), (30, "2021-01-31", "weeks, and it needs 6")],
)
def test_a_study_too_small_to_learn_from_says_that_it_uses_the_rules(
    tmp_path, n_fish, last_day, reason
):
    study = SmallStudy(end=last_day)
    for number in range(n_fish):
        study.fish(f"fish {number}").roams(every=5)
    results = study.analyse(tmp_path)
    assert reason in messages(results, "rules_headline")
    assert rates(results)["method"]["Z"].startswith("pooled-z")


@pytest.fixture(scope="module")
def demo_with(real_data, tmp_path_factory):
    """The demo's results, with one of the shared tables as its overrides."""
    if not (tables := real_data.parent / "cases" / "tables").is_dir():
        pytest.skip(f"no cases at {tables}")
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder)
    add_to_study(folder, "\n[estimates]\ndraws = 2\n")
    add_to_study(folder, '[[scenario]]\nname = "restless"\nrules = { wander_sds = 1.65 }\n')
    results = {None: analyse(folder, headline_only=True)}
    for name in ("agreed", "alive", "late_death"):
        shutil.copyfile(tables / f"demo_{name}.csv", folder / "overrides.csv")
        results[name] = analyse(folder, headline_only=True)
    return results


def test_confirming_the_demos_fates_changes_no_scenario(demo_with):
    assert rates(demo_with["agreed"])["method"]["F"] == "record"
    pd.testing.assert_frame_equal(demo_with["agreed"].summary, demo_with[None].summary)


def test_the_demos_fish_with_failed_tags_add_nothing_to_f(demo_with):
    before, after = demo_with[None], demo_with["alive"]
    alive = fates_of(after).query("rule == 'override'").index
    assert len(alive) == 11
    n_other_harvests = (fates_of(before).drop(alive)["fate"] == "harvested").sum()
    assert deaths(after, "F") < n_other_harvests + 0.5
    # Censoring those fish gives 0.342 by Hightower's model.
    assert rates(after)["lower"]["F"] < 0.342 < rates(after)["upper"]["F"]


def test_a_death_on_the_demos_last_day_is_counted(demo_with):
    """The record model's window is the whole study."""
    before, after = demo_with[None], demo_with["late_death"]
    fish = fates_of(after).loc["SN40"]
    assert (fish["counted"], fish["p_natural_death"]) == (True, 1)
    assert not messages(after, "death_not_counted")
    # The model already suspected this death, so the override adds the part that was in doubt.
    in_doubt = 1 - fates_of(before).loc["SN40", "p_natural_death"]
    assert deaths(after, "M") - deaths(before, "M") >= in_doubt > 0
    assert rates(after)["estimate"]["M"] > rates(before)["estimate"]["M"]


def test_the_fates_that_a_scenarios_thresholds_change_bind_the_model(demo_with):
    results = demo_with[None]
    was_dead, is_dead = (
        fates_of(results, name)["fate"] == "natural_death" for name in ("baseline", "restless")
    )
    n_revived = (was_dead & ~is_dead).sum()
    assert n_revived >= 3
    n_fewer = deaths(results, "M") - deaths(results, "M", "restless")
    assert n_fewer == pytest.approx(n_revived, abs=1)


def test_fish_that_vanish_together_are_lost_unless_others_came_back_from_such_silence(tmp_path):
    study = SmallStudy()
    for number in range(17):
        study.fish(f"alive {number}").roams(every=5)
        study.fish(f"gone {number}").roams(until=f"2021-07-{number + 10}", every=5)
    results = study.analyse(tmp_path)
    z = rates(results).loc["Z"]
    assert z["method"] == "record"
    assert z["lower"] < -math.log(17 / 34) < z["upper"]
    assert (fates_of(results).filter(like="gone", axis="index")["p_dead"] > 0.5).all()

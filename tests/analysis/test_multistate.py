"""The multistate model in small simulated studies."""

import pytest
from small_study import SmallStudy, fates_of

from telefate.pipeline import analyse


def build(settings=""):
    study = SmallStudy(settings, end="2021-09-30")
    for number in range(10):
        study.fish(f"alive {number}").roams(every=5)
    for number in range(4):
        study.fish(f"kept {number}").roams(until="2021-03-10", every=5)
        study.fish(f"left {number}").roams(until="2021-03-10", every=5).heard("pass", "2021-03-12")
    study.fish("dead").roams(until="2021-04-10").found(1500, 1500, "2021-04-25", study.end)
    # The rules give a creek the benefit of the doubt, though no fish here ever comes back from one.
    study.fish("upstream").roams(until="2021-04-20").heard("creek", "2021-04-22")
    return study


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return analyse(build().write(tmp_path_factory.mktemp("study")))


@pytest.mark.parametrize(
    ("fish", "column"),
    [
        ("alive 0", "p_alive"),
        ("left 0", "p_emigrated"),
        ("dead", "p_natural_death"),
    ],
)
def test_a_plain_fate_gets_nearly_all_the_chance(results, fish, column):
    row = fates_of(results).loc[fish]
    assert row[column] > 0.85
    assert row[["p_alive", "p_harvested", "p_emigrated", "p_natural_death"]].sum() == pytest.approx(
        1, abs=1e-3
    )
    assert not row["disagrees"]


def test_a_fish_that_vanished_is_dead_but_neither_cause_is_given_a_probability(results):
    row = fates_of(results).loc["kept 0"]
    assert row["p_dead"] > 0.85
    assert row[["p_alive", "p_dead", "p_emigrated"]].sum() == pytest.approx(1, abs=1e-3)
    assert row[["p_harvested", "p_natural_death"]].isna().all()
    assert "look alike" in row["p_note"]
    assert not row["disagrees"]


def test_a_fate_that_the_model_doubts_is_flagged(results):
    row = fates_of(results).loc["upstream"]
    assert (row["fate"], row["disagrees"], row["review"]) == ("alive", True, True)
    assert "model gives this fate a probability of 0%" in row["review_reason"]


def test_the_run_says_what_the_design_cannot_estimate(results):
    said = results.checks.set_index("check")["message"]["multistate_assumes"]
    assert "exit_hearing" in said
    assert "dead_findable" in said


def test_exits_known_to_miss_leavers_move_losses_from_f_to_e(tmp_path):
    """Four heard leaving at 80% means that five left, and one fewer was kept."""
    sure, unsure = (
        build(f"[estimates]\n{setting}").analyse(tmp_path / name).summary.set_index("parameter")
        for name, setting in (("sure", 'headline = "multistate"'), ("unsure", "exit_hearing = 0.8"))
    )
    assert unsure["method"]["F"].startswith("multistate")
    assert unsure["estimate"]["E"] / sure["estimate"]["E"] == pytest.approx(5 / 4, rel=0.02)
    lost = [rates["estimate"]["F"] + rates["estimate"]["E"] for rates in (sure, unsure)]
    assert lost[0] == pytest.approx(lost[1], rel=0.02)

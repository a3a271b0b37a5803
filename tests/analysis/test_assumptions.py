"""Each assumption is doubted on a simulated lake that breaks it, and none on one that does not."""

import pytest

import telefate
from telefate.pipeline import analyse


def run(folder, switches, fish=150, design="searches", seed=1):
    telefate.simulate_lake(folder, switches, fish=fish, design=design, seed=seed)
    return analyse(folder, headline_only=True)


def doubted(results):
    table = results.assumptions
    return table[table["verdict"].isin(["doubtful", "fails"])].set_index("assumption")


def test_a_sound_study_doubts_nothing_and_says_what_it_could_not_test(tmp_path):
    results = run(tmp_path, "base")
    assert doubted(results).empty
    assert (results.summary["caution"] == "").all()
    table = results.assumptions.set_index("assumption")
    assert table.loc["reports", "verdict"] == "untestable"
    assert (table["evidence"] != "").all()
    assert results.fates["review"].mean() <= 0.2


@pytest.mark.parametrize(
    ("switches", "design", "assumptions"),
    [
        ("no_battery+post_release", "searches", {"tag_life": "F", "release_losses": "M"}),
        ("dormant+die_off", "searches", {"stillness": "M", "steady_rates": "M"}),
        ("search_part+far_days", "searches", {"search_coverage": "F", "ranges": "M"}),
        ("report_half", "reward", {"reports": "F"}),
        ("spawn_kill+summer_drop", "receivers", {"outside_deaths": "Z", "silence": "Z"}),
    ],
)
def test_a_broken_assumption_is_named_beside_its_rate(tmp_path, switches, design, assumptions):
    results = run(tmp_path, switches, design=design)
    found, cautions = doubted(results), results.summary.set_index("parameter")["caution"]
    for assumption, rate in assumptions.items():
        assert assumption in found.index
        assert (found.loc[assumption, ["evidence", "effect", "remedy"]] != "").all()
        assert assumption in cautions[rate]
        assert assumption in set(results.checks["check"])


def test_an_exit_that_failed_unrecorded_is_found_where_many_fish_leave(tmp_path):
    exits = doubted(run(tmp_path, "exit_fail", fish=400, design="receivers")).loc["exits"]
    assert "Its receiver may have failed" in exits["evidence"]

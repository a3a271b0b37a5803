"""False pairs of pings amid a dead tag's record, in a simulated study."""

import pytest
from small_study import END, SmallStudy, fates_of, states_of


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study = SmallStudy()

    def settled(name, until=END):
        return study.fish(name).roams(until="2021-04-30").heard("A", "2021-05-01", until)

    study.fish("alive").roams()
    settled("early").heard("D", "2021-05-04", pings=2, hour=3)
    settled("late").heard("D", "2021-12-29", pings=2, hour=3)
    settled("twice").heard("pass", "2021-07-31", pings=2, hour=20).heard("B", "2021-11-20", pings=2)
    settled("visited").heard("D", "2021-12-10", pings=6, hour=3)
    settled("commuter").heard("D", "2021-05-10", END, every=14, pings=2, hour=3)
    settled("left", "2021-08-31").heard("pass", "2021-09-01", pings=2)
    return study.analyse(tmp_path_factory.mktemp("study"))


@pytest.mark.parametrize("fish", ["early", "late", "twice"])
def test_a_stray_pair_neither_revives_nor_redates_a_dead_tag(results, fish):
    fate = fates_of(results).loc[fish]
    assert (fate["fate"], fate["date"]) == ("natural_death", "2021-05-01")
    assert "taken as false" in fate["review_reason"]
    assert states_of(results, fish) == ["heard"] * 4 + ["natural_death"] * 8


def test_a_longer_visit_regular_pairs_and_a_last_pair_are_movement(results):
    fates = fates_of(results)["fate"]
    assert fates[["visited", "commuter", "left"]].tolist() == ["alive", "alive", "emigrated"]

"""Tables for Kaplan-Meier with counts, other headings, or deaths at entry. All are invented."""

import pandas as pd
import pytest

from telefate import TelefateWarning, kaplan_meier

FISH = pd.DataFrame({"exit": [0, 0, 3, 5, 9, 9], "died": [1, 1, 1, 0, 0, 0]})


def test_a_death_on_day_zero_is_one_among_all_the_fish():
    curve = kaplan_meier(FISH)
    assert list(curve["at_risk"]) == [6, 4, 3, 2]
    assert list(curve["estimate"]) == pytest.approx([2 / 3, 0.5, 0.5, 0.5])


def test_a_death_at_a_later_entry_is_one_among_all_there_then():
    fish = pd.DataFrame(
        {"entry": [0, 0, 4, 4, 4], "exit": [9, 9, 4, 9, 9], "died": [0, 0, 1, 0, 0]}
    )
    with pytest.warns(TelefateWarning, match="came at entry"):
        assert kaplan_meier(fish)["estimate"][0] == pytest.approx(0.8)


@pytest.mark.parametrize("heading", ["count", "n", "n_fish"])
def test_a_row_may_stand_for_several_animals(heading):
    counted = FISH.value_counts().rename(heading).reset_index()
    pd.testing.assert_frame_equal(kaplan_meier(counted), kaplan_meier(FISH))


def test_staggered_entry_under_another_heading_is_read_or_named():
    fish = pd.DataFrame({"exit": [2, 5, 9], "died": [1, 0, 0]})
    assert kaplan_meier(fish.assign(entry_day=[0, 0, 3]))["estimate"][0] == 0.5
    with pytest.warns(TelefateWarning, match="release_day.*started at time 0"):
        kaplan_meier(fish.assign(release_day=[0, 0, 3]))

import json

import numpy as np
import pandas as pd
import pytest

from telefate import InputError, TelefateWarning, catch_curve, natural_mortality

FSA_NAMES = ("catchCurve_unweighted", "catchCurve_weighted", "chapmanRobson_Smithetal")


@pytest.mark.parametrize("dataset", ["BrookTroutTH", "rockbass"])
def test_catch_curves_match_fsa(real_data, dataset):
    folder = real_data / "reference"
    catch = pd.read_csv(folder / "age_samples.csv").query("dataset == @dataset")
    for peer in json.loads((folder / "age_results_fsa.json").read_text(encoding="utf-8"))[dataset]:
        table = catch_curve(catch, (peer["ages2use"][0], peer["ages2use"][-1]))
        expected = [[peer[n]["Z"], peer[n]["Z_se"], *peer[n]["Z_ci95"]] for n in FSA_NAMES]
        # FSA divides the chi-square by every age in the table, less one; we, by those used.
        z, se, *_ = expected[2]
        se *= np.sqrt((len(catch) - 1) / (len(peer["ages2use"]) - 1))
        expected[2] = [z, se, z - 1.959963984540 * se, z + 1.959963984540 * se]
        numbers = table[["estimate", "se", "lower", "upper"]].to_numpy()
        assert numbers == pytest.approx(np.array(expected), abs=1e-8)


def test_a_catch_that_halves_each_year_gives_ln_2_from_its_peak_on():
    catch = pd.DataFrame({"age": np.repeat([1, 2, 3, 4, 5], [10, 80, 40, 20, 10])})
    with pytest.warns(TelefateWarning, match="Ages 2-5 were used"):
        table = catch_curve(catch)
    assert list(table["label"]) == ["regression", "weighted", "chapman-robson"]
    assert list(table["estimate"][:2]) == pytest.approx([np.log(2)] * 2)


def test_catch_rates_allow_the_plain_regression_alone():
    catch = pd.DataFrame({"age": [2, 3, 4], "count": [6.0, 1.5, 0.375]})
    with pytest.warns(TelefateWarning, match="catch rates"):
        table = catch_curve(catch, (2, 4))
    assert table["estimate"][0] == pytest.approx(np.log(4))
    assert list(table["flag"]) == ["", "not_estimable", "not_estimable"]


def test_an_age_with_no_fish_is_named():
    catch = pd.DataFrame({"age": [2, 3, 5], "count": [80, 40, 10]})
    with pytest.warns(TelefateWarning, match="No fish of age 4.*Chapman-Robson still applies"):
        table = catch_curve(catch, (2, 5))
    assert table["estimate"][0] == pytest.approx(np.log(2))


@pytest.mark.parametrize(
    ("catch", "ages", "message"),
    [
        ({"age": [1, 2.5]}, None, "whole years"),
        ({"age": [1, 2], "count": [3, -1]}, None, "row 1"),
        ({"age": [1, 2], "fish": [3, 1]}, None, "no column 'count'"),
        ({"age": [1, 2]}, (7, 9), "No fish is aged 7 to 9"),
    ],
)
def test_a_bad_catch_is_named(catch, ages, message):
    with pytest.raises(InputError, match=message):
        catch_curve(pd.DataFrame(catch), ages)


def test_life_history_m_matches_fsa():
    """FSA 0.10.0, metaM, for snook; Hamel-Cope is 5.40 / 21."""
    table = natural_mortality(max_age_yr=21, k_per_yr=0.175, linf_cm=94.73, temperature_c=25)
    assert dict(zip(table["label"], table["estimate"], strict=True)) == pytest.approx(
        {
            "hoenig": 0.212307192,
            "hoenig-fish": 0.198897102,
            "then": 0.301269083,
            "hamel-cope": 0.257142857,
            "jensen": 0.2625,
            "then-growth": 0.256958643,
            "pauly": 0.393083824,
        },
        abs=1e-8,
    )


@pytest.mark.parametrize("given", [{}, {"linf_cm": 90}, {"max_age_yr": -3}])
def test_life_history_needs_a_positive_age_or_growth_rate(given):
    with pytest.raises(InputError):
        natural_mortality(**given)

"""The CJS fit tests, against R2ucare and on simulated histories."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

from telefate.models.telemetry.cjs_tests import one_group_tests
from telefate.problems import InputError


def simulate(random, n=600, k=7, *, transients=0.0, p_after=0.5, batteries=False):
    """Simulated histories, with Phi 0.8 and p 0.5, or `p_after` just after a sighting."""
    first = random.integers(0, k - 2, n)
    alive = random.random(n) >= transients
    seen = np.zeros((n, k), bool)
    for t in range(k):
        alive &= (t <= first) | (random.random(n) < 0.8)
        found = random.random(n) < np.where(seen[:, t - 1], p_after, 0.5)
        seen[:, t] = (t == first) | ((t > first) & alive & found)
    # Older tags run out sooner, which mimics an effect of age.
    ends = first + random.integers(3, 6, n) if batteries else np.full(n, k)
    rows = np.where(seen, "1", "0").view(f"U{k}")[:, 0]
    return [row[:end] for row, end in zip(rows, ends, strict=True)]


def sums(histories, weights=None):
    table = one_group_tests(histories, weights)
    return table[table["occasion"].isna()].set_index("test")


@pytest.mark.parametrize("group", ["all", "Female", "Male"])
def test_dippers_match_r2ucare(real_data, group):
    """R2ucare rounds each component to 3 decimals before it adds them, or takes their roots."""
    folder = real_data / "reference"
    peer = json.loads((folder / "cjs_dipper_r2ucare.json").read_text(encoding="utf-8"))[group]
    birds = pd.read_csv(folder / "dipper.csv", dtype=str)
    counts = birds["ch"][(birds["sex"] == group) | (group == "all")].value_counts()
    table = one_group_tests(list(counts.index), list(counts))
    for test in ("3.SR", "3.Sm", "2.CT", "2.CL"):
        *own, total = table[table["test"] == test].itertuples()
        theirs = peer["test" + test.replace(".", "").lower()]
        for row, detail in zip(own, theirs["details"], strict=True):
            assert row.occasion == detail["component"]
            assert row.df == detail.get("df", detail.get("dof", 1))
            assert row.chi2 == pytest.approx(detail["stat"], abs=5e-4)
            if row.df:
                assert row.p == pytest.approx(detail["p_val"], abs=5e-4)
            if row.df and "signed_test" in detail:
                square = np.copysign(detail["stat"], detail["signed_test"])
                assert row.z * abs(row.z) == pytest.approx(square, abs=5e-4)
        assert total.df == theirs["total"]["df"]
        assert total.chi2 == pytest.approx(theirs["total"]["stat"], abs=2.5e-3)
        if "sign_test" in theirs["total"]:
            rounding = sum(np.sign(r.z) * round(r.chi2, 3) ** 0.5 - r.z for r in own if r.df)
            z = total.z + rounding / np.sqrt(len(own))
            assert z == pytest.approx(theirs["total"]["sign_test"], abs=1e-3)
    overall, total = peer["overall_CJS"], table.iloc[-1]
    assert total["p"] == pytest.approx(overall["p_value"], abs=5e-4)
    assert total["c_hat"] == pytest.approx(overall["chi2"] / overall["degree_of_freedom"], abs=5e-4)


def test_a_wide_table_gets_pearsons_statistic():
    histories = ["100100", "100010", "100001", "010100", "010010", "010001"]
    table = one_group_tests(histories, [20, 9, 7, 11, 14, 6]).set_index(["test", "occasion"])
    expected = chi2_contingency([[20, 9, 7], [11, 14, 6]])
    assert tuple(table.loc[("2.CL", 2), ["chi2", "df"]]) == pytest.approx((expected.statistic, 2))


@pytest.mark.parametrize("batteries", [False, True])
def test_histories_that_fit_give_chi_square_its_mean(batteries):
    random = np.random.default_rng(1)
    totals = pd.DataFrame(
        sums(simulate(random, 1500, batteries=batteries)).loc["total"] for _ in range(40)
    )
    df = totals["df"].sum()
    assert totals["chi2"].sum() == pytest.approx(df, abs=3 * np.sqrt(2 * df))
    assert (totals["p"] < 0.05).sum() <= 6  # passed by 99.7% of binomial(40, 0.05)


def test_short_records_padded_with_zeros_would_not_fit():
    histories = simulate(np.random.default_rng(2), 4000, batteries=True)
    assert sums([history.ljust(7, "0") for history in histories])["p"]["total"] < 1e-6
    assert sums(histories)["p"]["total"] > 0.01


@pytest.mark.parametrize("batteries", [False, True])
def test_transients_and_trap_happiness_are_found(batteries):
    random = np.random.default_rng(3)
    assert sums(simulate(random, 2000, transients=0.4, batteries=batteries))["z"]["3.SR"] > 3
    assert sums(simulate(random, 2000, p_after=0.8, batteries=batteries))["z"]["2.CT"] < -3


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["11D0000"], ["1100000"]),
        (["1010E00"], ["10c0000"]),
        (["11E1010"], ["1c00000", "0001010"]),
        (["1c01010"], ["1c00000", "0001010"]),
        (["01E0000"], []),
    ],
)
def test_marks_that_mean_the_same(written, meant):
    others = simulate(np.random.default_rng(4), 200)
    pd.testing.assert_frame_equal(
        one_group_tests(others + written * 9), one_group_tests(others + meant * 9)
    )


@pytest.mark.parametrize("histories", [[], ["11"], ["1111", "0000"]])
def test_with_nothing_to_test_there_is_no_p(histories):
    table = one_group_tests(histories)
    assert (table["df"] == 0).all()
    assert table[["p", "z", "c_hat"]].isna().all(axis=None)


@pytest.mark.parametrize(("history", "weight"), [("1.1", 1), ("101", -1)])
def test_other_marks_and_negative_weights_are_refused(history, weight):
    with pytest.raises(InputError):
        one_group_tests([history], [weight])

"""Counts made from known rates must give those rates back."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, linregress

from telefate import (
    TelefateWarning,
    recovery_regression,
    relative_availability,
    sequential_analysis,
)

pytestmark = pytest.mark.filterwarnings("error")


def baranov(n, f, m):
    """The expected catch in each year, and the fish alive as it starts."""
    z = np.array(f) + m
    alive = n * np.exp(z - np.cumsum(z))
    return alive * f / z * (1 - np.exp(-z)), alive


def wide(tagged, *groups, step="year"):
    rows = [{f"{step}{n}": count for n, count in enumerate(own, start=1)} for own in groups]
    return pd.DataFrame(rows).assign(area=list("ABCDEF")[: len(groups)], tagged=tagged)


def values(table, label, column="estimate"):
    return table[table["label"] == label].set_index("parameter")[column].to_dict()


def test_steady_and_type_c_groups_of_unequal_length():
    steady, late = baranov(800, [0.5] * 3, 0.3)[0], baranov(800, [0.1, *[0.5] * 4], 0.3)[0]
    table = recovery_regression(wide(1000, steady, late), tag_loss=0.2, type_c="B").estimates
    truth = {"Z": 0.8, "F": 0.5, "M": 0.3, "u": 0.5 / 0.8 * (1 - np.exp(-0.8))}
    for label in ("A", "mean", "pooled"):
        assert values(table, label) == pytest.approx(truth)
    assert values(table, "B") == pytest.approx(truth | {"Z1": 0.4, "F1": 0.1})


def test_tagger_efficiency_and_tag_loss_together_in_long_tables():
    # A quarter of the worse tagger's 800 fish die, and then a tenth of all.
    caught = baranov((2000 - 200) * 0.9, [0.6] * 3, 0.2)[0]
    found = pd.DataFrame(
        {"release_year": 2001, "return_year": 2001 + n, "plant": plant, "efficiency": efficiency}
        | {"recovered": count * share * efficiency}
        for n, count in enumerate(caught)
        for plant, share, efficiency in [("x", 0.3, 0.9 - 0.2 * n), ("y", 0.7, 0.4)]
    )
    paired = pd.DataFrame({"tagger": ["b", "a"], "tagged": 800, "recovered": [150, 200]})
    fit = recovery_regression(
        pd.DataFrame({"release_year": [2001], "tagged": 2000}),
        found,
        tag_loss=0.1,
        taggers=paired.assign(release_year=2001),
    )
    rates = values(fit.estimates, "2001")
    assert (rates["F"], rates["M"]) == pytest.approx((0.6, 0.2))
    test = chi2_contingency([[150, 650], [200, 600]], correction=False)
    assert list(fit.taggers.loc[0, ["chi_square", "p_value"]]) == pytest.approx(test[:2])


def test_taggers_who_differ_by_chance_are_not_corrected():
    paired = pd.DataFrame({"area": "A", "tagger": ["a", "b"], "tagged": 100, "recovered": [30, 25]})
    fit = recovery_regression(wide(200, [40, 15]), tag_loss=0, taggers=paired)
    assert list(fit.groups["tagged"]) == [200]


def test_weights_are_the_tags_found_before_correction():
    found, efficiency = np.array([90, 20, 16, 2]), np.array([0.9, 0.4, 0.8, 0.5])
    long = pd.DataFrame({"year": [1, 2, 3, 4], "recovered": found, "efficiency": efficiency})
    table = recovery_regression(long.assign(tagged=900), tag_loss=0).estimates
    line, cov = np.polyfit(range(4), np.log(found / efficiency), 1, w=found**0.5, cov=True)
    assert list(table.loc[0, ["estimate", "se"]]) == pytest.approx([-line[0], cov[0, 0] ** 0.5])


def test_pooled_z_is_the_plain_regression_of_scaled_counts():
    counts = np.array([[300, 100, 45], [80, 35, 9], [150, 40, 20]])
    table = recovery_regression(wide(1000, *counts), tag_loss=0).estimates
    line = linregress([1, 2, 3] * 3, np.log(1e4 * counts / counts.sum(1)[:, None]).ravel())
    lower, upper = (values(table, "pooled", limit) for limit in ("lower", "upper"))
    half = 2.364624 * line.stderr  # Student's t with 7 degrees of freedom
    assert (lower["Z"], upper["Z"]) == pytest.approx((-line.slope - half, -line.slope + half))
    f = counts.sum(1).mean() / 1000 * upper["Z"] / (1 - np.exp(-3 * upper["Z"]))
    assert (upper["F"], upper["M"]) == pytest.approx((f, upper["Z"] - f))


@pytest.mark.parametrize(
    ("counts", "loss", "message"),
    [
        ([400, 300, 200], 0, "M is negative"),
        ([10, 20, 30], 0, "do not fall"),
        ([700, 100, 10], 0.5, "more than its tags"),
    ],
)
@pytest.mark.parametrize("type_c", [(), "A"])
def test_impossible_rates_are_flagged_with_their_means(counts, loss, message, type_c):
    with pytest.warns(TelefateWarning) as caught:
        table = recovery_regression(
            wide(1000, counts, [100, 30, 9]), tag_loss=loss, type_c=type_c
        ).estimates
    assert message in str(caught[0].message)
    flags = table.query("parameter == 'M'").set_index("label")["flag"].to_dict()
    assert flags == {"B": ""} | dict.fromkeys(["A", "mean", "pooled"], "impossible")


def test_too_few_years_and_unstated_tag_loss_are_warned_of():
    with pytest.warns(TelefateWarning) as caught:
        table = recovery_regression(wide(1000, [50, 0, 0], [100, 10, 0])).estimates
    notes = " ".join(str(one.message) for one in caught)
    assert all(text in notes for text in ("A is not estimable", "in year 3", "No tag loss"))
    assert set(values(table, "A", "flag").values()) == {"not_estimable"}
    assert values(table, "mean")["Z"] == pytest.approx(np.log(10))


def test_sequential_analysis_undoes_the_catch_equation():
    f, m = [0.2, 0.0, 1.1, 0.7], 0.4
    caught, alive = baranov(5000 * 0.7 * np.exp(-m * 0.5), f, m)
    with pytest.warns(TelefateWarning, match="no recoveries after age 4"):
        table = sequential_analysis(
            wide(5000, [*caught, 0], step="age"),
            m_per_yr=m,
            terminal_u=caught[-1] / alive[-1],
            delay_yr=0.5,
        )
    found = table.groupby("parameter")["estimate"].agg(list)
    truth = {"F": f, "N": alive, "u": caught / alive, "S": np.exp(-m - np.array(f))}
    for name, expected in (truth | {"tag_loss": [0.3]}).items():
        assert found[name] == pytest.approx(expected)


def test_availability_by_equation_1():
    found = pd.DataFrame(
        [(1970, "East", 1, 6), (1970, "west", 2, 4), (1971, "East", 1, 5), (1971, "East", 2, 15)],
        columns=["year_class", "port", "age", "recovered"],
    ).assign(area="A")
    effort = pd.DataFrame(
        [("East", 1971, 2), ("East", 1972, 5), ("East", 1973, 3), ("West", 1972, 4)],
        columns=["port", "year", "effort"],
    )
    table = relative_availability(found, effort).set_index(["port", "age"])
    # West did not fish in 1971 or 1973, so each of its means is of one year class.
    assert table["estimate"].to_dict() == pytest.approx(
        {
            ("East", 1): (0.6 / 2 + 0.25 / 5) / 2,
            ("East", 2): (0 + 0.75 / 3) / 2,
            ("West", 1): 0,
            ("West", 2): 0.4 / 4,
        }
    )
    assert table.loc[("East", 2), "se"] == pytest.approx(0.125)
    # West lands 14 fish for each unit of effort, and all ports together 6.
    scaled = relative_availability(found, effort.assign(catch=[8, 10, 10, 56]))
    assert values(scaled, "A, West, age 2")["availability"] == pytest.approx(0.4 / (4 * 14 / 6))
    with pytest.warns(TelefateWarning, match="A 1971 met no effort at age 2"):
        relative_availability(found[:3], effort.query("year < 1973"))

"""Expected information against closed forms, and against simulation."""

import numpy as np
import pytest

from telefate import design
from telefate.models.telemetry.m_array import m_array
from telefate.planning.settings import Relocations
from telefate.planning.telemetry import follow


def rows(method, truth, replicates=0, model=None, known=None, **base):
    plan = {"method": method, "truth": truth, "model": model, "known": known, "base": base}
    table = design(plan, replicates=replicates)
    return table.set_index(table["parameter"] + "(" + table["label"] + ")")


def test_known_fates_are_binomial():
    s = rows("known-fate", {"S": 0.7}, tags=200, occasions=2, per_year=1).loc["S(all)"]
    assert s["se"] == pytest.approx(np.sqrt(0.7 * 0.3 / 200), rel=1e-5)
    assert s[["bias", "coverage"]].isna().all() and s["note"] == ""


def test_rates_are_per_year_and_batteries_end_records():
    """With every fish found, each month at risk is a binomial trial."""
    truth, s = {"F": 0.6, "M": 0.3, "p": 1}, np.exp(-0.9 / 12)
    table = rows("hightower", truth, known="p", tags=[50, 0, 30], occasions=7, battery=5)
    at_risk = 50 * sum(s**k for k in range(5)) + 30 * sum(s**k for k in range(4))
    assert table.loc["Z(all)", "truth"] == pytest.approx(0.9)
    assert table.loc["Z(all)", "se"] == pytest.approx(12 * np.sqrt((1 - s) / s / at_risk), rel=1e-5)


def test_brownies_survival_is_a_ratio_of_binomials():
    table = rows("returns", {"S": 0.6, "f": 0.1}, model="S(t) f(t)", tags=[1000, 500], years=2)
    variance = 0.6**2 * (1 / 60 - 1 / 1000 + 1 / 50 - 1 / 500)
    assert table.loc["S(1)", "se"] == pytest.approx(np.sqrt(variance), rel=1e-5)
    assert table.loc["S(2)", "note"] == "not estimable"


def test_in_one_year_only_planted_tags_tell_of_reporting():
    truth = {"F": 0.3, "M": 0.2, "lambda": 0.4}
    table = rows("returns", truth, known="M", tags=1000, years=1, planted=100)
    assert table.loc["lambda(all)", "se"] == pytest.approx(np.sqrt(0.4 * 0.6 / 100), rel=1e-5)
    table = rows("returns", truth, known="M", tags=1000, years=1)
    assert set(table["note"]) == {"not estimable"}


AREAS = {"areas": ["a", "b"], "step": "year", "catchability": "constant"}
MOVING = {"M": 0.2, "catchability": 0.01, "moves": [[0.8, 0.2], [0.1, 0.9]]}


def test_catchability_in_one_step_is_binomial_whatever_k_the_fit_takes():
    model = AREAS | {"priors": {"M": 0.2, "k": 3}}
    q = rows("movement", MOVING, model=model, tags=500, effort=30, steps=1).loc["catchability(all)"]

    def caught(q):
        return 30 * q / (30 * q + 0.2) * (1 - np.exp(-30 * q - 0.2))

    u, slope = caught(0.01), (caught(0.01 + 1e-7) - caught(0.01 - 1e-7)) / 2e-7
    assert q["se"] == pytest.approx(np.sqrt(u * (1 - u) / 1000) / slope, rel=1e-3)
    mean = 500 * u
    assert q["reported_se"] == pytest.approx(
        np.sqrt((mean + mean**2 / 3) / 2) / 500 / slope, rel=1e-3
    )


def test_the_m_arrays_are_those_of_fish_followed_one_by_one():
    keys = Relocations(tags=40, occasions=5, per_year=4, search_every=2)
    followed = follow("hightower", keys, "", {"F": 1.0, "M": 1.0, "p": 0.6, "pd": 0.7}, [])
    random, n = np.random.default_rng(1), 500

    def history():
        death, is_natural, marks = random.exponential(4 / 2), random.random() < 0.5, "1"
        for k in range(1, 5):
            if k < death:
                marks += "01"[int(random.random() < 0.6)]
            else:
                is_found = is_natural and k % 2 == 0 and "D" not in marks and random.random() < 0.7
                marks += "0D"[int(is_found)]
        return marks

    by_fish = np.array([m_array([history() for _ in range(40)], 5) for _ in range(n)])
    ours = np.array([followed.simulated(random).m_arrays[0] for _ in range(n)])
    expected = followed.fit._sample.m_arrays[0]
    for counts in (by_fish, ours):
        assert (np.abs(counts.mean(axis=0) - expected) <= 4 * np.sqrt(expected / n)).all()
        released_again = counts[:, :, 1].sum(axis=(1, 2))
        chance = np.exp(-0.5) * 0.6
        assert released_again.var() == pytest.approx(40 * chance * (1 - chance), rel=0.2)


DYING = {"F": 0.6, "M": 0.4, "p": 0.7}
TAGS = {"F": 0.3, "M": 0.2, "lambda": 0.5}
WATCH = {"tags": 5000, "occasions": 5, "per_year": 4}
STUDIES = {
    "hightower": (DYING | {"pd": 0.5}, WATCH | {"search_every": 2}),
    "reward": (DYING | {"report": 0.8}, WATCH | {"release_every": 2}),
    "cjs": ({"Phi": 0.4, "p": 0.6}, WATCH),
    "multistate": (DYING | {"pd": 0.6, "E": 0.3, "visit": 0.1}, WATCH),
    "returns": (TAGS, {"tags": 2000, "years": 4, "high_reward": 200, "planted": 50}),
    "joint": (TAGS | {"F": [0.3, 0.5], "p": 0.7}, {"tags": 2000, "years": 2, "model": "F(t)"}),
    "movement": (MOVING, {"tags": 3000, "effort": 30, "steps": 4, "release_every": 1}),
    "catch-curve": ({"Z": 0.5}, {"aged": 1000}),
}
STUDIES["joint"][1]["telemetry"] = WATCH
STUDIES["movement"][1]["model"] = AREAS | {"priors": {"k": 1e6}}


@pytest.mark.parametrize("method", STUDIES)
def test_large_studies_vary_as_the_information_says(method):
    (truth, base), n = STUDIES[method], 40
    expected, simulated = (rows(method, truth, replicates, **base) for replicates in (0, n))
    clear = expected["note"] == ""
    assert clear.sum() >= (1 if method == "catch-curve" else len(clear) - 1)
    expected, simulated = expected[clear], simulated[clear]
    assert not simulated["failed"].any()
    assert (simulated["bias"].abs() < 4 * simulated["bias_mcse"]).all()
    assert np.allclose(simulated["se"], expected["se"], rtol=3.5 / np.sqrt(2 * n), atol=0)
    assert simulated["coverage"].min() >= 0.95 - 3.5 * np.sqrt(0.95 * 0.05 / n)
    if method != "catch-curve":  # its own error is scaled by the scatter of the counts
        assert np.allclose(simulated["reported_se"], expected["reported_se"], rtol=0.1, atol=0)


def test_a_wrong_fixed_value_does_not_change_the_truth():
    f = rows("returns", TAGS, model="lambda(=0.4)", tags=1000, years=4).loc["F(all)"]
    assert (f["truth"], f["estimate"]) == pytest.approx((0.3, 0.375))  # the returns fix lambda F
    assert "pull it from the truth" in f["note"] and f["rmse"] > 0.075


def test_one_level_for_rates_that_differ_is_judged_by_their_mean():
    table = rows("hightower", DYING | {"F": [0.2, 1.0]}, seasons=["shut", "open"], **WATCH)
    assert table.loc["F(all)", "truth"] == pytest.approx(0.6)
    model = "F(season)"
    table = rows("hightower", DYING | {"F": [0.2, 1.0]}, model=model, seasons=["a", "b"], **WATCH)
    assert list(table.loc[["F(a)", "F(b)", "F(all)"], "estimate"]) == pytest.approx([0.2, 1, 0.6])


def test_small_studies_ask_for_simulation_and_their_failures_are_counted():
    small = {"tags": 3, "occasions": 2, "per_year": 1}
    note = rows("known-fate", {"S": 0.5}, **small).loc["S(all)", "note"]
    assert "few events: 1.5 deaths" in note and "near a bound" in note
    table = rows("known-fate", {"S": 0.5}, 200, **small)
    # Z has no estimate when all three die, and S is on a bound when all or none do.
    assert table.loc["Z(all)", "failed"] == pytest.approx(25, abs=15)
    assert table.loc["S(all)", "on_bound"] == pytest.approx(50, abs=20)
    assert "failed fits" in table.loc["Z(all)", "note"]


def test_near_singularity_is_named():
    truth = TAGS | {"F": [0.3, 0.4]}
    table = rows("returns", truth, model="F(t)", tags=10**7, years=4)
    assert "nearly singular" in table.loc["lambda(all)", "note"]


def test_recoveries_that_the_model_rules_out_are_reported():
    model = AREAS | {"areas": ["a", "b", "c"], "movement": {"kind": "symmetric"}}
    truth = MOVING | {"moves": [[0.6, 0.2, 0.2], [0.2, 0.6, 0.2], [0.2, 0.2, 0.6]]}
    table = rows("movement", truth, 2, model=model, tags=[1000, 0, 0], effort=30, steps=2)
    strays = 1000 * np.exp(-0.5) * 0.2 * 0.6 * (1 - np.exp(-0.5))
    assert table.loc["M(all)", "note"].startswith(f"{strays:.0f} expected recoveries are imposs")

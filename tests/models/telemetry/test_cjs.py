import json

import numpy as np
import pandas as pd
import pytest

from telefate import compare_models, fit_cjs

FLOOD = pd.DataFrame({"flood": [0, 1, 1, 0, 0, 0, 0]})


@pytest.fixture(scope="module")
def dipper(real_data):
    return pd.read_csv(real_data / "reference" / "dipper.csv", dtype=str)


@pytest.fixture(scope="module")
def marked(real_data):
    path = real_data / "reference" / "cjs_dipper_marked.json"
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "name",
    [
        "Phi(.)p(.)",
        "Phi(t)p(.)",
        "Phi(.)p(t)",
        "Phi(sex)p(.)",
        "Phi(flood)p(.)",
        "Phi(.)p(.) unequal",
        "Phi(t)p(.) unequal",
    ],
)
def test_dipper_matches_marked(dipper, marked, name):
    peer = marked[name]
    fit = fit_cjs(dipper, name.split()[0], intervals=peer["time_intervals"], occasions=FLOOD)
    expected = pd.DataFrame(peer["Phi"] + peer["p"])
    assert -2 * fit.log_likelihood == pytest.approx(peer["neg2lnl"], abs=1e-4)
    assert fit.aic == pytest.approx(peer["AIC"], abs=1e-4)
    for ours, theirs in {
        "estimate": "estimate",
        "se": "se",
        "lower": "lcl",
        "upper": "ucl",
    }.items():
        assert list(fit.estimates[ours]) == pytest.approx(list(expected[theirs]), abs=1e-4)


def test_dipper_last_survival_and_detection_are_confounded(dipper, marked):
    fit, peer = fit_cjs(dipper, "Phi(t) p(t)"), marked["Phi(t)p(t)"]
    table = fit.estimates
    assert fit.n_parameters == 11
    assert list(table.loc[table["flag"] == "not_estimable", "label"]) == ["6", "7"]
    expected = [row["estimate"] for row in peer["Phi"][:-1] + peer["p"][:-1]]
    assert list(table["estimate"].dropna()) == pytest.approx(expected, abs=1e-4)


def test_two_thousand_simulated_animals_match_marked(real_data):
    histories = pd.read_csv(real_data / "reference" / "cjs_2000x36.csv", dtype=str)
    fit = fit_cjs(histories, "Phi(t) p(t)")
    assert -2 * fit.log_likelihood == pytest.approx(24815.170, abs=1e-3)


def test_three_occasions_give_the_closed_form():
    """p2 = 30 / (30 + 10) from fish known to be alive then, and Phi1 p2 = 50 / 100."""
    histories = pd.DataFrame({"ch": ["111", "110", "101", "100"], "freq": [30, 20, 10, 40]})
    table = fit_cjs(histories, "Phi(t) p(t)").estimates
    assert list(table["estimate"].dropna()) == pytest.approx([0.5 / 0.75, 0.75])


def test_a_negative_frequency_is_not_released_again():
    histories = pd.DataFrame({"ch": ["110", "111"], "freq": [-5, 1]})
    assert list(fit_cjs(histories).m_array["count"]) == [6, 1]


def test_an_additive_model_gives_equal_odds_ratios_and_lies_between_its_neighbours():
    counts = {"111": (30, 20), "110": (20, 25), "101": (10, 5), "100": (40, 70)}
    histories = pd.DataFrame(
        [(ch, sex, n) for ch, pair in counts.items() for sex, n in zip("FM", pair, strict=True)],
        columns=["ch", "sex", "freq"],
    )
    fits = [fit_cjs(histories, f"Phi({terms}) p(.)") for terms in ("t", "t+sex", "t*sex")]
    assert [fit.n_parameters for fit in fits] == [3, 4, 5]
    assert fits[0].log_likelihood < fits[1].log_likelihood < fits[2].log_likelihood
    phi = fits[1].estimates["estimate"].to_numpy()[:4].reshape(2, 2)
    ratios = np.diff(np.log(phi / (1 - phi)), axis=0)[0]
    assert ratios[0] == pytest.approx(ratios[1])
    table = compare_models(fits)
    support = np.exp(-(table["aicc"] - table["aicc"][0]) / 2)
    assert list(table["weight"]) == pytest.approx(list(support / support.sum()))

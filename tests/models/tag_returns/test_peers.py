"""Against fishmethods, and against Brownie's closed forms."""

import json

import numpy as np
import pandas as pd
import pytest

from telefate import TelefateWarning, fit_returns


@pytest.fixture(scope="module")
def fishmethods(real_data):
    paths = (real_data / "reference" / f"tag_return_{part}.json" for part in ("data", "results"))
    return [json.loads(path.read_text(encoding="utf-8")) for path in paths]


def matrix(data, name):
    first, last = data["recapyrs"]
    table = pd.DataFrame(data[name], columns=range(first, last + 1))
    return table.assign(release_year=first + table.index, tagged=data["N"])


def assert_matches(fit, peer, tables, tolerance):
    assert fit.log_likelihood == pytest.approx(peer["statistics"]["Log-Likelihood"], abs=1e-3)
    assert fit.aicc == pytest.approx(peer["statistics"]["AICc"], abs=0.01)
    for ours, (table, theirs) in tables.items():
        rows, expected = fit.rates[fit.rates["parameter"] == ours], pd.DataFrame(peer[table])
        assert list(rows["estimate"]) == pytest.approx(list(expected[theirs]), abs=tolerance)
        # With hooking, fishmethods weighs Fr's covariances wrongly in the errors of Z and S.
        if ours in ("F", "Fr", "M") or "Fr" not in tables:
            assert list(rows["se"]) == pytest.approx(list(expected["SE"]), abs=tolerance)


TABLES = {
    "F": ("fishing_mortality", "F"),
    "M": ("natural_mortality", "M"),
    "Z": ("total_mortality", "Z"),
    "S": ("survival", "S"),
}


def test_hoenigs_data_match_fishmethods(fishmethods):
    data, peer = (part["Hoenig"] for part in fishmethods)
    fit = fit_returns(
        matrix(data, "recapharv"), reporting=data["lambda"], observed_information=True
    )
    assert_matches(fit, peer, TABLES, 1e-4)
    test = fit.goodness.set_index("test").loc["unpooled"]
    assert [test["chi2"], test["df"]] == pytest.approx([6.36, 2], abs=0.005)


def test_jiangs_data_match_fishmethods(fishmethods):
    data, peer = fishmethods[0]["Jiang"], fishmethods[1]["Jiang_tight_tolerance"]
    kept, released = matrix(data, "recapharv"), matrix(data, "recaprel")
    table = pd.concat([kept.assign(fate="kept"), released.assign(fate="released")])
    options = {"reporting": 0.43, "hooking": 0.09, "observed_information": True}
    fit = fit_returns(table, model="F(t) F'(t) M(breaks=2000)", **options)
    assert fit.n_parameters == 28
    assert_matches(fit, peer, TABLES | {"Fr": ("tag_mortality", "FA")}, 1e-4)


@pytest.fixture(scope="module")
def mallards(real_data):
    return pd.read_csv(real_data / "reference" / "brownie.csv", dtype=str)


def totals(histories):
    """Brownie et al. (1985): N released, R row totals, C column totals, T, and first-year Q."""
    n_years = len(histories["ch"].iloc[0]) // 2
    released, recovered = np.zeros(n_years), np.zeros((n_years, n_years))
    for history, n in zip(histories["ch"], histories["freq"].astype(int), strict=True):
        released[history[::2].index("1")] += n
        if "1" in history[1::2]:
            recovered[history[::2].index("1"), history[1::2].index("1")] += n
    blocks = np.array([recovered[: i + 1, i:].sum() for i in range(n_years)])
    return released, recovered.sum(axis=1), recovered.sum(axis=0), blocks, np.diag(recovered)


def values(fit, name, stage=""):
    table = fit.estimates
    rows = table[(table["parameter"] == name) & table["label"].str.endswith(stage)]
    return list(rows.sort_values("label")["estimate"].dropna())


def test_adult_mallards_give_the_closed_form_of_model_1(mallards):
    adults = mallards[mallards["ReleaseAge"] == "Adult"]
    n, r, c, t, _ = totals(adults)
    with pytest.warns(TelefateWarning, match=r"do not fix S\(9\)"):
        fit = fit_returns(adults, model="S(t) f(t)")
    rho = r / n
    assert values(fit, "f") == pytest.approx(rho * c / t, abs=1e-6)
    assert values(fit, "S") == pytest.approx((rho * (1 - c / t))[:-1] / rho[1:], abs=1e-6)


def test_mallards_of_two_ages_give_the_closed_form_of_model_h1(mallards):
    n, r, c, t, _ = totals(mallards[mallards["ReleaseAge"] == "Adult"])
    m, q, d, u, first = totals(mallards[mallards["ReleaseAge"] == "Young"])
    with pytest.warns(TelefateWarning):
        fit = fit_returns(mallards, model="S(t*stage) f(t*stage)")
    rho, share = r / n, (c + d - first) / (t + u - q)
    assert values(fit, "f", "adult") == pytest.approx(rho * share, abs=1e-6)
    assert values(fit, "S", "adult") == pytest.approx((rho * (1 - share))[:-1] / rho[1:], abs=1e-6)
    assert values(fit, "f", "young") == pytest.approx(first / m, abs=1e-6)
    assert values(fit, "S", "young") == pytest.approx(((q - first) / m)[:-1] / rho[1:], abs=1e-6)

"""Invented tag returns against the closed forms of Brownie et al. (1985), and against the
likelihood of Hoenig et al. (1998) written out.
"""

import numpy as np
import pandas as pd
import pytest
from by_scipy import assert_is_the_maximum

import telefate

YEARS = [2001, 2002, 2003, 2004]
# A row for each year of release, and a column for each year of return.
ADULTS_TAGGED = np.array([900, 1100, 800, 1000])
ADULT_RETURNS = np.array([[71, 58, 24, 19], [0, 117, 49, 41], [0, 0, 55, 52], [0, 0, 0, 98]])
YOUNG_TAGGED = np.array([700, 650, 900, 750])
YOUNG_RETURNS = np.array([[83, 35, 16, 9], [0, 90, 22, 17], [0, 0, 101, 44], [0, 0, 0, 88]])


def as_table(tagged, returns):
    cells = pd.DataFrame(np.where(returns > 0, returns, np.nan), columns=YEARS)
    return cells.assign(release_year=YEARS, tagged=tagged)


def still_to_return(returns):
    """Brownie's T: of the tags released up to each year, those returned in it or later."""
    return np.array([returns[: year + 1, year:].sum() for year in range(len(returns))])


def estimates(fit, parameter, stage=""):
    rows = fit.estimates[fit.estimates["parameter"] == parameter].sort_values("label")
    return rows[rows["label"].str.endswith(stage)].dropna(subset="estimate")


@pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")  # no return tells of the last S
def test_brownies_model_1_has_its_closed_form_and_variance():
    n, r, c = ADULTS_TAGGED, ADULT_RETURNS.sum(axis=1), ADULT_RETURNS.sum(axis=0)
    t = still_to_return(ADULT_RETURNS)
    recovery = r / n * c / t
    recovery_se = recovery * np.sqrt(1 / r - 1 / n + 1 / c - 1 / t)
    later = (t - c)[:-1]
    survival = (r / n / t)[:-1] * later / (r / n)[1:]
    by_release = 1 / r - 1 / n
    survival_se = survival * np.sqrt(by_release[:-1] + by_release[1:] + 1 / later - 1 / t[:-1])

    fit = telefate.fit_returns(as_table(ADULTS_TAGGED, ADULT_RETURNS), model="S(t) f(t)")
    columns = ["estimate", "se"]
    np.testing.assert_allclose(estimates(fit, "f")[columns].T, [recovery, recovery_se], rtol=1e-5)
    np.testing.assert_allclose(estimates(fit, "S")[columns].T, [survival, survival_se], rtol=1e-5)


@pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
def test_brownies_model_h1_for_young_and_adults_has_its_closed_form():
    ever_returned = ADULT_RETURNS.sum(axis=1) / ADULTS_TAGGED
    first_year = np.diag(YOUNG_RETURNS)
    # A young fish that lives through its first year is as an adult released in the next.
    grown_up = np.triu(YOUNG_RETURNS, 1)
    as_adults = ADULT_RETURNS + np.roll(grown_up, 1, axis=0)
    returned_at_once = as_adults.sum(axis=0) / still_to_return(as_adults)
    expected = {
        ("f", "adult"): ever_returned * returned_at_once,
        ("S", "adult"): (ever_returned * (1 - returned_at_once))[:-1] / ever_returned[1:],
        ("f", "young"): first_year / YOUNG_TAGGED,
        ("S", "young"): (grown_up.sum(axis=1) / YOUNG_TAGGED)[:-1] / ever_returned[1:],
    }

    adults = as_table(ADULTS_TAGGED, ADULT_RETURNS).assign(age="adult")
    young = as_table(YOUNG_TAGGED, YOUNG_RETURNS).assign(age="young")
    fit = telefate.fit_returns(pd.concat([adults, young]), model="S(t*stage) f(t*stage)")
    for (parameter, stage), values in expected.items():
        np.testing.assert_allclose(estimates(fit, parameter, stage)["estimate"], values, rtol=1e-5)


def test_hoenigs_model_has_the_maximum_errors_and_chi_square_of_its_multinomials():
    reporting = 0.45
    never_returned = ADULTS_TAGGED - ADULT_RETURNS.sum(axis=1)
    observed = np.column_stack([ADULT_RETURNS, never_returned])
    possible = observed > 0

    def cell_probabilities(fishing, natural):
        cells = np.zeros(observed.shape)
        for released in range(4):
            alive = 1.0
            for year in range(released, 4):
                total = fishing[year] + natural
                dying = alive * (1 - np.exp(-total))
                cells[released, year] = dying * fishing[year] / total * reporting
                alive -= dying
            cells[released, -1] = 1 - cells[released].sum()
        return cells

    def log_likelihood(F_2001, F_2002, F_2003, F_2004, M):
        cells = cell_probabilities([F_2001, F_2002, F_2003, F_2004], M)
        return observed[possible] @ np.log(cells[possible])

    table = as_table(ADULTS_TAGGED, ADULT_RETURNS)
    fit = telefate.fit_returns(
        table, model="F(t) M(.)", reporting=reporting, observed_information=True
    )
    assert_is_the_maximum(fit, log_likelihood, ["F_2001", "F_2002", "F_2003", "F_2004", "M"])

    *fishing, natural = fit.estimates["estimate"]
    expected = (ADULTS_TAGGED[:, None] * cell_probabilities(fishing, natural))[possible]
    chi2 = ((observed[possible] - expected) ** 2 / expected).sum()
    test = fit.goodness.set_index("test").loc["unpooled"]
    assert [test["chi2"], test["df"]] == pytest.approx([chi2, 10 - 5])

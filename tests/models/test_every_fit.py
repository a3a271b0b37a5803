"""Every kind of fit against pickle and each function that takes fits. All data are invented."""

import pickle
from functools import cache

import pandas as pd
import pytest

import telefate
from telefate import InputError
from telefate.models.telemetry.fit import fit_sample
from telefate.models.telemetry.reward import reward_model

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")

COUNTS = {
    "1111": 30,
    "1101": 9,
    "1011": 8,
    "1110": 12,
    "1100": 14,
    "1000": 16,
    "11D0": 5,
    "1D00": 6,
}
HISTORIES = pd.DataFrame({"history": list(COUNTS), "freq": list(COUNTS.values())})
PAIRS = ["1100"] * 20 + ["1011"] * 30 + ["1010"] * 50
TAGS = pd.DataFrame(
    {"release_year": [2001, 2002], "tagged": 800, 2001: [190, 0], 2002: [108, 215], 2003: [45, 98]}
)
YEARS = [2001, 2001, 2002, 2002]
MOVEMENT = {
    "areas": ["bay", "sea"],
    "step": "year",
    "releases": pd.DataFrame({"time": 2001, "area": ["bay"], "released": 1600}),
    "recoveries": pd.DataFrame(
        {"release": "2001 bay", "time": YEARS, "area": ["bay", "sea"] * 2, "n": [400, 0, 150, 50]}
    ),
    "fishing": pd.DataFrame({"time": YEARS, "area": ["bay", "sea"] * 2, "F": 0.35}),
}
# Between them, the three movement models have every kind of prior and of matrix.
OTHER_PRIORS = {
    "priors": {"M": {"lognormal": [0.3, 0.5]}, "reporting": {"beta": [90, 10]}},
    "movement": {"kind": "symmetric"},
}
BY_EFFORT = {"fishing": MOVEMENT["fishing"].rename(columns={"F": "effort"})}


def reward(terms):
    sample = telefate.fit_hightower(HISTORIES)._sample
    return fit_sample(reward_model(0.9), f"F({terms}) M(.) p(.)", sample)


def joint(terms):
    tracked = {"telemetry": telefate.fit_hightower(HISTORIES), "telemetry_start": 2001}
    return telefate.fit_returns(TAGS, model=f"F({terms}) M(.)", per_year=1, **tracked)


# From the terms of one parameter, a fit.
LIKELIHOODS = {
    "hightower": lambda terms: telefate.fit_hightower(HISTORIES, f"F({terms}) M(.) p(.)"),
    "pooled": lambda terms: telefate.fit_hightower(HISTORIES, f"Z({terms}) p(.)"),
    "cjs": lambda terms: telefate.fit_cjs(HISTORIES, f"Phi({terms}) p(.)"),
    "known fate": lambda terms: telefate.fit_known_fate(PAIRS, f"S({terms})"),
    "multistate": lambda terms: telefate.fit_multistate(HISTORIES, f"F({terms}) M(.) p(.) pd(=1)"),
    "reward": reward,
    "returns": lambda terms: telefate.fit_returns(TAGS, model=f"F({terms}) M(.)", reporting=0.9),
    "planted": lambda terms: telefate.fit_returns(TAGS, model=f"F({terms}) M(.)", planted=(50, 45)),
    "brownie": lambda terms: telefate.fit_returns(TAGS, model=f"S(.) f({terms})"),
    "joint": joint,
}
# Each with what its refusal should point to.
OTHERS = {
    "movement": (lambda: telefate.fit_movement(MOVEMENT, restarts=0), "compare_movement"),
    "movement, other priors": (
        lambda: telefate.fit_movement(MOVEMENT | OTHER_PRIORS | {"fishing": None}, restarts=0),
        "compare_movement",
    ),
    "movement, by effort": (
        lambda: telefate.fit_movement(MOVEMENT | BY_EFFORT, restarts=0),
        "compare_movement",
    ),
    "posterior": (
        lambda: fits_of("movement")[0].sample(draws=50, warmup=50, chains=2),
        "predictive_checks",
    ),
    "regression": (
        lambda: telefate.recovery_regression(
            pd.DataFrame({"tagged": [80], "year1": 20, "year2": 9})
        ),
        "fit_returns",
    ),
}
INFLATED = ", inflated"
KINDS = [*LIKELIHOODS, *(kind + INFLATED for kind in ("cjs", "planted", "joint")), *OTHERS]
FUNCTIONS = {
    "compare_models": telefate.compare_models,
    "average_models": telefate.average_models,
    "likelihood_ratio_test": lambda fits: telefate.likelihood_ratio_test(*fits),
    "goodness_of_fit": lambda fits: telefate.goodness_of_fit(fits[0], 3),
}
TABLES = (
    "estimates",
    "coefficients",
    "m_array",
    "rates",
    "residuals",
    "goodness",
    "cells",
    "draws",
)


@cache
def fits_of(kind):
    """A simple fit and a more general one, or for other results the same one twice."""
    if kind in OTHERS:
        return [OTHERS[kind][0]()] * 2
    if kind.endswith(INFLATED):
        return [fit.inflated(1.5) for fit in fits_of(kind.removesuffix(INFLATED))]
    return [LIKELIHOODS[kind](terms) for terms in (".", "t")]


def tables_of(fit):
    tables = [getattr(fit, name) for name in TABLES if hasattr(type(fit), name)]
    # These evaluate the likelihood or the priors again.
    refits = [
        getattr(fit, name)() for name in ("profile", "prior_sensitivity") if hasattr(fit, name)
    ]
    return [fit.estimates, *tables, *refits]


@pytest.mark.parametrize("use", ["tables", *FUNCTIONS])
@pytest.mark.parametrize("kind", KINDS)
def test_a_pickled_fit_serves_each_function_alike_or_is_told_what_to_use(kind, use):
    fits = fits_of(kind)
    copies = pickle.loads(pickle.dumps(fits))
    if use == "tables":
        for before, after in zip(tables_of(fits[0]), tables_of(copies[0]), strict=True):
            pd.testing.assert_frame_equal(before, after, check_exact=True)
    elif kind in OTHERS or (kind.startswith("joint") and use == "goodness_of_fit"):
        remedy = OTHERS[kind][1] if kind in OTHERS else "the returns alone"
        with pytest.raises(InputError, match=remedy) as refusal:
            FUNCTIONS[use](copies)
        assert refusal.value.check == "wrong_fit"
    else:
        table = FUNCTIONS[use](fits)
        assert table.select_dtypes("number").notna().all(axis="columns").any()
        pd.testing.assert_frame_equal(table, FUNCTIONS[use](copies), check_exact=True)


@pytest.mark.parametrize("function", [telefate.compare_models, telefate.average_models])
@pytest.mark.parametrize(
    ("given", "message"),
    [
        (list, "no fits"),
        (lambda: fits_of("cjs")[0], "in a list"),
        (lambda: [fits_of("cjs")[0], fits_of("returns")[0]], "cannot mix Fit and ReturnsFit"),
        (lambda: [fits_of("returns")[0], fits_of("planted")[0]], "same ages, planted tags"),
        (lambda: [fits_of("cjs")[0].estimates], "a DataFrame: it is not a fit"),
        (lambda: None, "not a fit"),
        (lambda: fits_of("movement")[0], "compare_movement"),
    ],
)
def test_what_is_no_list_of_like_fits_is_explained(function, given, message):
    with pytest.raises(InputError, match=message):
        function(given())


def test_what_is_no_fit_cannot_be_tested():
    with pytest.raises(InputError, match=r"goodness_of_fit cannot take a list.*fit_cjs"):
        telefate.goodness_of_fit(fits_of("cjs"))
    with pytest.raises(InputError, match="likelihood_ratio_test cannot take a str"):
        telefate.likelihood_ratio_test("Phi(.) p(.)", fits_of("cjs")[1])

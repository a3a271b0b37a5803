"""A study's own models, on covariates of time and of fish, in a small simulated study."""

import math

import pytest
from small_study import SmallStudy

from telefate import InputError
from telefate.pipeline import analyse


def study_with(models, months=range(1, 13), **settings):
    more = "".join(f"{key} = {value}\n" for key, value in settings.items())
    study = SmallStudy(f"[estimates]\nmodels = {models}\n{more}")
    for n in range(12):
        until = {0: "2021-03-15", 1: "2021-06-15", 2: "2021-06-15", 3: "2021-06-15"}.get(n)
        study.fish(f"fish {n}", "2020-12-01", sex="FM"[n < 6]).roams(until=until, every=5)
    study.tables["covariates"] = [
        {"date": f"2021-{month:02}-{day}", "cells": 900 * (month == 6) + day}
        for month in months
        for day in (10, 20)
    ]
    return study


def test_rates_follow_a_dated_table_and_the_tag_table(tmp_path):
    study = study_with(["Z(slope=cells) p(=1)", "Z(sex) p(=1)"], bootstrap=5)
    results = analyse(study.write(tmp_path))
    rows = results.estimates.query("parameter == 'Z'").set_index(["model", "label"])
    june = rows.loc[("Z(slope=cells) p(=1)", "cells=915"), "estimate"]
    assert june == pytest.approx(-math.log(8 / 11) * 30.4375 / 30, rel=1e-3)
    assert rows.loc[("Z(sex) p(=1)", "F"), "flag"] == "boundary"
    weights = results.models.query("method == 'pooled-z'").set_index("model")["weight"]
    yearly = rows.xs("mean year", level="label")["estimate"]
    assert yearly["average"] == pytest.approx((weights * yearly).sum())
    assert list(results.goodness["test"])[-2:] == ["total", "bootstrap"]
    curve = results.survival.query("curve == 'survival'")
    assert curve["estimate"].iloc[-1] == pytest.approx(8 / 12)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("Z(cells) p(.)", "'cells' has no value for occasion 2021-05-01"),
        ("Z(sexx) p(.)", "'sexx' is not a term"),
        ("F(.) M(sex) p(.)", "supports Z only"),
    ],
)
def test_a_model_that_the_study_cannot_support_is_refused(tmp_path, model, message):
    with pytest.raises(InputError, match=message):
        analyse(study_with([model], months=range(1, 5)).write(tmp_path))


def test_a_bad_number_among_the_covariates_is_an_error(tmp_path):
    study = study_with(["Z(cells) p(.)"])
    study.tables["covariates"][4]["cells"] = "<1000"
    with pytest.raises(InputError, match=r"covariates.csv, row 6.*'<1000'"):
        analyse(study.write(tmp_path))

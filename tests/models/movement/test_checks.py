"""What a fit at the mode says of itself, on simulated recoveries in two areas."""

import json
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest

from telefate import TelefateWarning, fit_movement
from telefate.cli.app import main

AREAS = ["west", "east"]
QUARTERS = pd.period_range("2015Q2", "2018Q4", freq="Q").astype(str).tolist()
RELEASES = pd.DataFrame(
    product(QUARTERS[:8:2], AREAS, [3000]), columns=["time", "area", "released"]
)
FISHING = pd.DataFrame(product(QUARTERS, AREAS), columns=["time", "area"])
FISHING["effort"] = np.random.default_rng(3).integers(10, 60, len(FISHING))
CATCHABILITY, MOVES = np.array([0.002, 0.004]), np.array([[0.9, 0.1], [0.2, 0.8]])


def simulated_recoveries():
    """With M 0.3, and 0.6 of the tags reported."""
    random, rows = np.random.default_rng(4), []
    f_by_step = FISHING["effort"].to_numpy().reshape(-1, 2) * CATCHABILITY
    for start, home, released in RELEASES.to_numpy():
        alive = released * (np.array(AREAS) == home)
        for step in range(QUARTERS.index(start), len(QUARTERS)):
            f, z = f_by_step[step], f_by_step[step] + 0.3 / 4
            counts = random.poisson(alive * f / z * -np.expm1(-z) * 0.6)
            rows += [
                (start, home, QUARTERS[step], *pair) for pair in zip(AREAS, counts, strict=True)
            ]
            alive = alive * np.exp(-z) @ MOVES
    return pd.DataFrame(rows, columns=["release_time", "release_area", "time", "area", "recovered"])


RECOVERIES = simulated_recoveries()


def fitted(recoveries=RECOVERIES, fishing=FISHING, **priors):
    model = {"areas": AREAS, "step": "quarter", "catchability": "area", "releases": RELEASES}
    model |= {"recoveries": recoveries, "fishing": fishing, "priors": {"reporting": 0.6} | priors}
    return fit_movement(model, restarts=0)


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings(action="error"):
        return fitted()


def test_f_by_area_and_year_is_the_truth(fit):
    f = FISHING["effort"] * np.resize(CATCHABILITY, len(FISHING))
    truth = f.groupby([FISHING["area"], FISHING["time"].str[:4].astype(int)]).sum()
    table = fit.fishing_mortality.set_index(["area", "year"])
    assert ((table["estimate"] - truth[table.index]).abs() < 3 * table["se"]).all()
    assert (table["se"] < 0.05 * table["estimate"]).all()
    assert list(table.loc["west", "n_steps"]) == [3, 4, 4, 4]


def test_a_given_f_comes_back_and_none_is_made_up_without_fishing():
    given = pd.DataFrame(product(range(2015, 2019), AREAS, [0.4]), columns=["time", "area", "F"])
    table = fitted(fishing=given).fishing_mortality
    assert list(table["estimate"]) == pytest.approx([0.3, 0.4, 0.4, 0.4] * 2)
    assert fitted(fishing=None).fishing_mortality.empty


def test_recoveries_by_year_add_up_the_table(fit):
    seen = RECOVERIES.groupby(["area", RECOVERIES["time"].str[:4].astype(int)])["recovered"].sum()
    table = fit.recoveries_by_year.set_index(["area", "year"])
    assert table["recovered"].to_dict() == seen.to_dict()
    assert ((table["recovered"] - table["expected"]).abs() < 4 * table["expected"] ** 0.5).all()


@pytest.mark.parametrize(
    "heading", ["recaptures", "Recoveries", "returns", "No. recaptured", "n_fish"]
)
def test_a_count_is_read_under_its_usual_names(fit, heading):
    assert fitted(RECOVERIES.rename(columns={"recovered": heading})).objective == fit.objective


@pytest.mark.parametrize(
    "priors",
    [
        {"reporting": 0.2},
        {"M": {"uniform": [0.6, 2]}},
        {"M": {"log_uniform": [0.01, 0.15]}},
        {"M": {"lognormal": [1.0, 0.1]}},
    ],
)
def test_an_estimate_at_the_edge_of_its_prior_is_flagged(priors):
    with pytest.warns(TelefateWarning, match="M .* at the edge of its prior"):
        estimates = fitted(**priors).estimates
    assert estimates.set_index("parameter").loc["M", "flag"] == "prior_edge"


def test_a_wide_prior_has_no_edge_near_a_firm_estimate():
    assert set(fitted(M={"uniform": [0, 100]}).estimates["flag"]) == {""}


def test_too_low_a_reporting_rate_fails_the_check_of_fit():
    with pytest.warns(TelefateWarning, match="fits poorly"):
        fitted(reporting=0.2)


def test_the_command_writes_the_tables(tmp_path, capsys):
    tables = {"releases": RELEASES, "recoveries": RECOVERIES, "fishing": FISHING}
    lines = ['areas = ["west", "east"]', 'step = "quarter"', 'catchability = "area"']
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
        lines.append(f'{name} = "{name}.csv"')
    (tmp_path / "model.toml").write_text("\n".join(["format = 1", *lines]), encoding="utf-8")
    options = ["--restarts", "0", "--json", "--out", str(tmp_path / "out")]
    with pytest.raises(SystemExit):
        main(["movement", str(tmp_path / "model.toml"), *options])
    printed = capsys.readouterr()
    assert "read 24,000 fish" in printed.err
    for name in ("fishing_mortality", "recoveries_by_year", "predictive_checks"):
        written = pd.read_csv(tmp_path / "out" / f"{name}.csv")
        assert len(written) == len(json.loads(printed.out)[name]) > 0

"""Survival curves against R's survival package, closed forms and the delta method."""

import json

import numpy as np
import pandas as pd
import pytest

from telefate.cli.app import main
from telefate.models.kaplan_meier import kaplan_meier
from telefate.problems import InputError, TelefateWarning

pytestmark = pytest.mark.filterwarnings("error::telefate.problems.TelefateWarning")


def simulate(n, seed):
    """Simulated fish with F 0.5 and M 0.25; half enter late, if they live that long."""
    random = np.random.default_rng(seed)
    entry = random.random(n) * (random.random(n) < 0.5)
    death, end = random.exponential(1 / 0.75, n), random.uniform(1, 3, n)
    cause = np.where(death < end, np.where(random.random(n) < 2 / 3, "F", "M"), "")
    table = pd.DataFrame({"entry": entry, "exit": np.minimum(death, end), "cause": cause})
    return table[death > entry]


@pytest.mark.parametrize("key", ["kaplan_meier", "kaplan_meier_staggered"])
def test_black_ducks_match_survfit(real_data, key):
    folder = real_data / "reference"
    peer = json.loads((folder / "blackduck_results.json").read_text(encoding="utf-8"))[key]
    ducks = pd.read_csv(folder / "blackduck_staggered.csv")
    if key == "kaplan_meier":
        pairs = pd.read_csv(folder / "blackduck.csv", dtype=str)["ch"]
        length = pairs.str.rstrip("0").str.len()
        ducks = pd.DataFrame({"exit": (length + 1) // 2, "died": length % 2 == 0})
    names = ["time", "n_risk", "n_event", "surv", "se_greenwood", "lcl_loglog", "ucl_loglog"]
    ours = kaplan_meier(ducks).drop(columns="curve")
    np.testing.assert_allclose(ours, pd.DataFrame(peer)[names], rtol=1e-9)


def test_incidence_follows_the_closed_form_of_constant_hazards():
    curves = kaplan_meier(simulate(20_000, 1))
    last = curves[curves["time"] <= 2].groupby("curve").last()
    dead = 1 - np.exp(-0.75 * 2)
    truth = pd.Series({"survival": 1 - dead, "F": dead * 2 / 3, "M": dead / 3})
    assert ((last["estimate"] - truth).abs() < 3 * last["se"]).all()
    assert curves.groupby("time")["estimate"].sum().to_numpy() == pytest.approx(1)


def test_incidence_has_the_standard_error_of_a_numerical_delta_method():
    fish = simulate(200, 2)
    curves = kaplan_meier(fish.assign(exit=np.ceil(fish["exit"] * 4) / 4))
    f, m = (curves[curves["curve"] == cause] for cause in "FM")
    n = f["at_risk"].to_numpy()
    hazards = np.column_stack([f["events"], m["events"]]) / n[:, None]

    def incidence(h):
        return np.cumsum(np.append(1, np.cumprod(1 - h.sum(axis=1))[:-1]) * h[:, 0])

    variance = 0
    for time, own in enumerate(hazards):
        steps = np.zeros((2, *hazards.shape))
        steps[:, time] = 1e-6 * np.eye(2)
        slopes = np.array([incidence(hazards + s) - incidence(hazards - s) for s in steps]) / 2e-6
        covariance = (np.diag(own) - np.outer(own, own)) / n[time]
        variance += np.einsum("it,ij,jt->t", slopes, covariance, slopes)
    np.testing.assert_allclose(f["se"], np.sqrt(variance), rtol=1e-6)


@pytest.mark.parametrize(
    "form", [lambda t: t, lambda t: t.dt.tz_localize("UTC"), lambda t: t.astype(str)]
)
def test_dates_give_the_curves_of_numbers(form):
    fish = simulate(100, 3)
    days = fish.assign(entry=np.floor(fish["entry"] * 20), exit=np.ceil(fish["exit"] * 20))
    dates = {
        name: form(pd.to_datetime(days[name], unit="D", origin="2021-01-01"))
        for name in ("entry", "exit")
    }
    by_number, by_date = kaplan_meier(days), kaplan_meier(days.assign(**dates))
    pd.testing.assert_frame_equal(by_number.drop(columns="time"), by_date.drop(columns="time"))
    assert list(by_date["time"].dt.day_of_year - 1) == list(by_number["time"])


@pytest.mark.parametrize(
    ("entry", "exit_", "died", "message"),
    [
        ([0, 5], [2, 9], [0, 0], "No animal was at risk from time 2 to time 5"),
        ([0, 2, 2], [1, 9, 9], [1, 0, 0], "Only 1 animal"),
        ([0, 3], [4, 3], [0, 0], "1 row.* set aside"),
    ],
)
def test_thin_data_are_warned_of(entry, exit_, died, message):
    with pytest.warns(TelefateWarning) as said:
        kaplan_meier(pd.DataFrame({"entry": entry, "exit": exit_, "died": died}))
    assert pd.Series([str(one.message) for one in said]).str.contains(message).any()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"exit": [1]}, "died .* or cause"),
        ({"exit": [1, None], "died": [1, 0]}, "row 1, column 'exit'"),
        ({"exit": [1], "died": [2]}, "not 1 or 0"),
        ({"entry": [2], "exit": [1], "died": [1]}, "before the entry"),
        ({"exit": [0, 0], "died": [0, 0]}, "no animal has any time at risk"),
        ({"exit": ["2021-03-01"], "died": [1]}, "not on one scale"),
        ({"exit": ["03/04/2021"], "died": [1]}, "ambiguous.*Write dates as"),
        ({"exit": [1], "died": [1], "cause": [None]}, "disagrees"),
    ],
)
def test_bad_tables_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        kaplan_meier(pd.DataFrame(columns))


def test_the_command_reads_a_spreadsheets_text(tmp_path, capsys):
    path = tmp_path / "fish.csv"
    rows = "Exit;Cause\n1,5;Kept\n1,5;kept\n3;NA\n3;censored\n3;\n"
    path.write_text(rows, encoding="utf-8-sig")
    with pytest.raises(SystemExit):
        main(["kaplan-meier", str(path), "--json"])
    first, _, kept, _ = json.loads(capsys.readouterr().out)["curves"]
    assert (first["time"], first["estimate"], kept["curve"]) == (1.5, 0.6, "Kept")
    assert (kept["estimate"], kept["se"]) == pytest.approx((0.4, np.sqrt(0.4 * 0.6 / 5)))

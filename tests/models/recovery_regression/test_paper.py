"""Ahrenholz (1981), through the example's script and the command line."""

import json
import runpy
import shlex
from pathlib import Path

import pandas as pd
import pytest

import telefate
from telefate.cli.app import main

ROOT = Path(__file__).resolve().parents[3]
EXAMPLE = ROOT / "examples" / "gulf_menhaden"


@pytest.fixture(scope="module")
def compared():
    with pytest.warns(telefate.TelefateWarning):
        return runpy.run_path(str(EXAMPLE / "rerun.py"))["compare"]()


@pytest.fixture
def returns(capsys, monkeypatch):
    monkeypatch.chdir(EXAMPLE)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(["returns", *shlex.split(line)])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("table", "n_values", "tolerance"),
    [("Table 5", 18, 0.02), ("Table 6", 10, 0.004), ("Table 9", 8, 0.004)],
)
def test_printed_rates(compared, table, n_values, tolerance):
    differences = compared.loc[compared["table"] == table, "difference"]
    assert (differences.abs() < tolerance).sum() == n_values


def test_mean_m_and_u(compared):
    """As a separate calculation gave them, also weighting by the adjusted recoveries."""
    means = compared.query("label == '20% loss'").set_index("parameter")["estimate"]
    assert means.to_dict() == pytest.approx({"M": 1.0902, "u": 0.4550}, abs=5e-5)


def test_table_8_numbers_alive(compared):
    """Within 1%, or equal as printed, but for one that follows from rounding 15.35 fish to 15."""
    alive = compared.query("table == 'Table 8' and parameter == 'N'").set_index("label")
    assert alive["estimate"].count() == 26
    off = alive[(alive["difference"] / alive["printed"]).abs() > 0.01]
    off = off[off["estimate"].round() != off["printed"]]
    assert list(off.index) == ["Central Louisiana, age 2"]
    central = pd.read_csv(EXAMPLE / "juveniles.csv").query("area == 'Central Louisiana'")
    from_15 = telefate.sequential_analysis(central, m_per_yr=1.0935, terminal_u=7 / 15)
    assert list(from_15.query("parameter == 'N'")["estimate"])[1:] == pytest.approx(
        [110, 15], abs=0.5
    )


def test_tagger_correction_gives_table_3(compared):
    """The paper's numbers follow from recovery rates rounded to three figures."""
    rows = compared.query("table == 'Table 3'")
    assert list(rows["estimate"]) == pytest.approx([10965, 3056, 8065], rel=1e-3)


def test_only_mobile_bay_is_impossible():
    with pytest.warns(telefate.TelefateWarning, match="Mobile Bay is impossible") as caught:
        table = telefate.sequential_analysis(
            EXAMPLE / "juveniles.csv", m_per_yr=1.0935, terminal_u=0.456, delay_yr=0.67
        )
    assert len(caught) == 1
    assert ((table["flag"] == "impossible") == (table["group"] == "Mobile Bay")).all()


def test_the_manuals_commands(returns):
    page = (ROOT / "docs" / "recoveries.md").read_text(encoding="utf-8").splitlines()
    regression, sequential = (
        line.removeprefix("telefate returns")
        for line in page
        if line.startswith("telefate returns")
    )
    document = json.loads(returns(f"{regression} --json")[1])
    assert document["log_likelihood"] is document["aic"] is document["n_parameters"] is None
    means = pd.DataFrame(document["estimates"]).query("label == 'mean'").set_index("parameter")
    assert means.loc["M", "estimate"] == pytest.approx(1.0902, abs=5e-5)
    assert {row["tag_loss"] for row in document["across_tag_loss"]} == {0.1, 0.3}
    code, out, err = returns(sequential)
    assert (code, "impossible" in out, "Mobile Bay is impossible" in err) == (0, True, True)
    assert json.loads(returns(f"{sequential} --json")[1])["estimates"][-1]["age"] is None


def test_availability_from_the_command_line(returns, tmp_path):
    found, effort = tmp_path / "found.csv", tmp_path / "effort.csv"
    found.write_text("area,year class,port,age1\nA,1970,East,1\nA,1970,West,3\n", "utf-8")
    effort.write_text("port,year,effort\nEast,1971,10\nWest,1971,5\n", "utf-8")
    files = shlex.join([str(found), str(effort)])
    rows = json.loads(returns(f"{files} --method availability --json")[1])["estimates"]
    assert {row["port"]: row["estimate"] for row in rows} == {"East": 0.025, "West": 0.15}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--tag-loss 0.2", "--tag-loss is for --method regression, not likelihood"),
        ("--method regression --hooking 0", "--hooking is for --method likelihood"),
        ("--method regression --terminal-u 0.4", "--terminal-u is for --method sequential"),
        ("--method sequential --m-per-yr 1", "needs --m-per-yr and --terminal-u"),
        ("--method sequential --m-per-yr 1 --terminal-u 45", "above 0 and below 1"),
        ("--method sequential --m-per-yr 1 --terminal-u 0.4", "need columns age1"),
        ("--method availability", "needs two tables"),
        ("--method regression --tag-loss 20", "Write 20% as 0.2"),
        ("--method regression --type-c Westren", "Did you mean 'Western'"),
        ("--method regression --leave-out all", "Keep at least one"),
        ("--method regression --years 1", "2 or more"),
    ],
)
def test_options_that_cannot_apply(returns, line, message):
    code, out, err = returns(f"adults.csv {line}")
    assert (code, out) == (2, "")
    assert message in err

"""The Tanana burbot, run by settings alone: the figures in examples/tanana/README.md."""

import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from telefate.pipeline import analyse

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "tanana"
LENIENT = "one clear signal undoes nothing"


@pytest.fixture(scope="module")
def compared(real_data, tmp_path_factory):
    """The run is given a copy that lacks the authors' fates, so it cannot lean on them."""
    data, folder = real_data / "studies" / "tanana_burbot", tmp_path_factory.mktemp("tanana")
    rows = pd.read_csv(data / "relocations.csv", dtype=str)
    rows[[name for name in rows if "fate" not in name]].to_csv(
        folder / "relocations.csv", index=False
    )
    shutil.copy(EXAMPLE / "study.toml", folder)
    results = analyse(folder, folder, headline_only=True)
    return runpy.run_path(str(EXAMPLE / "compare.py"))["compare"](data, results.fates)


def test_fates_agree_with_the_authors_as_the_manual_says(compared):
    counts = compared[0][["alive", "dead", "harvested", "missing"]]
    assert counts.loc["baseline"].T.to_dict("list") == {
        "alive": [52, 11, 0, 0],
        "natural_death": [9, 181, 0, 0],
        "unknown": [19, 4, 10, 10],
        "excluded": [0, 0, 7, 6],
    }
    assert counts.loc[LENIENT, "natural_death"].tolist() == [11, 183, 0, 0]


def test_survival_is_as_near_the_authors_as_the_manual_says(compared):
    survival = compared[1][["published", "their states", "baseline", LENIENT]]
    assert survival.prod().tolist() == pytest.approx([0.261, 0.229, 0.257, 0.243], abs=5e-4)
    apart = survival.sub(survival["published"], axis="index").abs().mean()
    assert apart.tolist() == pytest.approx([0, 0.021, 0.026, 0.025], abs=5e-4)

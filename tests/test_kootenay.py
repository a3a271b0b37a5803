"""The example, on the real study. The expected fates are the anglers' own reports."""

from pathlib import Path

import pandas as pd
import pytest

from telefate.pipeline import analyse

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "kootenay"


@pytest.fixture(scope="module")
def folder(real_data):
    return real_data / "studies" / "kootenay_trout"


@pytest.fixture(scope="module")
def kept_on(folder):
    """The day on which each fish with a live transmitter was kept."""
    fish = pd.read_csv(folder / "recaptures.csv").merge(pd.read_csv(folder / "captures.csv"))
    kept = fish[~fish["Released"] & (fish["DateTimeRecapture"] < fish["DateTimeTagExpire"])]
    assert len(kept) == 28
    return pd.to_datetime(kept.set_index("Capture")["DateTimeRecapture"].str[:10])


def test_with_reports_withheld_kept_fish_are_lost_on_time_and_only_z_is_given(folder, kept_on):
    results = analyse(EXAMPLE / "withheld.toml", folder, headline_only=True)
    fates = results.fates.set_index("fish").loc[kept_on.index]
    assert not fates["fate"].isin(["alive", "natural_death"]).any()
    assert (fates["date"] - kept_on).abs().median() <= pd.Timedelta(days=3)
    assert results.checks["message"].str.contains("Vanishing cannot be read as harvest").any()
    assert set(results.summary.dropna(subset="estimate")["parameter"]) == {"Z"}


def test_with_reports_each_species_has_f_and_m(folder, kept_on):
    """A rough fit of the authors' model gave yearly recapture chances of 0.16 and 0.14, and
    survival from other causes of 0.76 and 0.59: as rates, these."""
    results = analyse(EXAMPLE, folder, headline_only=True)
    assert (results.fates.set_index("fish")["fate"][kept_on.index] == "harvested").all()
    rates = results.summary.set_index(["group", "parameter"])
    rough = {"Bull Trout": {"F": 0.174, "M": 0.274}, "Rainbow Trout": {"F": 0.151, "M": 0.528}}
    for species, expected in rough.items():
        for parameter, value in expected.items():
            assert rates["lower"][species, parameter] < value < rates["upper"][species, parameter]

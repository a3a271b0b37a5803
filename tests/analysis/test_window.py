"""The models' window suits the data, and a rate that it did not measure has no number."""

import math
import shutil

import pytest
from small_study import SmallStudy

from telefate.pipeline import analyse

RULES = '[estimates]\nheadline = "rules"\n'
# Stated, so that they are not scaled to a short study.
LONG_THRESHOLDS = "[rules]\nstill_days = 45\nvanished_days = 60\nprobation_days = 7\n"


def cohort(settings="", until=None, **dates):
    study = SmallStudy(settings + RULES, **dates)
    for number in range(12):
        study.fish(f"alive {number}", "2020-12-01").roams(until=until, every=3)
    return study


def summary_of(results):
    return results.summary.set_index("parameter")


def test_a_mistyped_end_changes_no_rate(tmp_path):
    found = []
    for end in ("2021-08-31", "2201-08-31"):
        study = cohort(end=end, until="2021-08-31")
        study.fish("gone", "2020-12-01").roams(until="2021-03-10")
        found.append(summary_of(study.analyse(tmp_path / end)).loc["Z", "estimate"])
    assert found[0] > 0
    assert found[1] == pytest.approx(found[0])


def test_a_short_study_steps_by_week_and_says_that_its_year_is_extrapolated(tmp_path):
    study = cohort(LONG_THRESHOLDS, end="2021-04-10")
    for number in range(4):
        study.fish(f"gone {number}", "2020-12-01").roams(until="2021-01-17", every=3)
    results = study.analyse(tmp_path)
    # The last occasion begins 45 days before the end, which leaves seven whole weeks.
    z = summary_of(results).loc["Z"]
    assert z["estimate"] == pytest.approx(4 / (16 * 2.5 + 12 * 4.5) * 365.25 / 7, rel=0.02)
    assert "extrapolated from 49 days" in z["note"]
    assert {"model_step", "extrapolated"} <= set(results.checks["check"])


def test_a_rate_whose_events_all_came_after_the_window_has_no_number_in_any_table(tmp_path):
    study = cohort(LONG_THRESHOLDS, end="2021-06-30")
    for number in range(5):
        study.fish(f"left {number}").roams(until="2021-06-01").heard("pass", "2021-06-02")
    study.fish("kept").roams(until="2021-06-01").reported("2021-06-02", "harvested")
    results = analyse(study.write(tmp_path))
    summary = summary_of(results)
    assert summary["estimate"].isna().all()
    assert "None of the 5 emigration(s)" in summary.loc["E", "note"]
    assert "None of the 1 loss(es)" in summary.loc["Z", "note"]
    rates = results.estimates.query("parameter in ['F', 'Z', 'E', 'S', 'Phi', 'loss']")
    assert len(rates)
    assert rates["estimate"].isna().all()
    assert results.survival.empty


def test_a_window_that_holds_next_to_none_of_the_time_at_risk_gives_no_rate(tmp_path):
    summary = summary_of(cohort(LONG_THRESHOLDS, end="2021-02-20").analyse(tmp_path))
    assert summary["estimate"].isna().all()
    assert "of the fish's time at risk" in summary.loc["Z", "note"]


def test_a_study_in_which_nothing_died_still_measures_zero(tmp_path):
    z = summary_of(cohort().analyse(tmp_path)).loc["Z"]
    assert (z["estimate"], z["flag"]) == (0, "boundary")
    assert math.isfinite(z["upper"])


def test_gudenaa_prints_no_zero_for_a_rate_that_it_did_not_measure(real_data, tmp_path):
    """91 of its smolts reached the sea and 58 died on the way, by the authors' own rule."""
    source = real_data / "studies" / "gudenaa_smolts"
    shutil.copyfile(source / "study.toml", tmp_path / "study.toml")
    summary = analyse(tmp_path, source, headline_only=True).summary
    assert not (summary.query("parameter in ['Z', 'E']")["estimate"] == 0).any()

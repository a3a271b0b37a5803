"""Writes a simulated study as a folder of raw files, and returns the truth behind it."""

from pathlib import Path

import numpy as np
import pandas as pd

from telefate.problems import InputError
from telefate.simulate.downloads import vr100_files, vue_files
from telefate.simulate.metadata import csv_bytes, metadata_files, study_toml
from telefate.simulate.observe import observe
from telefate.simulate.settings import SimulationSettings, check_seed
from telefate.simulate.truth import tell_truth
from telefate.tables.write import check_writable


def simulate_study(folder: str | Path, settings: SimulationSettings, seed: int) -> pd.DataFrame:
    """Simulate a study ping by ping into a new or empty folder. One seed gives the same bytes.

    Returns
    -------
    pandas.DataFrame
        The truth, also written as truth.csv, with one row per fish:

        - fish, fate, date, detail: what had happened by the end of the study or of the battery.
          A fish that was outside then, or died outside, `emigrated` on the day it last left.
          `censored` outlived its battery. `excluded` is the wrong size, died of tagging, or has
          a tag that never sent; a fish that merely went unheard keeps its real fate.
        - days_at_risk: alive, inside and sending; 0 if excluded.
        - settled: whether the written data can settle the fate (see Notes).
        - reported, last_heard_alive, last_place (bay, creek or exit).
        - whole_months, months_heard: calendar months spent alive, inside and sending from first
          day to last, and those in which it was heard. Their ratio is the realised monthly p.

    Notes
    -----
    A tag is *heard* when a receiver logs it twice in five minutes or the boat finds it.
    A fate is settled when the fish was heard alive 30 days or more after release, and:

    - alive, censored: it was heard in its last 30 days, not last at an exit, and the places of
      its last 60 days span more than 1 km.
    - harvested: it was reported; or the study has searches, and it was last heard in the bay,
      not at an exit or creek, at least 120 days before the study or the battery ended.
    - natural_death: the carcass was reported, or the tag was heard after death on at least
      three days that span 60 days or more.
    - emigrated: it was last heard at an exit.

    Fish of the wrong size and tags that never sent are settled. Tagging deaths are not: nothing
    tells them from other early deaths. Unsettled fish can mimic settled ones, as a dead tag that
    is never found mimics a harvest, so judge estimates on all fish.
    """
    folder = Path(folder)
    check_empty(folder)
    files, truth = study_files(settings, seed, name="Simulated study")
    write_files(folder, files)
    return truth


def study_files(
    settings: SimulationSettings, seed: int, *, name: str
) -> tuple[dict[str, bytes], pd.DataFrame]:
    """The content of each file of a simulated study, by its path in the folder, and the truth."""
    check_seed(seed)
    rng = np.random.default_rng(seed)
    simulated = observe(settings, rng)
    truth = tell_truth(simulated)
    files = {
        "study.toml": study_toml(settings, name, seed).encode("utf-8"),
        "truth.csv": csv_bytes(truth),
        **metadata_files(simulated, rng),
        **vue_files(simulated, settings.download_days, rng),
        **vr100_files(simulated),
    }
    return files, truth


def check_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            "this is not an empty folder. Name a new or empty one.", check="bad_output", file=folder
        )
    check_writable(folder, folder)


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    try:
        for parent in {(folder / name).parent for name in files}:
            parent.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(
            f"cannot write here ({error.strerror}). "
            "Close any program that has it open, or choose another folder.",
            check="not_written",
            file=error.filename or folder,
        ) from error

"""The demo: a simulated study like Bennett's (2006) of snook in Sarasota Bay."""

import hashlib
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from telefate.ingest.store.index import STORE_FOLDER
from telefate.problems import InputError, located
from telefate.simulate.metadata import csv_bytes
from telefate.simulate.settings import DieOff, SimulationSettings
from telefate.simulate.study import study_files, write_files

DEMO_SEED = 115  # one whose counts of fates come out near the thesis's
DEMO = SimulationSettings(
    n_fish=66,
    n_outside_slot=12,
    start=date(2004, 10, 1),
    end=date(2006, 1, 31),
    release_days=150,
    f_per_yr=0.45,
    m_per_yr=0.2,
    e_per_yr=0.12,
    die_off=DieOff(
        date(2005, 7, 1), date(2005, 8, 31), killed_share=0.5, at_exit_share=0.5, n_carcasses=1
    ),
    monthly_p=0.92,
    creek_winter_share=0.5,
    search_every_days=35,
    reporting_rate=0.55,
    failed_tag_share=4 / 66,
    false_hits_per_tag_yr=1.0,
)

_DEMO_SETTINGS = """
# For estimates of M from life history, to set beside those from the tags.
[life_history]
max_age_yr = 21
k_per_yr = 0.175  # von Bertalanffy growth
linf_cm = 94.73
temperature_c = 25  # mean of the water

# The scenario "baseline" always runs, with fates as the rules give them. Each scenario below
# gives other fates to the fish lost in the red tide of 2005, whose tags were never found.
[[scenario]]
name = "red tide, all natural"
last_heard = [2005-06-01, 2005-09-30]
assign = { natural_death = 1.0 }

[[scenario]]
name = "red tide, 50/50"
last_heard = [2005-06-01, 2005-09-30]
assign = { natural_death = 0.5 }  # the rest keep their fate

# How far F depends on those fish, from none of them to all of them dying naturally.
[sensitivity]
reference_f = 0.5  # an example, not a limit that any agency has set
rest = "unchanged"  # as in the scenarios above; by default the rest count as harvested
"""

_BLOOM_PEAK = pd.Timestamp("2005-08-01")
_CHECKSUM_FILE = ".demo-checksum"
_DESKTOP_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}


def write_demo(folder: str | Path, *, seed: int = DEMO_SEED) -> pd.DataFrame:
    """Write the simulated Sarasota Bay study and return its truth, as `simulate_study` does.

    The folder must be new, empty, or an earlier demo in which only runs have changed anything.
    """
    folder = Path(folder)
    with located(folder, check="bad_output"):
        earlier = _earlier_demo(folder)
    files, truth = study_files(DEMO, seed, name="Sarasota Bay snook (simulated)")
    files["study.toml"] += _DEMO_SETTINGS.encode("utf-8")
    files["covariates.csv"] = csv_bytes(_conditions(seed))
    write_files(folder, {**files, _CHECKSUM_FILE: _checksum(files)})
    for name in earlier - files.keys():
        (folder / name).unlink()
    return truth


def _conditions(seed: int) -> pd.DataFrame:
    """Simulated weekly water samples, with a bloom at the die-off. No fish responds to them."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(DEMO.start, DEMO.end, freq="7D")
    bloom = np.exp(-(((days - _BLOOM_PEAK).days.to_numpy() / 35) ** 2))
    cells = (2e3 + 2e6 * bloom) * rng.lognormal(0, 0.5, len(days))
    warmth_c = 24 + 7 * np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 210) / 365)
    return pd.DataFrame(
        {
            "date": days.strftime("%Y-%m-%d"),
            "red_tide_cells_per_l": cells.round(-2).astype(int),
            "temperature_c": rng.normal(warmth_c, 1).round(1),
        }
    )


def _earlier_demo(folder: Path) -> set[str]:
    """The files of the untouched demo in a folder; anything else there is refused."""
    if not folder.exists():
        return set()
    if folder.is_dir() and all(path.name in _DESKTOP_FILES for path in folder.iterdir()):
        return set()
    checksum = folder / _CHECKSUM_FILE
    if not checksum.is_file():
        raise InputError(
            "this is not an empty folder, and the demo could overwrite what is there. "
            "Name a new or empty folder."
        )
    files = {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
        and path.name not in {_CHECKSUM_FILE, *_DESKTOP_FILES}
        and not _is_from_a_run(path.relative_to(folder).parts[0])
    }
    if _checksum(files) != checksum.read_bytes():
        raise InputError(
            "the demo here has been changed, and writing it again would undo that. "
            "Analyse it as it is with `telefate run`, or name a new folder."
        )
    return set(files)


def _checksum(files: dict[str, bytes]) -> bytes:
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode("utf-8", "replace") + hashlib.sha256(files[name]).digest())
    return digest.hexdigest().encode("ascii")


def _is_from_a_run(name: str) -> bool:
    is_draft = name.startswith((".results.telefate", ".export.telefate", ".backtest.telefate"))
    return is_draft or name in ("results", "maps", "export", "backtest", STORE_FOLDER)

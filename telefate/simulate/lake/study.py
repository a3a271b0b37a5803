"""Simulates the lake, and writes it as a study folder of any design."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from telefate.simulate.lake import files, listening
from telefate.simulate.lake.lives import draw_lives
from telefate.simulate.lake.movement import draw_paths
from telefate.simulate.lake.settings import LakeSettings, settings_for
from telefate.simulate.lake.truth import true_fates, true_rates
from telefate.simulate.metadata import csv_bytes
from telefate.simulate.settings import check_seed, require
from telefate.simulate.study import check_empty, write_files
from telefate.vocabulary import REWARD_TAGS, SEARCHES, StudyKind


class SimulatedLake(NamedTuple):
    """The truth, and for each design the content of its files by their paths."""

    fates: pd.DataFrame
    rates: pd.DataFrame
    files: dict[StudyKind, dict[str, bytes]]


def simulate_lake(
    folder: str | Path,
    switches: str | Iterable[str] = (),
    *,
    fish: int = 100,
    seed: int = 1,
    design: StudyKind = "searches",
    settings: Mapping[str, Any] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Write a simulated study with known truth, and with chosen kinds of realism.

    Parameters
    ----------
    folder : str or Path
        A new or empty folder. It gets a study that `run` can read, truth.csv and truth_rates.csv.
    switches : str or list of str, optional
        Kinds of realism, such as "home", "dormant" and "tag_fail"; docs/simulation.md lists them.
        With none, the fish mix freely and the gear never fails.
    fish : int
        How many are tagged.
    seed : int
        The same seed gives the same fish in every design.
    design : {"searches", "receivers", "reward"}
        Whether the study has boat searches, only its receivers, or anglers' reports of harvest.
    settings : dict, optional
        Values that replace the defaults and the switches', such as ``{"m_per_yr": 0.1}``.

    Returns
    -------
    fates : pandas.DataFrame
        Fish, fate, date, cause, released, tag_shed, tag_ended: each fish as it was at the end of
        the study, or of its tag's stated life.
    rates : pandas.DataFrame
        Parameter (F, M, Z, E), realised, nominal, events, fish_years. Rates are for the mean year.
        `nominal` is the hazard that was set, and `realised` is what these fish suffered from a
        week after release. Deaths after an angler's release count in F. Deaths from tagging and
        shed tags count in no rate.

    References
    ----------
    Hightower, J. E., J. R. Jackson and K. H. Pollock. 2001. Use of telemetry methods to estimate
    natural and fishing mortality of striped bass in Lake Gaston, North Carolina. Transactions of
    the American Fisheries Society 130:557-567.

    Examples
    --------
    >>> fates, rates = telefate.simulate_lake("lake", ["home", "tag_fail"], fish=40)
    >>> rates["nominal"].round(2).tolist()
    [0.45, 0.3, 0.75, 0.1]
    """
    designs = get_args(StudyKind)
    require(design in designs, "design", f"one of {', '.join(designs)}")
    chosen = settings_for(switches, {"fish": fish, **(settings or {})})
    check_empty(Path(folder))
    lake = draw_lake(chosen, seed)
    write_files(Path(folder), lake.files[design])
    return lake.fates, lake.rates


def draw_lake(settings: LakeSettings, seed: int) -> SimulatedLake:
    check_seed(seed)
    streams = np.random.default_rng(seed).spawn(7)
    for_lives, for_paths, for_gear, for_reach, for_lake, for_exits, for_boat = streams
    lives = draw_lives(settings, for_lives)
    paths = draw_paths(settings, lives, for_paths)
    gear = listening.draw_gear(settings, for_gear)
    reach = listening.draw_reach(settings, for_reach)
    in_lake = listening.lake_pings(settings, paths, reach, gear, for_lake)
    at_exits = listening.exit_pings(settings, lives, paths, gear, for_exits)
    fixes = listening.boat_fixes(settings, paths, reach, for_boat)
    fates, rates = true_fates(settings, lives), true_rates(settings, lives)

    shared = {
        "downloads/receivers.csv": files.receiver_log(settings, pd.concat([in_lake, at_exits])),
        "tags.csv": csv_bytes(files.tag_table(settings, lives)),
        "stations.csv": csv_bytes(files.station_table(settings, gear)),
        "truth.csv": csv_bytes(fates),
        "truth_rates.csv": csv_bytes(rates.round(4)),
    }
    by_design = {
        design: shared | {"study.toml": files.study_toml(settings, design, seed).encode("utf-8")}
        for design in get_args(StudyKind)
    }
    by_design[SEARCHES]["downloads/boat.csv"] = csv_bytes(files.boat_log(settings, fixes))
    by_design[REWARD_TAGS]["reports.csv"] = csv_bytes(files.report_table(settings, lives))
    return SimulatedLake(fates, rates, by_design)
